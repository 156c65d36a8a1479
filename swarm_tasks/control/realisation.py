"""The rational realisation: rates that are never negative, for a law whose rates may be.

A negative flow along an edge is a positive flow back from its destination to its source. It takes
the reverse edge where there is one, and otherwise the shortest directed path.
"""

from collections import deque
from itertools import chain

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.errors import ScenarioError
from swarm_tasks.scenario.model import Scenario

_MOST_LISTED = 8


class Realisation:
    """The ways back along a scenario's edges. Arrays may be stacked on their leading axes.

    `paths[e]` lists the edges that lead from the destination of edge e back to its source.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.paths = _return_paths(scenario)
        self._two_way = None if scenario.bidirected else scenario.reverse >= 0

        # Each (edge of a long way back, the one-way edge that it serves), grouped for reduceat.
        one_way = np.flatnonzero(scenario.reverse < 0).tolist()
        steps = np.fromiter(chain.from_iterable(self.paths[e] for e in one_way), dtype=np.int64)
        order = np.argsort(steps, kind="stable")
        self._served = np.repeat(one_way, [len(self.paths[e]) for e in one_way])[order]
        self._steps, self._groups = np.unique(steps[order], return_index=True)

        sources, destinations = scenario.sources.tolist(), scenario.destinations.tolist()
        self._needs = [{region} for region in range(len(scenario.regions))]
        for e, path in enumerate(self.paths):
            for step in (e, *path):
                self._needs[sources[step]].update((sources[e], destinations[e]))

    def flows(self, signed: Array) -> Array:
        """Non-negative flows, shape (..., edges), that change every count as the signed ones do."""
        forward = np.maximum(signed, 0.0)
        backward = forward - signed
        if self._two_way is None:
            forward += backward[..., self.scenario.reverse]
            return forward
        forward += backward[..., self.scenario.reverse] * self._two_way
        detours = np.add.reduceat(backward[..., self._served], self._groups, axis=-1)
        forward[..., self._steps] += detours
        return forward

    def rates(self, signed: Array, shares: Array) -> Array:
        """Non-negative rates c that carry the same net flow as the signed rates k.

        On a bidirected graph c_e = max(k_e, 0) + max(−k_ẽ, 0) · y_T / y_S, with ẽ the reverse of
        e. An empty region sends nobody. Head counts serve as well as shares.
        """
        present = shares[..., self.scenario.sources]
        flows = self.flows(signed * present)
        flows /= np.where(shares > 0, shares, np.inf)[..., self.scenario.sources]
        return flows

    def needs(self, region: int) -> tuple[int, ...]:
        """The regions that decide the flows out of this one, if each flow depends on its two ends.

        These are the region itself, the adjacent ones, and both ends of each one-way edge whose
        way back passes through it.
        """
        return tuple(sorted(self._needs[region]))

    def describe(self) -> str:
        """A sentence on whether robots need counts from beyond the regions that they can enter."""
        scenario, beyond = self.scenario, []
        for region, name in enumerate(scenario.regions):
            adjacent = {region, *scenario.destinations[scenario.sources == region].tolist()}
            if others := [scenario.regions[v] for v in self.needs(region) if v not in adjacent]:
                beyond.append(f"{name} also needs {', '.join(others)}")
        if not beyond:
            return "Decentralised: a robot needs only its own region's count and the adjacent ones."
        if len(beyond) > _MOST_LISTED:
            beyond[_MOST_LISTED:] = [f"the policy lists {len(beyond) - _MOST_LISTED} more"]
        return (
            "Not decentralised: a flow against a one-way edge takes the shortest way round, so "
            f"robots need counts from beyond the regions that they can enter ({'; '.join(beyond)})."
        )


def _return_paths(scenario: Scenario) -> tuple[tuple[int, ...], ...]:
    """Breadth first in the order of the edges, so that every robot finds the same paths.

    A robot runs this, and should not have to load a graph library for it.
    """
    sources, destinations = scenario.sources.tolist(), scenario.destinations.tolist()
    leaving: list[list[int]] = [[] for _ in scenario.regions]
    for e, source in enumerate(sources):
        leaving[source].append(e)

    def shortest(start: int, goal: int) -> tuple[int, ...]:
        entered_by = {start: -1}
        frontier = deque([start])
        while frontier and goal not in entered_by:
            for e in leaving[frontier.popleft()]:
                if destinations[e] not in entered_by:
                    entered_by[destinations[e]] = e
                    frontier.append(destinations[e])
        if goal not in entered_by:
            here_name, there_name = scenario.regions[start], scenario.regions[goal]
            raise ScenarioError(
                f"no path leads back from {here_name} to {there_name}: "
                "every region must be reachable from every other"
            )
        path = []
        while goal != start:
            path.append(entered_by[goal])
            goal = sources[path[-1]]
        return tuple(reversed(path))

    return tuple(
        (back,) if back >= 0 else shortest(destinations[e], sources[e])
        for e, back in enumerate(scenario.reverse.tolist())
    )
