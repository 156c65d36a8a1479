"""Taking the policy from a standby robot, for a process that the design node's has not reached."""

from collections.abc import Callable
from dataclasses import dataclass

from swarm_tasks.control.policy import Policy
from swarm_tasks.link.base import SwitchableSubscription
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Orders


@dataclass(frozen=True)
class _Tuning:
    #: A process gives up its own policy only after the standby has named another for this long, in
    #: s. A new policy from the design node may reach the process before it reaches the standby.
    patience: float = 3.0


_TUNING = _Tuning()


class StandbyPolicyListener:
    """Subscribes to a standby's policy while its orders name one that this process lacks."""

    def __init__(self, runtime: Runtime, on_policy: Callable[[Policy], object]) -> None:
        self._now = runtime.clock.now
        self._deliver = on_policy
        self._subscription = SwitchableSubscription(
            runtime.link, runtime.channels.standby_policy, self._on_policy
        )
        #: The id of the policy that is lacking, and the time at which that was first noticed.
        self._wanted = "", 0.0

    def on_orders(self, orders: Orders, own: Policy | None) -> None:
        """Takes a message of the orders topic. `own` is the policy that the process holds."""
        if not orders.is_from_active_counter:
            return
        wanted = "" if own and own.id == orders.policy else orders.policy
        if wanted != self._wanted[0]:
            self._wanted = wanted, self._now()
            self._subscription.set_active(False)
        if wanted and (not own or self._now() - self._wanted[1] >= _TUNING.patience):
            self._subscription.set_active(True)

    def _on_policy(self, policy: Policy) -> None:
        if policy.id == self._wanted[0]:
            self._deliver(policy)
