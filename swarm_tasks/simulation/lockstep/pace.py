"""Simulated time against the wall clock."""

import math

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values

#: The value of `speed` that asks for no lock-step at all.
WALL = "wall"
_CATCH_UP = 0.5  # s on the wall clock: the most that is made up for after slow steps


def read_speed(value: object) -> float | None:
    """The most simulated seconds a second: inf for `max`, and None for `wall`."""
    word = values.keyword(values.unquoted(str(value)))
    if word in ("max", WALL):
        return math.inf if word == "max" else None
    try:
        return values.positive(value, "speed")
    except InputError as error:
        shown = values.short_repr(value)
        raise InputError(f"speed: {shown} is not a positive number, max or {WALL}") from error


class Pacer:
    """Keeps simulated time at or below `speed` times the wall clock. All times are in s."""

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._time, self._due = 0.0, math.nan
        self._start: tuple[float, float] | None = None
        #: Simulated seconds over wall seconds, since `start`.
        self.real_time_factor: float | None = None

    def start(self, time: float, wall: float) -> None:
        """Measure from here on. No time that was lost before is made up for."""
        self._start, self._time, self._due = (time, wall), time, wall

    def due(self, time: float, wall: float) -> float:
        """When the step after the one at `time`, which has just been done, may begin."""
        due = wall if math.isnan(self._due) else self._due + (time - self._time) / self._speed
        self._time, self._due = time, max(due, wall - _CATCH_UP)
        if self._start and time > self._start[0]:
            spent = max(wall, due) - self._start[1]
            self.real_time_factor = (time - self._start[0]) / max(spent, 1e-9)
        return self._due


class PacedClock:
    """The wall clock, slowed to the pace of a simulation for as long as one is heard to advance.

    By this clock, the robots of a slow simulation do not seem to have fallen silent.
    """

    _PATIENCE = 10.0  # s without an advance, after which the wall clock counts again
    _LONGEST_STEP = 0.5  # s: after a pause, news of the robots may come later than that of the time

    def __init__(self) -> None:
        #: At the last advance: the wall clock, the simulated time, and this clock.
        self._last: tuple[float, float, float] | None = None

    def on_time(self, time: float, wall: float) -> None:
        if self._last is None:
            self._last = wall, time, wall
        elif time != self._last[1]:
            last_wall, last_time, reading = self._last
            reading += min(wall - last_wall, abs(time - last_time), self._LONGEST_STEP)
            self._last = wall, time, max(reading, self.now(wall))

    def now(self, wall: float) -> float:
        if self._last is None:
            return wall
        last_wall, _, reading = self._last
        return reading + max(wall - last_wall - self._PATIENCE, 0.0)
