"""A node that can take part in a simulation's steps, which it then hears over DDS."""

import os
import time
from dataclasses import replace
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

_STEP_TIMEOUT = 60.0  # s
_WATCH_EVERY = 0.1  # s
_REPEAT_AFTER = 0.4  # s without a step. Left to itself, DDS repeats a lost report only after 3 s
#: Seconds in which a listener that ends learns the time, and then hears the steps up to it.
_NEWS_WITHIN, _CATCH_UP_WITHIN = 0.3, 4.0
_GOODBYE = 0.5  # s to wait for the coordinator to hear that a participant is leaving


class Deadline:
    """Wall-clock time spent waiting. Time in which this process itself did not run is left out."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.waited = seconds, 0.0
        self._looked = time.monotonic()

    def reset(self) -> None:
        self.waited, self._looked = 0.0, time.monotonic()

    def update(self) -> None:
        """Call it several times a second."""
        before, self._looked = self._looked, time.monotonic()
        self.waited += min(self._looked - before, 1.0)

    @property
    def passed(self) -> bool:
        return self.waited > self.seconds


def lockstep_name(node: SwarmNode) -> str:
    return node.text("lockstep", "", "its name in a simulation's steps; empty for none")


def step_timeout(node: SwarmNode) -> float:
    return node.number("step_timeout", _STEP_TIMEOUT, "s after which a process has hung")


class ParticipantNode(SwarmNode):
    """With the parameter `lockstep`, its `runtime` has the link and the clock of the steps."""

    def __init__(self, name: str, swarm: str | None = None, **options: Any) -> None:
        super().__init__(name, swarm, **options)
        self._participant: Participant | None = None
        self._report: Report | None = None  # the latest
        self._reported_at = 0.0
        self._progress = Progress()
        self._silence: Deadline | None = None  # of the coordinator, once that has been heard
        self._timeout = step_timeout(self)
        if own_name := lockstep_name(self):
            self._participant = Participant(own_name, self.topics, self.log, self.link)
            self.runtime = self._participant.runtime
            self._reports = self.link.publisher(reports_channel(self.topics))
            self.link.subscribe(steps_channel(self.topics), self._on_step)
            self.link.subscribe(progress_channel(self.topics), self._on_progress)
            self.every_steady(_WATCH_EVERY, self._watch)

    @property
    def in_lockstep(self) -> bool:
        return self._participant is not None

    def ready(self) -> bool:
        """Whether simulated time may begin, as far as this node goes."""
        return True

    def catch_up(self, spinner: Spinner) -> None:
        """For a listener that is told to end: first hear the steps that it has fallen behind by."""
        if not self._participant or self._progress.ending:
            return
        spinner.spin(timeout=_NEWS_WITHIN, interruptible=False)
        clock, present = self.runtime.clock, self._progress.time
        if not spinner.spin(lambda: clock.now() >= present, _CATCH_UP_WITHIN, interruptible=False):
            self.log.warning(f"ended {present - clock.now():.1f} s behind the simulation")

    def close(self) -> None:
        if self._participant:
            self._reports.publish(self._participant.report(leaving=True))
            self.link.flush(reports_channel(self.topics), _GOODBYE)

    def _on_step(self, step: Step) -> None:
        # DDS sends old steps again to a process that it had given up for lost.
        if self._participant and self._report and step.number == self._report.number + 1:
            self._send(self._participant.step(step))

    def _send(self, report: Report) -> None:
        self._report, self._reported_at = report, time.monotonic()
        self._reports.publish(report)

    def _on_progress(self, progress: Progress) -> None:
        self._progress = progress
        self._silence = Deadline(self._timeout)

    def _watch(self) -> None:
        if self._participant and not self._report and self.ready():
            self._send(replace(self._participant.report(), pid=os.getpid()))
        elif self._report and time.monotonic() - self._reported_at > _REPEAT_AFTER:
            self._send(self._report)
        if self._silence:
            self._silence.update()
            if self._silence.passed:
                raise StalledError(
                    f"swarm_sim has hung: it has been silent for {self._timeout:g} s"
                )
