"""When to leave, and along which edge."""

import math

import numpy as np

from swarm_tasks.arrays import Array


class ExponentialTimer:
    """Rings when the integral of a changing rate reaches a draw from Exp(1).

    That is exactly a jump process with those rates: the time of the ring does not depend on how
    often anyone looks at the timer.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._rates: Array = np.zeros(0)
        self._total = 0.0
        self._remaining = rng.exponential()
        #: When it rings if the rates stay as they are.
        self.due = math.inf

    def set_rates(self, now: float, rates: Array) -> None:
        """Use these rates from now on. A ring that has come already stands, with its own rates."""
        if rates is self._rates or self.due <= now:
            return
        if self._total > 0:
            self._remaining = (self.due - now) * self._total
        self._rates, self._total = rates, float(rates.sum())
        self.due = now + self._remaining / self._total if self._total > 0 else math.inf

    def take(self, now: float) -> int | None:
        """If it has rung, the index of the rate that rang it; it then waits for new rates."""
        if self.due > now:
            return None
        choice = int(self._rng.choice(len(self._rates), p=self._rates / self._total))
        self.stop()
        return choice

    def stop(self) -> None:
        """Set the rates to zero and drop a ring not yet taken. Having no memory, it draws anew."""
        if self._total > 0:
            self._rates, self._total, self.due = np.zeros(0), 0.0, math.inf
            self._remaining = self._rng.exponential()
