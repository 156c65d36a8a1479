"""The simulator's side of lock-step time on ROS: it sends the steps, and waits for the reports."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from swarm_tasks.errors import StalledError
from swarm_tasks.link.cdr import SECOND, CdrWriter
from swarm_tasks.link.channel import Qos, undecoded
from swarm_tasks.link.channels import FLAG
from swarm_tasks.operation.simulator import Simulator
from swarm_tasks.ros.executor import Spinner
from swarm_tasks.ros.lazy_endpoints import LazyEndpoints
from swarm_tasks.ros.lockstep import Deadline, step_timeout
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.simulation.in_process import Message
from swarm_tasks.simulation.lockstep.outside import OutsideMessages
from swarm_tasks.simulation.lockstep.participant import Participant
from swarm_tasks.simulation.lockstep.protocol import (
    Report,
    progress_channel,
    reports_channel,
    steps_channel,
)

_PROGRESS_EVERY = 0.1  # s
_NAMED_AFTER = 2.0  # s of holding up the clock, after which the progress names a process
_SLOW_START = 10  # step timeouts that a process may take to start, since it may have to design


def _encode_clock(stamp: int) -> bytes:
    return CdrWriter().numbers("i", *divmod(stamp, SECOND)).to_bytes()


def _is_running(pid: int) -> bool:
    return Path(f"/proc/{pid}").exists()


class ClockOwner:
    """`name` is that of `node` among the participants."""

    def __init__(self, node: SwarmNode, name: str) -> None:
        link, topics = node.link, node.topics
        self._open = link.opener = LazyEndpoints(node, node.scenario().robots).open
        self._participant = Participant(name, topics, node.log, link)
        self._simulator = Simulator(self._participant.runtime, node)
        self._coordinator = self._simulator.coordinator
        bodies = self._simulator.bodies
        stop = Message(topics.enabled, FLAG.encode(False), latched=True)
        self._outside = OutsideMessages(link, bodies.sensor_topics if bodies else (), stop)
        self._pids: dict[str, int] = {}
        self._timeout = step_timeout(node)
        self._deadline = Deadline(_SLOW_START * self._timeout)
        self._over = False
        self._clock = link.publisher(undecoded("/clock", "rosgraph_msgs/msg/Clock", Qos.RELIABLE))
        self._steps = link.publisher(steps_channel(topics))
        self._progress = link.publisher(progress_channel(topics))
        link.subscribe(reports_channel(topics), self._on_report)
        node.every_steady(_PROGRESS_EVERY, self._publish_progress)

    def run(self, spinner: Spinner) -> None:
        """Step until the run is over or a signal comes. Raises StalledError if a process hangs."""
        simulator = self._simulator
        self._on_report(self._participant.report())
        while self._wait_for_reports(spinner) and not simulator.ending:
            spinner.spin(timeout=simulator.next_step_due(time.monotonic()) - time.monotonic())
            step = self._coordinator.next_step()
            outside = self._outside.take(step.messages, time.monotonic())
            step = replace(step, messages=[*step.messages, *outside])
            self._clock.publish(_encode_clock(step.stamp))
            self._steps.publish(step)
            self._on_report(self._participant.step(step))
        self._over = self._wait_for_reports(spinner)

    def _on_report(self, report: Report) -> None:
        self._coordinator.on_report(report)
        for interest in report.interests:  # no echo is expected on a topic that is not open yet
            self._open(interest.topic, partial(self._outside.follow, interest))
        if report.pid and report.participant not in self._pids and _is_running(report.pid):
            self._pids[report.participant] = report.pid

    def _waiting_for(self) -> list[str]:
        return self._coordinator.waiting_for(at_the_end=bool(self._simulator.ending))

    def _wait_for_reports(self, spinner: Spinner) -> bool:
        """False if a signal has come."""
        spinner.spin(lambda: not self._waiting_for() or self._deadline.passed)
        if spinner.interrupted:
            return False
        if late := self._waiting_for():
            what = "finished a step" if self._coordinator.number else "started"
            others = f" (nor has {', '.join(late[1:])})" if late[1:] else ""
            raise StalledError(
                f"{late[0]} has hung: it has not {what} in {self._deadline.seconds:g} s{others}"
            )
        self._deadline = Deadline(self._timeout)
        return True

    def _publish_progress(self) -> None:
        late = self._waiting_for()
        if late:
            self._deadline.update()
        else:
            self._deadline.reset()
        progress = self._simulator.progress()
        named = late if self._deadline.waited > _NAMED_AFTER else []
        for name in named:  # DDS drops a last report that is still unread when its sender goes
            if name in self._pids and not _is_running(self._pids[name]):
                self._coordinator.on_report(Report(name, 0, leaving=True))
        ending = progress.ending if self._over else ""  # the recorder may have to catch up first
        self._progress.publish(replace(progress, waiting_for=named, ending=ending))
        if named and self._coordinator.number:  # a node that starts now must learn the time too
            self._clock.publish(_encode_clock(self._participant.runtime.clock.stamp()))
