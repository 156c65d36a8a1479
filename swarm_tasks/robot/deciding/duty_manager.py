"""Whether a robot is at the law's disposal: its duty, and where that lets it count."""

import math

import numpy as np

from swarm_tasks.robot.deciding.battery_monitor import BatteryMonitor
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import Duty

#: Seconds of a fault of its own after which a robot is out of order: on its way, and at its task.
#: The second outlasts a restart of something that all depend on, such as motion capture.
ON_ITS_WAY, AT_ITS_TASK = 10.0, 60.0
#: Seconds out of order after it has given up a trip. Each failure in a row doubles them.
_FIRST_REST, _LONGEST_REST = 60.0, 600.0
_DITHER = 1.0, 8.0  # s
_CALM = 2.0  # s after its return in which it does not decide: others may be returning too


class DutyManager:
    """Set what the robot is told, and call `update` at every step."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.duty = Duty.FREE
        #: Its task software's word.
        self.busy = False
        #: How many orders to withdraw or restore it there have been. They alternate.
        self.orders = 0
        self.battery = BatteryMonitor()
        #: Since when it has needed to charge, and since when it is out of the count for that.
        self.low_since = self.charging_since = math.inf
        #: Whether it has left its place to charge.
        self.gone_to_charge = False
        self._rng = rng
        self._staffed_since = self._change_at = math.inf
        self._faulty_for = 0.0
        self._out_of_order = False
        self._rest, self._rest_until = _FIRST_REST, -math.inf
        self._calm_until = -math.inf

    @property
    def withdrawn(self) -> bool:
        return self.orders % 2 == 1

    def may_decide(self, now: float) -> bool:
        return self.duty is Duty.FREE and now >= self._calm_until

    def add_fault_time(self, seconds: float, at_its_task: bool) -> None:
        """It has been halted by a fault of its own for this much longer."""
        self._faulty_for += seconds
        self._out_of_order |= self._faulty_for >= (AT_ITS_TASK if at_its_task else ON_ITS_WAY)

    def recover(self) -> None:
        self._faulty_for, self._out_of_order = 0.0, False

    def give_up(self, now: float) -> None:
        """It could not make a trip, so another should have the next try."""
        self._rest_until, self._rest = now + self._rest, min(2 * self._rest, _LONGEST_REST)

    def succeed(self) -> None:
        """It has made a trip, or somebody has seen to it."""
        self._rest, self._rest_until = _FIRST_REST, -math.inf

    def may_wait(self, now: float, scenario: Scenario) -> bool:
        """Whether it may still put off charging, for another to take its place."""
        charging = scenario.charging
        reserve = charging and self.battery.level > charging.below / 2
        return bool(charging and reserve and now - self.low_since < charging.wait)

    def relieved(self, now: float, staffed: bool) -> bool:
        """Whether its region has been `staffed` without it for too long to count a halted robot."""
        self._staffed_since = min(self._staffed_since, now) if staffed else math.inf
        return now - max(self._staffed_since, self.charging_since) > ON_ITS_WAY + _CALM

    def update(self, now: float, scenario: Scenario, size: int) -> None:
        """`size` is the swarm's, which tells whether there is a spare."""
        self.battery.update(now, scenario.charging)
        if self.battery.needs_charging:
            self._make_way(now, scenario, size)
        else:
            self.low_since = self.charging_since = self._change_at = math.inf
            self.gone_to_charge = False
        before = self.duty
        if self.withdrawn:
            self.duty = Duty.WITHDRAWN
        elif self._out_of_order or now < self._rest_until:
            self.duty = Duty.OUT_OF_ORDER
        elif self.charging_since < math.inf:
            self.duty = Duty.CHARGING
        else:
            self.duty = Duty.BUSY if self.busy else Duty.FREE
        if before not in (Duty.FREE, Duty.BUSY):
            self._calm_until = now + _CALM

    def _make_way(self, now: float, scenario: Scenario, size: int) -> None:
        """Leave the count after the job in hand. One that may wait does so only for a spare."""
        self.low_since, out = min(self.low_since, now), self.charging_since < math.inf
        waits = self.may_wait(now, scenario) and not self.gone_to_charge
        stays = (waits and size + out <= sum(scenario.fixed)) or (self.busy and not out)
        if stays != out:
            self._change_at = math.inf
        elif self._change_at == math.inf:  # by chance, so that two do not both take one spare
            self._change_at = now + (self._rng.uniform(*_DITHER) if waits else 0.0)
        if now >= self._change_at:
            self.charging_since, self._change_at = math.inf if out else now, math.inf

    def counts(self, scenario: Scenario, region: str) -> bool:
        """Whether it counts in the region that it stands in or is bound for.

        A target of shares has no spares. There a robot that is out of order keeps a place where
        it stands, if the region has any, and one of that region's robots goes on in its stead.
        """
        if self.duty is Duty.OUT_OF_ORDER:
            return not scenario.rest and scenario.target[scenario.index[region]] > 0
        return self.duty in (Duty.FREE, Duty.BUSY)
