"""Driving slowly with a base that ignores low speeds."""

from dataclasses import dataclass

from swarm_tasks.robot.datatypes import Velocity
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: The speed of a pulse in m/s, which must be above the dead band of any base.
    pulse_speed: float = 0.2
    #: The shortest pulse in s. A base needs this time to accelerate to the pulse's speed.
    min_pulse_time: float = 0.2


_TUNING = _Tuning()


class DeadbandCompensator:
    """A pulse-width modulator that replaces a low speed by short pulses at a higher speed.

    A pulse covers only distance that was requested earlier, so the robot is never ahead of its
    commands. `period` is the time between two commands, in s.
    """

    def __init__(self, robot: Robot, period: float) -> None:
        #: The speed of a pulse, in m/s.
        self.speed = min(_TUNING.pulse_speed, robot.max_speed)
        self._period = period
        self._pending_distance = 0.0  # in m, requested but not yet driven
        self._in_pulse = False

    def command(self, requested: Velocity) -> Velocity:
        """Returns the velocity to send for the next period."""
        if not 0 < requested.linear < self.speed:
            self._pending_distance = 0.0
            self._in_pulse = False
            return requested
        self._pending_distance += requested.linear * self._period
        duration = self._period if self._in_pulse else max(self._period, _TUNING.min_pulse_time)
        self._in_pulse = self._pending_distance >= self.speed * duration - 1e-9
        speed = self.speed if self._in_pulse else 0.0
        self._pending_distance -= speed * self._period
        return Velocity(speed, requested.angular)
