"""The counter: head counts from heartbeats, and under `relay` the way to a vacancy."""

import collections
from collections.abc import Iterable, Sequence

from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.orders import OrderKeeper
from swarm_tasks.counting.relayer import Relayer
from swarm_tasks.counting.roster import Roster
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.link.base import Endpoints, Subscription
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.parameters import Parameters
from swarm_tasks.topics import ERROR, FORGET_AFTER, Health, Heartbeat, count_period

_PERIOD_WITHOUT_POLICY = 0.15  # s: often enough for any usual latency
_MAX_UNLISTED_REGIONS = 2048
_NEVER = 1e9  # s: the period of a job that runs only when it is moved


class Counter:
    """Publishes each region's count and the swarm's size, and repeats the operator's orders.

    It serves the `regions` named, or else all. A robot counts until it has been silent for
    `forget_after` seconds. A `simulated` counter says so with the orders.
    """

    def __init__(
        self,
        runtime: Runtime,
        regions: Sequence[str] = (),
        forget_after: float = FORGET_AFTER,
        simulated: bool = False,
    ) -> None:
        link, channels, clock = runtime.link, runtime.channels, runtime.clock
        self._runtime, self._clock, self._served = runtime, clock, regions
        self._roster = roster = Roster(forget_after)
        roster.simulated = simulated
        self._longest_period = forget_after / 2.5
        self._size = link.publisher(channels.size)
        self._counts = Endpoints(lambda region: link.publisher(channels.count(region)))
        self._held = Endpoints(lambda region: link.publisher(channels.held(region)))
        self._relays = Endpoints(lambda region: link.publisher(channels.relay(region)))
        self._neighbours = Endpoints(self._follow_neighbour)
        self._relayer: Relayer | None = None
        #: The latest round: each region's robots, and those of them on their way.
        self._tally: tuple[collections.Counter[str], collections.Counter[str]] | None = None
        self._held_counts: collections.Counter[str] = collections.Counter()
        self._relayed: dict[str, RelayValues] = {}
        self._silent: list[str] = []
        self._silent_out = link.publisher(channels.silent)
        self._name_faults: list[Fault] = []
        self._health = link.publisher(channels.health)
        self._rounds = clock.every(_PERIOD_WITHOUT_POLICY, self._publish_round)
        self._news = clock.every(_NEVER, self._relay_changes)
        self._orders = OrderKeeper(runtime, roster)
        link.subscribe(channels.policy, self.adopt)
        link.subscribe(
            channels.heartbeats, lambda heartbeat: roster.on_heartbeat(clock.now(), heartbeat)
        )

    @classmethod
    def from_parameters(cls, runtime: Runtime, parameters: Parameters) -> "Counter":
        return cls(
            runtime,
            parameters.names("regions", "serve only these regions"),
            parameters.number("forget_after", FORGET_AFTER, "s of silence to forget a robot"),
            parameters.flag("simulated", False, "it counts a simulation, so real robots shun it"),
        )

    def adopt(self, policy: Policy) -> None:
        self._roster.regions = policy.scenario.index
        for name in set(self._served) - set(policy.regions):
            self._runtime.log.warn_once(f"regions: the policy has no region {name!r}")
        self._serve(policy.regions)
        law = policy.law
        self._relayer = relayer = Relayer(law, self._counts) if law.uses_relay else None
        self._relays.sync(self._counts if relayer else ())
        self._neighbours.sync(relayer.neighbours if relayer else ())
        period = count_period(policy.scenario.control.latency)
        self._rounds.period = min(period, self._longest_period)

    def _serve(self, regions: Iterable[str]) -> None:
        self._counts.sync(name for name in regions if not self._served or name in self._served)

    def _follow_neighbour(self, region: str) -> Subscription:
        def on_relayed(relayed: RelayValues) -> None:
            now = self._clock.now()
            news = self._relayer and self._relayer.on_neighbour_values(
                now, region, relayed.distance, relayed.held_surplus
            )
            if news and self._news.due > now:
                self._news.reschedule(now)  # a burst of news is passed on as one

        return self._runtime.link.subscribe(self._runtime.channels.relay(region), on_relayed)

    def _publish_round(self) -> None:
        self._roster.update(self._clock.now())
        robots = self._roster.robots()
        self._report_shared_names(robots)
        # Orders go before the counts, so that no robot can drive off without having heard them.
        self._orders.repeat(any_held=bool(self._held))
        self._publish_silent()
        self._tally, self._relayed = None, {}
        if not self._roster.complete:
            return  # partial counts would scatter a settled swarm
        counts = self._roster.counts()
        if not self._roster.regions:  # restarted with the design node down
            names = list(dict.fromkeys([*self._counts, *self._served, *counts]))
            self._serve(names[:_MAX_UNLISTED_REGIONS])
        self._publish_held(robots)
        self._size.publish(counts.total())
        for name, publisher in self._counts.items():
            publisher.publish(counts[name])
        if self._relayer:
            self._tally = counts, self._roster.counts(on_the_way=True)
            self._relay_changes()

    def _relay_changes(self) -> None:
        """Publish what has changed since it was last relayed."""
        if not (self._relayer and self._tally):
            return
        before, size = self._relayed, self._tally[0].total()
        self._relayed = self._relayer.relayed(
            self._clock.now(), *self._tally, size, self._held_counts
        )
        for name, relayed in self._relayed.items():
            if relayed != before.get(name):
                self._relays[name].publish(relayed)

    def _publish_silent(self) -> None:
        silent = sorted(self._roster.silent(self._clock.now()) - self._orders.withdrawn)
        if silent != self._silent:
            self._silent = silent
            self._silent_out.publish(silent)

    def _publish_held(self, robots: list[Heartbeat]) -> None:
        """A region gets the topic with the first robot that cannot leave it."""
        self._held_counts = held = collections.Counter(r.region for r in robots if r.duty)
        self._held.sync([name for name in self._counts if name in held or name in self._held])
        for name, publisher in self._held.items():
            publisher.publish(held[name])

    def _report_shared_names(self, robots: list[Heartbeat]) -> None:
        faults = [FaultCode.NAME_CLASH.fault(name=name) for name in self._roster.shared_names()]
        if real := {robot.name for robot in self._roster.bystanders()}:
            # A simulated agent publishes on the very topic that its real namesake's base obeys.
            for name in sorted(real.intersection(robot.name for robot in robots)):
                faults.append(FaultCode.REAL_NAMESAKE.fault(name=name))
                self._orders.stop()
        for fault in sorted(set(faults) - set(self._name_faults)):
            self._runtime.log.error(fault)
            self._health.publish(Health("counter", ERROR, fault))
        self._name_faults = faults
