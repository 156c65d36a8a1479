"""Checking that a robot with a certificate speaks only for itself.

A router admits a robot's messages only under keys that end in the robot's name. It does not read
them, so the receiver checks the names inside. A heartbeat also repeats the orders that its robot
holds, and a restarted station takes them from there. So the receiver believes such an order only
if it has seen the order itself, or if a second robot repeats it.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace

from swarm_tasks.errors import InputError
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.channels import EXCHANGED_POSE, FLAG, HEARTBEAT, ORDERS, UNHEARD_BY
from swarm_tasks.topics import Closures, Heartbeat, Topics
from swarm_tasks.zenoh_link.wire import STATION, sender_name


@dataclass(frozen=True)
class _Tuning:
    #: The most orders to remember. It is far more than can be in force at once.
    max_orders: int = 4096


_TUNING = _Tuning()
#: Stands for any start among the orders.
_START = ("start",)


class SenderChecks:
    """The checks of one link. Pass it each message that the link sends or receives."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        #: The stops' ids, the closures and the start that the operator has given, oldest first.
        self._given: dict[Hashable, None] = {}
        #: The orders in each robot's latest heartbeat, and how many robots repeat each order.
        self._repeated_by: dict[str, set[Hashable]] = {}
        self._witnesses: Counter[Hashable] = Counter()

    def observe(self, channel: Channel[object], data: bytes) -> None:
        """Remembers the orders in a message. No robot's certificate can send on their topics."""
        given: list[Hashable] = []
        if channel.topic == self._topics.orders:
            orders = ORDERS.decode(data)
            given = [*orders.stops, *orders.closures.orders]
            given += [_START] if orders.start or orders.running else []
        elif channel.topic == self._topics.enabled and FLAG.decode(data):
            given = [_START]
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
            believed = self._believed(heartbeat)
            return data if believed is heartbeat else HEARTBEAT.encode(believed)
        if channel.codec.message_type == EXCHANGED_POSE.message_type:
            _require_own_name(sender, EXCHANGED_POSE.decode(data).robot.rpartition(UNHEARD_BY)[2])
        return data

    def _believed(self, robot: Heartbeat) -> Heartbeat:
        """Returns the heartbeat without the orders for which only this robot vouches.

        Such stops are marked as kept. The station then passes them on to nobody, but a start still
        lifts them.
        """
        stops = dict(robot.stops or ()).keys()
        repeated: set[Hashable] = {*stops, *robot.closures.orders}
        repeated |= {_START} if robot.enabled else set()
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
            stops_kept=robot.stops_kept or not doubted.isdisjoint(stops),
            closures=Closures(tuple(o for o in robot.closures.orders if o not in doubted)),
        )


def _require_own_name(sender: str, name: str) -> None:
    if sender_name(name) != sender or "." in name:
        raise InputError(f"the certificate of {sender} cannot speak for another robot")
