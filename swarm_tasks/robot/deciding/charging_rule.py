"""Every decision about charging: when a battery is low, when the robot leaves, and when it is done.

`BatteryMonitor` only measures the level, and `TripManager` only drives to the chargers.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.robot.deciding.battery_monitor import BatteryMonitor
from swarm_tasks.robot.deciding.decider import Decider
from swarm_tasks.scenario.model import Charging, Scenario


@dataclass(frozen=True)
class ChargingTuning:
    #: The time in s for which the level must stay low. A level that is derived from the voltage
    #: dips under load.
    low_time: float = 3.0
    #: The fraction of the scenario's `below` at which a robot stops waiting for a replacement, so
    #: that enough charge remains to reach the chargers.
    reserve: float = 0.5
    #: The shortest and the longest random delay in s before a robot that may wait leaves or rejoins
    #: the count. Without the delay, two robots would both count on the same spare.
    random_delay: tuple[float, float] = (1.0, 8.0)
    #: The least number of robots that a robot leaves room for when it parks at the chargers. The
    #: target does not include the robots that charge there.
    expected_occupants: int = 3


CHARGING_TUNING = ChargingTuning()


class ChargingState(Enum):
    """CHARGED → LOW ⇄ AWAITING_REPLACEMENT → GONE_TO_CHARGE. A full battery ends any state."""

    #: The battery needs no charge.
    CHARGED = auto()
    #: The robot needs a charge but still counts, because it is busy or the swarm has no spare.
    LOW = auto()
    #: The robot has left the count, so that the law sends a spare. It is still at its task.
    AWAITING_REPLACEMENT = auto()
    #: The robot is driving to the chargers, or is there.
    GONE_TO_CHARGE = auto()


class ChargingRule:
    """The charging state of one robot, under the `charging` section of its scenario.

    Call `update` at every step, and then `try_to_leave` while the robot's duty is to charge.
    `confirmation_time` is the time in s for which the robot's region must be fully staffed before
    the robot believes that a replacement has arrived.
    """

    def __init__(
        self, rng: np.random.Generator, battery: BatteryMonitor, confirmation_time: float
    ) -> None:
        self.state = ChargingState.CHARGED
        #: A warning if the scenario has charging but the battery's level is unknown.
        self.warnings: tuple[Fault, ...] = ()
        self._rng = rng
        self._battery = battery
        self._confirmation_time = confirmation_time
        # Each of these times is inf while its condition does not hold. The exception is
        # `_staffed_since`, which keeps its last value while `try_to_leave` does not update it.
        self._level_low_since = math.inf
        self._needs_charge_since = math.inf
        self._uncounted_since = math.inf
        self._staffed_since = math.inf
        self._switch_time = math.inf  # of the pending change between LOW and AWAITING_REPLACEMENT

    @property
    def needs_charging(self) -> bool:
        return self.state is not ChargingState.CHARGED

    @property
    def has_left_count(self) -> bool:
        return self.state in (ChargingState.AWAITING_REPLACEMENT, ChargingState.GONE_TO_CHARGE)

    @property
    def gone_to_charge(self) -> bool:
        return self.state is ChargingState.GONE_TO_CHARGE

    def update(
        self, now: float, scenario: Scenario, swarm_size: int, busy: bool, slack: int | None = None
    ) -> None:
        """Advances the state. `swarm_size` is the number of robots that the counter counts.

        `slack` is positive if a spare could replace this robot, and negative if the counted robots
        leave a place open that this one could fill. By default it follows from the swarm's size.
        """
        self.check_level(now, scenario.charging)
        level_unknown = scenario.charging and self._battery.is_level_unknown(now)
        self.warnings = (FaultCode.NO_BATTERY.fault(),) if level_unknown else ()
        if scenario.charging and self.needs_charging and not self.gone_to_charge:
            may_wait = self._may_wait(now, scenario.charging)
            slack = swarm_size - sum(scenario.fixed) if slack is None else slack
            lacks_spare = slack + self.has_left_count <= 0  # with this robot counted
            waits_for_spare = may_wait and lacks_spare and scenario.rest is not None
            finishes_job = busy and not self.has_left_count
            self._leave_or_rejoin_count(now, waits_for_spare or finishes_job, delayed=may_wait)

    def check_level(self, now: float, charging: Charging | None) -> None:
        """Decides whether the robot needs a charge, which it does from `below` up to `until`."""
        battery = self._battery
        battery.start_timeout(now)
        if charging and battery.level < charging.below:
            self._level_low_since = min(self._level_low_since, battery.raw_level_time)
            # Only a further low message shows that the level stayed low. Silence does not.
            lasted = battery.raw_level_time - self._level_low_since >= CHARGING_TUNING.low_time
            if lasted and battery.raw_level < charging.below and not self.needs_charging:
                self.state = ChargingState.LOW
                self._needs_charge_since = now
            return
        self._level_low_since = math.inf
        if not (charging and battery.level < charging.until - 1e-6):
            self.state = ChargingState.CHARGED
            self._needs_charge_since = self._uncounted_since = self._switch_time = math.inf

    def try_to_leave(
        self, now: float, charging: Charging, decider: Decider, travelling: bool
    ) -> bool:
        """Leaves the task unless the robot should wait for a replacement.

        Returns whether a trip to the chargers must start now.
        """
        at_chargers = decider.region == charging.region
        was_gone = self.gone_to_charge
        at_task = not (was_gone or travelling or at_chargers)
        if at_task and self._may_wait(now, charging):
            self._staffed_since = min(self._staffed_since, now) if decider.staffed else math.inf
            if now - max(self._staffed_since, self._uncounted_since) <= self._confirmation_time:
                return False
        self.state = ChargingState.GONE_TO_CHARGE
        return not at_chargers or (travelling and not was_gone)

    def _may_wait(self, now: float, charging: Charging) -> bool:
        """Returns whether the robot may still put off charging until a replacement arrives."""
        has_reserve = self._battery.level > CHARGING_TUNING.reserve * charging.below
        return has_reserve and now - self._needs_charge_since < charging.wait

    def _leave_or_rejoin_count(self, now: float, should_count: bool, delayed: bool) -> None:
        counts = not self.has_left_count
        if should_count == counts:
            self._switch_time = math.inf
        elif self._switch_time == math.inf:
            delay = self._rng.uniform(*CHARGING_TUNING.random_delay) if delayed else 0.0
            self._switch_time = now + delay
        if now >= self._switch_time:
            self.state = ChargingState.AWAITING_REPLACEMENT if counts else ChargingState.LOW
            self._uncounted_since = now if counts else math.inf
            self._switch_time = math.inf
