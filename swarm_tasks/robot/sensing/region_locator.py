"""Knowing where it is: the region that a robot stands in, and whether it has been moved."""

import math
from enum import Enum, auto

from swarm_tasks.floor.floor import Floor
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario.model import Scenario

_ELSEWHERE_FOR = 1.0  # s in another place before the robot believes it
_ASTRAY_FOR = 2.0  # s outside its zone, within
_STANDING = 0.1  # m of one place: nobody is carrying it or driving it
_JUMP = 1.0  # m beyond twice what its wheels could have done: no correction of a pose is so large


class Location(Enum):
    AS_COUNTED = auto()  # in its region, on its way there, or elsewhere for too short a time
    ELSEWHERE = auto()
    CARRIED = auto()  # in the middle of a trip


class RegionLocator:
    """Use it only while the robot has a pose. `steered` says that the agent itself drives."""

    def __init__(
        self, scenario: Scenario, floor: Floor, sensors: SensorState, steered: bool
    ) -> None:
        self._scenario, self._sensors, self._steered = scenario, sensors, steered
        self._floor = floor
        self._last: tuple[float, Pose] | None = None
        self._elsewhere_since = math.inf
        self._stood: tuple[float, Pose] | None = None  # since when, and where

    @property
    def pose(self) -> Pose:
        assert self._sensors.pose
        return self._sensors.pose

    def region(self, prefer: str | None, pose: Pose | None = None) -> str | None:
        """The region that the robot stands in. `prefer` keeps it until it is clearly outside.

        On a map's free ground between the zones, that is the nearest. `pose` replaces the robot's.
        """
        x, y, _ = pose or self.pose
        index = self._floor.nearest_region(x, y, self._scenario.index.get(prefer or ""))
        return None if index is None else self._scenario.regions[index]

    def within(self, region: str) -> bool:
        """Whether it stands in the region itself."""
        index = self._scenario.index[region]
        return self._floor.locate(*self.pose[:2], index) == index

    def astray(self, now: float, region: str) -> bool:
        """For a parked robot: whether it has stood for a while on a map, outside its zone."""
        pose = self.pose
        if not self._floor.outside_zone(self._scenario.index[region], pose.x, pose.y):
            self._stood = None
        elif not self._stood or math.dist(pose[:2], self._stood[1][:2]) > _STANDING:
            self._stood = now, pose
        return bool(self._stood and now - self._stood[0] >= _ASTRAY_FOR)

    def reset(self) -> None:
        """The robot counts anew, so any time that it has spent elsewhere starts again."""
        self._elsewhere_since = math.inf

    def set_out(self) -> None:
        self.reset()
        self._stood = None

    def check(self, now: float, region: str | None, travelling: bool) -> Location:
        """Hold the pose against the region in which the robot counts."""
        pose, last = self.pose, self._last
        self._last = now - self._sensors.pose_source.age(now), pose
        if last and pose == last[1] and region and self._elsewhere_since == math.inf:
            return Location.AS_COUNTED
        if travelling and last:
            reach = 2 * self._scenario.robot.max_speed * (now - last[0]) + _JUMP
            if math.dist(pose[:2], last[1][:2]) > reach:
                return Location.CARRIED
        here = self.region(region)
        # On its way it crosses other regions, and a navigator may know floor that we do not.
        if here == region or (
            travelling and (here or not self._steered or self._floor.contains(pose.x, pose.y))
        ):
            self.reset()
        elif region is None or now - self._elsewhere_since >= _ELSEWHERE_FOR:
            return Location.ELSEWHERE
        else:
            self._elsewhere_since = min(self._elsewhere_since, now)
        return Location.AS_COUNTED
