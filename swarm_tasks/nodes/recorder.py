"""`swarm_recorder`: writes the swarm's topics and every robot's pose to a rosbag2."""

import time
from dataclasses import dataclass
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_full_topic_name import validate_full_topic_name

from swarm_tasks.bags.messages import POSE_TYPES
from swarm_tasks.bags.writer import FOREVER, BagWriter, OfferedQos
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import NO_FAULT, FaultCode
from swarm_tasks.link.channel import Channel, Qos, raw_channel
from swarm_tasks.operation.recorder import PublisherLookup, Recorder
from swarm_tasks.ros.executor import Spinner, run_nodes
from swarm_tasks.ros.lockstep import ParticipantNode
from swarm_tasks.ros.messages import message_type
from swarm_tasks.ros.middleware import STATION_PROFILE, hidden_graph_advice
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.simulation.hosting import INSTANCE
from swarm_tasks.topics import OK, TASK_GOAL, TASK_GOAL_STATUS, WARN, Health, Heartbeat


@dataclass(frozen=True)
class _Tuning:
    """The wall-clock timing of the recorder."""

    #: The time between two flushes of the bag, in s. A killed recorder loses at most this much.
    flush_period: float = 1.0
    #: The time that a simulator is given to start publishing /clock before a warning, in s. With a
    #: shorter time, a simulator that is still starting would be reported.
    clock_timeout: float = 5.0


_TUNING = _Tuning()


def _offered_qos(publisher: Any) -> OfferedQos:
    profile = publisher.qos_profile
    durations = (profile.deadline, profile.lifespan, profile.liveliness_lease_duration)
    return OfferedQos(
        int(profile.reliability),
        int(profile.durability),
        int(profile.liveliness),
        *(duration.nanoseconds or FOREVER for duration in durations),
    )


class _GraphLookup(PublisherLookup):
    """Looks up publishers in the ROS graph."""

    def __init__(self, node: SwarmNode) -> None:
        self._node = node

    def offers(self, topic: str) -> list[OfferedQos]:
        return [
            _offered_qos(publisher) for publisher in self._node.get_publishers_info_by_topic(topic)
        ]

    def may_have_task_goals(self, robot: str) -> bool:
        """Returns whether the robot's goals or their status have a publisher.

        A large simulation creates its endpoints only on demand, because they slow its start. A
        subscription for every robot would undo that.
        """
        topics = [f"/{robot}/{name}" for name in (TASK_GOAL_STATUS, TASK_GOAL)]
        try:
            validate_full_topic_name(topics[0])
        except InvalidTopicNameException:
            return False
        return any(map(self._node.count_publishers, topics))

    def find_poses(self, robot: Heartbeat) -> Channel[bytes] | None:
        """Returns the channel of the robot's first candidate topic that has a pose publisher."""
        for topic in robot.pose_candidates:
            try:
                validate_full_topic_name(topic)
            except InvalidTopicNameException as error:
                raise InputError(str(error)) from error
            for publisher in self._node.get_publishers_info_by_topic(topic):
                if publisher.topic_type in POSE_TYPES:
                    message_type(publisher.topic_type)  # raises if the type is not installed
                    # AMCL latches its last fix, and publishes no other while the robot is
                    # stationary.
                    qos = Qos.LATCHED_ALL if _offered_qos(publisher).latched else Qos.STREAM
                    return raw_channel(topic, publisher.topic_type, qos)
        return None


class _LockstepLookup(PublisherLookup):
    """Looks up publishers in lock-step time, where a run must not depend on discovery.

    A simulated robot is assumed to publish Odometry on its first candidate topic. The ROS graph is
    queried for poses only if an agent takes no part in the steps.
    """

    def __init__(self, node: SwarmNode) -> None:
        self._graph = _GraphLookup(node)

    def may_have_task_goals(self, robot: str) -> bool:
        return self._graph.may_have_task_goals(robot)

    def find_poses(self, robot: Heartbeat) -> Channel[bytes] | None:
        simulated = robot.instance == INSTANCE
        return super().find_poses(robot) if simulated else self._graph.find_poses(robot)


class RecorderNode(ParticipantNode):
    """Runs a `Recorder` on ROS, with its bag in the folder `out`.

    In lock-step time it takes the messages and their stamps from the steps, at its own pace.
    """

    def __init__(self, out: str | None = None, swarm: str | None = None, **options: Any) -> None:
        super().__init__("swarm_recorder", swarm, **options)
        out = out or self.text("out", "", "the bag's folder, which must be new or empty")
        if not out:
            raise InputError("out: name the folder for the bag, as in -p out:=my_bag")
        self.bag = BagWriter(out)
        self._epoch = time.time_ns() - time.monotonic_ns()
        self._clock_deadline = time.monotonic() + _TUNING.clock_timeout
        self._hidden_graph_advice = hidden_graph_advice()
        self._health = self.link.publisher(self.runtime.channels.health)
        simulated = self.simulated_time or self.in_lockstep
        self.recorder = Recorder(
            self.runtime,
            self.bag,
            self.runtime.clock.stamp if simulated else self._steady_stamp,
            _LockstepLookup(self) if self.in_lockstep else _GraphLookup(self),
        )
        self.every_steady(_TUNING.flush_period, self._flush)

    def _steady_stamp(self) -> int:
        """Returns Unix time in ns, ignoring steps of the wall clock such as NTP's first sync."""
        return self._epoch + time.monotonic_ns()

    def _flush(self) -> None:
        """Flushes the bag, and publishes the recorder's health."""
        self.recorder.flush()
        overdue = time.monotonic() > self._clock_deadline
        clock_missing = self.simulated_time and not self.now() and overdue
        problem = FaultCode.NO_CLOCK.fault() if clock_missing else NO_FAULT
        if self.recorder.poses_missing and self._hidden_graph_advice:
            problem = FaultCode.HIDDEN_POSES.fault(advice=self._hidden_graph_advice)
        if problem:
            self.log.warn_once(problem)
        figures = {"robots": float(self.recorder.recorded_robot_count)}
        self._health.publish(Health("recorder", WARN if problem else OK, problem, figures))

    def close(self) -> None:
        try:
            self.bag.close()
        finally:
            super().close()


def _record(spinner: Spinner) -> None:
    node = RecorderNode()
    spinner.add(node)
    spinner.spin()
    node.catch_up(spinner)


def main() -> int:
    return run_nodes(_record, STATION_PROFILE)


if __name__ == "__main__":
    raise SystemExit(main())
