"""Deciding when to send a stop to the base.

A base may follow its last command indefinitely, and other software may be driving it too.
"""

import math
from dataclasses import dataclass

from swarm_tasks.robot.datatypes import STOP, Pose, Velocity


@dataclass(frozen=True)
class StopLatchTuning:
    #: The time in s for which the stop of a halt is repeated, in case a message is lost. With a
    #: longer time, an operator would wait longer to drive a halted robot by joystick.
    repeat_time: float = 1.0


STOP_LATCH_TUNING = StopLatchTuning()


class StopLatch:
    """The record of which stops are due to a robot's base.

    `steered` is true if the base takes velocities. A base that takes goals stops at its goal
    without a command.
    """

    def __init__(self, steered: bool) -> None:
        #: Whether the base may still be following a velocity or a goal from the agent.
        self.command_active = False
        #: Whether the last call of `choose_command` returned the repeated STOP of a halt.
        self.braking = False
        self._steered = steered
        self._was_halted = True
        self._was_busy = False
        self._trip_cancelled = False
        self._stop_until = -math.inf

    def stop(self, now: float) -> None:
        """Makes STOP due for the next `repeat_time` s, even if other software is driving.

        `choose_command` returns it only while the robot is halted. A new command cancels it.
        """
        self._stop_until = now + STOP_LATCH_TUNING.repeat_time

    def on_trip_cancelled(self) -> None:
        """Notes that a trip has ended before its goal, so that a navigator must be stopped."""
        self._trip_cancelled = True

    def choose_command(
        self, now: float, command: Velocity | Pose | None, halted: bool, busy: bool = False
    ) -> Velocity | Pose | None:
        """Returns `command` if there is one, or else STOP if a stop is due, or else None.

        Task software may drive any robot that is not halted, so STOP is repeated when a halt
        begins, except for the halt at start-up. It is repeated again whenever `busy` ends during a
        halt. Outside a halt, one STOP follows the last velocity, or the goal of a cancelled trip.
        """
        if halted and (not self._was_halted or (self._was_busy and not busy)):
            self.stop(now)
        self._was_halted = halted
        self._was_busy = busy
        self.braking = False
        if command is not None:
            self.command_active = True
            self._stop_until = -math.inf
            self._trip_cancelled = False
            return command
        if self.command_active and halted:
            self.command_active = False
            self.stop(now)
        elif self.command_active and (self._steered or self._trip_cancelled):
            self.command_active = False  # a single stop, after which the user's software may drive
            return STOP
        self.braking = halted and now < self._stop_until
        return STOP if self.braking else None
