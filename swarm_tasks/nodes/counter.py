"""`swarm_counter`: head counts from heartbeats, and under `relay` the way to a vacancy."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rclpy.publisher import Publisher
from rclpy.subscription import Subscription
from std_msgs.msg import Bool, Float64MultiArray, String, UInt32

from swarm_tasks.control.policy import Policy
from swarm_tasks.control.relay import Relay, Relayed
from swarm_tasks.errors import InputError
from swarm_tasks.robot.counts import count_period
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.lag import LagMonitor
from swarm_tasks.ros.middleware import STATION
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.relayer import Relayer
from swarm_tasks.ros.roster import Roster
from swarm_tasks.ros.subscriptions import (
    follow_enabled,
    follow_heartbeats,
    follow_orders,
    follow_policy,
    follow_relay,
)
from swarm_tasks.topics import ERROR, FORGET_AFTER, Health, Heartbeat, Orders

_PERIOD_WITHOUT_POLICY = 0.15  # s: often enough for any usual latency
_MAX_UNLISTED_REGIONS = 2048
_NEVER = 1e9  # s: the period of a job that runs only when it is moved


class CounterNode(SwarmNode):
    """Publishes each region's count and the swarm's size, and repeats the operator's orders."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_counter", **options)
        self._served = _names(self.setting("regions", "", "serve only these regions"))
        forget_after = self.number("forget_after", FORGET_AFTER, "s of silence to forget a robot")
        self._roster = Roster(forget_after)
        self._longest_period = forget_after / 2.5
        self._counts: dict[str, Publisher] = {}
        self._relayer: Relayer | None = None
        self._relays: dict[str, Publisher] = {}
        self._neighbours: dict[str, Subscription] = {}
        #: The latest round: each region's robots, and those of them on their way.
        self._tally: tuple[Counter[str], Counter[str]] | None = None
        self._relayed: dict[str, Relayed] = {}
        self._size = self.create_publisher(UInt32, self.topics.size, qos.RELIABLE)
        self._held: dict[str, Publisher] = {}
        self._stop: Publisher | None = None
        self._orders = Orders(stopped=False)
        self._orders_out = self.create_publisher(String, self.topics.orders, qos.LATCHED)
        self._silent: list[str] = []
        self._silent_out = self.create_publisher(String, self.topics.silent, qos.LATCHED)
        self._shared: list[str] = []
        self._report = self.health_publisher()
        self._lag_monitor = LagMonitor(self, self._report, "the counter")
        self._rounds = self.every(_PERIOD_WITHOUT_POLICY, self._publish)
        self._news = self.every(_NEVER, self._pass_on)
        follow_policy(self, self._adopt)
        follow_heartbeats(self, self._roster)
        follow_enabled(self, self._keep_stop)
        follow_orders(self, lambda orders: self._order(self._orders.merged(orders.robots)), True)

    def _adopt(self, policy: Policy) -> None:
        self._roster.regions = policy.scenario.index
        for name in set(self._served) - set(policy.regions):
            self.warn_once(f"regions: the policy has no region {name!r}")
        self._serve(policy.regions)
        law = policy.law
        self._relayer = relayer = Relayer(law, self._counts) if isinstance(law, Relay) else None
        self.keep(self._relays, self._counts if relayer else (), self._advertise_relay)
        self.keep(self._neighbours, relayer.neighbours if relayer else (), self._follow_neighbour)
        period = min(count_period(policy.scenario.control.latency), self._longest_period)
        self._rounds.period = period

    def _serve(self, regions: Iterable[str]) -> None:
        self.keep(
            self._counts,
            [name for name in regions if not self._served or name in self._served],
            lambda name: self.create_publisher(UInt32, self.topics.count(name), qos.RELIABLE),
        )

    def _advertise_relay(self, region: str) -> Publisher:
        return self.create_publisher(Float64MultiArray, self.topics.relay(region), qos.RELIABLE)

    def _follow_neighbour(self, region: str) -> Subscription:
        def hear(relayed: Relayed) -> None:
            now = self.now()
            news = self._relayer and self._relayer.hear(now, region, relayed.distance)
            if news and self._news.due > now:
                self._news.move(now)  # a burst of news is passed on as one

        return follow_relay(self, region, hear)

    def _pass_on(self) -> None:
        """Publish what has changed since it was last relayed."""
        if not (self._relayer and self._tally):
            return
        before, size = self._relayed, self._tally[0].total()
        self._relayed = self._relayer.relayed(self.now(), *self._tally, size)
        for name, relayed in self._relayed.items():
            if relayed != before.get(name):
                self._relays[name].publish(Float64MultiArray(data=list(map(float, relayed))))

    def _keep_stop(self, enabled: bool) -> None:
        """`swarm-tasks stop` exits, and the design node may be down: late robots hear it here."""
        if enabled and self._stop:
            self.destroy_publisher(self._stop)
            self._stop = None
        elif not enabled and not self._stop:
            self._stop = self.create_publisher(Bool, self.topics.enabled, qos.LATCHED)
            self._stop.publish(Bool(data=False))
        self._order(replace(self._orders, stopped=not enabled))

    def _order(self, orders: Orders, repeat: bool = False) -> None:
        if repeat or orders != self._orders:
            self._orders = orders
            self._orders_out.publish(String(data=orders.to_json()))

    def _repeat_orders(self, robots: list[Heartbeat]) -> None:
        """Before each round of counts, so that no robot can drive off without having heard them."""
        orders = self._orders.merged({robot.name: robot.orders for robot in robots if robot.orders})
        self._order(replace(orders, held=bool(self._held)), repeat=True)
        silent = sorted(self._roster.silent(self.now()) - orders.withdrawn)
        if silent != self._silent:
            self._silent = silent
            self._silent_out.publish(String(data=json.dumps(silent)))

    def _publish_held(self, robots: list[Heartbeat]) -> None:
        """A region gets the topic with the first robot that cannot leave it."""
        held = Counter(robot.region for robot in robots if robot.duty)
        self.keep(
            self._held,
            [name for name in self._counts if name in held or name in self._held],
            lambda name: self.create_publisher(UInt32, self.topics.held(name), qos.RELIABLE),
        )
        for name, publisher in self._held.items():
            publisher.publish(UInt32(data=held[name]))

    def _publish(self) -> None:
        self._roster.update(self.now())
        self._report_shared_names()
        robots = self._roster.robots()
        self._repeat_orders(robots)
        self._tally, self._relayed = None, {}
        if not self._roster.complete:
            return  # partial counts would scatter a settled swarm
        counts = self._roster.counts()
        if not self._roster.regions:  # restarted with the design node down
            names = list(dict.fromkeys([*self._counts, *self._served, *counts]))
            self._serve(names[:_MAX_UNLISTED_REGIONS])
        self._publish_held(robots)
        self._size.publish(UInt32(data=counts.total()))
        for name, publisher in self._counts.items():
            publisher.publish(UInt32(data=counts[name]))
        if self._relayer:
            self._tally = counts, self._roster.counts(on_the_way=True)
            self._pass_on()

    def _report_shared_names(self) -> None:
        shared = self._roster.shared_names()
        for name in set(shared) - set(self._shared):
            text = f"two robots share the name {name}; give each its own namespace"
            self.get_logger().error(text)
            self._report(Health("counter", ERROR, text))
        self._shared = shared


def _names(value: object) -> list[str]:
    """A list of names, or one text with commas between them."""
    names = value.strip().strip("[]").split(",") if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f"regions: {value!r} is not a list of names; put each name in quotes")
    return [name.strip() for name in names if name.strip()]


def main() -> int:
    return run(CounterNode, STATION)


if __name__ == "__main__":
    raise SystemExit(main())
