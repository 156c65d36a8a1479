"""Checks on the size and the connectivity of the graph of regions.

Every robot runs these checks on its policy, so they avoid the cost of importing networkx.
Each `label` is the start of the error message.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import TypeVar

from swarm_tasks.errors import ScenarioError
from swarm_tasks.inputs import limits

#: A directed edge, as the names of its source region and its destination region.
Edge = tuple[str, str]
#: A directed edge, as the indices of its source region and its destination region.
IndexEdge = tuple[int, int]
Node = TypeVar("Node", str, int)


def reachable_from(starts: Iterable[Node], edges: Iterable[tuple[Node, Node]]) -> set[Node]:
    """Returns the `starts`, and every node to which the directed `edges` lead from them."""
    successors = defaultdict(list)
    for source, destination in edges:
        successors[source].append(destination)
    reached = set(starts)
    frontier = list(reached)
    while frontier:
        new = set(successors[frontier.pop()]) - reached
        reached |= new
        frontier += new
    return reached


def _describe(regions: Sequence[str]) -> str:
    """Returns a phrase such as "the regions 'a', 'b', 'c' and 2 more"."""
    noun = "regions" if len(regions) > 1 else "region"
    more = f" and {len(regions) - 3} more" if len(regions) > 3 else ""
    return f"the {noun} {', '.join(map(repr, regions[:3]))}{more}"


def _partition(regions: Sequence[str], group: set[str]) -> tuple[list[str], list[str]]:
    """Returns the regions inside the group and the regions outside it, in their given order."""
    return [r for r in regions if r in group], [r for r in regions if r not in group]


def require_within_limits(regions: Sequence[str], edges: Collection[Edge], label: str) -> None:
    """Raises InputError if the graph has too many edges, or too many one-way edges."""
    limits.require_within(len(edges), limits.EDGES, "edges", label)
    one_way = len({(b, a) for a, b in edges}.difference(edges))
    max_one_way = limits.DETOUR_STEPS // len(regions)
    unit = f"one-way edges for {len(regions):,} regions"
    limits.require_within(one_way, max_one_way, unit, label)


def require_connected(regions: Sequence[str], edges: Sequence[Edge], label: str, hint: str) -> None:
    """Raises ScenarioError if the graph is disconnected even when edge directions are ignored.

    `hint` is the remedy, with which the message ends.
    """
    undirected = [*edges, *((b, a) for a, b in edges)]
    inside, outside = _partition(regions, reachable_from(regions[:1], undirected))
    if outside:
        smaller, larger = sorted((outside, inside), key=len)
        raise ScenarioError(
            f"{label}: the graph is disconnected: {_describe(smaller)} cannot be reached from "
            f"{larger[0]!r}; {hint}"
        )


def require_strongly_connected(regions: Sequence[str], edges: Sequence[Edge], label: str) -> None:
    """Raises ScenarioError unless directed edges lead from every region to every other region."""
    origins, unreachable = _partition(regions, reachable_from(regions[:1], edges))
    if not unreachable:
        reversed_edges = ((b, a) for a, b in edges)
        unreachable, origins = _partition(regions, reachable_from(regions[:1], reversed_edges))
    if origins and unreachable:
        raise ScenarioError(
            f"{label}: the graph is not strongly connected: {_describe(unreachable)} cannot be "
            f"reached from {_describe(origins)}; add an edge that leads back"
        )
