"""`swarm_clock`: republishes a simulator's clock on /clock at a lower rate.

Gazebo publishes the time at every physics step, and each message would cost CPU in every agent.
"""

import math
import time
from dataclasses import dataclass

from rosgraph_msgs.msg import Clock

from swarm_tasks.errors import InputError
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.views.simulators import FAST_CLOCK


@dataclass(frozen=True)
class _Tuning:
    """How the clock is republished."""

    #: The wall-clock time after which the clock is published even though it has not advanced, in s.
    #: A node that starts during a pause must learn the time too.
    repeat_period: float = 0.5


_TUNING = _Tuning()


class ClockNode(SwarmNode):
    """Throttles the simulator's clock to one message in each `period` of simulated time."""

    def __init__(self) -> None:
        super().__init__("swarm_clock")
        period = self.number("period", 0.05, "simulated seconds between two messages")
        self._period_ns = round(period * 1e9)
        self._published_ns = -1
        self._published_at = -math.inf
        self._publisher = self.create_publisher(Clock, "/clock", qos.RELIABLE)
        self.create_subscription(Clock, FAST_CLOCK, self._on_clock, qos.NEWEST)

    def _on_clock(self, message: Clock) -> None:
        received_ns = message.clock.sec * 10**9 + message.clock.nanosec
        if received_ns < self._published_ns:
            raise InputError("simulated time has gone back, as in a reset: launch again instead")
        now = time.monotonic()
        in_new_period = received_ns // self._period_ns > self._published_ns // self._period_ns
        if in_new_period or now - self._published_at > _TUNING.repeat_period:
            self._published_ns = received_ns
            self._published_at = now
            self._publisher.publish(message)


def main() -> int:
    return run(ClockNode)


if __name__ == "__main__":
    raise SystemExit(main())
