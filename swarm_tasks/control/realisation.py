"""The rational realisation, which turns a law's negative rates into non-negative rates.

A negative flow along an edge equals a positive flow from its destination back to its source. That
flow takes the reverse edge if there is one, and otherwise the shortest directed path. See "Rational
realisation" in docs/theory.md.
"""

from collections import deque
from itertools import chain

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.errors import ScenarioError
from swarm_tasks.scenario.model import Scenario

#: `describe` names at most this many regions, to keep its sentence readable.
_MAX_LISTED_REGIONS = 8


class Realisation:
    """The return path of each edge of a scenario, and the conversion of signed rates that uses it.

    `paths[e]` lists the edges that lead from the destination of edge e back to its source.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.paths = _return_paths(scenario)
        self._two_way = None if scenario.bidirected else scenario.reverse >= 0

        # Each edge on a return path is paired with the one-way edge whose backward flow it carries.
        # The pairs are sorted by the carrying edge, so that `np.add.reduceat` can sum the flows.
        one_way = np.flatnonzero(scenario.reverse < 0).tolist()
        detour_edges = np.fromiter(
            chain.from_iterable(self.paths[e] for e in one_way), dtype=np.int64
        )
        order = np.argsort(detour_edges, kind="stable")
        self._detoured_edges = np.repeat(one_way, [len(self.paths[e]) for e in one_way])[order]
        self._detour_edges, self._detour_starts = np.unique(detour_edges[order], return_index=True)

        sources, destinations = scenario.sources.tolist(), scenario.destinations.tolist()
        self._needs = [{region} for region in range(len(scenario.regions))]
        for e, path in enumerate(self.paths):
            for carrier in (e, *path):
                self._needs[sources[carrier]].update((sources[e], destinations[e]))

    def flows(self, signed: Array) -> Array:
        """Returns non-negative flows with the same net effect on each region as the `signed` flows.

        Both have shape (..., edges).
        """
        forward = np.maximum(signed, 0.0)
        backward = forward - signed
        if self._two_way is None:
            forward += backward[..., self.scenario.reverse]
            return forward
        forward += backward[..., self.scenario.reverse] * self._two_way
        detours = np.add.reduceat(backward[..., self._detoured_edges], self._detour_starts, axis=-1)
        forward[..., self._detour_edges] += detours
        return forward

    def rates(self, signed: Array, shares: Array) -> Array:
        """Returns non-negative rates c that carry the same net flow as the signed rates k.

        Let edge e lead from S to T, and let ẽ be its reverse. If every edge has a reverse, then

            c_e = max(k_e, 0) + max(−k_ẽ, 0) · y_T / y_S,   and c_e = 0 if y_S = 0.

        Args:
            signed: k in 1/s, shape (..., edges) like the result.
            shares: y, shape (..., regions). Head counts give the same result.
        """
        present = shares[..., self.scenario.sources]
        flows = self.flows(signed * present)
        flows /= np.where(shares > 0, shares, np.inf)[..., self.scenario.sources]
        return flows

    def needs(self, region: int) -> tuple[int, ...]:
        """Returns the indices of the regions whose counts determine the flows out of `region`.

        Each signed flow must depend only on the two ends of its edge. The result is then `region`,
        the adjacent regions, and both ends of each one-way edge whose return path passes through
        `region`.
        """
        return tuple(sorted(self._needs[region]))

    def describe(self) -> str:
        """Returns a sentence on whether robots need counts from regions that are not adjacent."""
        scenario = self.scenario
        remarks = []
        for region, name in enumerate(scenario.regions):
            adjacent = {region, *scenario.destinations[scenario.sources == region].tolist()}
            if others := [scenario.regions[v] for v in self.needs(region) if v not in adjacent]:
                remarks.append(f"{name} also needs {', '.join(others)}")
        if not remarks:
            return "Decentralised: a robot needs only its own region's count and the adjacent ones."
        if len(remarks) > _MAX_LISTED_REGIONS:
            remarks[_MAX_LISTED_REGIONS:] = [
                f"the policy lists {len(remarks) - _MAX_LISTED_REGIONS} more"
            ]
        return (
            "Not decentralised: a flow against a one-way edge takes the shortest path back, so "
            "robots need counts from beyond the regions that they can enter "
            f"({'; '.join(remarks)})."
        )


def _return_paths(scenario: Scenario) -> tuple[tuple[int, ...], ...]:
    """Returns for each edge the shortest path from its destination back to its source.

    The breadth-first search follows the order of the edges, so every robot finds the same paths. It
    is written out so that a robot need not load a graph library.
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
            start_name, goal_name = scenario.regions[start], scenario.regions[goal]
            raise ScenarioError(
                f"no path leads back from {start_name} to {goal_name}: "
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
