"""A floor without the ground that closures and blockages take away."""

from collections.abc import Iterable, Sequence
from functools import cache, cached_property, lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.door import Door
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.parking import Parking
from swarm_tasks.floor.reach import FleetReach
from swarm_tasks.floor.tuning import FLOOR_TUNING
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.inputs import limits


class RestrictedFloor(Floor):
    """The floor `base`, on which routes also keep clear of the shapes in `barriers`.

    Regions, doors and parking spots stay those of `base`, so a spot may lie in a barrier or behind
    one; see `reachable`. Scans must still be compared with the walls of `base`, because a hit
    inside a barrier may be a robot.

    The barriers may cut the free space into several *components*, which are given by their indices.
    """

    def __init__(self, base: Floor, barriers: Sequence[BaseGeometry]) -> None:
        outlines = [tuple(region.exterior.coords[:-1]) for region in base.regions]
        super().__init__(outlines, base.spacing, other_ground=[shapely.box(*base.bounds)])
        self.base = base
        #: The union of the barriers.
        self.barriers = shapely.union_all(barriers)
        self._components_of = cache(self._find_components_of)

    @cached_property
    def whole(self) -> Area:
        return self.base.whole.without(self.barriers)

    @cached_property
    def passable(self) -> Area:
        base = self.base
        return self.whole if base.passable is base.whole else base.passable.without(self.barriers)

    @cached_property
    def components(self) -> list[shapely.Polygon]:
        """The connected parts of the free space. One-way borders do not separate them."""
        components = polygons_of(self.passable.free)
        shapely.prepare(components)
        return components

    def component_at(self, position: complex) -> int | None:
        """Returns the component that is nearest to a position, or None if no space is free."""
        point = shapely.Point(position.real, position.imag)
        return int(shapely.distance(self.components, point).argmin()) if self.components else None

    def components_of(self, region: int) -> tuple[int, ...]:
        """Returns the components in which a robot can drive into the region and park there."""
        return self._components_of(region)

    def reaches(self, position: complex, region: int) -> bool:
        """Returns whether the free space connects a position with the region."""
        return self.component_at(position) in self.components_of(region)

    def reachable(self, position: complex, points: Points) -> np.ndarray:
        """Returns whether the free space connects a position with each of the points."""
        component = self.component_at(position)
        if component is None:
            return np.zeros(len(points), dtype=bool)
        return shapely.intersects_xy(self.components[component], points.real, points.imag)

    def connects_directly(self, source: int, destination: int) -> bool:
        """Returns False if the barriers force a detour through other regions, or leave no way."""
        ground = self.ground_between(source, destination)
        if shapely.distance(ground, self.barriers) > self.spacing.min_wall_distance:
            return True

        def connects(free: BaseGeometry) -> bool:
            parts = polygons_of(ground & free)
            at_source = set(self._parts_with_room(parts, source))
            return not at_source.isdisjoint(self._parts_with_room(parts, destination))

        # An edge that always needed a detour is not the barriers' fault.
        return connects(self.passable.free) or not connects(self.base.passable.free)

    @cached_property
    def fleet_reach(self) -> FleetReach:
        return self.base.fleet_reach

    def prepare(self) -> None:
        self.passable.prepare()

    def nearest_region(self, x: float, y: float, prefer: int | None = None) -> int | None:
        return self.base.nearest_region(x, y, prefer)

    def nearest_regions(self, xy: Array) -> IntArray:
        return self.base.nearest_regions(xy)

    def outside_zone(self, region: int, x: float, y: float) -> bool:
        return self.base.outside_zone(region, x, y)

    def touching_regions(self, region: int) -> tuple[int, ...]:
        return self.base.touching_regions(region)

    def regions_near(self, shape: BaseGeometry) -> tuple[int, ...]:
        return self.base.regions_near(shape)

    def ground_of(self, region: int) -> BaseGeometry:
        return self.base.ground_of(region)

    def ground_between(self, source: int, destination: int) -> BaseGeometry:
        return self.base.ground_between(source, destination)

    def parking(self, region: int) -> Parking:
        return self.base.parking(region)

    def route(
        self, start: complex, goal: complex, source: int | None, destination: int | None
    ) -> tuple[Area, list[complex] | None]:
        """Returns the shortest route that the edges and the barriers allow, through any regions."""
        # A search that fails would visit every corner of the floor.
        connected = self.reachable(start, np.array([self.passable.nearest_free(goal)]))[0]
        return self.passable, self.passable.route(start, goal) if connected else None

    def shortest_route(
        self, start: complex, goal: complex, source: int | None, destination: int | None
    ) -> tuple[Area, list[complex] | None]:
        return self.route(start, goal, source, destination)

    def navigable(self, start: complex, goal: complex) -> bool:
        return self._is_passable(
            self.base.whole.shortest_path(self.passable.nearest_free(start), goal)
        )

    def _find_doors(self, piece: int) -> tuple[Door, ...]:
        return self.base.doors_of(piece)

    def _find_ground_out_of_range(self, region: int) -> BaseGeometry:
        return self.base._find_ground_out_of_range(region)

    def _find_components_of(self, region: int) -> tuple[int, ...]:
        shape = self.regions[region]
        if not shapely.dwithin(self.barriers, shape, self.spacing.min_wall_distance):
            if len(self.components) == 1:
                return (0,) if self.components[0].intersects(shape) else ()
            return self._parts_with_room(self.components, region)
        spots = self.parking(region).spots
        return tuple(
            index
            for index in self._parts_with_room(self.components, region)
            if shapely.intersects_xy(self.components[index], spots.real, spots.imag).any()
        )

    def _parts_with_room(self, parts: Sequence[BaseGeometry], region: int) -> tuple[int, ...]:
        """Returns the indices of the parts of the free space that hold enough of the region."""
        areas = shapely.area(shapely.intersection(parts, self.ground_of(region)))
        enough = FLOOR_TUNING.min_region_part * self.spacing.parking_spacing**2
        least = min(enough, areas.max(initial=0.0))
        return tuple(np.flatnonzero((areas >= least) & (areas > 0)).tolist())


def restricted(floor: Floor, barriers: Iterable[BaseGeometry]) -> RestrictedFloor:
    """Returns the floor without the barriers. Robots in one process that know the same share it."""
    return _build(floor, tuple(sorted(set(barriers), key=lambda shape: shape.wkb)))


_build = lru_cache(maxsize=32 + 4 * limits.KINDS)(RestrictedFloor)
