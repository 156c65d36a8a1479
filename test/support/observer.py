"""Run as a program: prints a live swarm's status, a JSON object a line, until it is interrupted.

Its arguments are topics of odometry, of which it tells the speeds.
"""

import json
import sys

from nav_msgs.msg import Odometry

from swarm_tasks.operation.commands import operate
from swarm_tasks.ros import qos


def main():
    bodies = {"speeds": {}, "contacts": None}

    def hear_health(health):
        bodies["contacts"] = health.figures.get("contacts", bodies["contacts"])

    def follow(topic):
        def hear(odometry):
            bodies["speeds"][topic] = odometry.twist.twist.linear.x

        monitor.create_subscription(Odometry, topic, hear, qos.NEWEST)

    with operate("/swarm") as commands:
        monitor = commands.monitor
        monitor.link.subscribe(monitor.runtime.channels.health, hear_health)
        for topic in sys.argv[1:]:
            follow(topic)
        monitor.every(0.2, lambda: print(json.dumps(look(monitor) | bodies), flush=True))
        commands.spinner.spin()


def look(monitor):
    robots, keys = monitor.roster.robots(), ("region", "state", "away", "moves")
    return {
        "counts": monitor.counts.fresh_counts(),
        "at_rest": monitor.at_rest(),
        "robots": [(robot.message, robot.enabled, robot.moves) for robot in robots],
        "heartbeats": {robot.name: {key: getattr(robot, key) for key in keys} for robot in robots},
    }


if __name__ == "__main__":
    main()
