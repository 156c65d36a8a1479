"""The floor that remains between the barriers that one robot knows of."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Points, as_points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.restricted_floor import RestrictedFloor, restricted
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.plane import NO_DISCS, Discs


@dataclass(frozen=True)
class _Tuning:
    """Distances are in parking spacings."""

    #: A robot drives this much farther through a closed area to avoid a pocket of floor, from which
    #: it could reach no region.
    pocket_cost: float = 2.0
    #: A robot whose centre is outside a closed area drives at most this far to get clear of it. If
    #: it is wedged between the area and a wall, it stays there and does not cross the area.
    max_edge_exit: float = 1.0


_TUNING = _Tuning()


class BarrierMap:
    """An unchanging set of barriers on `floor`. It is false if there are none.

    Routes always avoid the `closed` areas and the `certain` blockages. They avoid the `doubtful`
    blockages too, unless no other way remains.
    """

    def __init__(
        self,
        floor: Floor,
        closed: Collection[BaseGeometry] = (),
        certain: Collection[BaseGeometry] = (),
        doubtful: Collection[BaseGeometry] = (),
    ) -> None:
        self.floor = floor
        self._closed = closed
        self._certain = [*closed, *certain]
        self._all = [*closed, *certain, *doubtful]

    def __bool__(self) -> bool:
        return bool(self._all)

    @property
    def is_slow(self) -> bool:
        """Whether `prepare` may take longer than a control step, as it does on a large map."""
        return self.floor.whole.plans_on_mesh

    def prepare(self) -> None:
        """Computes in advance what the first routes between these barriers would need."""
        if self:
            self._cautious_floor.prepare()
            self._certain_floor.prepare()

    def distance_to_closures(self, position: complex) -> float:
        """Returns the distance in m to the nearest closed area, which is 0 inside it, or inf."""
        if not self._closed:
            return math.inf
        return float(self._closed_ground.distance(shapely.Point(position.real, position.imag)))

    def is_in_closure(self, position: complex) -> bool:
        """Returns whether a robot's centre is in a closed area, or too near to plan from there."""
        return self.distance_to_closures(position) < self.floor.spacing.radius / 2

    def floor_for(self, position: complex, region: int) -> RestrictedFloor | None:
        """Returns the floor on which to plan from a position into a region, or None if cut off."""
        floors = self._cautious_floor, self._certain_floor
        return next((floor for floor in floors if floor.reaches(position, region)), None)

    def unreachable_regions(self, position: complex) -> frozenset[int]:
        """Returns the regions that a robot cannot reach, even after it has left a closed area."""
        if not self._certain:
            return frozenset()
        floor, regions = self._certain_floor, range(len(self.floor.regions))
        if self.is_in_closure(position):
            _, exit_position = self.nearest_exit(position)
            if exit_position is None:
                return frozenset(regions)
            position = exit_position
        component = floor.component_at(position)
        return frozenset(r for r in regions if component not in floor.components_of(r))

    def nearest_exit(
        self, position: complex, obstacles: Discs = NO_DISCS
    ) -> tuple[Area, complex | None]:
        """Returns the area in which to leave a closure, and the end of the shortest way out.

        The way avoids the `obstacles`. It leads through an adjoining closure only if it must. The
        end is None if no way is left.
        """
        spacing = self.floor.spacing
        point = shapely.Point(position.real, position.imag)
        grown = self._closed_ground.buffer(spacing.min_wall_distance + spacing.safety_margin)
        around = min(polygons_of(grown), key=point.distance)
        exits = as_points(shapely.get_coordinates(around.boundary.segmentize(spacing.radius)))
        if not self._closed_ground.intersects(point):  # only the body's edge is in the area
            exits = exits[abs(exits - position) < _TUNING.max_edge_exit * spacing.parking_spacing]
        for ground in (point.buffer(spacing.min_wall_distance), around):
            kept = [s for s in self._certain if not (s in self._closed and ground.intersects(s))]
            floor = restricted(self.floor, kept)
            area, usable = floor.passable, exits[floor.reachable(position, exits)]
            if len(obstacles.radii):
                area = area.with_obstacles(position, obstacles)
            if (best := self._best_exit(area, position, usable)) is not None:
                return area, best
        return area, None

    def _best_exit(self, area: Area, position: complex, exits: Points) -> complex | None:
        """Returns the exit with the shortest path. An exit into a pocket counts as farther."""
        floor, spacing = self._certain_floor, self.floor.spacing
        useful = {c for region in range(len(floor.regions)) for c in floor.components_of(region)}
        penalties = np.full(len(exits), math.inf)
        for index, component in enumerate(floor.components):
            is_inside = shapely.intersects_xy(component, exits.real, exits.imag)
            penalties[is_inside] = (
                _TUNING.pocket_cost * spacing.parking_spacing * (index not in useful)
            )
        least_costs = abs(exits - position) + penalties
        best, best_cost = None, math.inf
        for k in least_costs.argsort(kind="stable").tolist():
            if least_costs[k] >= best_cost - spacing.radius:
                break
            if (cost := area.path_length(position, complex(exits[k])) + penalties[k]) < best_cost:
                best, best_cost = complex(exits[k]), cost
        return best

    @cached_property
    def _cautious_floor(self) -> RestrictedFloor:
        return restricted(self.floor, self._all)

    @cached_property
    def _certain_floor(self) -> RestrictedFloor:
        return restricted(self.floor, self._certain)

    @cached_property
    def _closed_ground(self) -> BaseGeometry:
        return shapely.union_all(list(self._closed))
