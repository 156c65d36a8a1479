"""The interface of a floor: which region a position lies in, and which ground a trip may use."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property, lru_cache
from itertools import groupby

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, as_xy
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.door import Door
from swarm_tasks.floor.mixed_passages import MixedPassages
from swarm_tasks.floor.narrow_passages import NarrowPassages
from swarm_tasks.floor.parking import Parking
from swarm_tasks.floor.reach import FleetReach, Reach, fleet_reach
from swarm_tasks.floor.tuning import FLOOR_TUNING
from swarm_tasks.geometry.ground import point_in
from swarm_tasks.geometry.polygons import TOLERANCE, Outline
from swarm_tasks.geometry.spacing import Spacing


class Floor(ABC):
    """The ground that robots drive on, with the regions that lie on it.

    `floor_of` builds the right kind for a scenario: a `PolygonFloor` or a `MapFloor`. A region is
    given by its index in the scenario, and a position is either x and y or x + iy, in m.
    `other_ground` is any ground outside the regions' `outlines` that `bounds` must include.

    In a mixed fleet, each kind has a floor of its own. These floors have the same ground, doors,
    passages and touching regions, and differ in their free space and their parking spots.
    """

    def __init__(
        self,
        outlines: Sequence[Outline],
        spacing: Spacing,
        other_ground: Sequence[BaseGeometry] = (),
    ) -> None:
        self.spacing = spacing
        #: The parking spacing of the fleet's widest robot in m, on which all kinds agree.
        self._widest_spacing = Spacing.of(spacing.widest_radius).parking_spacing
        self.regions = [shapely.Polygon(outline) for outline in outlines]
        left, bottom, right, top = shapely.total_bounds([*self.regions, *other_ground]).tolist()
        #: The least x and y and the greatest x and y of the regions and the ground between them.
        self.bounds = (left, bottom, right, top)
        self._regions_with_hysteresis = shapely.buffer(self.regions, FLOOR_TUNING.region_hysteresis)
        self._regions_without_cracks = shapely.buffer(self.regions, TOLERANCE)
        self._region_tree = shapely.STRtree(self.regions)
        shapely.prepare(
            [*self.regions, *self._regions_with_hysteresis, *self._regions_without_cracks]
        )
        # These are computed on demand, because one robot visits little of a large floor.
        self._regions_at_cell = lru_cache(FLOOR_TUNING.lookup_cache_size)(
            self._find_regions_at_cell
        )
        self._doors = cache(self._find_doors)
        self._middle = cache(self._find_middle)
        self._parking = cache(self._build_parking)
        self._ground_out_of_range = cache(self._find_ground_out_of_range)

    @property
    @abstractmethod
    def whole(self) -> Area:
        """All of the floor, regardless of the scenario's edges."""

    @property
    @abstractmethod
    def passable(self) -> Area:
        """The floor as the scenario's edges allow robots to use it. It may be `whole` itself."""

    @abstractmethod
    def prepare(self) -> None:
        """Computes in advance whatever would take too long within one control step.

        Further calls cost nothing.
        """

    @abstractmethod
    def nearest_region(self, x: float, y: float, prefer: int | None = None) -> int | None:
        """Returns the region that a robot at this position belongs to, or None.

        The result is that of `locate`, except on a map's free ground outside every zone. There it
        is the zone with the shortest path from the position.
        """

    @abstractmethod
    def nearest_regions(self, xy: Array) -> IntArray:
        """Returns the result of `nearest_region` for each row of x and y, with −1 for None."""

    @abstractmethod
    def outside_zone(self, region: int, x: float, y: float) -> bool:
        """Returns whether the region is a zone on a map, and the position is clearly outside it."""

    @abstractmethod
    def touching_regions(self, region: int) -> tuple[int, ...]:
        """Returns the regions whose robots a robot in `region` can meet, including `region`."""

    @abstractmethod
    def ground_of(self, region: int) -> BaseGeometry:
        """Returns the region's shape, without any part that walls or obstacles close off."""

    @abstractmethod
    def regions_near(self, shape: BaseGeometry) -> tuple[int, ...]:
        """Returns the regions that a shape lies in or borders on, or else the nearest region."""

    @abstractmethod
    def ground_between(self, source: int, destination: int) -> BaseGeometry:
        """Returns the ground of two regions, and the ground between them that is no other's."""

    @abstractmethod
    def route(
        self, start: complex, goal: complex, source: int | None, destination: int | None
    ) -> tuple[Area, list[complex] | None]:
        """Returns the area that a trip may use, and the waypoints across that area.

        `source` and `destination` are the regions of `start` and `goal`, if they are known. The
        waypoints are None if the robot does not fit through.
        """

    @abstractmethod
    def _find_doors(self, piece: int) -> tuple[Door, ...]:
        """Computes the result of `doors_of`."""

    @abstractmethod
    def _find_ground_out_of_range(self, region: int) -> BaseGeometry:
        """Returns ground whose robots do not exchange poses with the robots in `region`.

        It need only include the parts that can be the nearest to a robot in `region`.
        """

    @cached_property
    def narrow_passages(self) -> NarrowPassages:
        """The passages in which robots cannot pass each other."""
        if self.spacing.has_one_size:
            return NarrowPassages(self.passable)
        return MixedPassages(self.passable, self.fleet_reach)

    @cached_property
    def fleet_reach(self) -> FleetReach:
        """Where the robots of each size in the fleet can stand and drive."""
        return fleet_reach(self._passable_ground, tuple(self.regions), self.spacing.fleet_radii)

    @property
    def limited_reach(self) -> Reach | None:
        """Where this floor's robot can drive, or None if no robot of the fleet is narrower."""
        radius = self.spacing.radius
        return self.fleet_reach.of(radius) if radius > self.spacing.narrowest_radius else None

    @property
    def _passable_ground(self) -> BaseGeometry:
        return self.passable.shape

    def is_out_of_reach(self, position: complex, region: int) -> bool:
        """Returns whether the way from a position to a region fits only narrower robots."""
        reach = self.limited_reach
        if not reach or reach.leads_to(position, region):
            return False
        return self.fleet_reach.of(self.spacing.narrowest_radius).leads_to(position, region)

    def locate(self, x: float, y: float, prefer: int | None = None) -> int | None:
        """Returns the region that contains a position, or None.

        The region `prefer` is returned until the position is clearly outside it, so that pose
        noise at a border does not flip the result.
        """
        left, bottom, right, top = self.bounds
        if not (left - 1 < x < right + 1 and bottom - 1 < y < top + 1):
            return None
        cell_size = FLOOR_TUNING.lookup_cell_size
        covering, candidates = self._regions_at_cell(x // cell_size, y // cell_size)
        if covering is not None:
            return covering
        if prefer is not None and shapely.intersects_xy(
            self._regions_with_hysteresis[prefer], x, y
        ):
            return prefer
        for shapes in (self.regions, self._regions_without_cracks):
            for region in candidates:
                if shapely.intersects_xy(shapes[region], x, y):
                    return region
        return None

    def locate_all(self, xy: ArrayLike) -> IntArray:
        """Returns the region index of each position in `xy`, shape (..., 2), or −1 for none."""
        xy = np.asarray(xy, dtype=float)
        x, y = xy.reshape(-1, 2).T
        found = np.full(len(x), -1, dtype=np.int64)
        (remaining,) = np.isfinite(x + y).nonzero()
        for shapes in (self.regions, self._regions_without_cracks):
            for region, shape in enumerate(shapes):
                if not len(remaining):
                    break
                inside = shapely.intersects_xy(shape, x[remaining], y[remaining])
                found[remaining[inside]] = region
                remaining = remaining[~inside]
        return found.reshape(xy.shape[:-1])

    def contains(self, x: float, y: float) -> bool:
        """Returns whether a position is on the floor, which may extend beyond the regions."""
        return bool(shapely.intersects_xy(self.whole.shape, x, y))

    def doors_of(self, piece: int) -> tuple[Door, ...]:
        """Returns the doors on the border of a region, or of a bridge of a `PolygonFloor`."""
        return self._doors(piece)

    def middle(self, region: int) -> complex:
        """Returns the region's centroid, or the nearest position in it at which a robot fits."""
        return self._middle(region)

    def parking(self, region: int) -> Parking:
        """Returns the region's parking spots, which are computed once for all users of a floor."""
        return self._parking(region)

    def pose_exchange_range(self, region: int, position: complex) -> float:
        """Returns how far around `position` a robot in `region` receives all robots' poses, in m.

        Robots exchange poses only between touching regions. The result is inf if no ground lies
        beyond those regions.
        """
        out_of_range = self._ground_out_of_range(region)
        if out_of_range.is_empty:
            return math.inf
        return out_of_range.distance(shapely.points(position.real, position.imag))

    def shortest_route(
        self, start: complex, goal: complex, source: int | None, destination: int | None
    ) -> tuple[Area, list[complex] | None]:
        """Returns the area and waypoints of the shortest route that the edges allow.

        The route may lead through any regions. If there is none, the result is that of `route`.
        """
        if waypoints := self.passable.route(start, goal):
            return self.passable, waypoints
        return self.route(start, goal, source, destination)

    def navigable(self, start: complex, goal: complex) -> bool:
        """Returns whether a navigator that knows only the walls would obey the edges on a trip."""
        return self._is_passable(self.whole.shortest_path(self.passable.nearest_free(start), goal))

    def regions_crossed(self, path: list[complex], within: float = math.inf) -> list[int]:
        """Returns the regions that the first `within` m of a path lead through, in order."""
        line = shapely.LineString(as_xy([*path, path[-1]]))
        along = np.arange(0, min(line.length, within) + self.spacing.radius, self.spacing.radius)
        points = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
        found = (self.locate(x, y) for x, y in points.tolist())
        return [region for region, _ in groupby(r for r in found if r is not None)]

    def _is_passable(self, path: list[complex] | None) -> bool:
        return bool(
            path and self.passable.legs_are_clear(np.array(path[:-1]), np.array(path[1:])).all()
        )

    def _indices_near(self, tree: shapely.STRtree, shape: BaseGeometry) -> tuple[int, ...]:
        """Returns the shapes in `tree` that `shape` lies in or borders on, or else the nearest."""
        near = tree.query(shape, "dwithin", self._widest_spacing).tolist()
        return tuple(sorted(near)) or (int(tree.nearest(shape)),)

    def _find_middle(self, region: int) -> complex:
        shape = self.regions[region]
        free = self.ground_of(region) & self.passable.free
        if free.is_empty:
            return point_in(shape)
        return complex(*shapely.shortest_line(free, shape.centroid).coords[0])

    def _build_parking(self, region: int) -> Parking:
        parking = Parking(self, region)
        _ = parking.obstruction_costs  # too slow to compute later, within a control step
        return parking

    def _find_regions_at_cell(
        self, column: float, row: float
    ) -> tuple[int | None, tuple[int, ...]]:
        """Returns the region that a grid cell is well inside, or None, and all regions near it."""
        size, margin = FLOOR_TUNING.lookup_cell_size, FLOOR_TUNING.region_hysteresis
        low = np.array([column, row]) * size - margin
        square = shapely.box(*low, *(low + size + 2 * margin))
        near = tuple(sorted(self._region_tree.query(square, "intersects").tolist()))
        if len(near) == 1 and self.regions[near[0]].covers(square):
            return near[0], near
        return None, near
