"""An agent's side of the link, which subscribes to the swarm's channels and sends heartbeats."""

from collections.abc import Callable
from functools import partial

from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.standby_policy import StandbyPolicyListener
from swarm_tasks.errors import InputError, UnknownPolicyError
from swarm_tasks.link.base import Endpoints, Subscription
from swarm_tasks.link.channel import Channel, T
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.communication.heartbeat_publisher import HeartbeatPublisher
from swarm_tasks.robot.communication.robot_interlock import RobotInterlock
from swarm_tasks.topics import Heartbeat, Orders, PassageAnswers, is_later_order


class SwarmClient:
    """The connection between an `Agent` and the swarm's channels.

    The agent receives the values of the regions that its law needs. These are usually its own and
    the adjacent regions, but one-way edges can add others (see `Policy.needs`). Call `connect`
    once, and `report` after each step of the agent, which comes every `period` s. `identity` is a
    heartbeat with the fields that never change.
    """

    def __init__(self, runtime: Runtime, agent: Agent, identity: Heartbeat, period: float) -> None:
        self.agent = agent
        self.name = identity.name
        self._runtime = runtime
        self._now = runtime.clock.now
        self._interlock = RobotInterlock(runtime, not identity.real, self._apply_interlock)
        self._heartbeats = HeartbeatPublisher(runtime, agent, self._interlock, identity, period)
        self._standby_policy = StandbyPolicyListener(runtime, self._on_offered_policy)
        channels = runtime.channels
        self._counts = Endpoints(partial(self._follow_region, channels.count, agent.on_count))
        self._relayed = Endpoints(partial(self._follow_region, channels.relay, agent.on_relayed))
        self._held = Endpoints(partial(self._follow_region, channels.held, agent.on_held))
        self._blockages = Endpoints(
            partial(self._follow_region, channels.blockages, agent.on_blockages)
        )
        self._passages = Endpoints(
            partial(self._follow_region, channels.passages, self._on_passage_answers)
        )
        #: Whether the counter has ever reported held robots. Until then, `_held` stays empty.
        self._any_held = False
        #: The interlock's `enabled` and `simulation_detected`, as last passed to the agent.
        self._applied_interlock: tuple[bool | None, bool] = None, False
        self._subscribed_for: tuple[object, ...] = ()

    def connect(self) -> None:
        """Subscribes to the channels that do not depend on the robot's region."""
        link, channels = self._runtime.link, self._runtime.channels
        link.subscribe(channels.policy, self._on_offered_policy, self._on_rejected_policy)
        link.subscribe(channels.enabled, self._on_enabled)
        link.subscribe(channels.repeated_orders, self._on_orders)
        link.subscribe(channels.size, self._on_size)

    def report(self, now: float, blind: bool = False) -> None:
        """Sends the heartbeat if it is due, and subscribes to the regions that the agent needs."""
        self._heartbeats.send(now, self.agent.halt, blind)
        self.agent.permission.on_simulated_station(self._interlock.simulation_detected)
        decider = self.agent.decider
        needs, region, uses_relay = (
            decider.counts.needed_regions,
            decider.region,
            decider.uses_relay,
        )
        if self._subscribed_for != (needs, region, uses_relay, self._any_held):
            self._subscribed_for = needs, region, uses_relay, self._any_held
            self._counts.sync(() if uses_relay else needs)
            self._relayed.sync(needs if uses_relay else ())
            self._held.sync((region,) if region and needs and self._any_held else ())
        self._follow_traffic()

    def _follow_traffic(self) -> None:
        """Subscribes to the passage that the robot asks for, and to the blockages near the robot.

        A robot that decides on the way counts in one region while it drives through another, so it
        follows the blockages round both.
        """
        agent = self.agent
        if request := agent.passage_request:
            if request.region not in self._passages:
                self._passages.sync([request.region])
        elif self._passages and not (agent.trips.travelling or agent.trips.task_trip):
            self._passages.sync(())
        if not agent.decider.counts.has_had_barriers:
            return
        decider = agent.decider
        regions = {*decider.counts.needed_regions, *agent.trips.nearby_regions()}
        regions |= {decider.region} if decider.region else set()
        if regions != self._blockages.keys():
            self._blockages.sync(sorted(regions))

    def _on_size(self, size: int) -> None:
        self._call(self.agent.on_size, size, self._runtime.link.transit_time)

    def _on_passage_answers(self, now: float, region: str, answers: PassageAnswers) -> None:
        request = self.agent.passage_request
        if request and (may_go := answers.answer(self.name, request)) is not None:
            self.agent.on_passage_answer(now, may_go, answers.counter)

    def _call(self, method: Callable[..., None], *arguments: object) -> None:
        """Calls `method` with the current time, followed by `arguments`."""
        method(self._now(), *arguments)

    def _follow_region(
        self, channel: Callable[[str], Channel[T]], callback: Callable[..., None], region: str
    ) -> Subscription:
        return self._runtime.link.subscribe(channel(region), partial(self._call, callback, region))

    def _on_offered_policy(self, policy: Policy) -> None:
        if self._interlock.filter_out_simulated(policy.simulated):
            self._apply_interlock()
        else:
            self._on_policy(policy)

    def _on_policy(self, policy: Policy) -> None:
        self._call(self.agent.on_policy, policy)

    def _on_rejected_policy(self, error: InputError) -> None:
        # Only a policy for a newer release is reported as refused. A malformed one is ignored.
        if isinstance(error, UnknownPolicyError):
            cause = str(error).removeprefix("not a valid policy: ")
            self.agent.notices.on_policy_refused(cause)

    def _on_enabled(self, enabled: bool) -> None:
        self._interlock.on_enabled(enabled)
        self._apply_interlock()

    def _on_orders(self, orders: Orders) -> None:
        if self._interlock.filter_out_simulated(orders.simulated):
            self._apply_interlock()
            return
        self._any_held |= orders.held
        if orders.blockages:
            self.agent.decider.counts.on_barriers()
        if orders.stopped is not None:
            # A late message must not pass for fresh, but a late stop holds all the same.
            age = 0.0 if orders.stopped else self._runtime.link.transit_time
            self.agent.on_stopped(self._now() - age, orders.stopped)
        if orders.quorum:
            self.agent.on_quorum(orders.quorum)
        self._apply_interlock(new_stop=self._interlock.on_orders(orders))
        if self.agent.permission.simulated_station:
            return
        self._standby_policy.on_orders(orders, self.agent.decider.policy)
        number = orders.robots.get(self.name, 0)
        if is_later_order(number, self.agent.duty_manager.orders):
            self._on_own_order(number)
        if orders.closures:
            self.agent.on_closures(self._now(), orders.closures)

    def _apply_interlock(self, new_stop: bool = False) -> None:
        """Passes any change of the interlock to the agent.

        Each new stop is sent to the base even if the robot is already stopped, because somebody may
        have driven the base since the last stop.
        """
        agent, interlock = self.agent, self._interlock
        before = self._applied_interlock
        self._applied_interlock = interlock.enabled, interlock.simulation_detected
        if new_stop or before != self._applied_interlock:
            agent.permission.on_simulated_station(interlock.simulation_detected)
            agent.on_enabled(self._now(), interlock.enabled)
            if new_stop:
                agent.stop_latch.stop(self._now())
            self._on_interlock_changed()

    def _on_interlock_changed(self) -> None:
        """Lets a subclass react immediately. Otherwise the agent reacts at its next step."""

    def _on_own_order(self, number: int) -> None:
        """Applies a new order to withdraw or restore this robot."""
        self.agent.on_orders(self._now(), number)
