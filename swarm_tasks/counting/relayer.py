"""What a counter relays for the regions that it serves."""

from collections.abc import Collection, Mapping

import numpy as np

from swarm_tasks.control.relay import Relay, Relayed
from swarm_tasks.topics import stale_after


class Relayer:
    """Each region's distance follows from its own count and its neighbours' distances alone.

    Between the regions `served` here news passes at once. The other `neighbours` must be heard,
    and one that has fallen silent is taken to know of no vacancy.
    """

    def __init__(self, law: Relay, served: Collection[str]) -> None:
        scenario = law.scenario
        self._law, self._served = law, {name: scenario.index[name] for name in served}
        ahead = (end for start, end in scenario.edges if start in self._served)
        self.neighbours = [name for name in dict.fromkeys(ahead) if name not in self._served]
        self._heard: dict[str, tuple[float, float]] = {}

    def hear(self, now: float, region: str, distance: float) -> bool:
        """Whether it is news, which is worth passing on without waiting for the next round."""
        if region not in self.neighbours:
            return False
        before, self._heard[region] = self._heard.get(region), (now, distance)
        return before is None or before[1] != distance

    def relayed(
        self, now: float, counts: Mapping[str, int], on_the_way: Mapping[str, int], size: int
    ) -> dict[str, Relayed]:
        scenario = self._law.scenario
        given, own = np.full(len(scenario.regions), np.inf), np.zeros(len(scenario.regions))
        for name, (when, distance) in self._heard.items():
            if 0 <= now - when <= stale_after(scenario.control.latency):
                given[scenario.index[name]] = distance
        for name, region in self._served.items():
            given[region], own[region] = np.nan, counts.get(name, 0)
        distances = self._law.distances(own, np.array(size), given).tolist()
        return {
            name: Relayed(counts.get(name, 0), on_the_way.get(name, 0), distances[region])
            for name, region in self._served.items()
        }
