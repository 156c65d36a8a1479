"""Which regions a robot can reach. Every robot checks its policy with this, hence no networkx."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

from swarm_tasks.errors import ScenarioError
from swarm_tasks.inputs import limits

Edge = tuple[str, str]


def _reached(start: str, edges: Iterable[Edge]) -> set[str]:
    onward = defaultdict(list)
    for source, target in edges:
        onward[source].append(target)
    reached, frontier = {start}, [start]
    while frontier:
        new = set(onward[frontier.pop()]) - reached
        reached |= new
        frontier += new
    return reached


def _some(regions: Sequence[str]) -> str:
    more = f" and {len(regions) - 3} more" if len(regions) > 3 else ""
    return f"the region{'s' * (len(regions) > 1)} {', '.join(map(repr, regions[:3]))}{more}"


def _sides(regions: Sequence[str], group: set[str]) -> tuple[list[str], list[str]]:
    return [r for r in regions if r in group], [r for r in regions if r not in group]


def require_within_limits(regions: Sequence[str], edges: Collection[Edge], what: str) -> None:
    limits.within(len(edges), limits.EDGES, "edges", what)
    one_way = len({(b, a) for a, b in edges}.difference(edges))
    most = limits.DETOUR_STEPS // len(regions)
    limits.within(one_way, most, f"one-way edges for {len(regions):,} regions", what)


def require_connected(regions: Sequence[str], edges: Sequence[Edge], what: str, hint: str) -> None:
    """Refuse a graph that falls apart even when every edge goes both ways."""
    both_ways = [*edges, *((b, a) for a, b in edges)]
    inside, outside = _sides(regions, _reached(regions[0], both_ways))
    if outside:
        cut_off, rest = sorted((outside, inside), key=len)
        raise ScenarioError(
            f"{what}: the graph is disconnected: {_some(cut_off)} cannot be reached from "
            f"{rest[0]!r}; {hint}"
        )


def require_strongly_connected(regions: Sequence[str], edges: Sequence[Edge], what: str) -> None:
    """Refuse a graph in which some region cannot be reached from some other."""
    origins, lost = _sides(regions, _reached(regions[0], edges))
    if not lost:
        lost, origins = _sides(regions, _reached(regions[0], ((b, a) for a, b in edges)))
    if origins and lost:
        raise ScenarioError(
            f"{what}: the graph is not strongly connected: {_some(lost)} cannot be reached from "
            f"{_some(origins)}; add an edge that leads back"
        )
