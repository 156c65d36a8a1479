"""The counter of a standby robot, which takes over while no other counter is heard."""

import collections
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.counter import Counter
from swarm_tasks.counting.standby_policy import StandbyPolicyListener
from swarm_tasks.link.gated_link import GatedLink
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import FORGET_AFTER, Heartbeat, Orders, name_order


@dataclass(frozen=True)
class _Tuning:
    #: A standby takes over after this many periods without the counter's orders. Robots halt after
    #: four, and fewer would make two lost messages cause a takeover.
    missed_rounds: float = 3.0
    #: It waits at least this long, in s, so that it has a new heartbeat from every robot.
    min_silence: float = 1.2
    #: It waits this much longer, in s, for each standby that comes before it by name.
    rank_delay: float = 0.4
    #: The most of those delays. With more, the last standbys would be too slow when needed.
    max_rank: int = 2
    #: The time between two checks of whether to take over, in s.
    check_period: float = 0.1


_TUNING = _Tuning()


class StandbyCounter(Counter):
    """A counter that listens and counts all the time, and publishes only while it is `active`.

    It becomes active when no other counter has been heard for a while, provided that it hears most
    of the swarm and holds the policy that most robots hold. It hands the counting back to the
    station's counter, or to an active standby whose name comes before `name`.

    `saved_policy` is the policy from before a restart, which is used only if the robots hold it.
    `on_policy` is called with each new policy.
    """

    def __init__(
        self,
        runtime: Runtime,
        name: str,
        forget_after: float = FORGET_AFTER,
        simulated: bool = False,
        saved_policy: Policy | None = None,
        on_policy: Callable[[Policy], object] = lambda policy: None,
    ) -> None:
        self._name = name
        self._link = runtime.link
        self._saved_policy = saved_policy
        self._on_policy = on_policy
        self._gate = GatedLink(runtime.link, runtime.log)
        gated = replace(runtime, link=self._gate)
        self._policy_publisher = gated.link.publisher(runtime.channels.standby_policy)
        super().__init__(gated, (), forget_after, simulated, standby=True)
        self._other_counter_time = runtime.clock.now()
        self._policy_listener = StandbyPolicyListener(runtime, self.adopt)
        runtime.link.subscribe(runtime.channels.repeated_orders, self._on_orders)
        runtime.clock.every(_TUNING.check_period, self._check)

    @property
    def active(self) -> bool:
        return self._gate.is_open

    def adopt(self, policy: Policy) -> None:
        if policy.simulated and not self._roster.simulated:
            return
        is_new = not self._policy or policy.id != self._policy.id
        super().adopt(policy)
        if is_new:
            self._policy_publisher.publish(policy)
            self._on_policy(policy)

    def _state(self) -> dict[str, object]:
        heard = self._heard()
        return super()._state() | {
            "standby": self._name,
            "policy": self._policy.id if self._policy else "",
            "running": 2 * sum(robot.enabled is True for robot in heard) > len(heard),
        }

    def _on_orders(self, orders: Orders) -> None:
        is_own = orders.standby == self._name
        if is_own or not orders.is_from_active_counter or orders.simulated > self._roster.simulated:
            return
        self._policy_listener.on_orders(orders, self._policy)
        sent = self._clock.now() - self._link.transit_time
        self._other_counter_time = max(self._other_counter_time, sent)
        if self._link.transit_time >= _TUNING.min_silence:
            return
        if name_order(orders.standby) < name_order(self._name):
            self._hand_back(f"{orders.standby or 'the station'} counts")
        if not self.active:
            self._order_keeper.follow(orders)

    def _check(self) -> None:
        if self.active:
            if not self.is_counting:
                self._hand_back("most of the swarm is not heard")
            return
        period, silence = self._round_job.period, self._clock.now() - self._other_counter_time
        delay = max(_TUNING.missed_rounds * period, _TUNING.min_silence)
        if silence < delay:
            return
        # Heartbeats from before the silence say nothing about which side of a split this is.
        heard = self._heard(since=self._other_counter_time + period)
        own_order = name_order(self._name)
        rank = sum(robot.standby and name_order(robot.name) < own_order for robot in heard)
        is_due = silence >= delay + _TUNING.rank_delay * min(rank, _TUNING.max_rank)
        has_majority = self._quorum.holds_with(heard, self._order_keeper.withdrawn)
        if self._holds_policy_of(heard) and is_due and has_majority and self.is_counting:
            self._runtime.log.warning("no counter is heard, so this robot takes over the counting")
            self._gate.set_open(True)
            self._round_job.reschedule(self._clock.now())

    def _heard(self, since: float = -math.inf) -> list[Heartbeat]:
        return self._roster.heard(self._clock.now(), since)

    def _holds_policy_of(self, robots: list[Heartbeat]) -> bool:
        """Returns whether no policy is more common among the robots than this counter's."""
        held = collections.Counter(robot.policy for robot in robots if robot.policy)
        common = {policy for policy, count in held.items() if count == max(held.values())}
        if not self._policy and self._saved_policy and self._saved_policy.id in common:
            self.adopt(self._saved_policy)
        return bool(self._policy and self._policy.id in common)

    def _hand_back(self, reason: str) -> None:
        if self.active:
            self._runtime.log.info(f"this robot stands by again, because {reason}")
            self._gate.set_open(False)
