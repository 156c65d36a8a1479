"""A ROS node that observes a swarm, for the command line and the views."""

import os
import time
from dataclasses import dataclass
from typing import Any

from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.waiting import Steps, Wait, run_blocking
from swarm_tasks.ros.executor import Spinner
from swarm_tasks.ros.middleware import domain
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.simulation.lockstep.pace import PacedClock
from swarm_tasks.simulation.lockstep.protocol import Progress, progress_channel


@dataclass(frozen=True)
class _Tuning:
    #: How long to wait for a first heartbeat, and then for the policy, in s. A shorter time may
    #: miss a swarm whose discovery is slow. A longer time delays each verb if there is no swarm.
    discovery_timeout: float = 4.0


_TUNING = _Tuning()


def domain_advice(swarm: str) -> tuple[str, str]:
    """Returns the problem and the remedy if ROS has no node under the namespace `swarm`."""
    return (
        f"nobody of {swarm} is on ROS domain {domain()}",
        "compare ROS_DOMAIN_ID, ROS_AUTOMATIC_DISCOVERY_RANGE, ROS_DISCOVERY_SERVER and --swarm "
        "with the robots'; if they use Zenoh and the station has gone, add --link",
    )


class Monitor(SwarmNode, Observer):
    """An `Observer` that is a ROS node, and can therefore also query the ROS graph.

    Without a `name`, it is a hidden node that ignores the process's arguments, because a verb's
    arguments are not ROS arguments. It then has no parameter services and no /rosout either.
    """

    #: Whether the ROS graph round this node is the swarm's.
    sees_graph = True

    def __init__(self, swarm: str | None = None, name: str = "") -> None:
        features = ("use_global_arguments", "start_parameter_services", "enable_rosout")
        options: dict[str, Any] = dict.fromkeys(features, bool(name))
        SwarmNode.__init__(self, name or f"_swarm_tasks_{os.getpid()}", swarm, **options)
        #: The simulation's latest progress, or None unless the swarm runs in lock-step time.
        self.progress: Progress | None = None
        self._paced_clock = PacedClock()
        self._listening_since = self.now()
        self.runtime = self._open_runtime()
        Observer.__init__(self, self.runtime)
        self.runtime.link.subscribe(progress_channel(self.topics), self._on_progress)

    @property
    def has_design_node(self) -> bool:
        """Whether any node publishes the policy topic."""
        return bool(self._policy_publishers())

    @property
    def has_station_counter(self) -> bool:
        """Whether a counter runs that is not a standby robot's, even if it is not counting."""
        standbys = {f"/{robot.name}" for robot in self.roster.robots() if robot.standby}
        return any(
            publisher.node_name != "swarm_gateway" and publisher.node_namespace not in standbys
            for publisher in self.get_publishers_info_by_topic(self.topics.size)
        )

    @property
    def swarm_not_found(self) -> bool:
        """Whether no robot, counter, design node or gateway of this swarm has been found."""
        has_station = self.has_station_counter or self.has_design_node or self.counting.gateways()
        return not (has_station or self.roster.robots())

    def not_found_advice(self) -> tuple[str, str]:
        """Returns the problem and the remedy to report if `swarm_not_found`."""
        return domain_advice(self.topics.swarm)

    def now(self) -> float:
        """Returns the time in s. It follows a lock-step simulation even without `use_sim_time`."""
        return super().now() if self.simulated_time else self._paced_clock.now(time.monotonic())

    def discover(self) -> Steps[None]:
        """Waits until the roster is complete, or until the timeout passes with no robot found.

        If the robots hold a policy, the method also waits a limited time for that policy.
        A robot whose discovery is very slow can still be missing afterwards.
        """
        roster = self.roster
        deadline = self._listening_since + _TUNING.discovery_timeout
        yield Wait(lambda: roster.complete or (self.now() > deadline and not roster.robots()))
        if any(robot.policy for robot in roster.robots()):
            yield Wait(lambda: self.policy or not self._expects_policy(), _TUNING.discovery_timeout)

    def wait_for_discovery(self, spinner: Spinner) -> None:
        """Spins until `discover` ends. Raises KeyboardInterrupt if a signal has arrived."""
        run_blocking(self.discover(), spinner)

    def design_conflict(self) -> Fault:
        """Returns a fault if more than one node publishes a policy, and else NO_FAULT."""
        if self._policy_publishers() <= 1:
            return NO_FAULT
        return FaultCode.SECOND_DESIGN_NODE.fault(detail="both publish a policy")

    def _open_runtime(self) -> Runtime:
        """Returns the runtime whose link carries the swarm's messages."""
        return self.runtime

    def _policy_publishers(self) -> int:
        return int(self.count_publishers(self.topics.policy))

    def _expects_policy(self) -> bool:
        return self.has_design_node or bool(self.counting.active_standby)

    def _on_progress(self, progress: Progress) -> None:
        self.progress = progress
        self._paced_clock.on_time(progress.time, time.monotonic())
