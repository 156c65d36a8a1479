"""Computing the values that a counter publishes for a scenario with kinds or priorities."""

from collections.abc import Collection, Mapping

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.laws.mixed_relay import Census, MixedRelay
from swarm_tasks.control.laws.region_values import RegionValues
from swarm_tasks.counting.relayer import CountRound, Relayer
from swarm_tasks.scenario.graph import Edge


class MixedRelayer(Relayer):
    """Computes each served region's quota, and its distance and surplus for each kind.

    The quotas follow from the whole roster, as the swarm's size does. All else depends only on a
    region's own robots and on its neighbours' distances.
    """

    def __init__(self, law: MixedRelay, served: Collection[str]) -> None:
        super().__init__(law, served)
        self._mixed_law = self._open_mixed_law = law
        self._closed_by_kind: tuple[frozenset[Edge], ...] = ()
        self._neighbour_distances: dict[str, tuple[float, list[float]]] = {}
        #: The inputs and the result of the last computation, which a swarm at rest repeats.
        self._latest: tuple[bytes, dict[str, RegionValues]] = b"", {}

    def on_message(self, now: float, region: str, values: RegionValues) -> bool:
        if region not in self.neighbours or not self._mixed_law.accepts(values):
            return False
        distances = [kind.distance for kind in values.kinds]
        _, previous = self._neighbour_distances.get(region, (now, None))
        self._neighbour_distances[region] = now, distances
        return distances != previous

    def values_of(self, now: float, counted: CountRound) -> dict[str, RegionValues]:
        if counted.closed_by_kind != self._closed_by_kind:
            self._closed_by_kind = closed = counted.closed_by_kind
            law = self._mixed_law
            self._open_mixed_law = law.without_edges_by_kind(closed) if any(closed) else law
            self._latest = b"", {}
        law = self._open_mixed_law
        exact, stuck = self._census(counted)
        census = self._with_errors(exact, counted.counts)
        given = np.full(census.robots.shape, np.inf)
        for name, (received_at, distances) in self._neighbour_distances.items():
            if self._is_fresh(now, received_at):
                given[law.scenario.index[name]] = distances
        given[list(self._served_indices.values())] = np.nan  # the law computes these
        inputs = b"".join(part.tobytes() for part in (*census, *exact, stuck, given))
        if inputs != self._latest[0]:
            robots, fixed = exact.robots, exact.held + stuck
            charging = law.scenario.charging
            waits_for_spares = law.scenario.rest and charging and charging.wait
            slack = law.places.slack(robots, fixed) if waits_for_spares else 0
            quotas = law.places.quotas(robots, fixed)
            values = law.region_values(census, quotas, counted.size, given, slack)
            self._latest = inputs, {name: values[v] for name, v in self._served_indices.items()}
        return self._latest[1]

    def _census(self, counted: CountRound) -> tuple[Census, IntArray]:
        """Returns the census, and the free robots that may be unable to leave their regions."""
        scenario = self._mixed_law.scenario
        shape = 4, len(scenario.regions), len(scenario.fleet)
        robots, held, on_the_way, stuck = np.zeros(shape, dtype=np.int64)
        for robot in counted.robots:
            position = scenario.index[robot.region], scenario.kind_index.get(robot.kind, 0)
            robots[position] += 1
            if robot.duty:
                held[position] += 1
            elif robot.on_the_way:
                on_the_way[position] += 1
            elif robot.name in counted.lone_witnesses:
                stuck[position] += 1
        return Census(robots, held, on_the_way), stuck

    def _with_errors(self, census: Census, counts: Mapping[str, int]) -> Census:
        """Adds a simulation's error in a region's count to the kind with the most free robots."""
        robots, held = census.robots.copy(), census.held
        for name, region in self._served_indices.items():
            if error := counts.get(name, 0) - int(robots[region].sum()):
                robots[region, (robots - held)[region].argmax()] += error
        robots = np.maximum(robots, held)
        return Census(robots, held, np.minimum(census.on_the_way, robots - held))
