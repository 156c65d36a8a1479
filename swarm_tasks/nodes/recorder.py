"""`swarm_recorder`: writes the swarm's topics and every robot's pose to a rosbag2."""

import time
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_full_topic_name import validate_full_topic_name

from swarm_tasks.bags.messages import POSE_TYPES
from swarm_tasks.bags.writer import FOREVER, BagWriter
from swarm_tasks.bags.writer import OfferedQos as Offer
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import NO_FAULT, FaultCode
from swarm_tasks.link.channel import Channel, Qos, undecoded
from swarm_tasks.operation.recorder import PublisherLookup, Recorder
from swarm_tasks.ros.executor import Spinner, run_nodes
from swarm_tasks.ros.lockstep import ParticipantNode
from swarm_tasks.ros.messages import message_type
from swarm_tasks.ros.middleware import STATION, hidden_graph
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.simulation.hosting import INSTANCE
from swarm_tasks.topics import OK, WARN, Health, Heartbeat

_PERIOD = 1.0  # s between flushes, which is what a kill can cost
_CLOCK_WITHIN = 5.0  # s in which a simulator starts


def _offer(publisher: Any) -> Offer:
    profile = publisher.qos_profile
    durations = (profile.deadline, profile.lifespan, profile.liveliness_lease_duration)
    return Offer(
        int(profile.reliability),
        int(profile.durability),
        int(profile.liveliness),
        *(duration.nanoseconds or FOREVER for duration in durations),
    )


class _LookupInGraph(PublisherLookup):
    def __init__(self, node: SwarmNode) -> None:
        self._node = node

    def offers(self, topic: str) -> list[Offer]:
        return [_offer(publisher) for publisher in self._node.get_publishers_info_by_topic(topic)]

    def find_poses(self, robot: Heartbeat) -> Channel[bytes] | None:
        """The first of its topics that carries poses."""
        for topic in robot.pose_candidates:
            try:
                validate_full_topic_name(topic)
            except InvalidTopicNameException as error:
                raise InputError(str(error)) from error
            for publisher in self._node.get_publishers_info_by_topic(topic):
                if publisher.topic_type in POSE_TYPES:
                    message_type(publisher.topic_type)  # which raises if it is not installed
                    # AMCL latches its last fix, and a robot at rest gets no other.
                    qos = Qos.LATCHED_ALL if _offer(publisher).latched else Qos.STREAM
                    return undecoded(topic, publisher.topic_type, qos)
        return None


class _LookupInSteps(PublisherLookup):
    """Only an agent that has joined from outside is looked for in the graph, which may be late."""

    def __init__(self, node: SwarmNode) -> None:
        self._graph = _LookupInGraph(node)

    def find_poses(self, robot: Heartbeat) -> Channel[bytes] | None:
        simulated = robot.instance == INSTANCE
        return super().find_poses(robot) if simulated else self._graph.find_poses(robot)


class RecorderNode(ParticipantNode):
    """In lock-step it takes the messages and their times from the steps, at its own pace."""

    def __init__(self, out: str | None = None, swarm: str | None = None, **options: Any) -> None:
        super().__init__("swarm_recorder", swarm, **options)
        out = out or self.text("out", "", "the bag's folder, which must be new or empty")
        if not out:
            raise InputError("out: name the folder for the bag, as in -p out:=my_bag")
        self.bag = BagWriter(out)
        self._epoch = time.time_ns() - time.monotonic_ns()
        self._patient_until = time.monotonic() + _CLOCK_WITHIN
        self._hidden = hidden_graph()
        self._health = self.link.publisher(self.runtime.channels.health)
        simulated = self.simulated_time or self.in_lockstep
        self.recorder = Recorder(
            self.runtime,
            self.bag,
            self.runtime.clock.stamp if simulated else self._steady_stamp,
            _LookupInSteps(self) if self.in_lockstep else _LookupInGraph(self),
        )
        self.every_steady(_PERIOD, self._flush)

    def _steady_stamp(self) -> int:
        """The time in ns. It ignores a step of the wall clock, as when NTP first answers."""
        return self._epoch + time.monotonic_ns()

    def _flush(self) -> None:
        self.recorder.flush()
        timeless = self.simulated_time and not self.now() and time.monotonic() > self._patient_until
        problem = FaultCode.NO_CLOCK.fault() if timeless else NO_FAULT
        if self.recorder.poses_missing and self._hidden:
            problem = FaultCode.HIDDEN_POSES.fault(advice=self._hidden)
        if problem:
            self.log.warn_once(problem)
        figures = {"robots": float(self.recorder.robots)}
        self._health.publish(Health("recorder", WARN if problem else OK, problem, figures))

    def close(self) -> None:
        try:
            self.bag.close()
        finally:
            super().close()


def _record(spinner: Spinner) -> None:
    spinner.add(node := RecorderNode())
    spinner.spin()
    node.catch_up(spinner)


def main() -> int:
    return run_nodes(_record, STATION)


if __name__ == "__main__":
    raise SystemExit(main())
