"""Say why the robots of a live swarm do not move. Exit 1 if anything is wrong."""

import argparse

from swarm_tasks.cli._common import Outcome, add_swarm
from swarm_tasks.drawing.tables import status_remarks

EXAMPLE = "swarm-tasks doctor"

add_arguments = add_swarm


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.operation.commands import operate
    from swarm_tasks.operation.doctor import diagnose

    with operate(args.swarm) as commands:
        monitor = commands.listen()
        findings, status = diagnose(monitor), monitor.status()
    lines = [
        f"{subject}: {problem}" + (f"\n    {remedy}" if remedy else "")
        for subject, problem, remedy in findings
    ]
    healthy = f"Nothing is wrong with the {status['robots']} robots" + (
        ": they are on target." if status["on_target"] else "."
    )
    listed = [finding._asdict() | {"code": finding.code} for finding in findings]
    data = {"robots": status["robots"], "findings": listed}
    return Outcome(
        data, "\n".join(lines or [healthy, *status_remarks(status)]), int(bool(findings))
    )
