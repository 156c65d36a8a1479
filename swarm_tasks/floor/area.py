"""A piece of floor: its walls, and shortest routes that keep clear of them."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Places, as_xy
from swarm_tasks.geometry.ground import mitre_buffer, rings
from swarm_tasks.geometry.mesh import path_length
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.geometry.spacing import Spacing

SLACK = 1e-4  # m: lets a line of sight run along the edge of the free space
_NEAREST = 6


def _jutting(shape: BaseGeometry) -> tuple[Places, Places, Places]:
    outlines = [ring[:-1] for ring in rings(shape)]
    corners = np.concatenate(outlines)
    before = np.concatenate([np.roll(ring, 1) for ring in outlines]) - corners
    after = np.concatenate([np.roll(ring, -1) for ring in outlines]) - corners
    jutting = (before.conj() * after).imag > 0
    return corners[jutting], before[jutting], after[jutting]


class Area:
    """`shape` is the ground, and `free` the part of it on which a plan may put a robot's centre.

    `gates` are rows of a start and an end. Each is a wall to a robot on its left, and to no other.
    """

    def __init__(
        self,
        shape: BaseGeometry,
        spacing: Spacing,
        free: BaseGeometry | None = None,
        gates: Places | None = None,
    ) -> None:
        self.shape = shape
        self.gates = np.zeros((0, 2), dtype=complex) if gates is None else gates
        self.spacing = spacing
        self.free = shape.buffer(-spacing.min_wall_distance, quad_segs=2) if free is None else free
        shapely.prepare([self.shape, self.free])

    @cached_property
    def walls(self) -> tuple[Places, Places, Array]:
        """Each straight wall's start, unit direction and length. The ground is on its left."""
        outlines = [*rings(self.shape), *self.gates]
        spans = np.concatenate([np.diff(ring) for ring in outlines])
        return np.concatenate([ring[:-1] for ring in outlines]), spans / abs(spans), np.abs(spans)

    def prepare(self) -> None:
        """Work out now whatever would take too long in a step of a robot that is driving."""

    def wall_boxes(self, thickness: float) -> Array:
        """For a simulator, a box behind each wall: rows of x, y, yaw and length."""
        starts, directions, lengths = self.walls
        middles = starts + directions * (lengths - 1j * thickness) / 2
        return np.column_stack((middles.real, middles.imag, np.angle(directions), lengths))

    def walls_near(self, place: complex, within: float) -> tuple[Places, Places, Array]:
        """Those of `walls` that are that near to a place, and maybe others."""
        return self.walls

    def walls_along(self, points: Places) -> IntArray:
        """For each point, the few walls that can matter to a lane through it."""
        starts, directions, lengths = self.walls
        local = (points[:, None] - starts) * directions.conj()
        away = np.where(local.imag > 0, abs(local - np.clip(local.real, 0, lengths)), np.inf)
        return np.argpartition(away, min(_NEAREST, len(starts) - 1), axis=1)[:, :_NEAREST]

    @cached_property
    def necks(self) -> list[BaseGeometry]:
        """The doorways and corridors: narrow ground that leads from wide ground to wide ground."""
        half = 0.85 * self.spacing.parking_spacing
        wide = mitre_buffer(self.shape, -half, half + SLACK)
        narrow = shapely.get_parts(self.shape - wide)
        mouths = shapely.get_num_geometries(shapely.buffer(narrow, SLACK) & wide)
        return list(narrow[mouths > 1])

    def inset(self, depth: float, near: BaseGeometry) -> BaseGeometry:
        """The ground that is at least `depth` from any wall. It need only be right on `near`."""
        return mitre_buffer(self.shape, -depth)

    def wall_points(self, place: complex, within: float, span: float) -> Places:
        """Points along each wall that faces `place` from `within`, to `span` from its nearest.

        A wall that the robot straddles is left out, or it could never get clear of it.
        """
        step = self.spacing.radius
        starts, directions, lengths = self.walls_near(place, within)
        local = (place - starts) * directions.conj()
        foot = np.minimum(np.maximum(local.real, 0), lengths)
        away = abs(local - foot)
        (near,) = ((local.imag > 0) & (away < within) & (away > step / 2)).nonzero()
        if not len(near):
            return starts[:0]
        count = int(span / step)
        along = foot[near, None] + step * np.arange(-count, count + 1)
        kept = (along > -step) & (along < lengths[near, None] + step)
        along = np.minimum(np.maximum(along, 0), lengths[near, None])
        return (starts[near, None] + along * directions[near, None])[kept]

    def in_free_space(self, places: Places | complex) -> np.ndarray:
        """Which of the places are in the free space."""
        return shapely.intersects_xy(self._sight, np.real(places), np.imag(places))

    def off_walls(self, hits: Places) -> np.ndarray:
        """Which of a scan's hits are not on the outline, which the map knows better."""
        return shapely.intersects_xy(self._inside, hits.real, hits.imag)

    def on_walls(self, hits: Places) -> np.ndarray:
        """Which of a scan's hits are within the noise of the outline."""
        return shapely.intersects_xy(self._by_outline, hits.real, hits.imag)

    def nearest(self, place: complex) -> complex:
        """The place itself if it is free, and else the nearest that is, should there be any."""
        if self.free.is_empty or shapely.intersects_xy(self.free, place.real, place.imag):
            return place
        line = shapely.shortest_line(self.free, shapely.Point(place.real, place.imag))
        return complex(*line.coords[0])

    def has_line_of_sight(self, start: complex, end: complex) -> bool:
        """Whether a robot can drive straight to `end` from the free place nearest to `start`."""
        return bool(self.legs_are_clear(self.nearest(start), np.array([end]))[0])

    def with_obstacles(self, place: complex, obstacles: Discs) -> Area:
        """What a robot at `place` can reach of this area if the obstacles stay where they are."""
        parts = shapely.get_parts(self.free.difference(self.blocked_by(obstacles)))
        away = shapely.distance(parts, shapely.Point(place.real, place.imag))
        if not (away < self.spacing.min_wall_distance).any():
            return Area(self.shape, self.spacing, shapely.Polygon(), self.gates)
        return Area(self.shape, self.spacing, parts[np.nanargmin(away)], self.gates)

    def blocked_by(self, obstacles: Discs) -> BaseGeometry:
        """Where they leave no room for a robot's centre."""
        # A scan puts many hits on one spot, and each costs a polygon.
        _, kept = np.unique(
            np.round(obstacles.centres / self.spacing.safety_margin), return_index=True
        )
        centres, radii = obstacles.only(kept)
        points = shapely.points(as_xy(centres))
        discs = shapely.buffer(points, radii + self.spacing.min_wall_distance, quad_segs=3)
        return shapely.union_all(discs).simplify(self.spacing.safety_margin / 8)

    def route(self, start: complex, goal: complex) -> list[complex] | None:
        """The waypoints of a short route with room to spare, `goal` the last; None for no way."""
        path = self.shortest_path(start, goal)
        return path and self._widened(path)[1:]

    def shortest_path(self, start: complex, goal: complex) -> list[complex] | None:
        """The shortest path, from the free place nearest to `start` to `goal`; None for no way.

        A* over the corners of the free space, which are the only places where such a route bends.
        """
        if not self.in_free_space(goal):
            return None
        start = self.nearest(start)
        if self.has_line_of_sight(start, goal):
            return [start, goal]
        corners, before, after = self.corners
        nodes = np.append(corners, [goal, start])
        end, node = len(corners), len(corners) + 1
        cost = np.append(np.full(end + 1, np.inf), 0.0)
        parent = np.full(len(nodes), -1)
        estimate = abs(nodes - goal)
        pending = np.ones(len(nodes), dtype=bool)
        while node != end:
            pending[node] = False
            legs = nodes - nodes[node]
            useful = pending & (cost[node] + abs(legs) < cost)
            # A leg that does not graze its corner is part of no shortest route.
            turned = legs[:end].conj()
            useful[:end] &= (before * turned).imag * (after * turned).imag > -1e-9
            (reached,) = useful.nonzero()
            reached = reached[self.legs_are_clear(nodes[node], nodes[reached])]
            cost[reached], parent[reached] = cost[node] + abs(legs[reached]), node
            promise = np.where(pending, cost + estimate, np.inf)
            node = int(promise.argmin())
            if promise[node] == np.inf:
                return None
        path = []
        while node >= 0:
            path.append(complex(nodes[node]))
            node = parent[node]
        return path[::-1]

    def path_length(self, start: complex, goal: complex) -> float:
        """That of the shortest path; inf for no way."""
        return path_length(self.shortest_path(start, goal))

    def legs_are_clear(self, starts: Places | complex, ends: Places | complex) -> np.ndarray:
        """Which straight legs keep to the free space, and pass no gate the wrong way."""
        legs = np.stack(np.broadcast_arrays(starts, ends), axis=-1)
        clear = shapely.covers(self._sight, shapely.linestrings(as_xy(legs)))
        if len(self.gates):
            posts, spans = self.gates[:, 0], self.gates[:, 1] - self.gates[:, 0]
            before, after = ((legs[clear][:, end, None] - posts) / spans for end in (0, 1))
            across = (before.imag >= 0) & (after.imag < 0)
            share = before.imag / np.where(across, before.imag - after.imag, 1)
            at = before.real + share * (after.real - before.real)
            clear[clear] = ~(across & (at >= 0) & (at <= 1)).any(axis=-1)
        return clear

    @cached_property
    def _sight(self) -> BaseGeometry:
        sight = mitre_buffer(self.free, SLACK)
        shapely.prepare(sight)
        return sight

    @cached_property
    def _inside(self) -> BaseGeometry:
        inside = mitre_buffer(self.shape, -self.spacing.radius * 0.8)
        shapely.prepare(inside)
        return inside

    @cached_property
    def outline(self) -> BaseGeometry:
        outline = self.shape.boundary
        shapely.prepare(outline)
        return outline

    @cached_property
    def _by_outline(self) -> BaseGeometry:
        band = mitre_buffer(self.outline, self.spacing.safety_margin)
        shapely.prepare(band)
        return band

    @cached_property
    def corners(self) -> tuple[Places, Places, Places]:
        """The corners that jut into the free space, and the steps to their two neighbours."""
        return _jutting(self.free)

    @cached_property
    def convex(self) -> bool:
        """Whether every free place is in sight of every other."""
        return not len(self.gates) and self.free.area >= self.free.convex_hull.area * (1 - 1e-9)

    @cached_property
    def blind_corners(self) -> Places:
        """The corners that jut into the ground, and so hide some of it from a scan."""
        return _jutting(self.shape)[0]

    def clearance(self, places: Places) -> Array:
        """A measure of how far each place is from the walls."""
        return shapely.distance(self._free_outline, shapely.points(as_xy(places)))

    @cached_property
    def _free_outline(self) -> BaseGeometry:
        return self.free.boundary

    def _widened(self, path: list[complex]) -> list[complex]:
        """Swing each bend out from its corner where there is room: that takes doors centrally."""
        if len(path) == 2:
            return path
        steps = np.linspace(0, self.spacing.min_wall_distance, 7)
        for k in range(1, len(path) - 1):
            before, bend, after = path[k - 1 : k + 2]
            outward = np.exp(1j * np.angle([bend - before, bend - after])).sum()
            options = bend + steps * np.exp(1j * np.angle(outward))
            usable = self.legs_are_clear(before, options) & self.legs_are_clear(options, after)
            path[k] = complex(options[np.argmax(self.clearance(options) * usable)])
        return path
