"""`swarm_clock`: passes a simulator's clock on to /clock at a rate that every node can afford.

Gazebo tells the time at each step of its physics, and each agent would pay for each message.
"""

import math
import time

from rosgraph_msgs.msg import Clock

from swarm_tasks.errors import InputError
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.views.simulators import FAST_CLOCK

_REPEAT = 0.5  # s on the wall clock: a node that starts during a pause must learn the time too


class ClockNode(SwarmNode):
    def __init__(self) -> None:
        super().__init__("swarm_clock")
        period = self.number("period", 0.05, "s of simulated time between two messages")
        self._period = round(period * 1e9)
        self._told = -1  # ns
        self._told_at = -math.inf
        self._publisher = self.create_publisher(Clock, "/clock", qos.RELIABLE)
        self.create_subscription(Clock, FAST_CLOCK, self._hear, qos.NEWEST)

    def _hear(self, message: Clock) -> None:
        heard = message.clock.sec * 10**9 + message.clock.nanosec
        if heard < self._told:
            raise InputError("simulated time has gone back, as in a reset: launch again instead")
        now = time.monotonic()
        if heard // self._period > self._told // self._period or now - self._told_at > _REPEAT:
            self._told, self._told_at = heard, now
            self._publisher.publish(message)


def main() -> int:
    return run(ClockNode)


if __name__ == "__main__":
    raise SystemExit(main())
