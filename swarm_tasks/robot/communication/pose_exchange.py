"""Exchanging poses with the robots nearby."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from swarm_tasks.floor.floor import Floor
from swarm_tasks.link.base import Endpoints
from swarm_tasks.link.channels import UNHEARD_BY, ExchangedPose
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario import Scenario


@dataclass(frozen=True)
class _Tuning:
    #: The share of `interval` after which a parked robot repeats its pose, and any robot repeats a
    #: report. It is below 1 because a message can be sent only at a step, and must not be overdue
    #: by then.
    repeat_share: float = 0.75


_TUNING = _Tuning()


class _TopicSelection(NamedTuple):
    """The state for which the open publishers and subscriptions were chosen."""

    scenario: Scenario
    region: int
    subscribed: bool


class PoseExchange:
    """One robot's exchange of poses with the robots in its own and the touching regions.

    Publishers for the touching regions are opened in advance, so that the robot's poses keep
    arriving while it crosses a border, without a wait for discovery.

    Args:
        listen: whether to subscribe to the other robots' poses. If false, the robot subscribes only
            once its scanner has been blind.
        interval: the longest time in s that the other robots expect between two poses.
    """

    def __init__(
        self, runtime: Runtime, name: str, sensors: SensorState, listen: bool, interval: float
    ) -> None:
        self._clock = runtime.clock
        self._link = runtime.link
        self._name = name
        self._sensors = sensors
        self._listen = listen
        self._interval = interval
        self._repeat_time = _TUNING.repeat_share * interval
        link, poses = runtime.link, runtime.channels.poses
        self._publishers = Endpoints(lambda region: link.publisher(poses(region)))
        self._subscriptions = Endpoints(lambda region: link.subscribe(poses(region), self._on_pose))
        self._selection: _TopicSelection | None = None
        self._located_pose: Pose | None = None  # the pose whose region was last looked up
        self._last_pose_time = -math.inf
        self._last_report_time = -math.inf

    def update(self, now: float, scenario: Scenario, floor: Floor, moving: bool) -> None:
        """Follows the topics of the robot's current region, and publishes its pose if it is due.

        The robot's own body is `scenario.robot`. In a mixed fleet, each pose states that body.
        """
        pose = self._sensors.pose
        if pose is None:
            return
        selection = self._selection
        last_region = selection.region if selection and selection.scenario is scenario else None
        unmoved = last_region is not None and pose == self._located_pose
        self._located_pose = pose
        region = last_region if unmoved else floor.nearest_region(pose.x, pose.y, last_region)
        if region is None:
            region = last_region
        if region is None:
            return
        self._listen = self._listen or self._sensors.scan_source.blind
        if region != last_region or not selection or self._listen != selection.subscribed:
            self._selection = _TopicSelection(scenario, region, self._listen)
            names = [scenario.regions[other] for other in floor.touching_regions(region)]
            self._publishers.sync(names)
            self._subscriptions.sync(names if self._listen else ())
        publisher = self._publishers.get(scenario.regions[region])
        due = moving or now - self._last_pose_time >= self._repeat_time
        # Neighbours would take an outdated pose for a current one. Silence makes them keep clear.
        due = due and self._sensors.pose_source.is_current(now, self._interval)
        if due and publisher and publisher.has_subscribers():
            self._last_pose_time = now
            body = scenario.robot if scenario.kinds else None
            publisher.publish(ExchangedPose(self._clock.stamp(), self._name, pose.x, pose.y, body))

    def report_missed(self, now: float, missed: Mapping[str, complex]) -> None:
        """Notifies neighbours that their poses do not arrive.

        `missed` maps the name of each such neighbour to its last known position.
        """
        if not (missed and self._selection) or now - self._last_report_time < self._repeat_time:
            return
        self._last_report_time = now
        scenario, region, _ = self._selection
        if publisher := self._publishers.get(scenario.regions[region]):
            for name, position in missed.items():
                report = name + UNHEARD_BY + self._name
                publisher.publish(
                    ExchangedPose(self._clock.stamp(), report, position.real, position.imag)
                )

    def _on_pose(self, pose: ExchangedPose) -> None:
        now = self._clock.now()
        robot, _, reporter = pose.robot.partition(UNHEARD_BY)
        if not reporter and robot != self._name:
            sent = now - self._link.transit_time
            self._sensors.neighbours.on_position(sent, robot, pose.x, pose.y, pose.body)
        # A robot that is not publishing ignores the report: its pose is at fault, not the link.
        elif (
            robot == self._name
            and reporter
            and now - self._last_pose_time < self._sensors.pose_source.timeout
        ):
            self._sensors.neighbours.on_missed(now, reporter)
