"""What one robot has heard of the regions around it, and the rates that follow."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.topics import stale_after

#: How long a new subscription may take to find its publisher, in s.
DISCOVERY = 2.0


class CountSnapshot(NamedTuple):
    """All that a robot knows at one moment. Only under `relay` does a region tell its distance."""

    regions: tuple[tuple[str, RelayValues], ...]
    size: int
    #: The robots in its own region that cannot be sent away.
    held: int = 0

    def completed_by(self, later: "CountSnapshot") -> "CountSnapshot":
        """With the regions that had not been heard yet, as they were first heard."""
        regions = dict(later.regions) | dict(self.regions)
        return CountSnapshot(tuple(sorted(regions.items())), self.size, self.held)


@lru_cache(maxsize=4096)  # simulated neighbours in one process ask the same question
def rates_out(policy: Policy, region: str, heard: CountSnapshot, travelling: bool) -> Array:
    """c_e for the edges out of the region."""
    scenario, law = policy.scenario, policy.law
    table = np.zeros((len(RelayValues._fields), len(scenario.regions)))
    counts, on_the_way, distances, held_surplus = table
    for name, figures in heard.regions:
        table[:, scenario.index[name]] = np.array(figures)
    rates = law.rates_given(
        counts, np.array(heard.size), distances, on_the_way, travelling, held_surplus
    )
    if heard.held and not travelling:
        rates = law.compensate_for_held(rates, counts - on_the_way, np.array(heard.held))
    return rates[scenario.sources == scenario.index[region]]


class LocalCounts:
    """The figures that the robot's region needs, and the swarm's size, by time of receipt."""

    def __init__(self) -> None:
        self.needs: tuple[str, ...] = ()
        self._values: dict[str, RelayValues] = {}
        self._expected: dict[str, float] = {}  # when last heard, or by when it should first be
        self.size = 0
        self._size_heard = -math.inf
        self._held, self._held_heard = 0, -math.inf

    def need(self, now: float, regions: tuple[str, ...]) -> None:
        self.needs, self._held = regions, 0
        self._values = {name: self._values[name] for name in regions if name in self._values}
        self._expected = {name: self._expected.get(name, now + DISCOVERY) for name in regions}

    def postpone(self, now: float) -> None:
        """Give the counts that have never been heard their time to be found, from now."""
        for name in self._expected.keys() - self._values.keys():
            self._expected[name] = now + DISCOVERY

    def on_region_values(self, now: float, region: str, figures: RelayValues) -> bool:
        """Whether it is news. A callback may fire after its subscription has gone: ignore that."""
        if region not in self._expected:
            return False
        self._expected[region] = now
        changed = self._values.get(region) != figures
        self._values[region] = figures
        return changed

    def on_size(self, now: float, size: int) -> bool:
        """Whether it is news."""
        changed = size != self.size
        self.size, self._size_heard = size, now
        return changed

    def on_held(self, now: float, held: int) -> bool:
        """Whether it is news."""
        changed = held != self._held
        self._held, self._held_heard = held, now
        return changed

    @property
    def complete(self) -> bool:
        """Whether each count has been heard."""
        return len(self._values) == len(self.needs) and self.size > 0

    @property
    def heard(self) -> CountSnapshot:
        return CountSnapshot(tuple(sorted(self._values.items())), self.size, self._held)

    def fresh(self, now: float, latency: float) -> bool:
        """A counter says nothing of held robots until there are some, so silence means none."""
        if self._held and now - self._held_heard > stale_after(latency):
            self._held = 0
        oldest = min(self._size_heard, min(self._expected.values(), default=now))
        return now - oldest <= stale_after(latency)
