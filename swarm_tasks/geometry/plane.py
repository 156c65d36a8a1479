"""Geometry on places as complex numbers x + iy."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, Places


def frame_transform(pose: tuple[float, float, float]) -> tuple[complex, complex]:
    """What to subtract from a place, and then multiply it by, to see it from that x, y and yaw."""
    return complex(pose[0], pose[1]), cmath.rect(1, -pose[2])


def to_local_frame(pose: tuple[float, float, float], places: Places) -> Places:
    origin, turn = frame_transform(pose)
    return (places - origin) * turn


def ray_entry_distances(along: Array, tangents: Array) -> Array:
    """How far along a ray it enters a disc whose centre lies that far `along` it.

    `tangents` are the lengths of those from the ray's start. It enters only if they are shorter.
    """
    return along - np.sqrt(np.maximum(along * along - tangents * tangents, 0))


def normalize_angles(angles: Array) -> Array:
    """The same directions, from −π to π."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def candidate_headings(count: int) -> Array:
    """Headings all round to choose from, measured from the straight line: finest near to it."""
    spread = np.linspace(-1, 1, count, endpoint=False)
    return np.pi * spread * (0.35 + 0.65 * spread**2)


class Discs(NamedTuple):
    """Things to keep clear of. A robot has its radius; a scan hit or a bit of wall has none."""

    centres: Places
    radii: Array

    def only(self, which: np.ndarray) -> Discs:
        return Discs(self.centres[which], self.radii[which])

    def joined(self, other: Discs) -> Discs:
        if not len(self.radii) or not len(other.radii):
            return self if len(self.radii) else other
        centres = np.concatenate((self.centres, other.centres))
        return Discs(centres, np.concatenate((self.radii, other.radii)))


NO_DISCS = Discs(np.zeros(0, dtype=complex), np.zeros(0))
