"""Geometry on positions that are written as complex numbers x + iy, in m."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, Points


@dataclass(frozen=True)
class _Tuning:
    #: The spacing of candidate headings straight ahead, as a share of an even spacing. A smaller
    #: value steers more finely ahead, and more coarsely behind.
    heading_spacing_ahead: float = 0.35


_TUNING = _Tuning()


def format_position(position: complex) -> str:
    """Returns "(x, y)" for a message, rounded to the centimetre."""
    # Adding 0 turns −0.0 into 0.0.
    return f"({round(position.real, 2) + 0:.12g}, {round(position.imag, 2) + 0:.12g})"


def frame_transform(pose: tuple[float, float, float]) -> tuple[complex, complex]:
    """Returns the origin and rotation that transform into the frame of a pose (x, y, yaw).

    A position in that frame is `(position - origin) * rotation`.
    """
    return complex(pose[0], pose[1]), cmath.rect(1, -pose[2])


def to_local_frame(pose: tuple[float, float, float], positions: Points) -> Points:
    """Returns the positions in the frame of a pose (x, y, yaw)."""
    origin, rotation = frame_transform(pose)
    return (positions - origin) * rotation


def ray_entry_distances(along: Array, tangents: Array) -> Array:
    """Returns the distance along a ray at which the ray enters each disc.

    `along` is the distance of each disc's centre, projected onto the ray. `tangents` is the tangent
    length from the ray's origin to each disc. The ray enters a disc only if the tangent is shorter
    than `along`, which the caller must check.
    """
    return along - np.sqrt(np.maximum(along * along - tangents * tangents, 0))


def segments_blocked(
    obstacles: Points, lengths: np.ndarray, clearance: Array | float
) -> np.ndarray:
    """Returns whether any obstacle lies beside each segment, nearer than `clearance`.

    `obstacles` has shape (..., segments, obstacles). Each row is in the frame of its segment, which
    runs from the origin along +x. `lengths` has shape (..., segments, 1).
    """
    alongside = (obstacles.real > 0) & (obstacles.real < lengths)
    return np.asarray((alongside & (abs(obstacles.imag) < clearance)).any(axis=-1))


def normalize_angles(angles: Array) -> Array:
    """Returns the same directions as angles from −π to π."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def candidate_headings(count: int) -> Array:
    """Returns `count` angles around the full circle, in rad, most closely spaced near 0."""
    spread = np.linspace(-1, 1, count, endpoint=False)
    ahead = _TUNING.heading_spacing_ahead
    return np.pi * spread * (ahead + (1 - ahead) * spread**2)


class Discs(NamedTuple):
    """Circular obstacles. A robot has its radius, and a scan hit or a wall point has radius 0."""

    centres: Points
    radii: Array

    def only(self, which: np.ndarray) -> Discs:
        """Returns the discs that a mask or an array of indices selects."""
        return Discs(self.centres[which], self.radii[which])

    def joined(self, other: Discs) -> Discs:
        """Returns these discs followed by the `other` discs."""
        if not len(self.radii) or not len(other.radii):
            return self if len(self.radii) else other
        centres = np.concatenate((self.centres, other.centres))
        return Discs(centres, np.concatenate((self.radii, other.radii)))


NO_DISCS = Discs(np.zeros(0, dtype=complex), np.zeros(0))
