"""Finds out who counts a live swarm, and which gateways join it. It needs no ROS.

The ROS graph cannot say. A standby has its publishers all the time, and a gateway keeps those of a
counter that has gone.
"""

import math
from collections.abc import Sequence
from typing import Any

from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.quorum import hears_majority
from swarm_tasks.counting.roster import Roster
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.gateway_report import GatewayReport
from swarm_tasks.topics import (
    FORGET_AFTER,
    SILENT_AFTER,
    Health,
    Heartbeat,
    Orders,
    Sender,
    stale_after,
)


class CountingListener:
    """The state of the counters and the gateways, from their messages and from `roster`."""

    def __init__(self, runtime: Runtime, roster: Roster) -> None:
        self._now = runtime.clock.now
        self._roster = roster
        #: A counter counts as gone after this long without a message, in s.
        self._timeout = SILENT_AFTER
        #: When any counter last sent orders, published the size, and reported a minority.
        self._orders_time = self._size_time = self._minority_time = -math.inf
        #: The `standby` in the last orders from a counter that was counting, and their time.
        self._standby, self._standby_time = "", -math.inf
        self._has_received_orders = False
        self._standby_is_stopped = False
        #: The time at which each gateway's report was last received.
        self._gateway_times: dict[GatewayReport, float] = {}
        runtime.link.subscribe(runtime.channels.size, self._on_size)

    @property
    def is_counted(self) -> bool:
        """Whether counts are flowing. The size is published with each round of them."""
        return self._is_recent(self._size_time)

    @property
    def hears_counter(self) -> bool:
        """Whether a counter is heard, even if it is not counting. A dormant standby is not."""
        return self.is_counted or self._is_recent(self._orders_time)

    @property
    def active_standby(self) -> str:
        """The name of the robot that counts in the station's place, or an empty string."""
        return self._standby if self._is_recent(self._standby_time) else ""

    @property
    def is_held_by_standby(self) -> bool:
        """Whether a standby counts, and still takes the swarm for stopped."""
        return bool(self.active_standby) and self._standby_is_stopped

    @property
    def is_minority(self) -> bool:
        """Whether nobody counts, because most of the robots are not heard."""
        if self.hears_counter:
            return self._is_recent(self._minority_time) and self._minority_time >= self._size_time
        # A dormant standby publishes nothing, so its vote is repeated here.
        heard = self._roster.heard(self._now())
        needs_majority = any(robot.quorum for robot in heard)
        return needs_majority and self._roster.complete and not hears_majority(heard)

    def gateways(self) -> list[GatewayReport]:
        """Returns the reports of the gateways that are running."""
        oldest = self._now() - FORGET_AFTER
        return sorted(report for report, time in self._gateway_times.items() if time >= oldest)

    def faults(self) -> list[Fault]:
        """Returns the faults of the whole swarm: a minority, and gateways without robots."""
        faults = [FaultCode.MINORITY.fault()] if self.is_minority else []
        gateways = self.gateways()
        if gateways and not any(robot.routers for robot in self._roster.robots_and_bystanders()):
            faults += [FaultCode.EMPTY_GATEWAY.fault(addresses=each.listen) for each in gateways]
        return faults

    def records(self, robots: Sequence[Heartbeat]) -> dict[str, Any]:
        """Returns the keys of a status that say who counts, and which gateways there are."""
        standby = self.active_standby
        return {
            "counter": "standby" if standby else "station" if self.is_counted else None,
            "active_standby": standby or None,
            "standbys": [robot.name for robot in robots if robot.standby],
            "gateways": [report._asdict() for report in self.gateways()],
        }

    def follow(self, policy: Policy) -> None:
        """Allows for the period at which the counters of this policy publish."""
        self._timeout = stale_after(policy.scenario.control.latency)

    def on_orders(self, orders: Orders) -> None:
        if orders.sender is not Sender.COUNTER:
            return
        if not self._has_received_orders:  # a gateway may have kept these from a counter long gone
            self._has_received_orders = True
            return
        self._orders_time = self._now()
        if orders.is_from_active_counter:
            self._standby, self._standby_time = orders.standby, self._now()
            self._standby_is_stopped = bool(orders.stopped)

    def on_health(self, health: Health) -> None:
        if health.fault.code is FaultCode.MINORITY:
            self._minority_time = self._now()
        elif report := GatewayReport.from_health(health):
            running = {each: self._gateway_times[each] for each in self.gateways()}
            self._gateway_times = running | {report: self._now()}

    def _on_size(self, _size: int) -> None:
        self._size_time = self._now()

    def _is_recent(self, time: float) -> bool:
        return self._now() - time <= self._timeout
