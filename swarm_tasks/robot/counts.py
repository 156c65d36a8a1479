"""What one robot has heard of the head counts, and the rates that follow."""

import math
from functools import lru_cache

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.policy import Policy

#: How long a new subscription may take to find its publisher, in s.
_DISCOVERY = 2.0


def count_period(latency: float) -> float:
    """Seconds between the counter's messages. The rest of `latency` is left for the network."""
    return min(max(latency / 1.2, 0.02), 2.0)


def stale_after(latency: float) -> float:
    """Seconds of silence after which a count is no longer acted on."""
    return max(1.5, 4 * count_period(latency))


@lru_cache(maxsize=4096)  # simulated neighbours in one process ask the same question
def _rates_out(policy: Policy, region: str, heard: tuple[tuple[str, int], ...], size: int) -> Array:
    scenario = policy.scenario
    counts = np.zeros(len(scenario.regions))
    for name, count in heard:
        counts[scenario.index[name]] = count
    return policy.rates(counts, size)[scenario.sources == scenario.index[region]]


class Counts:
    """The counts that the robot's region needs, and the swarm's size, by time of receipt."""

    def __init__(self) -> None:
        self.needs: tuple[str, ...] = ()
        self._values: dict[str, int] = {}
        self._expected: dict[str, float] = {}  # when last heard, or by when it should first be
        self.size = 0
        self._size_heard = -math.inf

    def need(self, now: float, regions: tuple[str, ...]) -> None:
        self.needs = regions
        self._values = {name: self._values[name] for name in regions if name in self._values}
        self._expected = {name: self._expected.get(name, now + _DISCOVERY) for name in regions}

    def postpone(self, now: float) -> None:
        """Give the counts that have never been heard their time to be found, from now."""
        for name in self._expected.keys() - self._values.keys():
            self._expected[name] = now + _DISCOVERY

    def hear(self, now: float, region: str, count: int) -> bool:
        """Whether it is news. A callback may fire after its subscription has gone: ignore that."""
        if region not in self._expected:
            return False
        self._expected[region] = now
        changed = self._values.get(region) != count
        self._values[region] = count
        return changed

    def hear_size(self, now: float, size: int) -> bool:
        """Whether it is news."""
        changed = size != self.size
        self.size, self._size_heard = size, now
        return changed

    @property
    def complete(self) -> bool:
        """Whether each count has been heard."""
        return len(self._values) == len(self.needs) and self.size > 0

    def fresh(self, now: float, latency: float) -> bool:
        oldest = min(self._size_heard, min(self._expected.values(), default=now))
        return now - oldest <= stale_after(latency)

    def rates(self, policy: Policy, region: str) -> Array | None:
        """c_e for the edges out of the region, or None until each count has been heard."""
        if not self.complete:
            return None
        return _rates_out(policy, region, tuple(sorted(self._values.items())), self.size)
