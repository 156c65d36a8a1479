"""The state of a live swarm, as collected from its topics. It needs no ROS."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.count_listener import CountListener
from swarm_tasks.counting.interlock import Stops
from swarm_tasks.counting.roster import Roster
from swarm_tasks.counting.standby_policy import StandbyPolicyListener
from swarm_tasks.drawing.access_text import access_records, unreachable_faults
from swarm_tasks.drawing.fleet_text import unfillable_faults
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.inputs.values import short_repr, suggestion
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.access_listener import AccessListener
from swarm_tasks.operation.counting_listener import CountingListener
from swarm_tasks.operation.fleet_status import counts_by_kind, fleet_records, kind_faults
from swarm_tasks.robot.state import State
from swarm_tasks.topics import OK, Duty, Health, Heartbeat, Orders, Sender, name_order


@dataclass(frozen=True)
class _Tuning:
    #: How long a warning is shown after a process last published it, in s. The operator has time
    #: to read a single warning, and a solved problem still disappears.
    warning_lifetime: float = 30.0
    #: The time between checks for expired robots and warnings, in s. It must be well below half of
    #: `FORGET_AFTER`, which the roster takes for a stall.
    update_period: float = 0.25


_TUNING = _Tuning()
#: Stands in a list of robots for a robot whose name is unknown.
_UNDISCOVERED_ROBOT = "a robot that is counted but not heard here"


class _Warning(NamedTuple):
    code: FaultCode | None
    #: When the warning was last received, in s. It is infinite for a warning that never expires.
    last_received: float


class Observer:
    """A subscriber to a swarm's shared topics that summarises their state. It publishes nothing."""

    def __init__(self, runtime: Runtime) -> None:
        link, channels = runtime.link, runtime.channels
        self._now = runtime.clock.now
        self.policy: Policy | None = None
        #: The last message on the enabled topic, or None if there has been none.
        self.enabled: bool | None = None
        self.roster = Roster()
        self.counts = CountListener(runtime)
        #: The closed areas, the blockages and the regions that they cut off.
        self.access = AccessListener(runtime, self.roster)
        #: The counter that is counting, the standby robots and the gateways.
        self.counting = CountingListener(runtime, self.roster)
        #: The latest order number of each robot. The other fields keep their defaults.
        self.orders = Orders()
        #: The stops that the station, a verb or any robot reports to be in force.
        self.stops = Stops(runtime.steady_time)
        #: The senders from which messages have arrived on the orders topic.
        self.senders: set[Sender | None] = set()
        self._standby_policy = StandbyPolicyListener(runtime, self._on_policy)
        self._warnings_by_text: dict[str, _Warning] = {}
        self._silent_at_counter: list[str] = []
        link.subscribe(channels.orders, self._on_orders)
        link.subscribe(channels.silent, self._on_silent)
        link.subscribe(channels.policy, self._on_policy)
        link.subscribe(channels.heartbeats, self._on_heartbeat)
        link.subscribe(channels.health, self._on_health)
        link.subscribe(channels.enabled, self._on_enabled)
        runtime.clock.every(_TUNING.update_period, self._drop_expired)

    @property
    def warnings(self) -> list[str]:
        """The distinct warnings that processes have published recently, and the permanent ones."""
        return list(self._warnings_by_text)

    def add_permanent_warning(self, text: str) -> None:
        """Adds a warning about the observing process itself, which never expires."""
        self._warnings_by_text[text] = _Warning(None, math.inf)

    def process_faults(self) -> list[Fault]:
        """Returns the `warnings` with their fault codes, after the faults of `counting`."""
        warnings = (Fault(text, warning.code) for text, warning in self._warnings_by_text.items())
        return [*self.counting.faults(), *warnings]

    def robot_faults(self) -> list[tuple[str, Fault]]:
        """Returns a robot's name and a fault for each fault of a live robot.

        These are the faults in the heartbeats, unknown regions and kinds, duplicate names, and a
        `link` that leaves out the standby robots.
        """
        robots = sorted(self.roster.robots_and_bystanders(), key=_by_name)
        faults = [
            (robot.name, fault)
            for robot in robots
            for fault in (*robot.faults, *self._counting_faults(robot))
        ]
        if any(robot.standby for robot in robots):
            on_duty = (robot for robot in robots if robot.duty != Duty.WITHDRAWN)
            one_router = FaultCode.ONE_ROUTER.fault()
            faults += [(robot.name, one_router) for robot in on_duty if robot.routers == 1]
        shared_name = FaultCode.SHARED_NAME.fault()
        return faults + [(name, shared_name) for name in self.roster.shared_names()]

    def at_rest(self) -> bool:
        """Returns whether the robots that are not withdrawn are serving, and every rate is zero.

        The result is False unless the counts are fresh and add up to the number of those robots. So
        it is False while a robot has left the count to charge. A mixed fleet is at rest when it
        fills all the places that it can.
        """
        counts = self.counts.fresh_counts()
        robots = [robot for robot in self.roster.robots() if robot.duty != Duty.WITHDRAWN]
        if not (self.policy and counts and sum(counts) == len(robots)):
            return False
        scenario, places = self.policy.scenario, self.policy.places
        if scenario.kinds and places:
            rates_are_zero = places.staffing(counts_by_kind(scenario, robots)).on_target
        else:
            rates_are_zero = self.policy.law.is_at_rest(np.array(counts, dtype=float))
        return rates_are_zero and all(robot.state == State.SERVING for robot in robots)

    def silent(self) -> list[str]:
        """Returns the robots whose heartbeats have stopped recently, except withdrawn ones.

        The counter's list adds the robots that fell silent before this observer began.
        """
        now = self._now()
        names = {*self._silent_at_counter, *self.roster.silent(now)} - self.roster.active_names(now)
        return sorted(names - self.orders.withdrawn, key=name_order)

    def undiscovered(self, known: int) -> list[str]:
        """Returns a description for each robot that exists besides the `known` number of robots.

        Without a counter to name the silent robots, only the size that the others remember shows
        that some were not discovered.
        """
        if self.counts.size:
            return []
        sizes = [min(old.size, new.size) for old, new in self.roster.last_two_heartbeats()]
        return [_UNDISCOVERED_ROBOT] * (max(sizes, default=0) - known)

    def outdated(self) -> list[str]:
        """Returns the robots that hold another policy than the published one.

        An agent of an older release keeps its policy if it cannot read the new one's format. Every
        release reads format 1, so no robot is reported for a policy in that format.
        """
        policy = self.policy
        if policy is None or policy.format == 1:
            return []
        robots = self.roster.robots()
        return sorted(robot.name for robot in robots if robot.policy not in ("", policy.id))

    def status(self) -> dict[str, Any]:
        """Returns the summary that `swarm-tasks status --json` prints.

        The counts come from the heartbeats, so they are available even while the counter is down.
        """
        policy = self.policy
        robots = sorted(self.roster.robots(), key=_by_name)
        counts_by_region = self.roster.counts()
        regions = list(policy.regions if policy else sorted(counts_by_region))
        counts = [counts_by_region[region] for region in regions]
        staffing = {"regions": regions, "robots": len(robots), "counts": counts}
        staffing |= fleet_records(policy, robots)
        enabled_flags = {robot.enabled for robot in robots} - {None}
        robot_faults = self.robot_faults()
        access = access_records(self.access.report())
        swarm_faults = [
            *unreachable_faults(access["unreachable"]),
            *(unfillable_faults(staffing) if self.roster.complete else ()),
            *self.process_faults(),
        ]
        all_faults = [*robot_faults, *(("", fault) for fault in swarm_faults)]
        not_in_place = [
            robot.name
            for robot in robots
            if robot.region
            and (robot.state == State.TRAVELLING or robot.away or robot.duty == Duty.OUT_OF_ORDER)
        ]
        return {
            **staffing,
            "on_target": any(counts) and staffing["misplaced"] == 0 and not not_in_place,
            "not_in_place": not_in_place,
            "short": max(sum(policy.scenario.fixed) - sum(counts), 0) if policy and robots else 0,
            "duty": {
                duty.value: [robot.name for robot in robots if robot.duty == duty]
                for duty in Duty
                if duty is not Duty.FREE
            },
            "silent": self.silent(),
            **access,
            **self.counting.records(robots),
            "law": policy.law.name if policy else None,
            "enabled": any(enabled_flags) if enabled_flags else bool(self.enabled),
            "travelling": sum(robot.state == State.TRAVELLING for robot in robots),
            "trouble": [{"robot": name, "problem": fault} for name, fault in robot_faults],
            "warnings": self.warnings,
            "faults": [
                {"robot": name, "code": fault.key, "message": fault, "remedy": fault.remedy(name)}
                for name, fault in all_faults
            ],
        }

    def _counting_faults(self, robot: Heartbeat) -> list[Fault]:
        """Returns one fault if the robot's region or kind is not in the policy, and else none."""
        policy = self.policy
        if not policy:
            return []
        if not robot.region or robot.region in policy.scenario.index:
            return kind_faults(policy, robot) if self.roster.is_member(robot) else []
        region = f"{short_repr(robot.region)}; {suggestion(robot.region, policy.regions)}"
        return [FaultCode.UNKNOWN_REGION.fault(region=region)]

    def _drop_expired(self) -> None:
        now = self._now()
        self.roster.update(now)
        for text, warning in list(self._warnings_by_text.items()):
            if now - warning.last_received > _TUNING.warning_lifetime:
                del self._warnings_by_text[text]

    def _on_heartbeat(self, robot: Heartbeat) -> None:
        self.roster.on_heartbeat(self._now(), robot)
        if robot.stops and self.roster.is_member(robot):
            self.stops.add(dict(robot.stops))

    def _on_policy(self, policy: Policy) -> None:
        self.policy = policy
        self.roster.set_simulated(policy.simulated)
        self.roster.set_kinds(policy.scenario.kind_index)
        self.counts.follow(policy)
        self.counting.follow(policy)

    def _on_enabled(self, enabled: bool) -> None:
        self.enabled = enabled

    def _on_orders(self, orders: Orders) -> None:
        self.orders = self.orders.merged(orders.robots)
        self.stops.merge(orders)
        self.access.on_orders(orders)
        self.counting.on_orders(orders)
        self.senders.add(orders.sender)
        self._standby_policy.on_orders(orders, self.policy)

    def _on_silent(self, names: list[str]) -> None:
        self._silent_at_counter = names

    def _on_health(self, health: Health) -> None:
        self.counting.on_health(health)
        # `counting` reports a minority, and only while it lasts.
        if health.level != OK and health.fault.code is not FaultCode.MINORITY:
            text = f"{health.name}: {health.message}"
            self._warnings_by_text[text] = _Warning(health.fault.code, self._now())


def _by_name(robot: Heartbeat) -> tuple[int, str]:
    return name_order(robot.name)
