"""Poses in space: laying one on the floor, and the tree of frames that tf describes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.body import Pose

#: The usual names of a base's frame, by REP 105 and REP 120.
_BASES = ("base_link", "base_footprint")
_MAX_FRAMES, _MAX_DEPTH = 10_000, 64
#: Squared sines of half an angle: a turn of 30° about y, with y within 18° of where it was.
_PITCHED, _ABOUT_Y = 0.067, 0.025


class Placement(NamedTuple):
    """A position, and a quaternion that need not be of length 1."""

    x: float = 0.0
    y: float = 0.0
    z: float = 0.0
    i: float = 0.0
    j: float = 0.0
    k: float = 0.0
    w: float = 1.0

    def compose(self, other: Placement) -> Placement:
        """`other`, which is given in this placement's frame, expressed in the parent frame."""
        x, y, z, i, j, k, w = self
        a, b, c, p, q, r, s = other
        scale = 2 / (i * i + j * j + k * k + w * w)
        u, v, t = scale * (j * c - k * b), scale * (k * a - i * c), scale * (i * b - j * a)
        return Placement(
            x + a + w * u + j * t - k * v,
            y + b + w * v + k * u - i * t,
            z + c + w * t + i * v - j * u,
            w * p + i * s + j * r - k * q,
            w * q - i * r + j * s + k * p,
            w * r + i * q - j * p + k * s,
            w * s - i * p - j * q - k * r,
        )

    def inverse(self) -> Placement:
        x, y, z, i, j, k, w = self
        return Placement(i=-i, j=-j, k=-k, w=w).compose(Placement(-x, -y, -z))

    @property
    def valid(self) -> bool:
        """Drivers write zeros or NaN for a body that they have lost."""
        return sum(map(abs, self)) < 1e9 and sum(map(abs, self[3:])) > 1e-6

    @property
    def upside_down(self) -> bool:
        return self.i**2 + self.j**2 > self.k**2 + self.w**2

    def flat(self) -> Pose:
        """Seen from above, heading along its x."""
        x, y, _, i, j, k, w = self
        return Pose(x, y, math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k))

    def on_the_floor(self, y_up: bool = False) -> Pose:
        """A robot's pose. Raises InputError if it is turned about an axis that lies flat.

        With `y_up`, x stays, y is the height, and the floor's y is −z.
        """
        x, y, z, i, j, k, w = self
        placement = Placement(x, -z, y, i, -k, j, w) if y_up else self
        _, _, _, i, j, k, w = placement
        size = i * i + j * j + k * k + w * w
        if j * j > _PITCHED * size and i * i + k * k < _ABOUT_Y * size:
            raise InputError(FaultCode.WRONG_AXIS.fault())
        return placement.flat()


class _Link(NamedTuple):
    parent: str
    child: str
    placement: Placement
    stamp: float
    heard: float  # inf if it is static


class FrameTree:
    """The newest transform of each frame, as one robot hears them.

    Those on its own topics come first. On the topics that all robots share, `base_link` could be
    anyone's, so there it believes only a base with its name in front, or the one that it is told.
    """

    def __init__(self, robot: str, base: str = "") -> None:
        self._own: dict[str, _Link] = {}
        self._shared: dict[str, _Link] = {}
        self._prefixes = [f"{name}/" for name in dict.fromkeys((robot, robot.rpartition("/")[2]))]
        #: Each name that the base may have, and whether the shared topics count for it.
        usual = {prefix + name: True for prefix in self._prefixes for name in _BASES}
        usual |= dict.fromkeys(_BASES, False)
        self._base = base.lstrip("/")
        self._bases = {self._base: True} if base else usual
        self._carriers = self._bases | {name: usual[name] for name in usual if name != self._base}

    def hear(
        self,
        now: float,
        transforms: Iterable[tuple[float, str, str, Placement]],
        own: bool,
        static: bool,
    ) -> None:
        """Each is a stamp, a parent, a child and its placement. A stamp that repeats is no news."""
        links = self._own if own else self._shared
        for stamp, parent, child, placement in transforms:
            parent, child = parent.lstrip("/"), child.lstrip("/")
            old = links.get(child)
            if placement.valid and parent != child and (old or len(links) < _MAX_FRAMES):
                repeated = old.heard if old and stamp and stamp == old.stamp else now
                links[child] = _Link(
                    parent, child, placement, stamp, math.inf if static else repeated
                )

    def locate(self, now: float, frame: str, timeout: float) -> Placement | None:
        """The base in `frame`, if it has moved in tf just `now`. Raises InputError if it is lost.

        The moving link nearest to the base carries the motion. Those above it only correct that,
        and may be up to `timeout` s old.
        """
        frame = frame.lstrip("/")
        for base, shared in self._bases.items():
            if way := self._way(base, frame, shared):
                self._bases = {base: shared}  # two of its names need not be in one place
                moving = [link for link in way[0] + way[1] if link.heard < math.inf]
                if not moving or moving[0].heard != now:
                    return None
                for link in moving:
                    if now - link.heard > timeout:
                        raise _no_transform(link.parent, f"{link.child} lately")
                return _across(*way)
        for base, shared in self._bases.items():
            if links := list(self._upwards(base, shared)):
                raise _no_transform(frame, links[-1].parent)
        raise _no_transform(frame, next(iter(self._bases)))

    def mount(self, frame: str) -> Placement | None:
        """A sensor's frame on the base. Its driver may have left out the robot's name."""
        frame = frame.lstrip("/")
        if not frame or frame in self._carriers:
            return Placement()
        for base, shared in self._carriers.items():
            for name in (frame, *(prefix + frame for prefix in self._prefixes)):
                way = self._way(name, base, shared)
                # Two bodies that are only tracked in one room are not mounted on each other.
                if way and all(link.heard == math.inf for link in way[1]):
                    return _across(*way)
        return None

    def _upwards(self, frame: str, shared: bool) -> Iterator[_Link]:
        for _ in range(_MAX_DEPTH):
            link = self._own.get(frame) or (self._shared.get(frame) if shared else None)
            if link is None:
                return
            yield link
            frame = link.parent

    def _way(self, start: str, end: str, shared: bool) -> tuple[list[_Link], list[_Link]] | None:
        """The links from each of the two up to the first frame that is above both."""
        up, down = list(self._upwards(start, shared)), list(self._upwards(end, shared))
        above_end = [end, *(link.parent for link in down)]
        for depth, frame in enumerate([start, *(link.parent for link in up)]):
            if frame in above_end:
                return up[:depth], down[: above_end.index(frame)]
        return None


def _across(up: list[_Link], down: list[_Link]) -> Placement:
    start, end = (
        reduce(Placement.compose, (link.placement for link in reversed(links)), Placement())
        for links in (up, down)
    )
    return end.inverse().compose(start) if down else start


def _no_transform(parent: str, child: str) -> InputError:
    return InputError(FaultCode.NO_FRAME.fault(frames=f"{parent} to {child}"))
