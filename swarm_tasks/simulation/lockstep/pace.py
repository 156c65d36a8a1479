"""Relates simulated time to the wall clock."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values

#: The value of `speed` that selects the wall clock instead of lock-step time.
WALL = "wall"


@dataclass(frozen=True)
class _Tuning:
    """How simulated time and the wall clock are kept together."""

    #: The most wall-clock time that is made up for after slow steps, in s. More would cause a long
    #: burst above the requested speed.
    max_catch_up: float = 0.5
    #: The time without an advance of the simulation after which a `PacedClock` follows the wall
    #: clock again, in s. Without it, the robots of an ended simulation would never time out.
    stall_timeout: float = 10.0
    #: The most that a `PacedClock` advances at once, in s. After a pause, the robots' messages may
    #: arrive later than the time does, and the robots must not seem silent.
    max_advance: float = 0.5


_TUNING = _Tuning()


def read_speed(value: object) -> float | None:
    """Returns the limit on the real-time factor: a number, inf for `max`, or None for `wall`."""
    word = values.normalise_keyword(values.strip_quotes(str(value)))
    if word in ("max", WALL):
        return math.inf if word == "max" else None
    try:
        return values.read_positive(value, "speed")
    except InputError as error:
        shown = values.short_repr(value)
        raise InputError(f"speed: {shown} is not a positive number, max or {WALL}") from error


class Pacer:
    """Schedules steps so that the real-time factor stays at or below `speed`.

    In its methods, `time` is simulated time and `wall` is wall-clock time, both in s.
    """

    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._time = 0.0
        self._due = math.nan
        self._start: tuple[float, float] | None = None
        #: Simulated seconds per wall-clock second, since `start`.
        self.real_time_factor: float | None = None

    def start(self, time: float, wall: float) -> None:
        """Restarts the pacing and the measurement, without making up for earlier delays."""
        self._start = time, wall
        self._time = time
        self._due = wall

    def due(self, time: float, wall: float) -> float:
        """Records that the step at `time` is done. Returns the wall time for the next step."""
        due = wall if math.isnan(self._due) else self._due + (time - self._time) / self._speed
        self._time = time
        self._due = max(due, wall - _TUNING.max_catch_up)
        if self._start and time > self._start[0]:
            spent = max(wall, due) - self._start[1]
            self.real_time_factor = (time - self._start[0]) / max(spent, 1e-9)
        return self._due


class _Advance(NamedTuple):
    """The readings of three clocks, in s, at a moment when simulated time advanced."""

    wall: float
    simulated: float
    paced: float


class PacedClock:
    """The wall clock in s, slowed to the pace of a simulation for as long as that advances.

    By this clock, the robots of a slow simulation do not seem to have fallen silent.
    """

    def __init__(self) -> None:
        self._last: _Advance | None = None

    def on_time(self, time: float, wall: float) -> None:
        """Records that the simulated time was `time` at the wall-clock time `wall`."""
        last = self._last
        if last is None:
            self._last = _Advance(wall, time, wall)
        elif time != last.simulated:
            advance = min(wall - last.wall, abs(time - last.simulated), _TUNING.max_advance)
            self._last = _Advance(wall, time, max(last.paced + advance, self.now(wall)))

    def now(self, wall: float) -> float:
        """Returns this clock's reading at the wall-clock time `wall`. Both are in s."""
        if self._last is None:
            return wall
        return self._last.paced + max(wall - self._last.wall - _TUNING.stall_timeout, 0.0)
