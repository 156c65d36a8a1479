"""The level of a robot's battery, from its base's messages. `ChargingRule` acts on the level."""

import math
from collections import deque
from dataclasses import dataclass


@dataclass(frozen=True)
class _Tuning:
    #: The highest plausible level, as a share of a full battery. A level derived from the voltage
    #: exceeds 1 on a fresh battery. A value above this limit is taken to be in percent.
    max_level: float = 1.5
    #: The time in s without a level after which the level is unknown. It must exceed the time
    #: between a base's battery messages.
    level_timeout: float = 30.0
    #: After this many messages in a row without a level, a base that has given no level yet is
    #: taken to have no gauge. With fewer, one bad message could cause the warning.
    max_messages_without_level: int = 3


_TUNING = _Tuning()


class MedianFilter:
    """The median of the last three samples, which rejects any single outlier."""

    def __init__(self) -> None:
        self._samples: deque[float] = deque(maxlen=3)

    def add(self, sample: float) -> None:
        self._samples.append(sample)

    def clear(self) -> None:
        self._samples.clear()

    @property
    def low(self) -> float:
        """The median of three samples, the lower of two, or NaN if there are fewer than two."""
        return sorted(self._samples)[-2] if len(self._samples) > 1 else math.nan

    @property
    def high(self) -> float:
        """The median of three samples, the higher of two, or NaN if there are fewer than two."""
        return sorted(self._samples)[1] if len(self._samples) > 1 else math.nan


class PercentageScale:
    """The scale of a base's `percentage` field, learnt from two messages in three that agree.

    sensor_msgs asks for a share of 0 to 1, or NaN. A TurtleBot3 and a Kobuki give 0 to 100, and a
    driver that measures only the voltage may leave the field at 0. Ubiquity's base has given NaN.
    """

    def __init__(self) -> None:
        self._recent = MedianFilter()
        #: The highest median so far. It never falls, so that 1% from a nearly empty battery is not
        #: mistaken for a share of 1.
        self._highest = 0.0

    def learn(self, percentage: float) -> None:
        if 0 <= percentage <= 100 * _TUNING.max_level:
            self._recent.add(percentage)
            if self._recent.low > self._highest:
                self._highest = self._recent.low

    def share(self, percentage: float) -> float:
        """Returns `percentage` as a share of a full battery, or NaN if it gives no level.

        A 0 means an empty battery only if the base has reported a higher value before.
        """
        if not 0 <= percentage <= 100 * _TUNING.max_level or percentage == self._highest == 0:
            return math.nan
        in_percent = max(percentage, self._highest) > _TUNING.max_level
        return percentage / 100 if in_percent else percentage


class BatteryMonitor:
    """The level of a battery, filtered so that no single message starts or ends a charge."""

    def __init__(self) -> None:
        self._scale = PercentageScale()
        self._levels = MedianFilter()
        #: The last level that a message gave, unfiltered, and when that message came.
        self.raw_level = math.nan
        self.raw_level_time = -math.inf
        self._timeout_start = math.inf
        self._messages_without_level = 0  # in a row

    @property
    def level(self) -> float:
        """The share of a full battery. It is NaN until two messages have given one."""
        return self._levels.high

    def percent(self, now: float) -> int | None:
        """Returns the level as it is shown to a person, or None if it is unknown or overdue."""
        if math.isnan(self.level) or self.is_level_unknown(now):
            return None
        return min(round(100 * self.level), 100)

    def on_battery_state(
        self,
        now: float,
        percentage: float,
        charge: float = math.nan,
        capacity: float = math.nan,
        full: bool = False,
    ) -> None:
        """Takes the fields of a BatteryState. `full` is whether its status is FULL."""
        self._scale.learn(percentage)
        level = self._scale.share(percentage)
        if not level > 0 and 0 <= charge < math.inf and 0 < capacity < math.inf:
            level = charge / capacity
        if full:
            level = 1.0
        if math.isfinite(level):
            self._messages_without_level = 0
            self._levels.add(level)
            self.raw_level, self.raw_level_time = level, now
            if not math.isnan(self.level):
                self._timeout_start = now
            return
        self._messages_without_level += 1
        if math.isnan(self.level) and now - self.raw_level_time > _TUNING.level_timeout:
            # Rare wrong messages from a base without a gauge must not add up to a level.
            self._levels.clear()

    def start_timeout(self, now: float) -> None:
        """Starts to wait for the first level. Later calls have no effect."""
        self._timeout_start = min(self._timeout_start, now)

    def is_level_unknown(self, now: float) -> bool:
        """Returns whether the level is overdue, or the base's messages evidently contain none."""
        no_gauge = (
            math.isnan(self.level)
            and self._messages_without_level >= _TUNING.max_messages_without_level
        )
        return no_gauge or now - self._timeout_start > _TUNING.level_timeout
