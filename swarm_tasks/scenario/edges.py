"""Reading a scenario's edges from `edges` and `one_way`, or deriving them from the floor plan."""

from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.scenario import graph
from swarm_tasks.scenario.floor_plan import FloorPlan, adjacent_regions
from swarm_tasks.scenario.sections import read_pairs


def read_edges(sections: dict[str, Entry], plan: FloorPlan) -> tuple[tuple[graph.Edge, ...], str]:
    """Returns the directed edges, and the label for later error messages about them.

    The edges are sorted, so their order in the file does not affect the scenario. Raises InputError
    if the graph is disconnected.
    """
    regions = plan.names.regions
    origin = sections.get("edges") or sections.get("one_way") or plan.regions_entry
    two_way = list(_read_edge_list(sections.get("edges"), plan.names))
    one_way = _read_edge_list(sections.get("one_way"), plan.names)
    if origin is not plan.regions_entry:
        hint = "once 'edges' or 'one_way' is given, every edge must be listed"
    elif plan.outlines is None:
        hint = "regions without polygons need 'edges' or 'one_way'"
    else:
        hint = "they share no stretch of border, so move them together or list the 'edges'"
        if plan.obstacles:
            hint += ", or move the obstacle that covers it"
        two_way = [(regions[a], regions[b]) for a, b in adjacent_regions(plan)]
    edges = {*two_way, *((b, a) for a, b in two_way)}
    for (source, destination), entry in one_way.items():
        if (source, destination) in edges:
            raise entry.error(
                f"{source!r} to {destination!r} is also in 'edges', which go both ways"
            )
    edges |= set(one_way)
    graph.require_within_limits(regions, edges, origin.label)
    index = {region: position for position, region in enumerate(regions)}
    ordered = sorted(edges, key=lambda edge: (sorted(index[end] for end in edge), index[edge[0]]))
    graph.require_connected(regions, ordered, origin.label, hint)
    return tuple(ordered), sections.get("one_way", origin).label


def _read_edge_list(entry: Entry | None, names: RegionNames) -> dict[graph.Edge, Entry]:
    """Returns each listed edge, with an entry that locates the edge in the file."""
    if entry is None:
        return {}
    edges = {}
    for first, second in read_pairs(entry, "[a, b]"):
        source, destination = names.find(*first.user_text()), names.find(*second.user_text())
        if source == destination:
            raise first.error(f"an edge leads from {source!r} to itself")
        edges[source, destination] = first
    return edges
