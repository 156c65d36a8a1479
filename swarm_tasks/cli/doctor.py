"""Find out why the robots of a live swarm do not move.

Each problem is printed, with a remedy where one is known. The exit status is 1 if
any problem is found.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_live_swarm_arguments, live_swarm
from swarm_tasks.drawing.tables import counter_lines, gateway_lines, printable, status_remarks

EXAMPLE = "swarm-tasks doctor"

add_arguments = add_live_swarm_arguments


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.drawing.access_text import barrier_lines
    from swarm_tasks.operation.doctor import diagnose

    with live_swarm(args) as commands:
        monitor = commands.wait_for_discovery()
        findings = diagnose(monitor)
        status = monitor.status()
    if findings:
        lines = [
            printable(f"{subject}: {problem}") + (f"\n    {remedy}" if remedy else "")
            for subject, problem, remedy in findings
        ]
    else:
        ending = ": they are on target." if status["on_target"] else "."
        lines = [f"Nothing is wrong with the {status['robots']} robots{ending}"]
        lines += status_remarks(status)
    lines += counter_lines(status) + gateway_lines(status) + barrier_lines(status)
    records = [finding._asdict() | {"code": finding.code} for finding in findings]
    data = {"robots": status["robots"], "findings": records}
    data |= {key: status[key] for key in ("closures", "blockages", "unreachable")}
    data |= {key: status[key] for key in ("counter", "active_standby", "standbys", "gateways")}
    return Outcome(data, "\n".join(lines), 1 if findings else 0)
