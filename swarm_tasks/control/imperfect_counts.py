"""The loss, delay and noise of the counts in a simulation. Every simulator uses this definition."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import read_amount, read_share

if TYPE_CHECKING:  # `swarm-tasks --help` imports this module, and must not wait for NumPy
    import numpy as np

    from swarm_tasks.arrays import Array

#: The help text of each setting, by its name as a launch argument, a parameter or a key of a sweep.
COUNT_SETTINGS = {
    "count_loss": "the share of the regions' count messages that are lost, such as 0.2",
    "count_delay": "the seconds by which the counts are delayed, beyond the scenario's latency",
    "count_noise": "the standard deviation of the noise on each count, in robots",
}


@dataclass(frozen=True)
class ImperfectCounts:
    """How the counts that robots receive differ from the true counts. The design knows of none.

    In each round of the counter, each region's message is lost or not, and gets its noise. All
    robots then receive the same message. The swarm's size stays exact.

    Args:
        loss: the probability that a message is lost. It must be less than 1.
        delay: the time by which every message is late, in s.
        noise: the standard deviation of Gaussian noise on a count, in robots. A noisy count is
            rounded to whole robots, and is never negative.
    """

    loss: float = 0.0
    delay: float = 0.0
    noise: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "loss", read_share(self.loss, "count_loss"))
        object.__setattr__(self, "delay", read_amount(self.delay, "count_delay"))
        object.__setattr__(self, "noise", read_amount(self.noise, "count_noise"))
        if self.loss == 1:
            raise InputError("count_loss: with every count lost, no robot would ever move")
        for name, value in self.settings().items():
            if value > limits.LARGEST:
                raise InputError(f"{name}: {value:g} is more than the limit of {limits.LARGEST:g}")

    def __bool__(self) -> bool:
        return bool(self.loss or self.delay or self.noise)

    @classmethod
    def read(cls, settings: Mapping[str, Any]) -> ImperfectCounts:
        """Reads the keys of `COUNT_SETTINGS`, as text or numbers. A missing or empty one is 0."""
        given = (settings.get(key) for key in COUNT_SETTINGS)
        return cls(*(0.0 if value in (None, "") else value for value in given))

    def settings(self) -> dict[str, float]:
        """Returns the values by the keys of `COUNT_SETTINGS`."""
        return dict(zip(COUNT_SETTINGS, (self.loss, self.delay, self.noise), strict=True))

    def describe(self) -> str:
        """Returns a phrase such as "20% lost, 1 s late", or an empty string for perfect counts."""
        phrases = (
            (self.loss, f"{100 * self.loss:g}% lost"),
            (self.delay, f"{self.delay:g} s late"),
            (self.noise, f"noise of {self.noise:g} robots"),
        )
        return ", ".join(phrase for value, phrase in phrases if value)

    def draw_round(
        self, random: np.random.Generator, shape: tuple[int, ...]
    ) -> tuple[np.ndarray, Array]:
        """Returns for one round whether each message is lost, and its noise in whole robots."""
        return random.random(shape) < self.loss, random.normal(0, self.noise, shape).round()


PERFECT_COUNTS = ImperfectCounts()
