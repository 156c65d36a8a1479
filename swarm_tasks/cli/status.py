"""Show a live swarm's head counts and target, its closed areas and blockages, and any faults."""

import argparse

from swarm_tasks.cli._common import Outcome, add_live_swarm_arguments, live_swarm, swarm_not_found
from swarm_tasks.drawing.tables import (
    counter_lines,
    fault_lines,
    format_count,
    gateway_lines,
    status_remarks,
    status_table,
)

EXAMPLE = "swarm-tasks status"

add_arguments = add_live_swarm_arguments


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.drawing.access_text import barrier_lines
    from swarm_tasks.drawing.fleet_text import robot_kind_lines, staffing_lines

    with live_swarm(args) as commands:
        monitor = commands.wait_for_discovery()
        if monitor.swarm_not_found:
            return swarm_not_found(monitor)
        status = monitor.status()
    heading = [
        format_count(status["robots"], "robot"),
        "enabled" if status["enabled"] else "stopped",
        f"{status['travelling']} travelling",
        f"law {status['law']}" if status["law"] else "no design node, so the target is unknown",
        *(["on target"] if status["on_target"] else []),
    ]
    lines = [", ".join(heading), *status_table(status), *staffing_lines(status)]
    lines += [*robot_kind_lines(status), *counter_lines(status), *status_remarks(status)]
    lines += gateway_lines(status) + barrier_lines(status) + fault_lines(status["faults"])
    return Outcome(status, "\n".join(lines))
