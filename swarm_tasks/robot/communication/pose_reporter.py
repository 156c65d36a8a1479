"""Reporting a robot's pose to a station that cannot subscribe to the robot's own ROS topics."""

import math
from dataclasses import dataclass

from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.sensing.pose_source import PoseSource


@dataclass(frozen=True)
class _Tuning:
    #: The shortest time between two reports, in s. Each costs about 250 bytes on the radio. It is
    #: just under two default steps of the agent, which gives five reports a second.
    min_period: float = 0.18
    #: The time between two reports of a robot that stands still, in s.
    max_period: float = 1.0
    #: A robot has moved if its position has changed by this many m, or its heading by as many rad.
    min_change: float = 0.01


_TUNING = _Tuning()


class PoseReporter:
    """The publisher of the pose for the console and the recorder, while either subscribes.

    As on the pose's own topic, the heartbeat's `origin` is not applied.
    """

    def __init__(self, runtime: Runtime, name: str, source: PoseSource) -> None:
        self._clock = runtime.clock
        self._source = source
        self._publisher = runtime.link.publisher(robot_channels.reported_pose(name))
        self._last_time = -math.inf
        self._last_pose = source.raw_pose

    def update(self, now: float) -> None:
        pose, elapsed = self._source.raw_pose, now - self._last_time
        has_moved = math.dist(pose, self._last_pose) >= _TUNING.min_change
        is_due = not 0 <= elapsed < (_TUNING.min_period if has_moved else _TUNING.max_period)
        is_valid = self._source.pose is not None and not self._source.fault(now)
        if is_due and is_valid and self._publisher.has_subscribers():
            self._last_time, self._last_pose = now, pose
            self._publisher.publish(robot_channels.Goal(self._clock.stamp(), pose))
