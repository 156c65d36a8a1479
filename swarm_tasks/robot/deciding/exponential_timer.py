"""The random timer that decides when a robot leaves its region, and along which edge."""

import math

import numpy as np

from swarm_tasks.arrays import Array


class ExponentialTimer:
    """A timer that fires when the integral of a changing rate reaches a draw from Exp(1).

    This samples a jump process with those rates exactly: the firing time does not depend on how
    often the timer is polled.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._rates: Array = np.zeros(0)
        self._total_rate = 0.0
        self._remaining_integral = rng.exponential()
        #: The time at which the timer fires if the rates stay as they are.
        self.due = math.inf

    def set_rates(self, now: float, rates: Array) -> None:
        """Uses `rates`, in 1/s, from `now` on, unless an event is waiting to be popped."""
        if rates is self._rates or self.due <= now:
            return
        if self._total_rate > 0:
            self._remaining_integral = (self.due - now) * self._total_rate
        self._rates = rates
        self._total_rate = total_rate = float(rates.sum())
        self.due = now + self._remaining_integral / total_rate if total_rate > 0 else math.inf

    def pop_event(self, now: float) -> int | None:
        """Returns the index of the rate that has fired and stops the timer, or None if not due."""
        if self.due > now:
            return None
        choice = int(self._rng.choice(len(self._rates), p=self._rates / self._total_rate))
        self.stop()
        return choice

    def stop(self) -> None:
        """Sets the rates to zero, and discards any event that has not been popped.

        The exponential distribution is memoryless, so a new draw does not bias the firing time.
        """
        if self._total_rate > 0:
            self._rates = np.zeros(0)
            self._total_rate = 0.0
            self.due = math.inf
            self._remaining_integral = self._rng.exponential()
