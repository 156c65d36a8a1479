"""The floor that remains between the barriers that one robot knows of."""

import math
from collections.abc import Collection
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import as_points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.restricted_floor import RestrictedFloor, restricted
from swarm_tasks.geometry.ground import polygons_of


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

    def nearest_exit(self, position: complex) -> tuple[Area, complex | None]:
        """Returns the area in which to leave a closure, and the end of the shortest way out.

        A way into a pocket without any region does not count. The end is None if no way is left.
        """
        spacing = self.floor.spacing
        point = shapely.Point(position.real, position.imag)
        grown = self._closed_ground.buffer(spacing.min_wall_distance + spacing.safety_margin)
        around = min(polygons_of(grown), key=point.distance)
        others = [s for s in self._certain if not (s in self._closed and around.intersects(s))]
        inner, outer = restricted(self.floor, others), self._certain_floor
        exits = as_points(shapely.get_coordinates(around.boundary.segmentize(spacing.radius)))
        useful = {c for r in range(len(outer.regions)) for c in outer.components_of(r)}
        usable = np.zeros(len(exits), dtype=bool)
        for component in useful:
            usable |= shapely.intersects_xy(outer.components[component], exits.real, exits.imag)
        exits = exits[usable & inner.reachable(position, exits)]
        best, shortest = None, math.inf
        for candidate in exits[abs(exits - position).argsort(kind="stable")].tolist():
            if abs(candidate - position) > shortest - spacing.radius:
                break
            if (length := inner.passable.path_length(position, candidate)) < shortest:
                best, shortest = candidate, length
        return inner.passable, best

    @cached_property
    def _cautious_floor(self) -> RestrictedFloor:
        return restricted(self.floor, self._all)

    @cached_property
    def _certain_floor(self) -> RestrictedFloor:
        return restricted(self.floor, self._certain)

    @cached_property
    def _closed_ground(self) -> BaseGeometry:
        return shapely.union_all(list(self._closed))
