"""What the stamps and the arrival times of poses and scans say about the parameter `delay`.

Clocks need not agree, so this only ever warns. `LatencyCheck` has the evidence that halts a robot.
"""

import math
from collections import deque
from statistics import median
from typing import Literal, get_args

from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING

#: A `fix` is AMCL's, which has no steady period.
Stream = Literal["pose", "scan", "fix"]

_SAMPLES = 5  # in a row that must all be too long, so that no single message decides
_SAMPLE_EVERY = 0.2  # s at least between two stamps, so that a burst after a stall counts once
_OTHER_EPOCH = 10.0  # s: an older stamp is from a clock that was never set, and says nothing
_LAG_SHARE = 0.5  # of `delay`: the age that the path follower takes a pose to have


def delay_for(lag: float) -> float:
    """A `delay` that suits data which is `lag` s late, rounded up to a tenth of a second."""
    return _round_up(lag / _LAG_SHARE)


def _round_up(seconds: float) -> float:
    return math.ceil(round(10 * seconds, 3)) / 10


class _Durations:
    """The last few of a stream's ages or periods."""

    def __init__(self) -> None:
        self._values: deque[float] = deque(maxlen=_SAMPLES)
        #: Their median since they have exceeded the limit. None while they keep it.
        self.excessive: float | None = None

    def add(self, seconds: float, limit: float) -> bool:
        """Add a sample, and return whether that has changed `excessive`."""
        values, before = self._values, self.excessive
        values.append(seconds)
        if before is None:
            if seconds > limit and len(values) == _SAMPLES and min(values) > limit:
                self.excessive = median(values)
        elif median(values) <= limit:
            self.excessive = None
        return self.excessive != before


class _Timing:
    """The ages and the periods of one stream."""

    def __init__(self) -> None:
        self.ages, self.periods = _Durations(), _Durations()
        self.arrived = self.sampled = -math.inf
        self.stamp = 0.0


class SensorTiming:
    """Warns of each stream that steadily comes too late or too rarely for `delay`.

    `timeouts` has the silence in s after which each stream with a period is stale.
    """

    def __init__(self, timeouts: dict[Stream, float]) -> None:
        #: The agent's parameter, in s. Nothing is too late until it is set.
        self.delay = math.inf
        self.warnings: tuple[Fault, ...] = ()
        self._timeouts = timeouts
        self._streams = {stream: _Timing() for stream in get_args(Stream)}

    def set_delay(self, delay: float) -> None:
        self.delay = delay

    def on_stamp(self, stream: Stream, now: float, stamp: float, clock: float) -> None:
        """A message with that `stamp` has arrived while this machine's ROS time is `clock`."""
        timing, age = self._streams[stream], clock - stamp
        if now - timing.sampled >= _SAMPLE_EVERY:
            usable = stamp and stamp != timing.stamp and age < _OTHER_EPOCH
            timing.sampled, timing.stamp = now, stamp
            if timing.ages.add(
                age if usable else 0.0, (1 - SAFETY_TUNING.measurement_wait_share) * self.delay
            ):
                self._update_warnings()

    def on_arrival(self, stream: Stream, arrived: float) -> None:
        """The stream's newest message came at that time. The same time may be given repeatedly."""
        timing = self._streams[stream]
        if (period := arrived - timing.arrived) > 1e-6:
            timing.arrived = arrived
            if timing.periods.add(period, min(self.delay, self._timeouts[stream]) + 1e-6):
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
                    f"that needs {self._cure(stream, period)}"
                )
        # A heartbeat has room for one warning of each code.
        self.warnings = (FaultCode.LATE_DATA.fault(detail="; ".join(details)),) if details else ()

    def _cure(self, stream: Stream, period: float) -> str:
        timeout, delay = (
            self._timeouts[stream],
            f"delay:={_round_up(period / SAFETY_TUNING.measurement_wait_share):.1f}",
        )
        if period <= timeout + 1e-6:
            return delay
        if stream == "pose":
            return f"{delay} and pose_timeout:={_round_up(2 * period):.1f}"
        return f"a scan at least every {timeout:g} s"
