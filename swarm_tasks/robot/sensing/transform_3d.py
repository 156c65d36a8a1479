"""Rigid transforms in three dimensions, and their projection onto the floor."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import Pose, quaternion_yaw


@dataclass(frozen=True)
class _Tuning:
    """The test for a pose whose up axis is wrong. Each value is sin²(angle / 2)."""

    #: The pose must be rotated about y by more than 30°, which is steeper than a ramp.
    min_pitch: float = 0.067
    #: The y axis must be within 18° of its original direction, as it is if y really points up.
    max_y_axis_tilt: float = 0.025


_TUNING = _Tuning()


class Transform3D(NamedTuple):
    """A translation (x, y, z) in m, and a quaternion (i, j, k, w) that need not be normalised."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    i: float = 0.0
    j: float = 0.0
    k: float = 0.0
    w: float = 1.0

    def compose(self, other: Transform3D) -> Transform3D:
        """Returns `other`, which is given in this transform's child frame, in the parent frame."""
        x, y, z, i, j, k, w = self
        a, b, c, p, q, r, s = other
        scale = 2 / (i * i + j * j + k * k + w * w)
        u, v, t = scale * (j * c - k * b), scale * (k * a - i * c), scale * (i * b - j * a)
        return Transform3D(
            x + a + w * u + j * t - k * v,
            y + b + w * v + k * u - i * t,
            z + c + w * t + i * v - j * u,
            w * p + i * s + j * r - k * q,
            w * q - i * r + j * s + k * p,
            w * r + i * q - j * p + k * s,
            w * s - i * p - j * q - k * r,
        )

    def inverse(self) -> Transform3D:
        x, y, z, i, j, k, w = self
        return Transform3D(i=-i, j=-j, k=-k, w=w).compose(Transform3D(-x, -y, -z))

    @property
    def valid(self) -> bool:
        """Whether the numbers are usable. Drivers write zeros or NaN for a body they have lost."""
        return sum(map(abs, self)) < 1e9 and sum(map(abs, self[3:])) > 1e-6

    @property
    def upside_down(self) -> bool:
        return self.i**2 + self.j**2 > self.k**2 + self.w**2

    def to_pose_2d(self) -> Pose:
        """Returns the projection onto the xy plane. The yaw is the direction of the x axis."""
        x, y, _, i, j, k, w = self
        return Pose(x, y, quaternion_yaw(i, j, k, w))

    def to_floor_pose(self, y_up: bool = False) -> Pose:
        """Returns a robot's 2D pose. Raises InputError if the up axis is evidently wrong.

        With `y_up`, the transform's y is the height, and the floor's x and y are its x and −z.
        """
        x, y, z, i, j, k, w = self
        z_up = Transform3D(x, -z, y, i, -k, j, w) if y_up else self
        _, _, _, i, j, k, w = z_up
        norm_squared = i * i + j * j + k * k + w * w
        if (
            j * j > _TUNING.min_pitch * norm_squared
            and i * i + k * k < _TUNING.max_y_axis_tilt * norm_squared
        ):
            raise InputError(FaultCode.WRONG_AXIS.fault())
        return z_up.to_pose_2d()
