"""The counter, which turns the robots' heartbeats into a count for each region."""

import collections
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.laws.mixed_relay import MixedRelay
from swarm_tasks.control.laws.region_values import RegionValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.access_publisher import AccessPublisher
from swarm_tasks.counting.count_sender import CountSender, ImperfectCountSender
from swarm_tasks.counting.mixed_relayer import MixedRelayer
from swarm_tasks.counting.order_keeper import OrderKeeper
from swarm_tasks.counting.passage_signals import PassageSignals
from swarm_tasks.counting.quorum import Quorum
from swarm_tasks.counting.relayer import CountRound, Relayer
from swarm_tasks.counting.roster import Roster
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.link.base import Endpoints, Subscription
from swarm_tasks.link.clock import NEVER
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.parameters import Parameters
from swarm_tasks.topics import ERROR, FORGET_AFTER, Health, Heartbeat, count_period


@dataclass(frozen=True)
class _Tuning:
    #: The time between two rounds of publishing until a policy arrives, in s. It is short, because
    #: the latency that the robots' law tolerates is not known yet.
    period_without_policy: float = 0.15
    #: The fewest rounds within `forget_after`. With 2 or fewer, the roster would take the gap
    #: between two rounds for a stall of the process.
    min_rounds_per_forget_time: float = 2.5
    #: The most regions to publish while there is no policy. It bounds the number of topics that
    #: wrong heartbeats can create.
    max_regions_without_policy: int = 2048


_TUNING = _Tuning()


def _relayer_for(law: Law, served: Collection[str]) -> Relayer | None:
    if isinstance(law, MixedRelay):
        return MixedRelayer(law, served)
    return Relayer(law, served) if law.uses_relay else None


def read_roster_parameters(parameters: Parameters) -> tuple[float, bool]:
    """Returns the parameters `forget_after` and `simulated`, which every counter has."""
    simulated = parameters.flag(
        "simulated", False, "whether this is a simulation, which real robots must not obey"
    )
    forget_after = parameters.number(
        "forget_after", FORGET_AFTER, "seconds without a heartbeat until a robot is dropped"
    )
    return forget_after, simulated


