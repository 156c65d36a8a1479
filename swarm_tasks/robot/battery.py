"""Whether a robot must charge, from what its base says of its battery."""

import math

from swarm_tasks.scenario.model import Charging

_LOW_FOR = 3.0  # s: a level that is worked out from the voltage dips under load
_SURELY_PERCENT = 1.5  # a share from the voltage passes 1 when the battery is fresh
_SILENT_AFTER = 30.0  # s


class Battery:
    """sensor_msgs asks for a share of 0 to 1.

    A TurtleBot3 and a Kobuki give 0 to 100, and Ubiquity's base has given NaN.
    """

    def __init__(self) -> None:
        self.level = math.nan
        self.needs_charging = False
        self._scale = 1.0
        self._heard = self._low_since = math.inf

    def hear(
        self,
        now: float,
        percentage: float,
        charge: float = math.nan,
        capacity: float = math.nan,
        full: bool = False,
    ) -> None:
        """The fields of a BatteryState. `full` is its status."""
        if _SURELY_PERCENT < percentage < math.inf:
            self._scale = 100.0  # for good: the last percent must not pass for a full battery
        level = percentage / self._scale
        if not 0 < level < math.inf and 0 <= charge < math.inf and 0 < capacity < math.inf:
            level = charge / capacity
        if full:
            level = 1.0
        if 0 <= level < math.inf:
            self.level, self._heard = level, now

    def update(self, now: float, charging: Charging | None) -> None:
        self._heard = min(self._heard, now)
        if charging and self.level < charging.below:
            self._low_since = min(self._low_since, now)
            self.needs_charging |= now - self._low_since >= _LOW_FOR
        else:
            self._low_since = math.inf
            self.needs_charging &= bool(charging and self.level < charging.until - 1e-6)

    def unknown(self, now: float) -> bool:
        """Whether it has not heard a level for too long."""
        return now - self._heard > _SILENT_AFTER
