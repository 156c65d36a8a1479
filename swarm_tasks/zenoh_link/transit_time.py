"""An upper bound on the time that a message has spent in transit, without synchronised clocks.

Suppose that the receiver sends a probe at its time t, and that the answer holds the sender's time
T. The answer was made after t. So a message that the sender stamps S is sent no earlier than
t + (S - T) by the receiver's clock, apart from the drift between the two clocks. The bound exceeds
the true transit time by the time that the probe took to reach the sender.
This is Cristian's method.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class _Tuning:
    #: The largest relative difference between the rates of two steady clocks. A quartz oscillator
    #: is within 1e-4 of its rate.
    max_drift: float = 2e-4


_TUNING = _Tuning()


class TransitTime:
    """The best bound for the messages of one sender. All times are in s."""

    def __init__(self) -> None:
        #: The receiver's time at the start of the best probe, and the sender's time in its answer.
        self._best: tuple[float, float] | None = None

    @property
    def is_known(self) -> bool:
        return self._best is not None

    def on_answer(self, asked: float, answered: float) -> None:
        """Takes a probe that was sent at the receiver's time `asked`, if it tightens the bound."""
        if asked > self._earliest_sending(answered):
            self._best = asked, answered

    def bound(self, now: float, stamp: float) -> float:
        """Returns the most time that can have passed since the sender's time `stamp`."""
        return max(now - self._earliest_sending(stamp), 0.0)

    def _earliest_sending(self, stamp: float) -> float:
        if self._best is None:
            return -math.inf
        asked, answered = self._best
        return asked + (stamp - answered) - _TUNING.max_drift * abs(stamp - answered)
