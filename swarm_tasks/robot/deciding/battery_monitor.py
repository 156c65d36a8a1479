"""The level of a robot's battery, from its base's messages. `ChargingRule` acts on the level."""

import math
from collections import deque

_FULLEST = 1.5  # a share from the voltage passes 1 when the battery is fresh, but never this
_SILENT_AFTER = 30.0  # s
_MESSAGES_WITHOUT_LEVEL = 3  # in a row, after which a base is taken to have no gauge


class MedianFilter:
    """The median of the last three samples, which no single sample can decide."""

    def __init__(self) -> None:
        self._samples: deque[float] = deque(maxlen=3)

    def add(self, sample: float) -> None:
        self._samples.append(sample)

    def clear(self) -> None:
        self._samples.clear()

    @property
    def low(self) -> float:
        """The median, or the lower of only two samples. It is NaN with fewer."""
        return sorted(self._samples)[-2] if len(self._samples) > 1 else math.nan

    @property
    def high(self) -> float:
        """The median, or the higher of only two samples. It is NaN with fewer."""
        return sorted(self._samples)[1] if len(self._samples) > 1 else math.nan


class PercentageScale:
    """Learns what a base means by `percentage`, from two messages in three that agree.

    sensor_msgs asks for a share of 0 to 1, or NaN. A TurtleBot3 and a Kobuki give 0 to 100, and a
    driver that measures only the voltage may leave the field at 0. Ubiquity's base has given NaN.
    """

    def __init__(self) -> None:
        self._recent = MedianFilter()
        #: The highest median so far. It never falls: the last percent must not pass for a share.
        self._highest = 0.0

    def learn(self, percentage: float) -> None:
        if 0 <= percentage <= 100 * _FULLEST:
            self._recent.add(percentage)
            if self._recent.low > self._highest:
                self._highest = self._recent.low

    def share(self, percentage: float) -> float:
        """The share of a full battery, or NaN. A 0 is flat only from a base that has given more."""
        if not 0 <= percentage <= 100 * _FULLEST or percentage == self._highest == 0:
            return math.nan
        return percentage / 100 if max(percentage, self._highest) > _FULLEST else percentage


class BatteryMonitor:
    """The level of a battery, filtered so that no single message starts or ends a charge."""

    def __init__(self) -> None:
        self._scale = PercentageScale()
        self._levels = MedianFilter()
        #: The last level that a message gave, unfiltered, and when that message came.
        self.raw_level, self.raw_level_time = math.nan, -math.inf
        self._heard = math.inf
        self._without_level = 0  # messages in a row

    @property
    def level(self) -> float:
        """The share of a full battery. It is NaN until two messages have given one."""
        return self._levels.high

    def on_battery_state(
        self,
        now: float,
        percentage: float,
        charge: float = math.nan,
        capacity: float = math.nan,
        full: bool = False,
    ) -> None:
        """The fields of a BatteryState. `full` is its status."""
        self._scale.learn(percentage)
        level = self._scale.share(percentage)
        if not level > 0 and 0 <= charge < math.inf and 0 < capacity < math.inf:
            level = charge / capacity
        if full:
            level = 1.0
        self._without_level = 0 if math.isfinite(level) else self._without_level + 1
        if math.isfinite(level):
            self._levels.add(level)
            self.raw_level, self.raw_level_time = level, now
            if not math.isnan(self.level):
                self._heard = now
        elif math.isnan(self.level) and now - self.raw_level_time > _SILENT_AFTER:
            self._levels.clear()  # rare strays from a base without a gauge must not add up

    def start_timeout(self, now: float) -> None:
        """Starts to wait for the first level. Later calls have no effect."""
        self._heard = min(self._heard, now)

    def unknown(self, now: float) -> bool:
        """Whether it has not heard a level for too long, or its messages plainly give none."""
        no_gauge = math.isnan(self.level) and self._without_level >= _MESSAGES_WITHOUT_LEVEL
        return no_gauge or now - self._heard > _SILENT_AFTER
