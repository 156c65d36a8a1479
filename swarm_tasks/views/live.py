"""Converts a swarm's state to the events from which the console, assets/live.js, draws it."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from swarm_tasks.arrays import Array
from swarm_tasks.control.places import describe_places
from swarm_tasks.drawing.access_text import barrier_lines, describe_closure
from swarm_tasks.drawing.barriers import barriers_of
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.tables import (
    counter_lines,
    gateway_lines,
    join_truncated,
    status_remarks,
    truncate_lines,
)
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.link.clock import steady_time
from swarm_tasks.scenario import Scenario
from swarm_tasks.scenario.shares import REST
from swarm_tasks.views.scene import Frame
from swarm_tasks.views.server import LiveServer


@dataclass(frozen=True)
class _Tuning:
    """Limits that keep the remarks within the page's side panel."""

    #: The most remarks that are shown. More would push the page beyond the window.
    max_remarks: int = 12
    #: The most robots that one remark names, since a whole swarm may have the same fault.
    max_names: int = 3


_TUNING = _Tuning()


class LiveView:
    """The source of a `LiveServer`'s events.

    The layout, the barriers and the robots' names are separate events, which are transmitted only
    on a change.
    """

    def __init__(self, server: LiveServer) -> None:
        self._server = server
        self._layout: Layout | None = None

    def show(self, frame: Frame, status: dict[str, Any]) -> None:
        """Sends a frame to the browsers. `status` has the format of `swarm-tasks status --json`."""
        events: dict[str, Any] = {}
        if frame.layout is not self._layout:
            self._layout = frame.layout
            events["layout"] = frame.layout.to_dict() | _scenario_facts(frame.layout.scenario)
        barriers = barriers_of(frame.layout, status["closures"], status["blockages"])
        events["barriers"] = [barrier._asdict() for barrier in barriers]
        events["closures"] = [
            {"name": each["name"], "extent": describe_closure(each)} for each in status["closures"]
        ]
        x, y, yaw = frame.poses.T
        robots = {"x": _json_numbers(x, 3), "y": _json_numbers(y, 3), "yaw": _json_numbers(yaw, 2)}
        robots |= {"region": frame.regions.tolist(), "state": frame.states, "duty": frame.duties}
        if frame.layout.scenario.kinds:
            robots["kind"] = frame.kinds
        keys = "counts", "target", "misplaced", "law", "enabled", "on_target"
        swarm = {key: status[key] for key in keys}
        if status["places"]:
            swarm["staffing"] = _staffing(status)
        regions = [each["region"] for each in status["unreachable"]]
        swarm["unreachable"] = join_truncated(regions, _TUNING.max_names)
        swarm["minority"] = any(each["code"] == FaultCode.MINORITY.key for each in status["faults"])
        swarm["remarks"] = _remarks(status)
        self._server.send(**events, names=frame.names, frame=robots | swarm, clock=steady_time())


def _scenario_facts(scenario: Scenario) -> dict[str, Any]:
    """Returns what the console needs of a scenario besides its layout."""
    # A target of shares has no amounts of its own: its head counts follow the swarm's size.
    amounts = [
        REST if name == scenario.rest else describe_places(scenario.places_of(region))
        for region, name in enumerate(scenario.regions if scenario.rest else ())
    ]
    return {
        "name": scenario.name,
        "hasFloor": bool(scenario.polygons),
        "amounts": amounts,
        "priority": scenario.priority,
    }


def _staffing(status: dict[str, Any]) -> list[dict[str, Any]]:
    """Returns each region's `Staffing`, in the format of assets/target_table.js."""
    kind_counts = status["kind_counts"] or [{}] * len(status["regions"])
    # Without kinds, the count and the target already show the places that are about to be filled.
    columns = (
        status["places"],
        status["open_places" if status["kinds"] else "unfillable"],
        kind_counts,
    )
    return [
        {
            "places": describe_places(places),
            "open": describe_places(open_places) if open_places else "",
            "robots": [robots.get(kind["name"], 0) for kind in status["kinds"]],
        }
        for places, open_places, robots in zip(*columns, strict=True)
    ]


def _json_numbers(numbers: Array, decimals: int) -> list[Any]:
    """Returns the rounded numbers, with None for those that JSON cannot represent, such as NaN."""
    return [value if math.isfinite(value) else None for value in numbers.round(decimals).tolist()]


def _remarks(status: dict[str, Any]) -> list[str]:
    """Returns the swarm's faults, the status remarks, the robots' faults, and the rest.

    In this order, the faults of many robots cannot crowd out those of the whole swarm.
    """
    lines = [
        *_fault_remarks(fault for fault in status["faults"] if not fault["robot"]),
        *counter_lines(status, _TUNING.max_names),
        *status_remarks(status, _TUNING.max_names),
        *_fault_remarks(fault for fault in status["faults"] if fault["robot"]),
        *barrier_lines(status),
        *gateway_lines(status),
    ]
    return truncate_lines(lines, _TUNING.max_remarks, "{} more: see swarm-tasks status")


def _fault_remarks(faults: Iterable[dict[str, str]]) -> Iterator[str]:
    """Yields a line for each distinct message, with its robots and its remedy."""
    faults_by_message = defaultdict(list)
    for fault in faults:
        faults_by_message[fault["message"]].append(fault)
    for message, group in faults_by_message.items():
        names = [fault["robot"] for fault in group if fault["robot"]]
        subject = f"{join_truncated(names, _TUNING.max_names)}: " if names else ""
        remedy = f". Remedy: {group[0]['remedy']}" if group[0]["code"] else ""
        yield subject + message + remedy
