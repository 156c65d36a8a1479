"""The simulator's side of lock-step time on ROS: publishing steps and waiting for reports."""

import time
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from swarm_tasks.errors import StalledError
from swarm_tasks.link.cdr import SECOND, CdrWriter
from swarm_tasks.link.channel import Qos, raw_channel
from swarm_tasks.link.channels import FLAG
from swarm_tasks.operation.simulator import Simulator
from swarm_tasks.ros.executor import Spinner
from swarm_tasks.ros.lazy_endpoints import LazyEndpoints
from swarm_tasks.ros.lockstep import Deadline, step_timeout
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.simulation.in_process import Message
from swarm_tasks.simulation.lockstep.external_messages import ExternalMessageCollector
from swarm_tasks.simulation.lockstep.participant import Participant
from swarm_tasks.simulation.lockstep.protocol import (
    Report,
    progress_channel,
    reports_channel,
    steps_channel,
)


@dataclass(frozen=True)
class _Tuning:
    #: The time between progress messages, in wall s. Monitors set their clocks by these messages.
    progress_period: float = 0.1
    #: The progress names a process once the clock has waited this long for it, in wall s. With a
    #: shorter time, any slow step would be reported.
    report_wait_after: float = 2.0
    #: The time that a process may take to start, in multiples of the parameter `step_timeout`. It
    #: is long because the design node may have to design a policy first.
    startup_timeout_factor: int = 10


_TUNING = _Tuning()


def _encode_clock(stamp: int) -> bytes:
    return CdrWriter().numbers("i", *divmod(stamp, SECOND)).to_bytes()


def _is_running(pid: int) -> bool:
    return Path(f"/proc/{pid}").exists()


class ClockOwner:
    """The process that advances lock-step time: it runs a `Simulator` and publishes /clock.

    `name` is the name of `node` in the list of participants.
    """

    def __init__(self, node: SwarmNode, name: str) -> None:
        link, topics = node.link, node.topics
        scenario = node.scenario()
        self._open_topic = LazyEndpoints(node, scenario.robots).open
        link.set_opener(self._open_topic)
        self._participant = Participant(name, topics, node.log, link)
        self._simulator = Simulator(self._participant.runtime, node, scenario)
        self._coordinator = self._simulator.coordinator
        bodies = self._simulator.bodies
        stop_message = Message(topics.enabled, FLAG.encode(False), latched=True)
        self._external_messages = ExternalMessageCollector(
            link, bodies.sensor_topics if bodies else (), stop_message
        )
        #: The process id of each participant that runs on this computer.
        self._pids: dict[str, int] = {}
        self._step_timeout = step_timeout(node)
        self._deadline = Deadline(_TUNING.startup_timeout_factor * self._step_timeout)
        self._finished = False
        self._clock_publisher = link.publisher(
            raw_channel("/clock", "rosgraph_msgs/msg/Clock", Qos.RELIABLE)
        )
        self._steps_publisher = link.publisher(steps_channel(topics))
        self._progress_publisher = link.publisher(progress_channel(topics))
        link.subscribe(reports_channel(topics), self._on_report)
        node.every_steady(_TUNING.progress_period, self._publish_progress)

    def run(self, spinner: Spinner) -> None:
        """Steps until the run ends or a signal arrives. Raises StalledError if a process hangs."""
        simulator = self._simulator
        self._on_report(self._participant.report())
        while self._wait_for_reports(spinner) and not simulator.ending:
            spinner.spin(timeout=simulator.next_step_due(time.monotonic()) - time.monotonic())
            step = self._coordinator.next_step()
            external = self._external_messages.take(step.messages, time.monotonic())
            step = replace(step, messages=[*step.messages, *external])
            self._clock_publisher.publish(_encode_clock(step.stamp))
            self._steps_publisher.publish(step)
            self._on_report(self._participant.step(step))
        self._finished = self._wait_for_reports(spinner)

    def _on_report(self, report: Report) -> None:
        self._coordinator.on_report(report)
        # `LazyEndpoints` may defer a topic's publisher. The collector's subscription is deferred
        # with it, or the collector would expect echoes of messages that were never published on
        # ROS.
        for subscription in report.new_subscriptions:
            self._open_topic(
                subscription.topic, partial(self._external_messages.subscribe, subscription)
            )
        if report.pid and report.participant not in self._pids and _is_running(report.pid):
            self._pids[report.participant] = report.pid

    def _waiting_for(self) -> list[str]:
        return self._coordinator.waiting_for(at_the_end=bool(self._simulator.ending))

    def _wait_for_reports(self, spinner: Spinner) -> bool:
        """Spins until the participants have reported. Returns False if a signal arrived first."""
        spinner.spin(lambda: not self._waiting_for() or self._deadline.passed)
        if spinner.interrupted:
            return False
        if late := self._waiting_for():
            action = "finished a step" if self._coordinator.number else "started"
            others = f" (nor has {', '.join(late[1:])})" if late[1:] else ""
            raise StalledError(
                f"{late[0]} has hung: it has not {action} in {self._deadline.seconds:g} s{others}"
            )
        self._deadline = Deadline(self._step_timeout)
        return True

    def _publish_progress(self) -> None:
        late = self._waiting_for()
        if late:
            self._deadline.update()
        else:
            self._deadline.reset()
        progress = self._simulator.progress()
        overdue = late if self._deadline.waited > _TUNING.report_wait_after else []
        # DDS drops a participant's unread last report when the participant exits. A process that
        # has gone is therefore taken to have reported that it is leaving.
        for name in overdue:
            if name in self._pids and not _is_running(self._pids[name]):
                self._coordinator.on_report(Report(name, 0, leaving=True))
        # The end is announced only after the last reports, since the recorder may have to catch up.
        ending = progress.ending if self._finished else ""
        self._progress_publisher.publish(replace(progress, waiting_for=overdue, ending=ending))
        if overdue and self._coordinator.number:  # a node that starts now needs the time too
            self._clock_publisher.publish(_encode_clock(self._participant.runtime.clock.stamp()))
