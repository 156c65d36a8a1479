"""A listener's view of a live swarm. No ROS in here."""

from typing import Any

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.count_listener import CountListener
from swarm_tasks.counting.interlock import Stops
from swarm_tasks.counting.roster import Roster
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.inputs.values import short_repr, suggestion
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.state import State
from swarm_tasks.topics import OK, Duty, Health, Heartbeat, Orders, Sender, name_order

_WARNING_LASTS = 30.0  # s after a process last gave it


class Observer:
    def __init__(self, runtime: Runtime) -> None:
        link, channels = runtime.link, runtime.channels
        self._now = runtime.clock.now
        self.policy: Policy | None = None
        self.enabled: bool | None = None
        self.roster = Roster()
        self.counts = CountListener(runtime)
        #: Each different warning that a process has given lately.
        self.warnings: list[str] = []
        self._process_faults: dict[str, tuple[float, Fault]] = {}
        self.orders = Orders()
        #: The stops that the station, a verb or any robot holds to be in force.
        self.stops = Stops(runtime.steady_time)
        #: The station's nodes that have been heard to order stops and starts.
        self.senders: set[Sender | None] = set()
        self._silent: list[str] = []
        link.subscribe(channels.orders, self._on_orders)
        link.subscribe(channels.silent, self._on_silent)
        link.subscribe(channels.policy, self._on_policy)
        link.subscribe(channels.heartbeats, self._on_heartbeat)
        link.subscribe(channels.health, self._on_health)
        link.subscribe(channels.enabled, self._on_enabled)
        runtime.clock.every(0.25, self._forget)

    def _forget(self) -> None:
        now = self._now()
        self.roster.update(now)
        for text, (heard, _) in list(self._process_faults.items()):
            if now - heard > _WARNING_LASTS:
                del self._process_faults[text]
                self.warnings.remove(text)

    def _on_heartbeat(self, robot: Heartbeat) -> None:
        self.roster.on_heartbeat(self._now(), robot)
        if robot.stops and self.roster.takes_part(robot):
            self.stops.add(dict(robot.stops))

    def _on_policy(self, policy: Policy) -> None:
        self.policy, self.roster.simulated = policy, policy.simulated
        self.counts.follow(policy)

    def _on_enabled(self, enabled: bool) -> None:
        self.enabled = enabled

    def _on_orders(self, orders: Orders) -> None:
        self.orders = self.orders.merged(orders.robots)
        self.stops.merge(orders)
        self.senders.add(orders.sender)

    def _on_silent(self, names: list[str]) -> None:
        self._silent = names

    def _on_health(self, health: Health) -> None:
        if health.level != OK:
            text = f"{health.name}: {health.message}"
            self._process_faults[text] = self._now(), health.fault
            if text not in self.warnings:
                self.warnings.append(text)

    def process_faults(self) -> list[Fault]:
        """The `warnings`, with their codes."""
        known = self._process_faults
        return [
            Fault(text, known[text][1].code if text in known else None) for text in self.warnings
        ]

    def robot_faults(self) -> list[tuple[str, Fault]]:
        """The faults of the robots that are heard: their own, and those found here."""
        found: list[tuple[str, Fault]] = []
        for robot in sorted(self.roster.everyone(), key=lambda robot: name_order(robot.name)):
            found += [
                (robot.name, fault) for fault in (*robot.faults, *self._unknown_region(robot))
            ]
        shared = FaultCode.SHARED_NAME.fault()
        return found + [(name, shared) for name in self.roster.shared_names()]

    def _unknown_region(self, robot: Heartbeat) -> list[Fault]:
        policy = self.policy
        if not policy or not robot.region or robot.region in policy.scenario.index:
            return []
        region = f"{short_repr(robot.region)}; {suggestion(robot.region, policy.regions)}"
        return [FaultCode.UNKNOWN_REGION.fault(region=region)]

    def at_rest(self) -> bool:
        """Whether every robot has arrived and no rate is left."""
        counts, robots = self.counts.fresh_counts(), self.roster.robots()
        robots = [robot for robot in robots if robot.duty != Duty.WITHDRAWN]
        if not (self.policy and counts and sum(counts) == len(robots)):
            return False
        settled = np.allclose(self.policy.rates(counts), 0, atol=1e-12)
        return settled and all(robot.state == State.SERVING for robot in robots)

    def silent(self) -> list[str]:
        """The robots that the counter or this listener has heard lately, and that are silent."""
        now = self._now()
        names = {*self._silent, *self.roster.silent(now)} - self.roster.speaking(now)
        return sorted(names - self.orders.withdrawn, key=name_order)

    def outdated(self) -> list[str]:
        """The robots that keep an earlier policy, as an old agent that rejects this one does."""
        policy, robots = self.policy, self.roster.robots()
        if policy is None or policy.format == 1:
            return []
        return sorted(robot.name for robot in robots if robot.policy not in ("", policy.id))

    def status(self) -> dict[str, Any]:
        """Counts by heartbeat, so that they show even with the counter down."""
        robots, counts, policy = self.roster.robots(), self.roster.counts(), self.policy
        regions = list(policy.regions if policy else sorted(counts))
        listed = [counts[region] for region in regions]
        target = policy.target_counts(sum(listed)).tolist() if policy else None
        words = {robot.enabled for robot in robots} - {None}
        robots = sorted(robots, key=lambda robot: name_order(robot.name))
        faults = self.robot_faults()
        absent = [
            robot.name
            for robot in robots
            if robot.region
            and (robot.state == State.TRAVELLING or robot.away or robot.duty == Duty.OUT_OF_ORDER)
        ]
        return {
            "regions": regions,
            "robots": len(robots),
            "counts": listed,
            "target": target,
            "on_target": any(listed) and listed == target and not absent,
            "not_in_place": absent,
            "short": max(sum(policy.scenario.fixed) - sum(listed), 0) if policy and robots else 0,
            "duty": {
                duty.value: [robot.name for robot in robots if robot.duty == duty]
                for duty in Duty
                if duty is not Duty.FREE
            },
            "silent": self.silent(),
            "law": policy.law.name if policy else None,
            "enabled": True in words if words else bool(self.enabled),
            "travelling": sum(robot.state == State.TRAVELLING for robot in robots),
            "trouble": [{"robot": name, "problem": fault} for name, fault in faults],
            "warnings": self.warnings,
            "faults": [
                {"robot": name, "code": f.key, "message": f, "remedy": f.remedy(name)}
                for name, f in (*faults, *(("", fault) for fault in self.process_faults()))
            ],
        }
