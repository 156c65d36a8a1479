"""The obstacles and closed areas that the navigator avoids, and the ways out of closed areas."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.restricted_floor import restricted
from swarm_tasks.robot.motion.barriers.barrier_map import BarrierMap


class KeepOut:
    """An unchanging set of barriers, like Nav2's obstacle layer and its keepout filter.

    No robot may touch one of the `obstacles`. No robot may enter one of the `closed` areas, but a
    robot that is in one may drive out. The object is false if there are no barriers.
    """

    def __init__(
        self,
        floor: Floor,
        obstacles: Sequence[BaseGeometry] = (),
        closed: Sequence[BaseGeometry] = (),
    ) -> None:
        self.obstacles = tuple(obstacles)
        self.closed = tuple(closed)
        #: The floor without the barriers.
        self.floor = restricted(floor, [*obstacles, *closed]) if self else floor
        self._barrier_map = BarrierMap(floor, self.closed, self.obstacles)
        self._overlap_zone = shapely.union_all(self.closed).buffer(floor.spacing.radius)
        shapely.prepare(self._overlap_zone)

    def __bool__(self) -> bool:
        return bool(self.obstacles or self.closed)

    def in_closed_area(self, positions: Points | complex) -> np.ndarray:
        """Returns whether the body of a robot at each position would reach into a closed area."""
        return shapely.intersects_xy(self._overlap_zone, np.real(positions), np.imag(positions))

    def way_out(self, position: complex) -> tuple[Area, list[complex] | None]:
        """Returns the area and the waypoints of the shortest way out of a closed area, if any."""
        area, end = self._barrier_map.nearest_exit(position)
        return area, None if end is None else area.route(position, end)
