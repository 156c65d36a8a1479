"""The layer between any planner and the wheels.

The rule: a robot closes on a thing no faster than (gap − margin) / T, with T = 2e · delay.

Let g be the gap between two robots less the margin, and let each act on a g that is at most
`delay` old. So long as g has fallen no faster than exp(−t / delay), what either robot believes is
at most e · g. Together they then close at no more than 2e · g / T = g / delay, which is that same
rate again. So g never reaches 0, whatever either planner wants. A wall is a robot standing still.
"""

import cmath
import math
from collections import deque

import numpy as np

from swarm_tasks.robot.body import Pose, Velocity
from swarm_tasks.robot.plane import Discs, Spacing
from swarm_tasks.scenario.model import Robot
from swarm_tasks.scenario.values import positive

DELAY = 0.6  # s: from a measurement until the wheels obey the command that follows from it
_BEARING_NOISE = 0.05  # rad


class Safety:
    """Slows one robot's commands so that it touches nothing. It never steers or reverses."""

    def __init__(self, robot: Robot, delay: float = DELAY) -> None:
        self._robot = robot
        self._delay = delay = positive(delay, "delay")
        spacing = Spacing.of(robot.radius)
        self._keep = robot.radius + spacing.margin
        #: T in seconds.
        self.headway = 2 * math.e * delay
        #: Nothing farther than this from a robot's centre can slow it.
        self.horizon = self._keep + robot.radius + robot.max_speed * self.headway
        self._sent: deque[tuple[float, Velocity]] = deque()

    def expected(self, now: float, pose: Pose) -> Pose:
        """Where the robot will be when the next command acts."""
        driven, turned, _ = self._pending(now)
        return pose.compose(Pose(driven, 0.0, turned))

    def limit(self, now: float, pose: Pose, wanted: Velocity, obstacles: Discs) -> Velocity:
        """`wanted`, within the robot's limits and as fast as is safe. Send what this returns."""
        robot = self._robot
        linear = min(max(wanted.linear, 0.0), robot.max_speed)
        if linear and len(obstacles.radii):
            _, turned, doubt = self._pending(now)
            local = (obstacles.centres - complex(pose.x, pose.y)) * cmath.rect(
                1, -pose.yaw - turned
            )
            closing = np.cos(np.maximum(abs(np.arctan2(local.imag, local.real)) - doubt, 0))
            allowed = np.maximum(abs(local) - obstacles.radii - self._keep, 0) / self.headway
            (binding,) = (closing * linear > allowed).nonzero()
            if len(binding):
                linear = min((allowed[binding] / closing[binding]).tolist())
        command = Velocity(linear, min(max(wanted.angular, -robot.max_turn), robot.max_turn))
        self._sent.append((now, command))
        return command

    def _pending(self, now: float) -> tuple[float, float, float]:
        """The way driven and the angle turned that a pose does not show yet, and the angle's doubt.

        The commands of the last `delay` may show in it already or may not. This takes half.
        """
        while self._sent and not 0 <= now - self._sent[0][0] <= self._delay:
            self._sent.popleft()
        driven = turned = swung = 0.0
        for since, (linear, angular) in reversed(self._sent):
            span, now = now - since, since
            driven += linear * span
            turned += angular * span
            swung += abs(angular) * span
        return driven / 2, turned / 2, swung / 2 + _BEARING_NOISE
