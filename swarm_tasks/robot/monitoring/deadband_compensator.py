"""Driving slowly with a base that ignores low speeds."""

from swarm_tasks.robot.datatypes import Velocity
from swarm_tasks.scenario.model import Robot

_PULSE = 0.2  # m/s: beyond any dead band
_SHORTEST = 0.2  # s of a pulse, in which a base gets up to that


class DeadbandCompensator:
    """Makes up a low speed of short ones at a higher. The robot is never ahead of its commands."""

    def __init__(self, robot: Robot, period: float) -> None:
        self.speed = min(_PULSE, robot.max_speed)
        self._period = period
        self._owed = 0.0  # m
        self._on = False

    def command(self, wanted: Velocity) -> Velocity:
        if not 0 < wanted.linear < self.speed:
            self._owed, self._on = 0.0, False
            return wanted
        self._owed += wanted.linear * self._period
        self._on = self._owed >= self.speed * max(self._period, _SHORTEST * (not self._on)) - 1e-9
        self._owed -= self._on * self.speed * self._period
        return Velocity(self._on * self.speed, wanted.angular)
