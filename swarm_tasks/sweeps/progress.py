"""Reports how far a sweep has come, in few enough lines for a log."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class _Tuning:
    """How often a line is shown, and when it estimates the time that is left."""

    #: The shortest time between two lines, in s. A further percent of the runs must have ended too,
    #: so a sweep prints about 100 such lines at most.
    shortest_period: float = 2.0
    #: The longest time between two lines, in s, which shows that a slow sweep is alive.
    longest_period: float = 30.0
    #: The runs that are timed before the first estimate. Fewer would not be typical of the grid.
    min_timed_runs: int = 8


_TUNING = _Tuning()


class SweepProgress:
    """The numbers of finished runs. `earlier` of the `total` were made before this start.

    The time that is left is estimated only if the runs are `alike`, as those of one level are.
    """

    def __init__(
        self,
        show: Callable[[str], None],
        total: int,
        earlier: int,
        alike: bool,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._show = show
        self._total = total
        self._earlier = self._ended = self._ended_when_shown = earlier
        self._alike = alike
        self._failed = 0
        self._clock = clock
        self._started_at = self._shown_at = clock()
        self._first_result_at: float | None = None

    def count_run(self, failed: bool) -> None:
        self._ended += 1
        self._failed += failed
        if self._first_result_at is None and not failed:
            self._first_result_at = self._clock()

    def show_if_due(self) -> None:
        now = self._clock()
        advanced = 100 * (self._ended - self._ended_when_shown) >= self._total
        period = _TUNING.shortest_period if advanced else _TUNING.longest_period
        just_finished = self._ended_when_shown < self._ended == self._total
        if just_finished or now - self._shown_at >= period:
            self._shown_at, self._ended_when_shown = now, self._ended
            self._show(self._line(now))

    def _line(self, now: float) -> str:
        line = f"{self._ended} of {self._total} runs after {_duration(now - self._started_at)}"
        if self._failed:
            line += f", {self._failed} failed"
        # The time before the first result went into the designs.
        timed_runs = self._ended - self._earlier - self._failed - 1
        can_estimate = self._alike and timed_runs >= _TUNING.min_timed_runs
        if can_estimate and self._first_result_at and self._ended < self._total:
            left = (now - self._first_result_at) / timed_runs * (self._total - self._ended)
            line += f", about {_duration(left)} left"
        return line


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
