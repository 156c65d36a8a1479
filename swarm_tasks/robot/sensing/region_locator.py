"""Finding the region that a robot is in, and detecting that the robot has been moved."""

import math
from dataclasses import dataclass
from enum import Enum, auto

from swarm_tasks.floor.floor import Floor
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class _Tuning:
    #: The time in s for which the pose must be outside the robot's region before that is reported,
    #: so that a brief error of the pose changes no count.
    elsewhere_time: float = 1.0
    #: A parked robot is reported outside its zone once it has stayed there for this time in s,
    #: within this radius in m. By then nobody is carrying or driving the robot.
    outside_zone_time: float = 2.0
    stationary_radius: float = 0.1
    #: A robot counts as carried if its pose moves this far in m beyond twice what its wheels can
    #: have driven. An ordinary correction by the localisation is smaller.
    carry_distance: float = 1.0


_TUNING = _Tuning()


class Location(Enum):
    """Where a robot is, compared with the region in which it is counted."""

    #: The robot is in that region, is travelling there, or has left it only briefly.
    AS_COUNTED = auto()
    #: The robot is in another region, or outside all regions.
    ELSEWHERE = auto()
    #: During a trip the pose jumped farther than the robot can drive, as if it had been carried.
    CARRIED = auto()


class RegionLocator:
    """A mapping from a robot's pose to the scenario's regions. Use it only while there is a pose.

    `steered` is true if the agent itself drives the robot, and false if a navigator does.
    """

    def __init__(
        self, scenario: Scenario, floor: Floor, sensors: SensorState, steered: bool
    ) -> None:
        self._scenario = scenario
        self._floor = floor
        self._sensors = sensors
        self._steered = steered
        self._previous: tuple[float, Pose] | None = None  # the time of receipt, and the pose
        self._elsewhere_since = math.inf
        #: The time and the pose at which the robot came to rest outside its zone.
        self._rest_outside_zone: tuple[float, Pose] | None = None

    @property
    def pose(self) -> Pose:
        assert self._sensors.pose
        return self._sensors.pose

    def region(self, prefer: str | None, pose: Pose | None = None) -> str | None:
        """Returns the region at `pose`, which by default is the robot's, or None if there is none.

        The region `prefer` is returned until the pose is clearly outside it. On a map, the free
        ground between the zones belongs to the nearest zone.
        """
        x, y, _ = pose or self.pose
        index = self._floor.nearest_region(x, y, self._scenario.index.get(prefer or ""))
        return None if index is None else self._scenario.regions[index]

    def is_inside(self, region: str) -> bool:
        """Returns whether the robot is inside the region, and not merely nearest to it."""
        index = self._scenario.index[region]
        return self._floor.locate(*self.pose[:2], index) == index

    def check_outside_zone(self, now: float, region: str) -> bool:
        """Tracks a parked robot on a map. Returns whether it has come to rest outside its zone."""
        pose, rest = self.pose, self._rest_outside_zone
        if not self._floor.outside_zone(self._scenario.index[region], pose.x, pose.y):
            rest = None
        elif not rest or math.dist(pose[:2], rest[1][:2]) > _TUNING.stationary_radius:
            rest = now, pose
        self._rest_outside_zone = rest
        return bool(rest and now - rest[0] >= _TUNING.outside_zone_time)

    def reset(self) -> None:
        """Clears the time spent elsewhere. Call it when the robot is counted in a region anew."""
        self._elsewhere_since = math.inf

    def on_trip_started(self) -> None:
        """Clears the times spent elsewhere and outside the zone, because a trip starts."""
        self.reset()
        self._rest_outside_zone = None

    def check(self, now: float, region: str | None, travelling: bool) -> Location:
        """Takes the latest pose, and compares it with the `region` in which the robot counts."""
        pose, previous = self.pose, self._previous
        self._previous = now - self._sensors.pose_source.age(now), pose
        if previous and pose == previous[1] and region and self._elsewhere_since == math.inf:
            return Location.AS_COUNTED
        if travelling and previous:
            max_travel = 2 * self._scenario.robot.max_speed * (now - previous[0])
            if math.dist(pose[:2], previous[1][:2]) > max_travel + _TUNING.carry_distance:
                return Location.CARRIED
        current = self.region(region)
        # A trip crosses other regions, and a navigator may use ground that the scenario lacks.
        if current == region or (
            travelling and (current or not self._steered or self._floor.contains(pose.x, pose.y))
        ):
            self.reset()
        elif region is None or now - self._elsewhere_since >= _TUNING.elsewhere_time:
            return Location.ELSEWHERE
        else:
            self._elsewhere_since = min(self._elsewhere_since, now)
        return Location.AS_COUNTED
