"""The simulator's side of lock-step time on ROS: it sends the steps, and waits for the reports."""

import time
from dataclasses import replace

from swarm_tasks.errors import StalledError
from swarm_tasks.link.cdr import SECOND, Reader, Writer
from swarm_tasks.link.channel import Channel, Codec
from swarm_tasks.operation.simulation import Simulation
from swarm_tasks.ros.crowd import OnDemand
from swarm_tasks.ros.executor import Spinner
from swarm_tasks.ros.lockstep import Deadline, step_timeout
from swarm_tasks.ros.node import SwarmNode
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


def _parse_clock(data: bytes) -> int:
    seconds, nanoseconds = Reader(data).numbers("i", 2)
    return int(seconds * SECOND + nanoseconds)


CLOCK = Channel(
    "/clock",
    Codec(
        "rosgraph_msgs/msg/Clock",
        lambda stamp: Writer().numbers("i", *divmod(stamp, SECOND)).done(),
        _parse_clock,
    ),
)


class ClockOwner:
    """`name` is that of `node` among the participants."""

    def __init__(self, node: SwarmNode, name: str) -> None:
        link, topics = node.link, node.topics
        link.opener = OnDemand(node, node.scenario().robots).open
        self._participant = Participant(name, topics, node.log, link)
        self._simulation = Simulation(self._participant.runtime, node)
        self._coordinator = self._simulation.coordinator
        bodies = self._simulation.bodies
        self._outside = OutsideMessages(link, bodies.sensor_topics if bodies else ())
        self._timeout = step_timeout(node)
        self._deadline = Deadline(_SLOW_START * self._timeout)
        self._over = False
        self._clock, self._steps = link.publisher(CLOCK), link.publisher(steps_channel(topics))
        self._progress = link.publisher(progress_channel(topics))
        link.subscribe(reports_channel(topics), self._on_report)
        node.every_steady(_PROGRESS_EVERY, self._publish_progress)

    def run(self, spinner: Spinner) -> None:
        """Step until the run is over or a signal comes. Raises StalledError if a process hangs."""
        simulation = self._simulation
        self._on_report(self._participant.report())
        while self._wait_for_reports(spinner) and not simulation.ending:
            spinner.spin(timeout=simulation.next_step_due(time.monotonic()) - time.monotonic())
            step = self._coordinator.next_step()
            outside = self._outside.take(step.messages, time.monotonic())
            step = replace(step, messages=[*step.messages, *outside])
            self._clock.publish(step.stamp)
            self._steps.publish(step)
            self._on_report(self._participant.step(step))
        self._over = self._wait_for_reports(spinner)

    def _on_report(self, report: Report) -> None:
        self._coordinator.on_report(report)
        self._outside.follow(report.interests)

    def _waiting_for(self) -> list[str]:
        return self._coordinator.waiting_for(at_the_end=bool(self._simulation.ending))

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
        progress = self._simulation.progress()
        named = late if self._deadline.waited > _NAMED_AFTER else []
        ending = progress.ending if self._over else ""  # the recorder may have to catch up first
        self._progress.publish(replace(progress, waiting_for=named, ending=ending))
        if named and self._coordinator.number:  # a node that starts now must learn the time too
            self._clock.publish(self._participant.runtime.clock.stamp())
