"""Where to stand. A parked robot cannot yield, so it must stand where it is in nobody's way.

A parked robot closes a disc to the centres of the others. If these discs do not overlap, and none
of them meets the walls in two places, then whatever was connected stays connected. So spots lie a
pitch apart and never in a neck; beyond that, they keep off the doors and the lanes between doors.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import combinations

import numpy as np
import shapely

from swarm_tasks.arrays import Array
from swarm_tasks.robot.floor import STICKINESS, Floor
from swarm_tasks.robot.plane import Places, as_places, as_xy

GOAL_TOLERANCE = 0.25  # m: Nav2 stops this far from its goal unless told otherwise

# What a robot would drive, in pitches, to avoid a spot with each flaw.
_BETWEEN = 2.0  # off the lattice, where it spoils several spots
_IN_LANE = 4.0
_AT_DOOR = 40.0
_IN_NECK = 60.0
_CROWDED = 60.0  # for a neighbour at no distance, falling to nothing at a pitch

_MOST_ROWS = 24  # a vast region gets a wider lattice, not more spots


class Parking:
    """One region's spots: a lattice, and the places halfway between for when that will not do."""

    def __init__(self, floor: Floor, region: int) -> None:
        self._floor = floor
        self._region = region
        self._shape = floor.regions[region]
        self.spots, self.on_lattice = self._candidates()
        #: How much each spot is in the way, in pitches. Zero for most.
        self.flaws = self._at_doors() + _IN_LANE * self._in_lanes() + _IN_NECK * self._in_necks()

    def crowding(self, spots: Places, obstacles: Places, radii: Array) -> Array:
        """How far the nearest obstacle reaches into each spot's room, from 0 to 1."""
        if not len(obstacles):
            return np.zeros(len(spots))
        spacing = self._floor.spacing
        # As the distance between centres, had it been a robot that a scan hit.
        apart = (abs(spots[:, None] - obstacles) - radii).min(axis=1) + spacing.radius
        return np.maximum(1 - apart / (spacing.pitch - 2 * spacing.tolerance), 0)

    def costs(self, obstacles: Places, radii: Array) -> Array:
        """How bad each spot is among these obstacles, in pitches of driving."""
        crowding = self.crowding(self.spots, obstacles, radii)
        crowded = _CROWDED * crowding + 2 * _IN_LANE * (crowding > 0)
        return self.flaws + _BETWEEN * ~self.on_lattice + crowded

    def _candidates(self) -> tuple[Places, np.ndarray]:
        spacing = self._floor.spacing
        inset = spacing.reach + spacing.radius / 2
        ground = self._shape & self._floor.whole.shape.buffer(-inset)
        doors = shapely.union_all(list(self._floor.doors(self._region).values()))
        for depth in (self._depth, spacing.radius + STICKINESS):
            room = ground - doors.buffer(depth)
            if room.area > 0:
                spots, on_lattice = _lattice(room, spacing.pitch)
                if len(spots):
                    return spots, on_lattice
        heart = shapely.point_on_surface(ground if ground.area > 0 else self._shape)
        return as_places(heart.coords), np.array([True])

    @property
    def _depth(self) -> float:
        """How far from a border a spot lies: a robot fits between two that face each other."""
        spacing = self._floor.spacing
        return max(0.6 * spacing.pitch, GOAL_TOLERANCE + 2 * STICKINESS)

    def _at_doors(self) -> Array:
        """Robots queue and pass each other before a narrow door, so it needs an apron."""
        pitch = self._floor.spacing.pitch
        points = shapely.points(as_xy(self.spots))
        flaws = np.zeros(len(points))
        for door in shapely.get_parts(list(self._floor.doors(self._region).values())):
            apron = min(2 * pitch, 3 * pitch - door.length / 2 - pitch)
            if apron > 0:
                within = 1 - shapely.distance(door, points) / apron
                flaws = np.maximum(flaws, (within > 0) * (_AT_DOOR * within + _IN_LANE))
        return flaws

    def _in_lanes(self) -> np.ndarray:
        floor = self._floor
        doors = shapely.get_parts(list(floor.doors(self._region).values()))
        middles = as_places(
            shapely.get_coordinates(shapely.line_interpolate_point(doors, 0.5, normalized=True))
        )
        lanes = [
            shapely.LineString(as_xy([a, *waypoints]))
            for a, b in combinations(middles.tolist(), 2)
            if (waypoints := floor.whole.route(a, b))
        ]
        away = shapely.distance(shapely.MultiLineString(lanes), shapely.points(as_xy(self.spots)))
        return away < floor.spacing.radius + floor.spacing.reach

    def _in_necks(self) -> np.ndarray:
        """Where the way round a parked robot is cut in two or more places."""
        spacing = self._floor.spacing
        circle = spacing.pitch / 2 * np.exp(1j * np.linspace(0, math.tau, 48, endpoint=False))
        free = self._floor.whole.holds(self.spots[:, None] + circle)
        return (free & ~np.roll(free, 1, axis=1)).sum(axis=1) > 1


def _lattice(room: shapely.Geometry, pitch: float) -> tuple[Places, np.ndarray]:
    """The points in `room` of a grid at half the pitch, and which of them are at the full one.

    The grid lies along the room's sides, however these are turned, and reaches both ends.
    """
    corner, first, _, second = as_places(room.minimum_rotated_rectangle.exterior.coords[:4])
    axes = []
    for side in (first - corner, second - corner):
        gaps = min(int(abs(side) / pitch), _MOST_ROWS)
        if gaps:
            axes.append((side * np.linspace(0, 1, 2 * gaps + 1), np.arange(2 * gaps + 1) % 2 == 0))
        else:
            axes.append((side * np.linspace(0, 1, 3), np.array([True, False, False])))
    (along, whole_along), (across, whole_across) = axes
    spots = (corner + along[:, None] + across).ravel()
    inside = shapely.intersects_xy(room.buffer(1e-6), spots.real, spots.imag)
    return spots[inside], (whole_along[:, None] & whole_across).ravel()[inside]


@lru_cache(maxsize=4096)
def parking_of(floor: Floor, region: int) -> Parking:
    """A region's spots, worked out once for all the agents in a process."""
    return Parking(floor, region)
