"""Keeping robots with inertia apart, for a whole swarm at once.

A robot's stopping segment is the straight line that it needs to brake to a stop. Each robot
proposes its next segment, which is cut short where it would come too near a wall or another robot's
present segment. Of two robots, the robot that sweeps less ground also keeps clear of the other's
proposal. A robot whose cut segment is too short brakes in a straight line, and so stays on its
present segment. Whether a robot drives on or brakes, no two segments ever meet.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Points, as_xy
from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.walls import Walls, walls_around
from swarm_tasks.simulation.robot_models import RobotModels


@dataclass(frozen=True)
class _Tuning:
    #: How steeply a robot that is much too near an obstacle must drive away, as the sine of an
    #: angle. The angle is wider than a robot's heading deviates from its segment within a step.
    escape_sine: float = 0.35
    #: The buffer around a robot divided by the slack, which is how far the robot may be inside the
    #: buffer before `escape_sine` starts to apply. With a larger value, the rule applies sooner.
    slacks_per_buffer: float = 5
    #: The length of the pieces that walls are cut into, in robot radii. Longer pieces widen the
    #: search around each robot.
    wall_piece: float = 1.5
    #: A floor that would have more pieces gets longer ones, to bound the memory.
    max_wall_pieces: int = 100_000


_TUNING = _Tuning()


class Segments(NamedTuple):
    """Straight line segments, in m: the robots' stopping segments, or pieces of wall."""

    starts: Points
    directions: Points  # unit vectors
    lengths: Array

    @property
    def ends(self) -> Points:
        return self.starts + self.directions * self.lengths

    def only(self, which: np.ndarray) -> Segments:
        """Returns the segments that a mask or an array of indices selects."""
        return Segments(self.starts[which], self.directions[which], self.lengths[which])

    def joined(self, other: Segments) -> Segments:
        """Returns these segments followed by the `other` segments."""
        return Segments(
            np.concatenate((self.starts, other.starts)),
            np.concatenate((self.directions, other.directions)),
            np.concatenate((self.lengths, other.lengths)),
        )


def kd_tree(positions: Points) -> cKDTree:
    """Returns a k-d tree that is quick to build, because it is used for one step only."""
    return cKDTree(as_xy(positions), balanced_tree=False, compact_nodes=False)


def free_ray_lengths(
    origins: Points,
    headings: Points,
    segments: Segments,
    clearance: Array,
    drifts: Points,
    slack: Array | float,
) -> Array:
    """Returns how far each ray runs until it is within `clearance` of its segment, or inf.

    The rays start at `origins`, along the unit vectors `headings`. A ray that starts within the
    clearance has length inf if it leads away from the segment, and else length 0.

    `drifts` is how far each origin has shifted since the last step, as its robot turns. If an
    origin is too near by more than `slack` m, its drift must not lead closer, and its ray must lead
    away ever more steeply. Otherwise a robot that turns to and fro could creep through the buffer.
    """
    starts, directions, lengths = segments
    origins, headings = (origins - starts) * directions.conj(), headings * directions.conj()
    x, y, dx, dy = origins.real, origins.imag, headings.real, headings.imag
    closing = -np.sign(y) * dy
    free = (abs(y) - clearance) / np.maximum(closing, 1e-12)
    entry_x = x + free * dx
    free[(closing <= 1e-12) | (free < 0) | (entry_x < 0) | (entry_x > lengths)] = math.inf
    for ahead in (-x, lengths - x):  # the discs around the segment's two ends
        along = ahead * dx - y * dy
        half_chord_squared = clearance**2 - (ahead * dy + y * dx) ** 2
        entry = along - np.sqrt(np.maximum(half_chord_squared, 0))
        np.minimum(free, entry, out=free, where=(along > 0) & (half_chord_squared > 0))
    beyond = x - np.minimum(np.maximum(x, 0), lengths)
    drifts = drifts * directions.conj()
    distance = np.sqrt(beyond**2 + y**2)
    excess = np.clip((clearance - distance) / slack - 1, 0, 1)
    creeping = (beyond * drifts.real + y * drifts.imag < -1e-9) & (excess > 0)
    leaving = (beyond * dx + y * dy >= _TUNING.escape_sine * excess * distance) & ~creeping
    return np.where(distance <= clearance, np.where(leaving, math.inf, 0.0), free)


def _cut_into_pieces(walls: Sequence[Walls], piece_length: float) -> Segments:
    """Returns the walls in short pieces, so that a search by midpoint finds every near wall."""
    starts, directions, lengths = map(np.concatenate, zip(*walls, strict=True))
    counts = np.ceil(lengths / piece_length).astype(np.int64)
    wall = np.repeat(np.arange(len(counts)), counts)
    number = np.arange(len(wall)) - (counts.cumsum() - counts)[wall]
    directions, lengths = directions[wall], (lengths / counts)[wall]
    return Segments(starts[wall] + number * lengths * directions, directions, lengths)


class WallPoints:
    """The midpoints of pieces of wall, and a k-d tree of those points."""

    def __init__(self, pieces: Segments) -> None:
        self.points = pieces.starts + pieces.directions * pieces.lengths / 2
        self.tree = cKDTree(as_xy(self.points))


