"""Checking that a robot with a certificate speaks only for itself.

A router admits a robot's messages only under keys that end in the robot's name. It does not read
them, so the receiver checks the names inside. A heartbeat also repeats what its robot has been
told: the orders, the policy's id and the fleet's size. A restarted station takes them from there.
So the receiver believes each only if it has seen the original, or if a second robot repeats it.
"""

import contextlib
from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace

from swarm_tasks.errors import InputError
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.channels import EXCHANGED_POSE, FLAG, HEARTBEAT, ORDERS, POLICY, UNHEARD_BY
from swarm_tasks.link.clock import steady_time
from swarm_tasks.topics import FORGET_AFTER, Closures, Heartbeat, Topics
from swarm_tasks.zenoh_link.wire import STATION, sender_name


@dataclass(frozen=True)
class _Tuning:
    #: The most orders to remember. It is far more than can be in force at once.
    max_orders: int = 4096
    #: The most agents that may use one certificate at once. Each is counted as a robot. Two are
    #: allowed, so that an agent can restart and a shared name is reported.
    max_instances: int = 2


_TUNING = _Tuning()
#: Stands for any start among the orders.
_START = ("start",)
#: Precedes a policy's id among the orders.
_POLICY = "policy"


class SenderChecks:
    """The checks of one link. Pass it each message that the link sends or receives."""

    def __init__(self, topics: Topics, now: Callable[[], float] = steady_time) -> None:
        self._now = now
        self._topics = topics
        #: The stops' ids, the closures and the start that the operator has given, oldest first.
        self._given: dict[Hashable, None] = {}
        #: The orders in each robot's latest heartbeat, and how many robots repeat each order.
        self._repeated_by: dict[str, set[Hashable]] = {}
        self._witnesses: Counter[Hashable] = Counter()
        #: For each robot, when each of its agent's instances was last heard.
        self._instances: dict[str, dict[str, float]] = {}

    def observe(self, channel: Channel[object], data: bytes) -> None:
        """Remembers the orders in a message. No robot's certificate can send on their topics."""
        given: list[Hashable] = []
        topics, is_stop = self._topics, False
        if channel.topic == topics.orders:
            orders = ORDERS.decode(data)
            given = [
                *orders.stops,
                *orders.closures.orders,
                orders.quorum,
                (_POLICY, orders.policy),
            ]
            is_stop = bool(orders.stopped)
            given += [_START] if (orders.start or orders.running) and not is_stop else []
        elif channel.topic == topics.enabled:
            is_stop = not FLAG.decode(data)
            given = [] if is_stop else [_START]
        elif channel.topic == topics.policy:
            with contextlib.suppress(InputError):  # the subscriber reports a policy that it refuses
                given = [(_POLICY, POLICY.decode(data).id)]
        if is_stop:
            self._given.pop(_START, None)
        for order in given:
            self._given.pop(order, None)
            self._given[order] = None
        while len(self._given) > _TUNING.max_orders:
            del self._given[next(iter(self._given))]

    def checked(self, channel: Channel[object], sender: str, data: bytes) -> bytes:
        """Returns the message to deliver. Raises InputError if it speaks for another robot."""
        self.observe(channel, data)
        if sender == STATION:  # the gateway passes on what the robots on ROS topics say
            return data
        if channel.topic == self._topics.robots:
            heartbeat = HEARTBEAT.decode(data)
            _require_own_name(sender, heartbeat.name)
            self._require_few_instances(heartbeat)
            believed = self._believed(heartbeat)
            return data if believed is heartbeat else HEARTBEAT.encode(believed)
        if channel.codec.message_type == EXCHANGED_POSE.message_type:
            _require_own_name(sender, EXCHANGED_POSE.decode(data).robot.rpartition(UNHEARD_BY)[2])
        return data

    def _require_few_instances(self, robot: Heartbeat) -> None:
        now, known = self._now(), self._instances.get(robot.name, {})
        live = {instance: time for instance, time in known.items() if now - time <= FORGET_AFTER}
        if robot.instance not in live and len(live) >= _TUNING.max_instances:
            raise InputError(f"too many agents use the certificate of {robot.name}")
        self._instances[robot.name] = live | {robot.instance: now}

    def _believed(self, robot: Heartbeat) -> Heartbeat:
        """Returns the heartbeat without the orders for which only this robot vouches.

        Such stops are marked as kept. The station then passes them on to nobody, but a start still
        lifts them.
        """
        stops = dict(robot.stops or ()).keys()
        repeated: set[Hashable] = {*stops, *robot.closures.orders}
        repeated |= {_START} if robot.enabled else set()
        repeated |= {robot.quorum} if robot.quorum else set()
        repeated |= {(_POLICY, robot.policy)} if robot.policy else set()
        before = self._repeated_by.get(robot.name, set())
        if repeated != before:
            self._repeated_by[robot.name] = repeated
            self._witnesses.update(repeated)
            self._witnesses -= Counter(before)
        doubted = {o for o in repeated if o not in self._given and self._witnesses[o] < 2}
        if not doubted:
            return robot
        return replace(
            robot,
            enabled=None if _START in doubted else robot.enabled,
            policy="" if (_POLICY, robot.policy) in doubted else robot.policy,
            quorum=None if robot.quorum in doubted else robot.quorum,
            stops_kept=robot.stops_kept or not doubted.isdisjoint(stops),
            closures=Closures(tuple(o for o in robot.closures.orders if o not in doubted)),
        )


def _require_own_name(sender: str, name: str) -> None:
    if sender_name(name) != sender or "." in name:
        raise InputError(f"the certificate of {sender} cannot speak for another robot")
