"""A listener's view of a live swarm, for the command line and the views."""

import os
from typing import Any

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.robot.state import Duty, State
from swarm_tasks.ros import subscriptions
from swarm_tasks.ros.executor import Spinner
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.roster import Roster
from swarm_tasks.topics import OK, Health, Orders, name_order

_NOBODY_AFTER = 4.0  # s
OUTDATED = "would still follow an earlier policy"
UPGRADE = "upgrade swarm_tasks on the robot, or restart its agent"


class Monitor(SwarmNode):
    """Without a name it hides, and takes no parameters: the command line is not ROS's."""

    def __init__(self, swarm: str | None = None, name: str = "") -> None:
        extras = ("use_global_arguments", "start_parameter_services", "enable_rosout")
        options: dict[str, Any] = dict.fromkeys(extras, bool(name))
        super().__init__(name or f"_swarm_tasks_{os.getpid()}", swarm, **options)
        self.policy: Policy | None = None
        self.enabled: bool | None = None
        self.roster = Roster()
        self.counts = subscriptions.CountListener(self)
        #: Each different warning that a process has given.
        self.warnings: list[str] = []
        self.orders = Orders()
        self._silent: list[str] = []
        self._began = self.now()
        subscriptions.follow_orders(self, self._hear_orders, latched=True)
        subscriptions.follow_silent(self, self._hear_silent)
        subscriptions.follow_policy(self, self._adopt)
        subscriptions.follow_heartbeats(self, self.roster)
        subscriptions.follow_health(self, self._hear_health)
        subscriptions.follow_enabled(self, self._hear_enabled)
        self.every(0.25, lambda: self.roster.update(self.now()))

    def _adopt(self, policy: Policy) -> None:
        self.policy = policy
        self.counts.follow(policy)

    def _hear_enabled(self, enabled: bool) -> None:
        self.enabled = enabled

    def _hear_orders(self, orders: Orders) -> None:
        self.orders = self.orders.merged(orders.robots)

    def _hear_silent(self, names: list[str]) -> None:
        self._silent = names

    def _hear_health(self, health: Health) -> None:
        text = f"{health.name}: {health.message}"
        if health.level != OK and text not in self.warnings:
            self.warnings.append(text)

    def listen(self, spinner: Spinner) -> None:
        """Spin until everyone has been heard, or it is clear that nobody is there."""
        roster, deadline = self.roster, self._began + _NOBODY_AFTER
        spinner.spin(lambda: roster.complete or (self.now() > deadline and not roster.robots()))
        if any(robot.policy for robot in roster.robots()):
            spinner.spin(lambda: self.policy or not self.has_designer, _NOBODY_AFTER)
        if spinner.interrupted:
            raise KeyboardInterrupt

    @property
    def nobody(self) -> bool:
        """Whether no robot, counter or design node of this swarm is to be found."""
        counter = self.count_publishers(self.topics.size)
        return not (counter or self.has_designer or self.roster.robots())

    @property
    def has_designer(self) -> bool:
        return bool(self.count_publishers(self.topics.policy))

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
        now = self.now()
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
            "trouble": [
                *({"robot": r.name, "problem": r.message} for r in robots if r.level != OK),
                *(
                    {"robot": name, "problem": "two robots share this name"}
                    for name in self.roster.shared_names()
                ),
            ],
            "warnings": self.warnings,
        }