class CollisionChecker:
    """The collision check for all robots on one floor.

    It keeps `buffer` safety margins around each body. The sides of the `obstacles` are further
    walls. So are the borders of the `closed` areas, except to the robots that are leaving one.
    """

    def __init__(
        self,
        ground: Area,
        models: RobotModels,
        buffer: float,
        obstacles: Sequence[BaseGeometry] = (),
        closed: Sequence[BaseGeometry] = (),
    ) -> None:
        buffers = buffer * models.safety_margin
        self._wall_clearances = models.radius + buffers
        self._half_distances = models.half_distances(buffer)
        self._slacks = buffers / _TUNING.slacks_per_buffer
        solid = [ground.walls, *map(walls_around, obstacles)]
        # A closed area may be far larger than the floor.
        near_floor = ground.shape.envelope.buffer(models.radius.max(), join_style="mitre")
        borders = [walls_around(part) for area in closed if (part := area & near_floor).area]
        total_length = sum(float(lengths.sum()) for _, _, lengths in (*solid, *borders))
        self._piece_length = max(
            _TUNING.wall_piece * models.radius.min(), total_length / _TUNING.max_wall_pieces
        )
        self._walls = _cut_into_pieces([*solid, *borders], self._piece_length)
        #: The points of all walls and borders.
        self.all_walls = WallPoints(self._walls)
        #: The same without the borders of closed areas. They are the first points of `all_walls`.
        self.solid_walls = (
            WallPoints(_cut_into_pieces(solid, self._piece_length)) if borders else self.all_walls
        )

    def free_lengths(
        self, present: Segments, proposed: Segments, leaving: np.ndarray | None = None
    ) -> Array:
        """Returns how much of its proposed stopping segment each robot may use, in m.

        `leaving` is whether each robot is leaving a closed area. By default, none is.
        """
        free = proposed.lengths.copy()
        count = len(free)
        corners = np.stack((present.starts, present.ends, proposed.starts, proposed.ends))
        centres = corners.mean(axis=0)
        larger, smaller, robots, pieces = self._near_pairs(
            centres, abs(corners - centres).max(axis=0)
        )
        walls = self._walls.only(pieces)
        facing = ((present.starts[robots] - walls.starts) * walls.directions.conj()).imag > 0
        if leaving is not None:
            facing &= ~leaving[robots] | (pieces < len(self.solid_walls.points))
        proposing = free[larger] > 0
        # Each robot in `own` must keep clear of a segment in `other`. The present segments come
        # first, so the index of a robot's proposal is `count` higher.
        own = np.concatenate((larger, smaller, smaller[proposing]))
        other = np.concatenate((smaller, larger, count + larger[proposing]))
        driving = free[own] > 0
        obstacles = present.joined(proposed).only(other[driving]).joined(walls.only(facing))
        halves = self._half_distances
        between_robots = halves[own[driving]] + halves[other[driving] % count]
        clearance = np.concatenate((between_robots, self._wall_clearances[robots[facing]]))
        own = np.concatenate((own[driving], robots[facing]))
        origins = proposed.starts[own]
        drifts = (proposed.starts - present.starts)[own]
        limits = free_ray_lengths(
            origins, proposed.directions[own], obstacles, clearance, drifts, self._slacks[own]
        )
        np.minimum.at(free, own, limits)
        return free

    def _near_pairs(
        self, centres: Points, radii: Array
    ) -> tuple[IntArray, IntArray, IntArray, IntArray]:
        """Finds the discs around the robots' segments that are near each other, or near a wall.

        Returns the larger and the smaller disc of each near pair, and then the robot and the piece
        of wall of each such pair. Discs are searched in groups by size, or the time for a slow
        crowd would grow with the square of its size.
        """
        tree = kd_tree(centres)
        empty = np.zeros(0, dtype=np.int64)
        found = [(empty, empty, empty, empty)]
        halves = self._half_distances
        widest = halves.max()
        small = radii <= widest
        large = radii > max(radii.max() / 2, widest)
        for members in (small & (radii > 1e-12), ~small & ~large, large):
            (group,) = members.nonzero()
            if not len(group):
                continue
            group_tree = kd_tree(centres[group])
            max_radius = radii[group].max()
            near = group_tree.sparse_distance_matrix(
                tree, 2 * max_radius + 2 * widest, output_type="ndarray"
            )
            a, b = group[near["i"]], near["j"]
            kept = (radii[a] > radii[b]) | ((radii[a] == radii[b]) & (a < b))
            kept &= near["v"] < radii[a] + radii[b] + (halves[a] + halves[b])
            walls = group_tree.sparse_distance_matrix(
                self.all_walls.tree,
                max_radius + self._wall_clearances[group].max() + self._piece_length / 2,
                output_type="ndarray",
            )
            found.append((a[kept], b[kept], group[walls["i"]], walls["j"]))
        larger, smaller, robots, pieces = map(np.concatenate, zip(*found, strict=True))
        return larger, smaller, robots, pieces