class Counter:
    """The publisher of each region's count, the swarm's size and the operator's orders.

    It publishes them in periodic rounds, and adds the relayed values under the law `relay`. It also
    passes on the blockages that robots report, and says whose turn it is in a narrow passage.
    It serves the given `regions`, or all regions if none is given. A robot is counted until no
    heartbeat has arrived for `forget_after` seconds. A `simulated` counter marks its orders as
    simulated, and does not count real robots. A simulation may give a `sender` that spoils the
    counts. In a swarm with standby robots, the counter publishes counts only while it has a
    `Quorum`. `standby` is for `StandbyCounter`.
    """

    def __init__(
        self,
        runtime: Runtime,
        regions: Sequence[str] = (),
        forget_after: float = FORGET_AFTER,
        simulated: bool = False,
        sender: CountSender | None = None,
        standby: bool = False,
    ) -> None:
        link, channels, clock = runtime.link, runtime.channels, runtime.clock
        #: Whether the latest round has published counts.
        self.is_counting = False
        self._policy: Policy | None = None
        self._quorum = Quorum(standby)
        self._runtime = runtime
        self._clock = clock
        self._requested_regions = regions
        self._sender = sender or CountSender()
        self._roster = Roster(forget_after, simulated)
        self._max_period = forget_after / _TUNING.min_rounds_per_forget_time
        self._size_publisher = link.publisher(channels.size)
        #: Its keys are the regions that this counter serves.
        self._count_publishers = Endpoints(lambda region: link.publisher(channels.count(region)))
        self._held_publishers = Endpoints(lambda region: link.publisher(channels.held(region)))
        self._relay_publishers = Endpoints(lambda region: link.publisher(channels.relay(region)))
        self._neighbour_subscriptions = Endpoints(self._subscribe_to_neighbour)
        self._relayer: Relayer | None = None
        #: The counts of the latest round, if the law is `relay` and the roster was complete.
        self._round: CountRound | None = None
        self._published_relay_values: Mapping[str, RegionValues] = {}
        self._silent_robots: list[str] = []
        self._silent_publisher = link.publisher(channels.silent)
        self._name_faults: list[Fault] = []
        self._health_publisher = link.publisher(channels.health)
        self._round_job = clock.every(_TUNING.period_without_policy, self._publish_round)
        self._relay_job = clock.every(NEVER, self._publish_changed_relay_values)
        self._order_keeper = OrderKeeper(
            runtime, self._roster, self._quorum.accept_present_robots, obeys_flag=not standby
        )
        self._access = AccessPublisher(runtime)
        self._passage_signals = PassageSignals(runtime, simulated)
        link.subscribe(channels.policy, self.adopt)
        link.subscribe(channels.heartbeats, self._on_heartbeat)

    @classmethod
    def from_parameters(cls, runtime: Runtime, parameters: Parameters) -> "Counter":
        """Creates the station's counter from the parameters of the node `swarm_counter`."""
        forget_after, simulated = read_roster_parameters(parameters)
        imperfections, seed = parameters.imperfect_counts(), parameters.seed()
        if imperfections and not simulated:
            raise InputError("only a simulation may spoil its counts, so set simulated:=true")
        return cls(
            runtime,
            parameters.names("regions", "the regions to count; if empty, all regions"),
            forget_after,
            simulated,
            ImperfectCountSender(runtime, imperfections, seed) if imperfections else None,
        )

    def adopt(self, policy: Policy) -> None:
        """Switches to the regions, the law and the count period of `policy`."""
        self._policy = policy
        self._roster.set_regions(policy.scenario.index)
        self._roster.set_kinds(policy.scenario.kind_index)
        for name in set(self._requested_regions) - set(policy.regions):
            self._runtime.log.warn_once(f"regions: the policy has no region {name!r}")
        self._serve(policy.regions)
        self._access.adopt(policy.law)
        relayer = _relayer_for(policy.law, self._count_publishers)
        self._relayer, self._round = relayer, None
        self._relay_publishers.sync(self._count_publishers if relayer else ())
        self._neighbour_subscriptions.sync(relayer.neighbours if relayer else ())
        period = count_period(policy.scenario.control.latency)
        self._round_job.set_period(min(period, self._max_period))

    def _on_heartbeat(self, heartbeat: Heartbeat) -> None:
        self._roster.on_heartbeat(self._clock.now(), heartbeat)

    def _serve(self, regions: Iterable[str]) -> None:
        """Keeps a count publisher for each of `regions` that this counter is responsible for."""
        requested = self._requested_regions
        self._count_publishers.sync(name for name in regions if not requested or name in requested)

    def _subscribe_to_neighbour(self, region: str) -> Subscription:
        """Subscribes to the relayed values of a region that another counter serves."""

        def on_relay_values(values: RegionValues) -> None:
            now = self._clock.now()
            changed = self._relayer and self._relayer.on_message(now, region, values)
            if changed and self._relay_job.due > now:
                self._relay_job.reschedule(now)  # a job merges a burst of changes into one update

        return self._runtime.link.subscribe(self._runtime.channels.relay(region), on_relay_values)

    def _publish_round(self) -> None:
        now = self._clock.now()
        self._roster.update(now)
        robots = self._roster.robots()
        self._report_duplicate_names(robots)
        self._update_quorum(now)
        # The orders are published before the counts, so that a robot normally has the orders before
        # it can drive off. Robots receive orders with best effort, so this is no guarantee.
        self._order_keeper.repeat(
            bool(self._held_publishers), self._access.has_region_topics, **self._state()
        )
        self._publish_silent_robots()
        self._round = None
        self._published_relay_values = {}  # so every round publishes all values again
        if not self.is_counting:
            return  # partial counts would scatter a settled swarm
        counts = self._roster.counts()
        if not self._roster.regions:  # the counter has restarted while the design node is down
            names = dict.fromkeys([*self._count_publishers, *self._requested_regions, *counts])
            self._serve(list(names)[: _TUNING.max_regions_without_policy])
        served = self._count_publishers
        self._passage_signals.publish(now, robots, self._roster.active_names(now), served)
        self._access.publish(now, robots, counts, self._order_keeper.closures, served)
        held = self._publish_held_counts(robots)
        self._size_publisher.publish(counts.total())
        sent = self._sender.start_round(counts, served)
        for name in served:
            self._sender.send(served, name, sent[name])
        if self._relayer:
            # A noisy count may be less than the robots on their way, which are a part of it.
            on_the_way = self._roster.counts(on_the_way=True) & sent
            access = self._access
            self._round = CountRound(
                self._roster.counted(),
                sent,
                on_the_way,
                held,
                access.lone_witnesses,
                access.closed_edges,
                access.closed_by_kind,
            )
            self._publish_changed_relay_values()

    def _update_quorum(self, now: float) -> None:
        """Updates `is_counting`, and reports it if the counter hears only a minority."""
        roster, quorum = self._roster, self._quorum
        heard, withdrawn = roster.heard(now), self._order_keeper.withdrawn
        counted = len(roster.counted())
        self.is_counting = quorum.update(now, heard, withdrawn, counted, roster.complete)
        self._access.follow_other_counter(quorum.required and not self.is_counting)
        if quorum.is_minority and roster.complete:
            self._health_publisher.publish(Health("counter", ERROR, FaultCode.MINORITY.fault()))

    def _state(self) -> dict[str, object]:
        """Returns the fields of the orders that say whether and how this counter counts."""
        return {
            "waiting": not (self.is_counting and self._policy),
            "quorum": self._quorum.fleet,
        }

    def _publish_changed_relay_values(self) -> None:
        if not (self._relayer and self._round):
            return
        previous = self._published_relay_values
        self._published_relay_values = self._relayer.values_of(self._clock.now(), self._round)
        for name, values in self._published_relay_values.items():
            if values != previous.get(name):
                self._sender.send(self._relay_publishers, name, values)

    def _publish_silent_robots(self) -> None:
        silent = sorted(self._roster.silent(self._clock.now()) - self._order_keeper.withdrawn)
        if silent != self._silent_robots:
            self._silent_robots = silent
            self._silent_publisher.publish(silent)

    def _publish_held_counts(self, robots: list[Heartbeat]) -> collections.Counter[str]:
        """Publishes how many robots of each region have a duty.

        A region's `held` topic is created when the first of its robots gets a duty. The result also
        counts the robots that are shut in, which still decide but need spares in their place.
        """
        held = collections.Counter(robot.region for robot in robots if robot.duty)
        shut_in = (robot for robot in robots if not robot.duty and self._access.is_shut_in(robot))
        self._held_publishers.sync(
            [
                name
                for name in self._count_publishers
                if name in held or name in self._held_publishers
            ]
        )
        for name, publisher in self._held_publishers.items():
            publisher.publish(held[name])
        return held + collections.Counter(robot.region for robot in shut_in)

    def _report_duplicate_names(self, robots: list[Heartbeat]) -> None:
        """Reports each new duplicate name. Stops a simulation that uses a real robot's name."""
        faults = [FaultCode.NAME_CLASH.fault(name=name) for name in self._roster.shared_names()]
        if real_names := {robot.name for robot in self._roster.bystanders()}:
            # The real robot's base would obey the commands of the simulated agent with its name.
            for name in sorted(real_names.intersection(robot.name for robot in robots)):
                faults.append(FaultCode.REAL_NAMESAKE.fault(name=name))
                self._order_keeper.stop()
        for fault in sorted(set(faults) - set(self._name_faults)):
            self._runtime.log.error(fault)
            self._health_publisher.publish(Health("counter", ERROR, fault))
        self._name_faults = faults
