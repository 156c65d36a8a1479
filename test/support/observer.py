"""A program that prints a live swarm's status as lines of JSON until it is interrupted.

Its arguments are odometry topics. The status includes the latest speed on each of them.
"""

import json
import sys

from nav_msgs.msg import Odometry

from swarm_tasks.operation.commands import operate
from swarm_tasks.ros import qos


def main():
    bodies = {"speeds": {}, "contacts": None}

    def on_health(health):
        bodies["contacts"] = health.figures.get("contacts", bodies["contacts"])

    def subscribe_to_speed(topic):
        def on_odometry(odometry):
            bodies["speeds"][topic] = odometry.twist.twist.linear.x

        monitor.create_subscription(Odometry, topic, on_odometry, qos.NEWEST)

    with operate("/swarm") as commands:
        monitor = commands.monitor
        monitor.link.subscribe(monitor.runtime.channels.health, on_health)
        for topic in sys.argv[1:]:
            subscribe_to_speed(topic)
        monitor.every(0.2, lambda: print(json.dumps(snapshot(monitor) | bodies), flush=True))
        commands.spinner.spin()


def snapshot(monitor):
    robots = monitor.roster.robots()
    keys = ("region", "state", "away", "moves")
    return {
        "counts": monitor.counts.fresh_counts(),
        "at_rest": monitor.at_rest(),
        "robots": [(robot.message, robot.enabled, robot.moves) for robot in robots],
        "heartbeats": {robot.name: {key: getattr(robot, key) for key in keys} for robot in robots},
    }


if __name__ == "__main__":
    main()
