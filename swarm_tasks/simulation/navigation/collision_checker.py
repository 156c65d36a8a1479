"""Keeping robots with inertia apart, for a whole swarm at once.

A robot's stretch is the straight piece of floor that it needs to stop. Each robot proposes its
next stretch, which is cut short where it would come too near a wall or another robot's present
stretch. Of two robots, the one that sweeps less ground also keeps clear of the other's proposal.
A robot whose cut stretch is too short brakes straight, and so stays within its present stretch.
Whichever of the two each robot does, no two stretches ever meet.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from swarm_tasks.arrays import Array, IntArray, Places, as_xy
from swarm_tasks.floor.area import Area

#: The sine of an angle that is wider than a robot's heading strays from its stretch in a step.
_STEEPLY = 0.35


class Stretches(NamedTuple):
    starts: Places
    directions: Places  # unit steps
    lengths: Array

    @property
    def ends(self) -> Places:
        return self.starts + self.directions * self.lengths

    def only(self, which: np.ndarray) -> Stretches:
        return Stretches(self.starts[which], self.directions[which], self.lengths[which])

    def joined(self, other: Stretches) -> Stretches:
        return Stretches(
            np.concatenate((self.starts, other.starts)),
            np.concatenate((self.directions, other.directions)),
            np.concatenate((self.lengths, other.lengths)),
        )


def tree_of(places: Places) -> cKDTree:
    """A tree that is quick to build, since it serves for one step only."""
    return cKDTree(as_xy(places), balanced_tree=False, compact_nodes=False)


def distances_along(
    origins: Places,
    headings: Places,
    stretches: Stretches,
    keep: Array,
    drifts: Places,
    slack: float,
) -> Array:
    """How far each ray goes until it is within `keep` of its stretch; inf if it never is.

    A ray that starts that near is free if it leads away, and else has no length. `drifts` is how
    far each origin lies beside the last, as its robot turns. More than `slack` too near, that must
    lead away too, and the ray ever more steeply, or a robot that wriggles could creep through the
    buffer.
    """
    starts, directions, lengths = stretches
    origins, headings = (origins - starts) * directions.conj(), headings * directions.conj()
    x, y, dx, dy = origins.real, origins.imag, headings.real, headings.imag
    closing = -np.sign(y) * dy
    found = (abs(y) - keep) / np.maximum(closing, 1e-12)
    at = x + found * dx
    found[(closing <= 1e-12) | (found < 0) | (at < 0) | (at > lengths)] = math.inf
    for ahead in (-x, lengths - x):  # the discs round the two ends
        along, inside = ahead * dx - y * dy, keep**2 - (ahead * dy + y * dx) ** 2
        entry = along - np.sqrt(np.maximum(inside, 0))
        np.minimum(found, entry, out=found, where=(along > 0) & (inside > 0))
    beyond = x - np.minimum(np.maximum(x, 0), lengths)
    drifts = drifts * directions.conj()
    apart = np.sqrt(beyond**2 + y**2)
    excess = np.clip((keep - apart) / slack - 1, 0, 1)
    creeping = (beyond * drifts.real + y * drifts.imag < -1e-9) & (excess > 0)
    leaving = (beyond * dx + y * dy >= _STEEPLY * excess * apart) & ~creeping
    return np.where(apart <= keep, np.where(leaving, math.inf, 0.0), found)


class CollisionChecker:
    """For one floor. `buffer` is the gap in m that it leaves between bodies."""

    def __init__(self, ground: Area, buffer: float) -> None:
        radius = ground.spacing.radius
        self._from_walls, self._from_robots = radius + buffer, 2 * radius + buffer
        self._slack = buffer / 5
        # Walls in short pieces, so that a search by their middles finds all that are near.
        starts, directions, lengths = ground.walls
        self._piece = max(1.5 * radius, float(lengths.sum()) / 100_000)
        counts = np.ceil(lengths / self._piece).astype(np.int64)
        wall = np.repeat(np.arange(len(counts)), counts)
        number = np.arange(len(wall)) - (counts.cumsum() - counts)[wall]
        directions, lengths = directions[wall], (lengths / counts)[wall]
        self._walls = Stretches(starts[wall] + number * lengths * directions, directions, lengths)
        #: Points along the walls, and a tree of them.
        self.wall_points = self._walls.starts + directions * lengths / 2
        self.wall_tree = cKDTree(as_xy(self.wall_points))

    def free_lengths(self, present: Stretches, proposed: Stretches) -> Array:
        """How much of each proposed stretch its robot may take."""
        free, count = proposed.lengths.copy(), len(proposed.lengths)
        corners = np.stack((present.starts, present.ends, proposed.starts, proposed.ends))
        centres = corners.mean(axis=0)
        larger, smaller, robots, pieces = self._near(centres, abs(corners - centres).max(axis=0))
        walls = self._walls.only(pieces)
        facing = ((present.starts[robots] - walls.starts) * walls.directions.conj()).imag > 0
        proposing = free[larger] > 0
        own = np.concatenate((larger, smaller, smaller[proposing]))
        other = np.concatenate((smaller, larger, count + larger[proposing]))
        driving = free[own] > 0
        obstacles = present.joined(proposed).only(other[driving]).joined(walls.only(facing))
        own = np.concatenate((own[driving], robots[facing]))
        keep = np.repeat([self._from_robots, self._from_walls], [driving.sum(), facing.sum()])
        origins, drifts = proposed.starts[own], (proposed.starts - present.starts)[own]
        limits = distances_along(
            origins, proposed.directions[own], obstacles, keep, drifts, self._slack
        )
        np.minimum.at(free, own, limits)
        return free

    def _near(self, centres: Places, radii: Array) -> tuple[IntArray, IntArray, IntArray, IntArray]:
        """For discs round the robots' stretches: those that are near each other, or near a wall.

        Gives the larger and the smaller disc of each pair, then robots and their pieces of wall.
        Small discs are searched apart from large ones, or a slow crowd would cost its size squared.
        """
        tree, none = tree_of(centres), np.zeros(0, dtype=np.int64)
        found = [(none, none, none, none)]
        small = radii <= self._from_robots / 2
        large = radii > max(radii.max() / 2, self._from_robots / 2)
        for members in (small & (radii > 1e-12), ~small & ~large, large):
            (group,) = members.nonzero()
            if not len(group):
                continue
            own, most = tree_of(centres[group]), radii[group].max()
            near = own.sparse_distance_matrix(
                tree, 2 * most + self._from_robots, output_type="ndarray"
            )
            a, b = group[near["i"]], near["j"]
            kept = (radii[a] > radii[b]) | ((radii[a] == radii[b]) & (a < b))
            kept &= near["v"] < radii[a] + radii[b] + self._from_robots
            walls = own.sparse_distance_matrix(
                self.wall_tree, most + self._from_walls + self._piece / 2, output_type="ndarray"
            )
            found.append((a[kept], b[kept], group[walls["i"]], walls["j"]))
        larger, smaller, robots, pieces = map(np.concatenate, zip(*found, strict=True))
        return larger, smaller, robots, pieces
