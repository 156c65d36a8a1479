"""Doors: the stretches of a region's border that robots can cross."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, as_points
from swarm_tasks.geometry.polygons import TOLERANCE


@dataclass(frozen=True)
class Door:
    """One unbroken stretch of a piece's border, beyond which the floor continues.

    A piece is a region, or a bridge between two regions. The door need not be narrow: two adjacent
    cells of a grid share a door along their whole side. Each of the two pieces has a `Door` of its
    own for the border, and their lines agree to within `TOLERANCE`.
    """

    #: The index of the piece on whose border the door lies.
    piece: int
    #: The index of the piece on the other side. It is None on a map, where zones need not touch.
    neighbour: int | None
    #: The stretch of border, which may bend.
    line: shapely.LineString

    @property
    def position(self) -> complex:
        """The point halfway along the door."""
        return complex(*self.line.interpolate(0.5, normalized=True).coords[0])

    @property
    def width(self) -> float:
        """The length of the door's line, in m."""
        return float(self.line.length)

    def segments(self, piece_shape: BaseGeometry) -> Iterator[tuple[complex, complex]]:
        """Yields the start and end of each straight part, with `piece_shape` on its left."""
        for start, end in pairwise(as_points(self.line.simplify(2 * TOLERANCE).coords).tolist()):
            if abs(end - start) > 2 * TOLERANCE:
                left = (start + end) / 2 + 4j * TOLERANCE * (end - start) / abs(end - start)
                inside = shapely.intersects_xy(piece_shape, left.real, left.imag)
                yield (start, end) if inside else (end, start)


def doors_along(border: BaseGeometry, piece: int, neighbour: int | None) -> list[Door]:
    """Returns a door for each unbroken stretch of `border`."""
    lines = shapely.get_parts(shapely.line_merge(border))
    return [Door(piece, neighbour, line) for line in lines]


def distances_to_doors(doors: Sequence[Door], points: np.ndarray) -> Array:
    """Returns the distance in m from each Shapely point to the nearest door, or inf if none."""
    lines = np.array([door.line for door in doors], dtype=object)
    return shapely.distance(lines[:, None], points).min(axis=0, initial=np.inf)
