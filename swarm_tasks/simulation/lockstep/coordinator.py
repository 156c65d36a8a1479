"""Deciding when simulated time may move on, and what each step holds."""

import math
from collections.abc import Sequence

from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channel import Qos
from swarm_tasks.simulation.lockstep.protocol import Report, Step
from swarm_tasks.topics import count_period

_CONTROL_PERIOD = SECOND // 10  # ns: an agent's usual step, which a whole number of steps fill
_FEWEST_STEPS, _MOST_STEPS = 2, 10  # in that period
_STEPS_A_STAY = 5  # at least, on average
#: The steps by which a listener may lag. Its queue holds more, so it loses none.
LISTENER_LAG = Qos.STEPS.depth * 3 // 4


def step_length(latency: float, fastest_rate: float = 0.0) -> int:
    """The length of a step in ns, for a law that allows for counts `latency` seconds old.

    A heartbeat takes one step to the counter, and a count one step back. The two steps must fit
    into what the counter's period leaves of the latency. A robot that leaves a region at
    `fastest_rate`, in 1/s, must also stay for several steps, or it would be counted there too long.
    """
    longest = max(latency - count_period(latency), 1e-9) / 2
    longest = min(longest, 1 / max(_STEPS_A_STAY * fastest_rate, 1e-9))
    steps = math.ceil(_CONTROL_PERIOD / SECOND / longest - 1e-6)
    return -(-_CONTROL_PERIOD // min(max(steps, _FEWEST_STEPS), _MOST_STEPS))


class Coordinator:
    """Each of the `participants` must do every step, and their messages are heard in their order.

    The `listeners` only have to be there at the start and to catch up in the end. `length` is that
    of a step, in ns, and may be changed.
    """

    def __init__(self, participants: Sequence[str], listeners: Sequence[str], length: int) -> None:
        #: The number of the latest step.
        self.number = 0
        self.length, self._stamp = length, 0
        self._listeners = set(listeners)
        self._done = dict.fromkeys([*participants, *listeners], -1)
        self._reports: dict[str, list[Report]] = {name: [] for name in participants}
        self._subscribed: set[str] = set()

    def on_report(self, report: Report) -> None:
        name = report.participant
        # A participant repeats its report until the next step comes.
        if name not in self._done or (report.number <= self._done[name] and not report.leaving):
            return
        self._done[name] = report.number
        if name in self._reports:
            self._reports[name].append(report)
        if report.leaving:
            del self._done[name]

    def waiting_for(self, at_the_end: bool = False) -> list[str]:
        """Those that hold up the next step, or the end of the run."""
        lag = 0 if at_the_end else min(LISTENER_LAG, self.number)
        return [
            name
            for name, done in self._done.items()
            if done < self.number - (lag if name in self._listeners else 0)
        ]

    def next_step(self) -> Step:
        """Call it once nobody is waited for."""
        reports = [report for some in self._reports.values() for report in some]
        self._reports = {name: [] for name in self._reports}
        topics = {interest.topic for report in reports for interest in report.interests}
        subscribed = sorted(topics - self._subscribed)
        self._subscribed |= topics
        messages = [message for report in reports for message in report.messages]
        self.number += 1
        self._stamp += self.length
        return Step(self.number, self._stamp, messages, subscribed)
