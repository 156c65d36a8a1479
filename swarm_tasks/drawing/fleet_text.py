"""Describes kinds, places and priorities, as JSON records and in words."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from typing import Any

from swarm_tasks.control.places import describe_places
from swarm_tasks.drawing.tables import (
    TABLE_TUNING,
    join_truncated,
    printable,
    text_table,
    truncate_lines,
)
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.scenario.model import Scenario

#: For each region, a number of places by trait.
PlacesByRegion = Sequence[dict[str, int]]


def list_places(regions: Sequence[str], places: PlacesByRegion) -> str:
    """Returns the places with their regions, such as `camera:1 in store; 2 in packing`."""
    pairs = zip(regions, places, strict=True)
    parts = [f"{describe_places(each)} in {region}" for region, each in pairs if each]
    return "; ".join(truncate_lines(parts, TABLE_TUNING.max_names, "more in {} other regions"))


def named_kind_counts(
    scenario: Scenario, counts: Sequence[Sequence[int]]
) -> list[dict[str, int]] | None:
    """Returns each region's robots by the name of their kind, or None if there are no kinds."""
    if not scenario.kinds:
        return None
    return [
        {name: count for name, count in zip(scenario.kind_index, row, strict=True) if count}
        for row in counts
    ]


def describe_kinds(robots: Mapping[str, int]) -> str:
    """Returns numbers of robots by kind, such as `2 plain, 1 scout`."""
    return ", ".join(f"{count} {kind}" for kind, count in robots.items() if count)


def unfillable_faults(status: Mapping[str, Any]) -> list[Fault]:
    """Returns one fault if the fleet of a status cannot fill some places, and else none."""
    if not (any(status["counts"]) and any(status["unfillable"] or ())):
        return []
    code, places = FaultCode.UNFILLABLE, list_places(status["regions"], status["unfillable"])
    # `FaultCode.fault` would shorten the message to fit into a heartbeat.
    return [Fault(code.message.format(places=places), code)]


def priority_lines(priority: Sequence[str]) -> list[str]:
    """Returns a line that names the regions which are filled first, if there are any."""
    regions = join_truncated(priority, TABLE_TUNING.max_names)
    return [printable(f"filled first, in this order: {regions}")] if priority else []


def staffing_lines(status: Mapping[str, Any]) -> list[str]:
    """Returns a table of each region's places and robots by kind, and the priority, of a status.

    If there are too many regions, those with open places are listed first.
    """
    if not status["kinds"]:
        return priority_lines(status["priority"])
    columns = (status[key] for key in ("regions", "places", "open_places", "kind_counts"))
    rows = [
        (
            region,
            describe_places(places) if places else "-",
            describe_places(open_places) if open_places else "-",
            describe_kinds(robots) or "-",
        )
        for region, places, open_places, robots in zip(*columns, strict=True)
        if places or robots
    ]
    if len(rows) > TABLE_TUNING.max_status_rows:
        rows.sort(key=lambda row: row[2] == "-")
    header, *lines = text_table([("region", "places", "open", "robots"), *rows], "<")
    lines = truncate_lines(lines, TABLE_TUNING.max_status_rows, "  and {} more regions")
    return ["", header, *lines, *priority_lines(status["priority"])]


def robot_kind_lines(status: Mapping[str, Any]) -> Iterator[str]:
    """Yields a line for each kind of a status, with its traits and its robots."""
    for kind in status["kinds"]:
        names = [name for name, own in status["robot_kinds"].items() if own == kind["name"]]
        traits = f" ({', '.join(kind['traits'])})" if kind["traits"] else ""
        listed = join_truncated(names, TABLE_TUNING.max_names) or "none is heard"
        yield printable(f"{kind['name']}{traits}: {listed}")


def scenario_records(scenario: Scenario, too_narrow: Sequence[Sequence[int]]) -> dict[str, Any]:
    """Returns the keys with which `show` and `design` describe the kinds, places and priority.

    `too_narrow` has, for each kind, the indices of the edges that it does not fit through.
    """
    kinds = [
        asdict(kind) | {"too_narrow": [scenario.edges[edge] for edge in edges]}
        for kind, edges in zip(scenario.kinds, too_narrow, strict=False)
    ]
    regions = range(len(scenario.regions)) if scenario.kinds or scenario.priority else ()
    places = [scenario.places_of(region) for region in regions] or None
    return {"kinds": kinds, "places": places, "priority": list(scenario.priority)}


def target_amounts(data: Mapping[str, Any]) -> list[str]:
    """Returns each region's `places` of `scenario_records`, or its `target` if it has none."""
    places = data["places"] or [{}] * len(data["target"])
    pairs = zip(places, data["target"], strict=True)
    return [describe_places(each) if each else str(count) for each, count in pairs]


def kind_lines(kinds: Sequence[Mapping[str, Any]]) -> list[str]:
    """Returns a table of the `kinds` of `scenario_records`, and the doors that they cannot pass."""
    header = "kind", "robots", "radius", "speed", "turning", "acceleration", "traits"
    units = {"radius": "m", "max_speed": "m/s", "max_turn": "rad/s", "max_acceleration": "m/s²"}
    rows = [
        (
            kind["name"],
            kind["robots"],
            *(f"{kind['robot'][key]:g} {unit}" for key, unit in units.items()),
            ", ".join(kind["traits"]) or "-",
        )
        for kind in kinds
    ]
    lines = text_table([header, *rows], "< > > > > > <", "") if kinds else []
    for kind in kinds:
        # Both directions of an edge go through the same door.
        doors = {frozenset(edge): f"{edge[0]} and {edge[1]}" for edge in kind["too_narrow"]}
        if listed := truncate_lines(list(doors.values()), TABLE_TUNING.max_names, "{} more pairs"):
            lines.append(
                printable(f"{kind['name']} is too wide to pass between {'; '.join(listed)}")
            )
    return lines
