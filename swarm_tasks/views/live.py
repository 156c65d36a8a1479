"""Converts a swarm's state to the events that the live view's script, assets/live.js, reads."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from swarm_tasks.arrays import Array
from swarm_tasks.drawing.access_text import barrier_lines
from swarm_tasks.drawing.barriers import barriers_of
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.tables import join_truncated, status_remarks, truncate_lines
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
            events["layout"] = frame.layout.to_dict() | {"name": frame.layout.scenario.name}
        barriers = barriers_of(frame.layout, status["closures"], status["blockages"])
        events["barriers"] = [barrier._asdict() for barrier in barriers]
        x, y, yaw = frame.poses.T
        robots = {"x": _json_numbers(x, 3), "y": _json_numbers(y, 3), "yaw": _json_numbers(yaw, 2)}
        robots |= {"region": frame.regions.tolist(), "state": frame.states, "duty": frame.duties}
        swarm = {key: status[key] for key in ("counts", "target", "law", "enabled", "on_target")}
        regions = [each["region"] for each in status["unreachable"]]
        swarm["unreachable"] = join_truncated(regions, _TUNING.max_names)
        swarm["remarks"] = _remarks(status)
        self._server.send(**events, names=frame.names, frame=robots | swarm)


def _json_numbers(numbers: Array, decimals: int) -> list[Any]:
    """Returns the rounded numbers, with None for those that JSON cannot represent, such as NaN."""
    return [value if math.isfinite(value) else None for value in numbers.round(decimals).tolist()]


def _remarks(status: dict[str, Any]) -> list[str]:
    """Returns the status remarks, a line for each fault with its robots, and the barriers."""
    faults_by_message = defaultdict(list)
    # The faults of the whole swarm come first, so that those of many robots cannot crowd them out.
    for fault in sorted(status["faults"], key=lambda fault: bool(fault["robot"])):
        faults_by_message[fault["message"]].append(fault)
    lines = status_remarks(status, _TUNING.max_names)
    for message, faults in faults_by_message.items():
        names = [fault["robot"] for fault in faults if fault["robot"]]
        omitted = len(names) - _TUNING.max_names
        more = f" and {omitted} more" if omitted > 0 else ""
        subject = f"{', '.join(names[: _TUNING.max_names])}{more}: " if names else ""
        remedy = f". Remedy: {faults[0]['remedy']}" if faults[0]["code"] else ""
        lines.append(subject + message + remedy)
    lines += barrier_lines(status)
    return truncate_lines(lines, _TUNING.max_remarks, "{} more: see swarm-tasks status")
