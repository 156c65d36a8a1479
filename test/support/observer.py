"""Run as a program: prints a live swarm's status, a JSON object a line, until it is interrupted."""

import json

from swarm_tasks.operation.commands import operate


def main():
    with operate("/swarm") as commands:
        monitor = commands.monitor
        monitor.every(0.2, lambda: print(json.dumps(look(monitor)), flush=True))
        commands.spinner.spin()


def look(monitor):
    robots = [(robot.message, robot.enabled, robot.moves) for robot in monitor.roster.robots()]
    return {"counts": monitor.counts.fresh_counts(), "at_rest": monitor.at_rest(), "robots": robots}


if __name__ == "__main__":
    main()
