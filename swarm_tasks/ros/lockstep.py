"""The base class of nodes that can take part in lock-step time, with the steps carried by DDS."""

import os
import time
from dataclasses import dataclass, replace
from typing import Any

from swarm_tasks.errors import StalledError
from swarm_tasks.ros.executor import Spinner
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.simulation.lockstep.participant import Participant
from swarm_tasks.simulation.lockstep.protocol import (
    Progress,
    Report,
    Step,
    progress_channel,
    reports_channel,
    steps_channel,
)


@dataclass(frozen=True)
class _Tuning:
    """The wall-clock periods and timeouts of a lock-step participant."""

    #: The default time after which a silent process counts as hung, in s. A shorter time could end
    #: a large simulation on a busy computer.
    step_timeout: float = 60.0
    #: The time between two checks for readiness and for timeouts, in s. The first step may be
    #: delayed by this much.
    poll_period: float = 0.1
    #: The time without a step after which the last report is sent again, in s. DDS would resend a
    #: lost report only after 3 s.
    repeat_report_after: float = 0.4
    #: How long an exiting listener spins to learn the current simulated time, in s. It must exceed
    #: the time between two progress messages.
    progress_wait: float = 0.3
    #: How long an exiting listener may then take to process the steps up to that time, in s. With a
    #: shorter time, a lagging recorder's bag would lack the end of the run.
    catch_up_timeout: float = 4.0
    #: How long an exiting participant waits for its last report to be acknowledged, in s. If that
    #: report is lost, the coordinator keeps waiting for the participant.
    leave_timeout: float = 0.5
    #: The most that one update adds to a `Deadline`, in s. A longer gap means that this process
    #: itself was not running.
    max_deadline_increment: float = 1.0


_TUNING = _Tuning()


class Deadline:
    """A timeout of `seconds` on the wall clock, excluding time when this process was paused."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.waited = 0.0
        self._updated_at = time.monotonic()

    def reset(self) -> None:
        self.waited = 0.0
        self._updated_at = time.monotonic()

    def update(self) -> None:
        """Adds the time since the last update to `waited`. Call it several times a second."""
        before, self._updated_at = self._updated_at, time.monotonic()
        self.waited += min(self._updated_at - before, _TUNING.max_deadline_increment)

    @property
    def passed(self) -> bool:
        return self.waited > self.seconds


def lockstep_name(node: SwarmNode) -> str:
    """Returns the node's parameter `lockstep`, which is empty outside lock-step time."""
    return node.text("lockstep", "", "the node's name as a lock-step participant; empty for none")


def step_timeout(node: SwarmNode) -> float:
    """Returns the node's parameter `step_timeout`, in s."""
    return node.number(
        "step_timeout", _TUNING.step_timeout, "seconds after which a silent process counts as hung"
    )


class ParticipantNode(SwarmNode):
    """A node that takes part in lock-step time if its parameter `lockstep` is set.

    Its `runtime` then has the link and the clock of the steps, instead of the node's own.
    """

    def __init__(self, name: str, swarm: str | None = None, **options: Any) -> None:
        super().__init__(name, swarm, **options)
        self._participant: Participant | None = None
        self._last_report: Report | None = None
        self._reported_at = 0.0
        self._progress = Progress()
        #: The time since the coordinator's last progress message, or None before the first.
        self._coordinator_deadline: Deadline | None = None
        self._timeout = step_timeout(self)
        if own_name := lockstep_name(self):
            self._participant = Participant(own_name, self.topics, self.log, self.link)
            self.runtime = self._participant.runtime
            self._reports = self.link.publisher(reports_channel(self.topics))
            self.link.subscribe(steps_channel(self.topics), self._on_step)
            self.link.subscribe(progress_channel(self.topics), self._on_progress)
            self.every_steady(_TUNING.poll_period, self._poll)

    @property
    def in_lockstep(self) -> bool:
        return self._participant is not None

    def ready(self) -> bool:
        """Returns whether this node is ready for the first step. Override it to delay the start."""
        return True

    def catch_up(self, spinner: Spinner) -> None:
        """Processes the steps by which a listener lags. Call it before the listener exits."""
        if not self._participant or self._progress.ending:
            return
        spinner.spin(timeout=_TUNING.progress_wait, interruptible=False)
        clock = self.runtime.clock
        present = self._progress.time
        if not spinner.spin(
            lambda: clock.now() >= present, _TUNING.catch_up_timeout, interruptible=False
        ):
            self.log.warning(f"ended {present - clock.now():.1f} s behind the simulation")

    def close(self) -> None:
        if self._participant:
            self._reports.publish(self._participant.report(leaving=True))
            self.link.flush(reports_channel(self.topics), _TUNING.leave_timeout)

    def _on_step(self, step: Step) -> None:
        # DDS resends old steps when it rediscovers a process whose lease had expired.
        if self._participant and self._last_report and step.number == self._last_report.number + 1:
            self._send(self._participant.step(step))

    def _send(self, report: Report) -> None:
        self._last_report, self._reported_at = report, time.monotonic()
        self._reports.publish(report)

    def _on_progress(self, progress: Progress) -> None:
        self._progress = progress
        self._coordinator_deadline = Deadline(self._timeout)

    def _poll(self) -> None:
        """Sends the first report or repeats the last. Raises StalledError if `swarm_sim` hangs."""
        if self._participant and not self._last_report and self.ready():
            self._send(replace(self._participant.report(), pid=os.getpid()))
        elif (
            self._last_report and time.monotonic() - self._reported_at > _TUNING.repeat_report_after
        ):
            self._send(self._last_report)
        if self._coordinator_deadline:
            self._coordinator_deadline.update()
            if self._coordinator_deadline.passed:
                raise StalledError(
                    f"swarm_sim has hung: it has been silent for {self._timeout:g} s"
                )
