"""Computing the values that a counter publishes for its regions under the law `relay`."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.laws.region_values import RegionValues, RelayValues
from swarm_tasks.scenario.graph import Edge
from swarm_tasks.topics import Heartbeat, stale_after


class CountRound(NamedTuple):
    """What a counter has found in one round. Each mapping is by the region's name."""

    #: The heartbeats of the robots that count.
    robots: Sequence[Heartbeat]
    #: The counts to publish, which a simulation may have spoiled.
    counts: Mapping[str, int]
    #: How many of the counted robots are still travelling.
    on_the_way: Mapping[str, int]
    #: How many of them cannot be sent away, or may be shut in.
    held: Mapping[str, int]
    #: The robots that alone report a blockage, and so may be unable to leave.
    lone_witnesses: Collection[str]
    closed: frozenset[Edge]
    #: The edges that are closed to each kind of `Scenario.fleet`. It may be empty if none are.
    closed_by_kind: tuple[frozenset[Edge], ...]

    @property
    def size(self) -> int:
        return len(self.robots)


class Relayer:
    """Computes the distance to a vacancy, and the held surplus, of each region in `served`.

    A region's distance depends only on its own count and on its neighbours' distances. Its held
    surplus depends only on its own held robots and on its neighbours' held surpluses. A change
    spreads through the served regions at once. The values of other regions come from other
    counters, and stale values count as no vacancy and no held surplus.
    """

    def __init__(self, law: Law, served: Collection[str]) -> None:
        scenario = law.scenario
        self._law = law
        #: The law on the graph without the `_closed` edges.
        self._open_law = law
        self._closed: frozenset[Edge] = frozenset()
        self._served_indices = {name: scenario.index[name] for name in served}
        adjacent = (end for start, end in scenario.edges if start in self._served_indices)
        #: The regions that are adjacent to a served region, and are not served themselves.
        self.neighbours = [
            name for name in dict.fromkeys(adjacent) if name not in self._served_indices
        ]
        #: For each neighbour, the time of its last message, and the distance and held surplus.
        self._received: dict[str, tuple[float, tuple[float, int]]] = {}

    def on_message(self, now: float, region: str, values: RegionValues) -> bool:
        """Takes a neighbour's message. Returns whether it changes the values to publish."""
        return self.on_neighbour_values(now, region, values.distance, values.held_surplus)

    def values_of(self, now: float, counted: CountRound) -> Mapping[str, RegionValues]:
        """Returns the values to publish for each served region, given the latest round."""
        return self.relay_values(
            now, counted.counts, counted.on_the_way, counted.size, counted.held, counted.closed
        )

    def on_neighbour_values(
        self, now: float, region: str, distance: float, held_surplus: int = 0
    ) -> bool:
        """Stores a neighbour's values, and returns whether they have changed.

        A change is worth publishing without waiting for the next round.
        """
        if region not in self.neighbours:
            return False
        values = distance, held_surplus
        previous = self._received.get(region)
        self._received[region] = now, values
        return previous is None or previous[1] != values

    def relay_values(
        self,
        now: float,
        counts: Mapping[str, int],
        on_the_way: Mapping[str, int],
        size: int,
        held: Mapping[str, int] | None = None,
        closed: frozenset[Edge] = frozenset(),
    ) -> dict[str, RelayValues]:
        """Returns the values to publish for each served region.

        `counts` has the robots of each region. Of these, `on_the_way` are still travelling there,
        and `held` cannot be sent away. `size` is the number of robots in the swarm. No distance
        is relayed along a `closed` edge.
        """
        if closed != self._closed:
            self._closed = closed
            self._open_law = self._law.without_edges(closed) if closed else self._law
        scenario = self._law.scenario
        held = held or {}
        own_counts, own_held, given_surpluses = np.zeros((3, len(scenario.regions)))
        given_distances = np.full(len(scenario.regions), np.inf)
        for name, (received_at, values) in self._received.items():
            if self._is_fresh(now, received_at):
                index = scenario.index[name]
                given_distances[index], given_surpluses[index] = values
        for name, index in self._served_indices.items():
            given_distances[index] = given_surpluses[index] = np.nan  # the law computes these
            own_counts[index] = counts.get(name, 0)
            own_held[index] = held.get(name, 0)
        distances, surpluses = self._open_law.relay_values(
            own_counts, np.array(size), own_held, given_distances, given_surpluses
        )
        return {
            name: RelayValues(
                counts.get(name, 0),
                on_the_way.get(name, 0),
                float(distances[index]),
                int(surpluses[index]),
            )
            for name, index in self._served_indices.items()
        }

    def _is_fresh(self, now: float, received_at: float) -> bool:
        return 0 <= now - received_at <= stale_after(self._law.scenario.control.latency)
