"""The floor of a scenario whose regions are zones on a Nav2 map."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.door import Door, doors_along
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.mapped_area import mapped_area
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.polygons import Outline
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.geometry.zones import Zones


class MapFloor(Floor):
    """A floor that is the free ground of a map. The scenario's edges close none of that ground.

    The zones need not touch. A position between them belongs to the zone in whose territory it
    lies, which is the zone with the shortest path from the position. The `zones` are those of the
    fleet's narrowest robot, so that all kinds agree on the territories.
    """

    def __init__(self, outlines: Sequence[Outline], zones: Zones, spacing: Spacing) -> None:
        super().__init__(outlines, spacing, other_ground=[zones.free])
        self._zones = zones
        self._prepared = False

    @cached_property
    def whole(self) -> Area:
        free = reach.free if (reach := self.limited_reach) else self._zones.free
        return mapped_area(self._passable_ground, self.spacing, free)

    @cached_property
    def _passable_ground(self) -> BaseGeometry:
        """The connected part of the map's ground on which the zones lie."""
        zones = self._zones
        return next(part for part in polygons_of(zones.ground) if part.intersects(zones.free))

    @cached_property
    def passable(self) -> Area:
        return self.whole

    def prepare(self) -> None:
        if self._prepared:
            return
        self.whole.prepare()
        self.whole.prepare_for_scans()
        _ = self.narrow_passages
        for region in range(len(self.regions)):
            self.parking(region)
            self.pose_exchange_range(region, self.middle(region))
        self._prepared = True

    def nearest_region(self, x: float, y: float, prefer: int | None = None) -> int | None:
        region = self.locate(x, y, prefer)
        if region is not None or not (math.isfinite(x + y) and self.contains(x, y)):
            return region
        if prefer is not None and shapely.intersects_xy(self._territories[prefer], x, y):
            return prefer
        found = self._territory_tree.query_nearest(
            shapely.Point(x, y), self._zones.spacing.min_wall_distance
        )
        return int(found.min()) if len(found) else None

    def nearest_regions(self, xy: Array) -> IntArray:
        found = self.locate_all(xy)
        for row in (found < 0).nonzero()[0].tolist():
            region = self.nearest_region(*xy[row].tolist())
            found[row] = -1 if region is None else region
        return found

    def outside_zone(self, region: int, x: float, y: float) -> bool:
        return self.locate(x, y, prefer=region) != region

    def touching_regions(self, region: int) -> tuple[int, ...]:
        return self.regions_near(self._territories[region])

    def regions_near(self, shape: BaseGeometry) -> tuple[int, ...]:
        return self._indices_near(self._territory_tree, shape)

    def ground_between(self, source: int, destination: int) -> BaseGeometry:
        return self._territories[source] | self._territories[destination]

    def ground_of(self, region: int) -> BaseGeometry:
        reach, narrowest = self.limited_reach, self._zones.free_in[region]
        return reach.free_in.get(region, narrowest) if reach else narrowest

    def route(
        self, start: complex, goal: complex, source: int | None, destination: int | None
    ) -> tuple[Area, list[complex] | None]:
        return self.whole, self.whole.route(start, goal)

    def _find_doors(self, piece: int) -> tuple[Door, ...]:
        """A zone has a door wherever the narrowest robot can cross its outline."""
        crossings = self.regions[piece].boundary & self._zones.free
        return tuple(doors_along(crossings, piece, neighbour=None))

    def _find_ground_out_of_range(self, region: int) -> BaseGeometry:
        """Any territory may lie just behind a wall, so all that do not touch `region` count."""
        in_range = self.touching_regions(region)
        return shapely.GeometryCollection(list(np.delete(self._territories, in_range)))

    @cached_property
    def _territories(self) -> Sequence[BaseGeometry]:
        territories = list(self._zones.territories)
        shapely.prepare(territories)
        return territories

    @cached_property
    def _territory_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._territories)
