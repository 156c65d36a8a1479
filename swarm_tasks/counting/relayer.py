"""What a counter relays for the regions that it serves."""

from collections.abc import Collection, Mapping

import numpy as np

from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.topics import stale_after


class Relayer:
    """Each region's distance follows from its own count and its neighbours' distances alone.

    Its held surplus likewise follows from its own held robots and its neighbours' sums. Between the
    regions `served` here news passes at once. The other `neighbours` must be heard, and one that
    has fallen silent is taken to know of no vacancy and no held surplus.
    """

    def __init__(self, law: Law, served: Collection[str]) -> None:
        scenario = law.scenario
        self._law, self._served = law, {name: scenario.index[name] for name in served}
        ahead = (end for start, end in scenario.edges if start in self._served)
        self.neighbours = [name for name in dict.fromkeys(ahead) if name not in self._served]
        self._heard: dict[str, tuple[float, tuple[float, int]]] = {}

    def on_neighbour_values(
        self, now: float, region: str, distance: float, held_surplus: int = 0
    ) -> bool:
        """Whether it is news, which is worth passing on without waiting for the next round."""
        if region not in self.neighbours:
            return False
        values = distance, held_surplus
        before, self._heard[region] = self._heard.get(region), (now, values)
        return before is None or before[1] != values

    def relayed(
        self,
        now: float,
        counts: Mapping[str, int],
        on_the_way: Mapping[str, int],
        size: int,
        held: Mapping[str, int] | None = None,
    ) -> dict[str, RelayValues]:
        """What each region served relays. `held` counts the robots that cannot be sent away."""
        law, scenario, robots = self._law, self._law.scenario, np.array(size)
        own_counts, own_held, given_sums = np.zeros((3, len(scenario.regions)))
        given_distances = np.full(len(scenario.regions), np.inf)
        for name, (when, values) in self._heard.items():
            if 0 <= now - when <= stale_after(scenario.control.latency):
                given_distances[scenario.index[name]], given_sums[scenario.index[name]] = values
        for name, region in self._served.items():
            given_distances[region] = given_sums[region] = np.nan
            own_counts[region], own_held[region] = counts.get(name, 0), (held or {}).get(name, 0)
        distances, sums = law.relay_values(
            own_counts, robots, own_held, given_distances, given_sums
        )
        return {
            name: RelayValues(
                counts.get(name, 0),
                on_the_way.get(name, 0),
                float(distances[region]),
                int(sums[region]),
            )
            for name, region in self._served.items()
        }
