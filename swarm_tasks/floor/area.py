"""An area of the floor: its walls, and the shortest routes that keep clear of them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Points, as_xy
from swarm_tasks.floor.passage import Passage, find_passages
from swarm_tasks.geometry.ground import mitre_buffer, rings
from swarm_tasks.geometry.mesh import path_length
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.geometry.walls import Walls, boxes_behind

SLACK = 1e-4  # m: lets a line of sight run along the edge of the free space


@dataclass(frozen=True)
class _Tuning:
    #: How many of the nearest walls can push each point of a lane. More walls take more time.
    walls_per_lane_point: int = 6
    #: Half the width below which ground is a passage, in parking spacings. A larger value keeps
    #: parked robots away from wider corridors too.
    passage_half_width: float = 0.85
    #: How far inside the outline a scan hit still counts as a hit on a wall, in radii of the
    #: fleet's narrowest robot. With less, noisy hits on walls would be taken for obstacles. With
    #: more, a robot beside a wall would be taken for the wall.
    wall_hit_depth: float = 0.8
    #: How many positions are tried when a bend of a route is moved away from its corner. More
    #: positions centre a route in a door more exactly, and take more time.
    bend_candidates: int = 7


_TUNING = _Tuning()


def _reflex_corners(shape: BaseGeometry) -> tuple[Points, Points, Points]:
    """Returns the corners that point into the shape, and the vectors to their neighbours.

    The three arrays hold each corner, its vector to the previous corner, and its vector to the next
    corner.
    """
    outlines = [ring[:-1] for ring in rings(shape)]
    corners = np.concatenate(outlines)
    before = np.concatenate([np.roll(ring, 1) for ring in outlines]) - corners
    after = np.concatenate([np.roll(ring, -1) for ring in outlines]) - corners
    reflex = (before.conj() * after).imag > 0
    return corners[reflex], before[reflex], after[reflex]


class Area:
    """A part of the floor on which routes are planned. Positions are x + iy, in m.

    `shape` is the ground. `free` is the free space: the part of the ground on which a plan may put
    a robot's centre. By default it keeps `spacing.min_wall_distance` from all walls.

    `gates` are one-way borders, as rows of a start and an end. A gate is a wall to a robot on its
    left, and is open to a robot on its right.
    """

    #: Whether `shortest_path` searches a mesh, and not the exact visibility graph of the corners.
    plans_on_mesh = False

    def __init__(
        self,
        shape: BaseGeometry,
        spacing: Spacing,
        free: BaseGeometry | None = None,
        gates: Points | None = None,
    ) -> None:
        self.shape = shape
        self.gates = np.zeros((0, 2), dtype=complex) if gates is None else gates
        self.spacing = spacing
        self.free = shape.buffer(-spacing.min_wall_distance, quad_segs=2) if free is None else free
        shapely.prepare([self.shape, self.free])
        self._passages: dict[float, tuple[Passage, ...]] = {}

    @cached_property
    def walls(self) -> Walls:
        """Each straight wall's start, unit direction and length. The ground is on its left."""
        outlines = [*rings(self.shape), *self.gates]
        spans = np.concatenate([np.diff(ring) for ring in outlines])
        return np.concatenate([ring[:-1] for ring in outlines]), spans / abs(spans), np.abs(spans)

    def prepare(self) -> None:
        """Fills the caches that would take too long to fill within one control step, if any."""

    def prepare_for_scans(self) -> None:
        """Fills the caches for classifying scan hits, and for finding passages."""
        anywhere = np.zeros(1, dtype=complex)
        _ = self.off_walls(anywhere), self.on_walls(anywhere), self.blind_corners, self.passages

    def wall_boxes(self, thickness: float) -> Array:
        """Returns a box behind each wall for a simulator, as rows of x, y, yaw and length."""
        return boxes_behind(self.walls, thickness)

    def walls_near(self, position: complex, within: float) -> Walls:
        """Returns at least the `walls` that are `within` m of a position, and possibly more."""
        return self.walls

    def wall_indices_along(self, points: Points) -> IntArray:
        """Returns for each point the indices of the few `walls` that can affect a lane there."""
        starts, directions, lengths = self.walls
        local = (points[:, None] - starts) * directions.conj()
        distances = np.where(local.imag > 0, abs(local - np.clip(local.real, 0, lengths)), np.inf)
        count = _TUNING.walls_per_lane_point
        return np.argpartition(distances, min(count, len(starts) - 1), axis=1)[:, :count]

    @property
    def passages(self) -> tuple[Passage, ...]:
        """The narrow doorways and corridors."""
        return self.passages_for(self.spacing.parking_spacing)

    def passages_for(self, parking_spacing: float) -> tuple[Passage, ...]:
        """Returns the doorways and corridors that are narrow at this parking spacing, in m."""
        if parking_spacing not in self._passages:
            half_width = _TUNING.passage_half_width * parking_spacing
            self._passages[parking_spacing] = find_passages(self.shape, half_width)
        return self._passages[parking_spacing]

    def inset(self, depth: float, near: BaseGeometry) -> BaseGeometry:
        """Returns the ground that is at least `depth` m from every wall.

        The caller uses only the part of the result that lies in the shape `near`, so a subclass may
        leave out the rest to save time.
        """
        return mitre_buffer(self.shape, -depth)

    def wall_points(self, position: complex, within: float, span: float) -> Points:
        """Returns points, one robot radius apart, on the walls that face a robot at `position`.

        Only walls `within` m count. The points extend `span` m to each side of a wall's nearest
        point. A wall that the robot straddles is left out, or the robot could never get clear of
        it.
        """
        step = self.spacing.radius
        starts, directions, lengths = self.walls_near(position, within)
        local = (position - starts) * directions.conj()
        foot = np.minimum(np.maximum(local.real, 0), lengths)
        distances = abs(local - foot)
        (near,) = ((local.imag > 0) & (distances < within) & (distances > step / 2)).nonzero()
        if not len(near):
            return starts[:0]
        count = int(span / step)
        along = foot[near, None] + step * np.arange(-count, count + 1)
        kept = (along > -step) & (along < lengths[near, None] + step)
        along = np.minimum(np.maximum(along, 0), lengths[near, None])
        return (starts[near, None] + along * directions[near, None])[kept]

    def in_free_space(self, positions: Points | complex) -> np.ndarray:
        """Returns whether each position is in the free space."""
        return shapely.intersects_xy(self._free_with_slack, np.real(positions), np.imag(positions))

    def off_walls(self, hits: Points) -> np.ndarray:
        """Returns whether each scan hit is on the ground and away from the known walls."""
        return shapely.intersects_xy(self._interior, hits.real, hits.imag)

    def on_walls(self, hits: Points) -> np.ndarray:
        """Returns whether each scan hit is within the safety margin of the outline."""
        return shapely.intersects_xy(self._outline_band, hits.real, hits.imag)

    def nearest_free(self, position: complex) -> complex:
        """Returns the nearest free position, or `position` itself if no space is free."""
        if self.free.is_empty or shapely.intersects_xy(self.free, position.real, position.imag):
            return position
        line = shapely.shortest_line(self.free, shapely.Point(position.real, position.imag))
        return complex(*line.coords[0])

    def has_line_of_sight(self, start: complex, end: complex) -> bool:
        """Returns whether the leg to `end` from the free position nearest `start` is clear."""
        return bool(self.legs_are_clear(self.nearest_free(start), np.array([end]))[0])

    def with_obstacles(self, position: complex, obstacles: Discs) -> Area:
        """Returns the part of this area that a robot can reach if the obstacles do not move."""
        parts = shapely.get_parts(self.free.difference(self.blocked_by(obstacles)))
        distances = shapely.distance(parts, shapely.Point(position.real, position.imag))
        if not (distances < self.spacing.min_wall_distance).any():
            return Area(self.shape, self.spacing, shapely.Polygon(), self.gates)
        return Area(self.shape, self.spacing, parts[np.nanargmin(distances)], self.gates)

    def without(self, barriers: BaseGeometry) -> Area:
        """Returns this area with `barriers` as further walls. It may consist of several parts."""
        return Area(self.shape - barriers, self.spacing, self._free_without(barriers), self.gates)

    def _free_without(self, barriers: BaseGeometry) -> BaseGeometry:
        blocked = barriers.buffer(self.spacing.min_wall_distance, quad_segs=2)
        return self.free - blocked.simplify(self.spacing.safety_margin / 8)

    def blocked_by(self, obstacles: Discs) -> BaseGeometry:
        """Returns the ground on which the obstacles leave no room for a robot's centre."""
        # Many hits of a scan nearly coincide, and each would cost a polygon.
        _, kept = np.unique(
            np.round(obstacles.centres / self.spacing.safety_margin), return_index=True
        )
        centres, radii = obstacles.only(kept)
        points = shapely.points(as_xy(centres))
        discs = shapely.buffer(points, radii + self.spacing.min_wall_distance, quad_segs=3)
        return shapely.union_all(discs).simplify(self.spacing.safety_margin / 8)

    def route(self, start: complex, goal: complex) -> list[complex] | None:
        """Returns the waypoints of a short route that keeps extra clearance, or None.

        The waypoints end with `goal`, and do not include `start`.
        """
        path = self.shortest_path(start, goal)
        return path and self._widen_bends(path)[1:]

    def shortest_path(self, start: complex, goal: complex) -> list[complex] | None:
        """Returns the shortest path to `goal` from the free position nearest `start`, or None.

        The search is A* over the corners of the free space, because a shortest path bends only
        there.
        """
        if not self.in_free_space(goal):
            return None
        start = self.nearest_free(start)
        if self.has_line_of_sight(start, goal):
            return [start, goal]
        corners, before, after = self.corners
        nodes = np.append(corners, [goal, start])
        goal_node = len(corners)
        node = goal_node + 1  # the start
        cost = np.append(np.full(goal_node + 1, np.inf), 0.0)
        parent = np.full(len(nodes), -1)
        estimate = abs(nodes - goal)
        pending = np.ones(len(nodes), dtype=bool)
        while node != goal_node:
            pending[node] = False
            legs = nodes - nodes[node]
            improving = pending & (cost[node] + abs(legs) < cost)
            # A shortest path reaches a corner only on a leg that is tangent to the obstacle there.
            rotation = legs[:goal_node].conj()
            improving[:goal_node] &= (before * rotation).imag * (after * rotation).imag > -1e-9
            (reached,) = improving.nonzero()
            reached = reached[self.legs_are_clear(nodes[node], nodes[reached])]
            cost[reached] = cost[node] + abs(legs[reached])
            parent[reached] = node
            priority = np.where(pending, cost + estimate, np.inf)
            node = int(priority.argmin())
            if priority[node] == np.inf:
                return None
        path = []
        while node >= 0:
            path.append(complex(nodes[node]))
            node = parent[node]
        return path[::-1]

    def path_length(self, start: complex, goal: complex) -> float:
        """Returns the length of the shortest path in m, or inf if there is no path."""
        return path_length(self.shortest_path(start, goal))

    def legs_are_clear(self, starts: Points | complex, ends: Points | complex) -> np.ndarray:
        """Returns whether each straight leg stays in the free space and obeys the gates."""
        legs = np.stack(np.broadcast_arrays(starts, ends), axis=-1)
        clear = shapely.covers(self._free_with_slack, shapely.linestrings(as_xy(legs)))
        if len(self.gates):
            posts, spans = self.gates[:, 0], self.gates[:, 1] - self.gates[:, 0]
            before, after = ((legs[clear][:, end, None] - posts) / spans for end in (0, 1))
            crossing = (before.imag >= 0) & (after.imag < 0)
            fraction = before.imag / np.where(crossing, before.imag - after.imag, 1)
            along_gate = before.real + fraction * (after.real - before.real)
            clear[clear] = ~(crossing & (along_gate >= 0) & (along_gate <= 1)).any(axis=-1)
        return clear

    @cached_property
    def _free_with_slack(self) -> BaseGeometry:
        grown = mitre_buffer(self.free, SLACK)
        shapely.prepare(grown)
        return grown

    @cached_property
    def _interior(self) -> BaseGeometry:
        inside = mitre_buffer(self.shape, -self.spacing.narrowest_radius * _TUNING.wall_hit_depth)
        shapely.prepare(inside)
        return inside

    @cached_property
    def outline(self) -> BaseGeometry:
        """The boundary of the ground, which does not include the gates."""
        outline = self.shape.boundary
        shapely.prepare(outline)
        return outline

    @cached_property
    def _outline_band(self) -> BaseGeometry:
        band = mitre_buffer(self.outline, self.spacing.safety_margin)
        shapely.prepare(band)
        return band

    @cached_property
    def corners(self) -> tuple[Points, Points, Points]:
        """The corners that point into the free space, and the vectors to their two neighbours."""
        return _reflex_corners(self.free)

    @cached_property
    def convex(self) -> bool:
        """Whether a robot can drive straight from every free position to every other."""
        return not len(self.gates) and self.free.area >= self.free.convex_hull.area * (1 - 1e-9)

    @cached_property
    def blind_corners(self) -> Points:
        """The corners that point into the ground, and so hide some of it from a scanner."""
        return _reflex_corners(self.shape)[0]

    def clearance(self, positions: Points) -> Array:
        """Returns a value for each free position that grows with its distance from the walls."""
        return shapely.distance(self._free_outline, shapely.points(as_xy(positions)))

    @cached_property
    def _free_outline(self) -> BaseGeometry:
        return self.free.boundary

    def _widen_bends(self, path: list[complex]) -> list[complex]:
        """Moves each bend away from its corner if there is room, to pass doors in the middle."""
        if len(path) == 2:
            return path
        steps = np.linspace(0, self.spacing.min_wall_distance, _TUNING.bend_candidates)
        for k in range(1, len(path) - 1):
            before, bend, after = path[k - 1 : k + 2]
            outward = np.exp(1j * np.angle([bend - before, bend - after])).sum()
            options = bend + steps * np.exp(1j * np.angle(outward))
            usable = self.legs_are_clear(before, options) & self.legs_are_clear(options, after)
            path[k] = complex(options[np.argmax(self.clearance(options) * usable)])
        return path
