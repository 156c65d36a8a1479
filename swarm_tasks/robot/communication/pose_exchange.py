"""Trading poses with the robots nearby."""

import math
from collections.abc import Mapping

from swarm_tasks.floor.floor import Floor
from swarm_tasks.link.base import Endpoints
from swarm_tasks.link.channels import ExchangedPose
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario import Scenario

#: A pose under the name `a/unheard_by/b` is b's report that it no longer hears a.
_UNHEARD_BY = "/unheard_by/"


class PoseExchange:
    """Trades poses with the robots in the same and the touching regions, and with no others.

    Publishers for the touching regions stand ready, so that nobody loses sight of a robot while
    discovery catches up with its crossing. The others expect a pose at least every `interval` s.
    One that does not `listen` begins to once its scanner is blind.
    """

    def __init__(
        self, runtime: Runtime, name: str, sensors: SensorState, listen: bool, interval: float
    ) -> None:
        self._clock, self._name, self._sensors, self._listen = runtime.clock, name, sensors, listen
        self._interval = interval
        link, poses = runtime.link, runtime.channels.poses
        self._publishers = Endpoints(lambda region: link.publisher(poses(region)))
        self._subscriptions = Endpoints(lambda region: link.subscribe(poses(region), self._on_pose))
        self._here: tuple[Scenario, int, bool] | None = None
        self._located: Pose | None = None  # the pose whose region was last looked up
        self._sent = self._reported = -math.inf

    def update(self, now: float, scenario: Scenario, floor: Floor, moving: bool) -> None:
        pose = self._sensors.pose
        if pose is None:
            return
        last = self._here[1] if self._here and self._here[0] is scenario else None
        unmoved, self._located = last is not None and pose == self._located, pose
        index = last if unmoved else floor.nearest_region(pose.x, pose.y, last)
        if index is None and (index := last) is None:
            return
        self._listen = listen = self._listen or self._sensors.scan_source.blind
        if index != last or not self._here or listen != self._here[2]:
            self._here = scenario, index, listen
            regions = [scenario.regions[v] for v in floor.touching_regions(index)]
            self._publishers.sync(regions)
            self._subscriptions.sync(regions if listen else ())
        publisher = self._publishers.get(scenario.regions[index])
        due = moving or now - self._sent >= 0.75 * self._interval
        # An old pose would pass for a new one, where silence makes the others wary.
        due = due and self._sensors.pose_source.is_current(now, self._interval)
        if due and publisher and publisher.has_subscribers():
            self._sent = now
            publisher.publish(ExchangedPose(self._clock.stamp(), self._name, pose.x, pose.y))

    def report_missed(self, now: float, missed: Mapping[str, complex]) -> None:
        """Tell these robots, which were last heard at these places, that they are not heard."""
        if not (missed and self._here) or now - self._reported < 0.75 * self._interval:
            return
        self._reported, (scenario, index, _) = now, self._here
        if publisher := self._publishers.get(scenario.regions[index]):
            for name, place in missed.items():
                report = name + _UNHEARD_BY + self._name
                publisher.publish(
                    ExchangedPose(self._clock.stamp(), report, place.real, place.imag)
                )

    def _on_pose(self, pose: ExchangedPose) -> None:
        now, (robot, _, reporter) = self._clock.now(), pose.robot.partition(_UNHEARD_BY)
        if not reporter and robot != self._name:
            self._sensors.neighbours.on_position(now, robot, pose.x, pose.y)
        # A robot that holds back its poses has a fault of its own, which is the one to name.
        elif (
            robot == self._name
            and reporter
            and now - self._sent < self._sensors.pose_source.timeout
        ):
            self._sensors.neighbours.on_missed(now, reporter)
