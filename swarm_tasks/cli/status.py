"""Show a live swarm's head counts and target, its closed areas and blockages, and any faults."""

import argparse

from swarm_tasks.cli._common import Outcome, add_swarm_argument, swarm_not_found
from swarm_tasks.drawing.tables import fault_lines, format_count, status_remarks, status_table

EXAMPLE = "swarm-tasks status"

add_arguments = add_swarm_argument


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.drawing.access_text import barrier_lines
    from swarm_tasks.drawing.fleet_text import robot_kind_lines, staffing_lines
    from swarm_tasks.operation.commands import operate

    with operate(args.swarm) as commands:
        monitor = commands.wait_for_discovery()
        if monitor.swarm_not_found:
            return swarm_not_found(args.swarm)
        status = monitor.status()
    heading = [
        format_count(status["robots"], "robot"),
        "enabled" if status["enabled"] else "stopped",
        f"{status['travelling']} travelling",
        f"law {status['law']}" if status["law"] else "no design node, so the target is unknown",
        *(["on target"] if status["on_target"] else []),
    ]
    lines = [", ".join(heading), *status_table(status), *staffing_lines(status)]
    lines += [*robot_kind_lines(status), *status_remarks(status)]
    lines += barrier_lines(status) + fault_lines(status["faults"])
    return Outcome(status, "\n".join(lines))
