"""Buffered Voronoi cells for robots with inertia, for a whole swarm at once.

A robot's stretch is the straight piece of floor that it needs to stop. Between any two stretches
lies a line, and each robot's next stretch must keep to its own side, less a buffer. Braking
straight always does, since that stays within the old stretch. So no two stretches ever meet.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from swarm_tasks.arrays import Array
from swarm_tasks.robot.area import Area
from swarm_tasks.robot.plane import Places, as_xy


class Stretches(NamedTuple):
    starts: Places
    directions: Places  # unit steps
    lengths: Array

    def only(self, which: np.ndarray) -> Stretches:
        return Stretches(self.starts[which], self.directions[which], self.lengths[which])


def _to_stretch(places: Places, starts: Places, directions: Places, lengths: Array) -> Places:
    """From each place to the nearest point of its stretch."""
    along = np.clip(((places - starts) * directions.conj()).real, 0, lengths)
    return starts + along * directions - places


def _between(a: Stretches, b: Stretches) -> Places:
    """The shortest step from stretch `a` to stretch `b`, which do not cross."""
    steps = np.stack(
        [
            _to_stretch(a.starts, *b),
            _to_stretch(a.starts + a.directions * a.lengths, *b),
            -_to_stretch(b.starts, *a),
            -_to_stretch(b.starts + b.directions * b.lengths, *a),
        ]
    )
    return np.take_along_axis(steps, abs(steps).argmin(axis=0)[None], axis=0)[0]


class Cells:
    """The cells on one floor. `buffer` is the gap in m that they leave between bodies."""

    def __init__(self, ground: Area, buffer: float) -> None:
        self._radius, self._buffer = ground.spacing.radius, buffer
        # Walls in short pieces, so that a search by their middles finds all that are near.
        starts, directions, lengths = ground.walls
        self._piece = max(1.5 * self._radius, float(lengths.sum()) / 100_000)
        counts = np.ceil(lengths / self._piece).astype(np.int64)
        wall = np.repeat(np.arange(len(counts)), counts)
        number = np.arange(len(wall)) - (counts.cumsum() - counts)[wall]
        directions, lengths = directions[wall], (lengths / counts)[wall]
        self._walls = Stretches(starts[wall] + number * lengths * directions, directions, lengths)
        #: Points along the walls, and a tree of them.
        self.wall_points = self._walls.starts + directions * lengths / 2
        self.wall_tree = cKDTree(as_xy(self.wall_points))

    def free_lengths(self, present: Stretches, proposed: Stretches) -> Array:
        """How much of each proposed stretch is in the cell round the present one."""
        (places, facing, lengths), (origins, headings, wanted) = present, proposed
        free = wanted.copy()
        (going,) = (wanted > 0).nonzero()
        reach = np.maximum(lengths, wanted)
        xy, body = as_xy(places), self._radius + self._buffer

        apart = self._radius + body
        a, b = cKDTree(xy).query_pairs(2 * reach.max() + apart, output_type="ndarray").T
        near = abs(places[a] - places[b]) < 2 * np.maximum(reach[a], reach[b]) + apart
        near &= reach[a] + reach[b] > 0
        a, b = a[near], b[near]
        steps = _between(present.only(a), present.only(b))
        own, other = np.concatenate((a, b)), np.concatenate((b, a))
        steps = np.concatenate((steps, -steps))
        shares = np.where(wanted[other] > 0, 0.5, 1.0)  # one that brakes needs no more room
        slack = (abs(steps) - apart) * shares

        found = cKDTree(xy[going]).sparse_distance_matrix(
            self.wall_tree, reach.max() + body + self._piece, output_type="ndarray"
        )
        robots, pieces = going[found["i"]], found["j"]
        walls = self._walls.only(pieces)
        front = ((places[robots] - walls.starts) * walls.directions.conj()).imag > 0
        robots = robots[front]
        to_walls = _between(present.only(robots), walls.only(front))

        own, steps = np.concatenate((own, robots)), np.concatenate((steps, to_walls))
        slack = np.concatenate((slack, abs(to_walls) - body))
        normals = np.exp(-1j * np.angle(steps))
        room = np.maximum((facing[own] * normals).real * lengths[own], 0) + slack
        room -= ((origins - places)[own] * normals).real
        closing = (headings[own] * normals).real
        limits = np.where(closing > 1e-9, np.maximum(room, 0) / np.maximum(closing, 1e-9), math.inf)
        np.minimum.at(free, own, limits)
        return free
