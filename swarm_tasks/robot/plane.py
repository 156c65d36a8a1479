"""Places as complex numbers x + iy, and the distances that a robot keeps."""

from __future__ import annotations

import cmath
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swarm_tasks.arrays import Array

Places = NDArray[np.complex128]


def as_places(xy: ArrayLike) -> Places:
    """Rows of (x, y) as complex numbers."""
    return np.ascontiguousarray(xy, dtype=float).reshape(-1).view(complex)


def as_xy(places: ArrayLike) -> Array:
    """Complex numbers as (x, y) along a new last axis."""
    return np.array(places, dtype=complex)[..., None].view(float)


def frame(pose: tuple[float, float, float]) -> tuple[complex, complex]:
    """What to subtract from a place, and then multiply it by, to see it from that x, y and yaw."""
    return complex(pose[0], pose[1]), cmath.rect(1, -pose[2])


def seen_from(pose: tuple[float, float, float], places: Places) -> Places:
    origin, turn = frame(pose)
    return (places - origin) * turn


def entries(along: Array, tangents: Array) -> Array:
    """How far along a ray it enters a disc whose centre lies that far `along` it.

    `tangents` are the lengths of those from the ray's start. It enters only if they are shorter.
    """
    return along - np.sqrt(np.maximum(along * along - tangents * tangents, 0))


def wrapped(angles: Array) -> Array:
    """The same directions, from −π to π."""
    return (angles + np.pi) % (2 * np.pi) - np.pi


def fan(count: int) -> Array:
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


NOTHING = Discs(np.zeros(0, dtype=complex), np.zeros(0))


@dataclass(frozen=True)
class Spacing:
    """Every distance that follows from a robot's radius, in metres."""

    radius: float
    margin: float  # the gap that the safety layer keeps: it absorbs noise
    berth: float  # the gap that planning keeps, so that the safety layer seldom has to act
    tolerance: float  # how near to its spot a robot parks
    pitch: float  # between parked robots' centres: a third can pass between them

    @classmethod
    def of(cls, radius: float) -> Spacing:
        margin = 0.02 + radius / 4
        berth = 1.4 * margin
        return cls(radius, margin, berth, margin, 2 * (2 * radius + berth) + 3 * margin)

    @property
    def reach(self) -> float:
        """How near a plan brings a robot's centre to any surface."""
        return self.radius + self.berth
