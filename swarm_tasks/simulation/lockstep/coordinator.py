"""Decides when simulated time may advance, and assembles each step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channel import Qos
from swarm_tasks.simulation.lockstep.protocol import Report, Step
from swarm_tasks.topics import count_period


@dataclass(frozen=True)
class StepTuning:
    """The length of a step, and how far a listener may fall behind."""

    #: An agent's default control period, in ns. It is divided into a whole number of steps.
    control_period: int = SECOND // 10
    #: The fewest steps in a control period, so that a pose can reach an agent and its command can
    #: return within one period.
    min_steps_per_period: int = 2
    #: The most steps in a control period. More steps would make the simulation slow.
    max_steps_per_period: int = 10
    #: The fewest steps that a robot stays in a region on average. With fewer, the robot would be
    #: counted there for much longer than it stays.
    min_steps_per_stay: int = 5
    #: The most steps by which a listener may lag. Its queue holds more, so it loses no step.
    max_listener_lag: int = Qos.STEPS.depth * 3 // 4


STEP_TUNING = StepTuning()


def step_length(latency: float, fastest_rate: float = 0.0) -> int:
    """Returns the length of a step in ns, for a law that tolerates counts `latency` s old.

    A heartbeat takes one step to reach the counter, and a count takes one step to return. These two
    steps plus the counter's period must fit into the latency. A robot that leaves a region at
    `fastest_rate`, in 1/s, must also stay for several steps, or it would be counted there too long.
    """
    tuning = STEP_TUNING
    longest = max(latency - count_period(latency), 1e-9) / 2
    longest = min(longest, 1 / max(tuning.min_steps_per_stay * fastest_rate, 1e-9))
    steps = math.ceil(tuning.control_period / SECOND / longest - 1e-6)
    steps = min(max(steps, tuning.min_steps_per_period), tuning.max_steps_per_period)
    return math.ceil(tuning.control_period / steps)


class Coordinator:
    """Collects the participants' reports, and builds the next step from them.

    Each of the `participants` must complete every step, and their messages are delivered in the
    order of that list. The `listeners` may lag, but must be present at the start and catch up at
    the end. `length` is the length of a step in ns.
    """

    def __init__(self, participants: Sequence[str], listeners: Sequence[str], length: int) -> None:
        #: The number of the latest step.
        self.number = 0
        self.length = length
        self._stamp = 0
        self._listeners = set(listeners)
        self._last_step_done = dict.fromkeys([*participants, *listeners], -1)
        self._reports: dict[str, list[Report]] = {name: [] for name in participants}
        self._subscribed: set[str] = set()

    def set_step_length(self, length: int) -> None:
        """Sets the length of all later steps, in ns."""
        self.length = length

    def on_report(self, report: Report) -> None:
        """Records a report. Repeated reports and reports from unknown senders are ignored."""
        name = report.participant
        # A participant repeats its report until the next step comes.
        if name not in self._last_step_done or (
            report.number <= self._last_step_done[name] and not report.leaving
        ):
            return
        self._last_step_done[name] = report.number
        if name in self._reports:
            self._reports[name].append(report)
        if report.leaving:
            del self._last_step_done[name]

    def waiting_for(self, at_the_end: bool = False) -> list[str]:
        """Returns the names of the processes that delay the next step, or the end of the run."""
        lag = 0 if at_the_end else min(STEP_TUNING.max_listener_lag, self.number)
        return [
            name
            for name, done in self._last_step_done.items()
            if done < self.number - (lag if name in self._listeners else 0)
        ]

    def next_step(self) -> Step:
        """Advances the time and returns the new step. Call it once `waiting_for` is empty."""
        reports = [report for received in self._reports.values() for report in received]
        self._reports = {name: [] for name in self._reports}
        topics = {
            subscription.topic for report in reports for subscription in report.new_subscriptions
        }
        subscribed = sorted(topics - self._subscribed)
        self._subscribed |= topics
        messages = [message for report in reports for message in report.messages]
        self.number += 1
        self._stamp += self.length
        return Step(self.number, self._stamp, messages, subscribed)
