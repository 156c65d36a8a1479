"""The live view's events, as assets/live.js reads them."""

import math
from collections import defaultdict
from typing import Any

from swarm_tasks.arrays import Array
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.tables import shortened, status_remarks
from swarm_tasks.views.scene import Frame
from swarm_tasks.views.server import LiveServer

_MAX_REMARKS = 12
_MAX_NAMED = 3


class LiveView:
    """Feeds a server. The layout and the robots' names travel only when they change."""

    def __init__(self, server: LiveServer) -> None:
        self._server = server
        self._layout: Layout | None = None

    def show(self, frame: Frame, status: dict[str, Any]) -> None:
        """`status` is what `swarm-tasks status --json` prints."""
        events = {}
        if frame.layout is not self._layout:
            self._layout = frame.layout
            events["layout"] = frame.layout.to_dict() | {"name": frame.layout.scenario.name}
        x, y, yaw = frame.poses.T
        robots = {"x": _listed(x, 3), "y": _listed(y, 3), "yaw": _listed(yaw, 2)}
        robots |= {"region": frame.regions.tolist(), "state": frame.states, "duty": frame.duties}
        swarm = {key: status[key] for key in ("counts", "target", "law", "enabled", "on_target")}
        swarm["remarks"] = _remarks(status)
        self._server.send(**events, names=frame.names, frame=robots | swarm)


def _listed(numbers: Array, decimals: int) -> list[Any]:
    """JSON has no NaN."""
    return [value if math.isfinite(value) else None for value in numbers.round(decimals).tolist()]


def _remarks(status: dict[str, Any]) -> list[str]:
    """One line a problem, however many robots have it."""
    groups = defaultdict(list)
    for fault in status["faults"]:
        groups[fault["message"]].append(fault)
    lines = status_remarks(status, _MAX_NAMED)
    for message, faults in groups.items():
        names = [fault["robot"] for fault in faults if fault["robot"]]
        more = f" and {len(names) - _MAX_NAMED} more" if len(names) > _MAX_NAMED else ""
        subject = f"{', '.join(names[:_MAX_NAMED])}{more}: " if names else ""
        remedy = f". Remedy: {faults[0]['remedy']}" if faults[0]["code"] else ""
        lines.append(subject + message + remedy)
    return shortened(lines, _MAX_REMARKS, "{} more: see swarm-tasks status")
