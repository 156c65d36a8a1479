"""When to tell the base to stop. It obeys its last order for ever, and others may be driving it."""

import math

from swarm_tasks.robot.datatypes import STOP, Pose, Velocity

#: Seconds for which a halt is repeated, in case a message is lost.
STOP_FOR = 1.0


class StopLatch:
    """A base that is `steered` takes velocities; any other stops at its goal by itself."""

    def __init__(self, steered: bool) -> None:
        #: Whether the base may still be obeying an order from here.
        self.under_way = False
        #: Whether the last order was the stop of a halt.
        self.braking = False
        self._steered = steered
        self._halted, self._busy = True, False
        self._called_off = False
        self._stop_until = -math.inf

    def stop(self, now: float) -> None:
        """Stop the base whoever is driving it, if the robot is halted."""
        self._stop_until = now + STOP_FOR

    def call_off(self) -> None:
        """The trip has ended short of its goal."""
        self._called_off = True

    def order(
        self, now: float, command: Velocity | Pose | None, halted: bool, busy: bool = False
    ) -> Velocity | Pose | None:
        """The command if there is one, and else any stop that is due.

        Task software may drive any robot that is not halted, so each halt begins with a stop. If
        that software is `busy` for longer, its last command is followed by another stop.
        """
        if halted and (not self._halted or (self._busy and not busy)):
            self.stop(now)
        self._halted, self._busy, self.braking = halted, busy, False
        if command is not None:
            self.under_way, self._stop_until, self._called_off = True, -math.inf, False
            return command
        if self.under_way and halted:
            self.under_way = False
            self.stop(now)
        elif self.under_way and (self._steered or self._called_off):
            self.under_way = False  # one stop, and the wheels are the user's
            return STOP
        self.braking = halted and now < self._stop_until
        return STOP if self.braking else None
