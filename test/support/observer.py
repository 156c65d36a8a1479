"""Run as a program: prints a live swarm's status, a JSON object a line, until it is interrupted."""

import json

from swarm_tasks.nodes.console import operate


def main():
    with operate("/swarm") as console:
        monitor = console.monitor
        monitor.every(0.2, lambda: print(json.dumps(look(monitor)), flush=True))
        console.spinner.spin()


def look(monitor):
    return {"counts": monitor.board.fresh_counts(), "at_rest": monitor.at_rest()}


if __name__ == "__main__":
    main()
