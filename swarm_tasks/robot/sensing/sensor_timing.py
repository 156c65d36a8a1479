"""Warning when the stamps or the periods of poses and scans are too long for the parameter `delay`.

The clocks of two machines may differ, so this module only warns. `LatencyCheck` measures the lag
without stamps, and can halt the robot.
"""

import math
from collections import deque
from dataclasses import dataclass
from statistics import median
from typing import Literal, get_args

from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING

#: A `fix` is a pose from AMCL, which has no steady period.
Stream = Literal["pose", "scan", "fix"]


@dataclass(frozen=True)
class _Tuning:
    #: The number of samples in a row that must be too long, so that no single message decides.
    samples: int = 5
    #: The shortest time in s between two sampled stamps, so that a burst after a stall counts once.
    sample_interval: float = 0.2
    #: A stamp of this age in s is ignored, because it comes from a clock that was never set.
    max_plausible_age: float = 10.0
    #: The age that the path follower assumes for a pose, as a fraction of `delay`.
    assumed_lag_fraction: float = 0.5


_TUNING = _Tuning()


def delay_for(lag: float) -> float:
    """Returns a `delay` that suits data which is `lag` s late, rounded up to 0.1 s."""
    return _round_up(lag / _TUNING.assumed_lag_fraction)


def _round_up(seconds: float) -> float:
    return math.ceil(round(10 * seconds, 3)) / 10


class _DurationWindow:
    """The last few ages or periods of a stream, and whether they steadily exceed a limit."""

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=_TUNING.samples)
        #: The median in s at the moment when all values exceeded the limit. It is None before that,
        #: and again once the median is within the limit.
        self.excessive: float | None = None

    def add(self, seconds: float, limit: float) -> bool:
        """Adds a sample, and returns whether `excessive` has changed."""
        values, before = self._values, self.excessive
        values.append(seconds)
        if before is None:
            if seconds > limit and len(values) == _TUNING.samples and min(values) > limit:
                self.excessive = median(values)
        elif median(values) <= limit:
            self.excessive = None
        return self.excessive != before


class _StreamTiming:
    """The ages and the periods of one stream. Each method returns whether a warning has changed."""

    def __init__(self) -> None:
        self.ages = _DurationWindow()
        self.periods = _DurationWindow()
        self._last_arrival = -math.inf
        self._last_sample_time = -math.inf
        self._last_stamp = 0.0

    def add_stamp(self, now: float, stamp: float, age: float, max_age: float) -> bool:
        if now - self._last_sample_time < _TUNING.sample_interval:
            return False
        usable = stamp and stamp != self._last_stamp and age < _TUNING.max_plausible_age
        self._last_sample_time = now
        self._last_stamp = stamp
        return self.ages.add(age if usable else 0.0, max_age)

    def add_arrival(self, arrived: float, max_period: float) -> bool:
        period = arrived - self._last_arrival
        if period > 1e-6:
            self._last_arrival = arrived
            return self.periods.add(period, max_period + 1e-6)
        return False


class SensorTiming:
    """The warnings about streams that steadily arrive too late or too rarely for `delay`.

    `timeouts` gives, for each periodic stream, the time in s without a message until it is stale.
    """

    def __init__(self, timeouts: dict[Stream, float]) -> None:
        #: The agent's parameter, in s. No message is too late until it is set.
        self.delay = math.inf
        self.warnings: tuple[Fault, ...] = ()
        self._timeouts = timeouts
        self._streams = {stream: _StreamTiming() for stream in get_args(Stream)}

    def set_delay(self, delay: float) -> None:
        self.delay = delay

    def on_stamp(self, stream: Stream, now: float, stamp: float, clock: float) -> None:
        """Takes the `stamp` of a message that arrives when this machine's ROS time is `clock` s."""
        max_age = (1 - SAFETY_TUNING.measurement_wait_share) * self.delay
        if self._streams[stream].add_stamp(now, stamp, clock - stamp, max_age):
            self._update_warnings()

    def on_arrival(self, stream: Stream, arrived: float) -> None:
        """Takes the arrival time of the stream's newest message. A repeated time is ignored."""
        if self._streams[stream].add_arrival(arrived, min(self.delay, self._timeouts[stream])):
            self._update_warnings()

    def _update_warnings(self) -> None:
        details = []
        for stream, timing in self._streams.items():
            if age := timing.ages.excessive:
                details.append(
                    f"its {stream} is stamped {age:.1f} s before it arrives, which needs "
                    f"delay:={delay_for(age):.1f} unless the two clocks differ"
                )
            if period := timing.periods.excessive:
                details.append(
                    f"its {stream} comes only every {period:.1f} s, so the wheels keep pausing; "
                    f"that needs {self._remedy(stream, period)}"
                )
        # A heartbeat has room for one warning of each code.
        self.warnings = (FaultCode.LATE_DATA.fault(detail="; ".join(details)),) if details else ()

    def _remedy(self, stream: Stream, period: float) -> str:
        """Returns the change that would suit a stream with this `period` in s."""
        timeout = self._timeouts[stream]
        delay = f"delay:={_round_up(period / SAFETY_TUNING.measurement_wait_share):.1f}"
        if period <= timeout + 1e-6:
            return delay
        if stream == "pose":
            return f"{delay} and pose_timeout:={_round_up(2 * period):.1f}"
        return f"a scan at least every {timeout:g} s"
