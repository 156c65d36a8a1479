"""A robot's duty: whether the law may move the robot, and whether the robot counts in a region."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.robot.deciding.battery_monitor import BatteryMonitor
from swarm_tasks.robot.deciding.charging_rule import ChargingRule
from swarm_tasks.scenario.model import CHARGING_TASK, Scenario
from swarm_tasks.topics import Duty, is_later_order


@dataclass(frozen=True)
class DutyTuning:
    #: The duration in s of a fault after which a robot is out of order, unless it is at its task.
    #: Until then the robot still counts in a region that it may never reach.
    fault_timeout: float = 10.0
    #: The same for a robot at its task. It outlasts a restart of a system that all robots depend
    #: on, such as motion capture.
    fault_timeout_at_task: float = 60.0
    #: The time in s for which a robot is out of order after it has given up a trip, so that another
    #: robot makes the next attempt. Each further failure in a row doubles the time.
    first_backoff: float = 60.0
    #: The limit of that time in s, so that a robot tries again once its path has been cleared.
    max_backoff: float = 600.0
    #: The time in s for which a robot does not decide after it has returned to the count. Other
    #: robots may be returning too, so the counts are not yet right.
    return_delay: float = 2.0


DUTY_TUNING = DutyTuning()


class DutyManager:
    """Derives a robot's duty from the operator's orders, its faults, its battery and its task.

    Pass in each change, and call `update` at every step. `ChargingRule` judges the battery.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self.duty = Duty.FREE
        #: Whether the duty lets the law move the robot.
        self.may_decide = True
        #: Whether the robot's task software is busy.
        self.busy = False
        #: The number of the latest order. Orders to withdraw and to restore the robot alternate.
        self.orders = 0
        self.battery = BatteryMonitor()
        # A replacement that has halted on its trip has left the count again by this time.
        confirmation_time = DUTY_TUNING.fault_timeout + DUTY_TUNING.return_delay
        self.charging = ChargingRule(rng, self.battery, confirmation_time)
        self._fault_time = 0.0  # s
        self._fault_timed_out = False
        self._next_backoff = DUTY_TUNING.first_backoff
        self._backoff_until = -math.inf
        self._decides_from = -math.inf

    @property
    def withdrawn(self) -> bool:
        return self.orders % 2 == 1

    def counts(self, scenario: Scenario, region: str) -> bool:
        """Returns whether the robot counts in `region`, which it is in or is travelling to.

        A target of shares has no spares. With such a target, a robot that is out of order counts
        where it is, if that region needs any robots. A robot of that region then travels instead.
        """
        if self.duty is Duty.OUT_OF_ORDER:
            return not scenario.rest and _needs_robots(scenario, region)
        return self.duty in (Duty.FREE, Duty.BUSY)

    def task(self, region: str | None) -> str:
        """Returns the task of a robot that is assigned to `region`, or "" if it has none."""
        if self.duty in (Duty.WITHDRAWN, Duty.OUT_OF_ORDER):
            return ""
        return CHARGING_TASK if self.charging.gone_to_charge else region or ""

    def on_busy(self, busy: bool) -> None:
        self.busy = busy

    def on_order(self, number: int) -> bool:
        """Applies an order to withdraw or restore the robot. Returns whether the order is new."""
        if not is_later_order(number, self.orders):
            return False
        self.orders = number
        if not self.withdrawn:
            self.reset_backoff()
        return True

    def add_fault_time(self, seconds: float, scenario: Scenario, region: str | None) -> None:
        """Adds to the time for which the robot has been halted by a fault of its own.

        `region` is the region that the robot has reached, or None if it is halted on a trip.
        """
        at_task = region and _needs_robots(scenario, region)
        timeout = DUTY_TUNING.fault_timeout_at_task if at_task else DUTY_TUNING.fault_timeout
        self._fault_time += seconds
        self._fault_timed_out |= self._fault_time >= timeout

    def clear_fault_time(self) -> None:
        self._fault_time = 0.0
        self._fault_timed_out = False

    def start_backoff(self, now: float) -> None:
        """Puts the robot out of order for a while, because it has given up a trip."""
        self._backoff_until = now + self._next_backoff
        self._next_backoff = min(2 * self._next_backoff, DUTY_TUNING.max_backoff)

    def reset_backoff(self) -> None:
        """Forgets the failed trips, because a trip has succeeded or the robot has been restored."""
        self._next_backoff = DUTY_TUNING.first_backoff
        self._backoff_until = -math.inf

    def update(
        self, now: float, scenario: Scenario | None, swarm_size: int, slack: int | None = None
    ) -> None:
        """Recomputes the duty. `scenario` is None until the robot has a policy.

        `slack` is as for `ChargingRule.update`.
        """
        if scenario is None:
            self.duty = Duty.WITHDRAWN if self.withdrawn else Duty.FREE
        else:
            self.charging.update(now, scenario, swarm_size, self.busy, slack)
            if self.duty not in (Duty.FREE, Duty.BUSY):
                self._decides_from = now + DUTY_TUNING.return_delay
            self.duty = self._current_duty(now)
        self.may_decide = self.duty is Duty.FREE and now >= self._decides_from

    def _current_duty(self, now: float) -> Duty:
        if self.withdrawn:
            return Duty.WITHDRAWN
        if self._fault_timed_out or now < self._backoff_until:
            return Duty.OUT_OF_ORDER
        if self.charging.has_left_count:
            return Duty.CHARGING
        return Duty.BUSY if self.busy else Duty.FREE


def _needs_robots(scenario: Scenario, region: str) -> bool:
    return scenario.target[scenario.index[region]] > 0
