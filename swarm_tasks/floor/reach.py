"""Where on a floor the robots of each size in a mixed fleet can stand and drive."""

from collections.abc import Sequence
from functools import cache, cached_property, lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.floor.tuning import FLOOR_TUNING
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.spacing import Spacing


class Reach:
    """The free space that `ground` has for robots of one `radius` in m, and each region's share.

    Gaps that are too narrow cut the free space into *components*, which are given by their indices.
    A region that lies on several belongs to one: that which leads to the most regions, if it has
    enough room in this region.
    """

    def __init__(
        self, ground: BaseGeometry, regions: Sequence[BaseGeometry], radius: float
    ) -> None:
        spacing = Spacing.of(radius)
        self.free = ground.buffer(-spacing.min_wall_distance, quad_segs=2)
        self.components = np.array(polygons_of(self.free), dtype=object)
        shapely.prepare([self.free, *self.components])
        shapes = np.array(regions, dtype=object)
        region, component = shapely.STRtree(self.components).query(shapes, "intersects")
        pieces = shapes[region] & self.components[component]
        areas = shapely.area(pieces)
        largest = np.zeros(len(regions))
        np.maximum.at(largest, region, areas)
        enough = np.minimum(largest, FLOOR_TUNING.min_region_part * spacing.parking_spacing**2)
        (usable,) = ((areas >= enough[region]) & (areas > 0)).nonzero()
        regions_served = np.bincount(component[usable], minlength=len(self.components))
        #: The component of each region. A region in which the robot fits nowhere has none.
        self.component_of: dict[int, int] = {}
        #: The free space of each such region in its component.
        self.free_in: dict[int, BaseGeometry] = {}
        for k in sorted(usable, key=lambda k: (regions_served[component[k]], areas[k])):
            self.component_of[int(region[k])] = int(component[k])
            self.free_in[int(region[k])] = pieces[k]

    def connects(self, source: int, destination: int) -> bool:
        """Returns whether the free space connects two regions, by however long a way."""
        component = self.component_of.get(source)
        return component is not None and component == self.component_of.get(destination)

    def leads_to(self, position: complex, region: int) -> bool:
        """Returns whether the free space nearest to a position connects it with a region."""
        if region not in self.component_of:
            return False
        distances = shapely.distance(self.components, shapely.Point(position.real, position.imag))
        return bool(distances[self.component_of[region]] <= distances.min())

    @cached_property
    def travelled(self) -> BaseGeometry:
        """The components in which a robot can drive from one region to another."""
        shared = np.bincount(list(self.component_of.values()), minlength=len(self.components)) > 1
        travelled = shapely.MultiPolygon(list(self.components[shared]))
        shapely.prepare(travelled)
        return travelled


class FleetReach:
    """The `Reach` of each of a fleet's `radii`, which ascend. It is the same for all kinds."""

    def __init__(
        self, ground: BaseGeometry, regions: Sequence[BaseGeometry], radii: tuple[float, ...]
    ) -> None:
        self.ground = ground
        self.radii = radii
        #: Returns the `Reach` for a radius, which is computed on first use.
        self.of = cache(lambda radius: Reach(ground, regions, radius))

    def radii_at(self, shape: BaseGeometry) -> list[float]:
        """Returns the radii of the robots that can get to a shape on a trip, in ascending order.

        The narrowest robot always counts.
        """
        narrowest, *wider = self.radii
        return [narrowest, *(r for r in wider if self.of(r).travelled.intersects(shape))]


#: Returns a cached `FleetReach`, so that the floors of all kinds share it.
fleet_reach = lru_cache(maxsize=4)(FleetReach)
