"""The agent's inputs on duty: its task software, and the operator's orders."""

import math
from collections.abc import Callable

from rclpy.subscription import Subscription
from std_msgs.msg import Bool

from swarm_tasks.errors import InputError
from swarm_tasks.files import state_folder, write_atomically
from swarm_tasks.ros import qos
from swarm_tasks.ros.middleware import domain
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import BUSY, region_id

_GONE_AFTER = 3.0  # s in which task software may restart without letting its robot go


class BusyFlag:
    """The last word on `busy`. A `true` lapses when a publisher that was there has gone."""

    def __init__(self, node: SwarmNode, changed: Callable[[], None]) -> None:
        self._node, self._changed = node, changed
        self._busy, self._seen = False, -math.inf
        self._publishers = self._needed = 0  # now, and when the word came
        self._latched: Subscription | None = None
        self._topic = node.create_subscription(Bool, BUSY, self._hear, qos.NEWEST).topic_name

    def _hear(self, message: Bool) -> None:
        before, self._busy = self._busy, message.data
        self._needed, self._seen = self._node.count_publishers(self._topic), self._node.now()
        if before != self._busy:
            self._changed()

    def holds(self, now: float) -> bool:
        before, self._publishers = self._publishers, self._node.count_publishers(self._topic)
        if self._publishers != before and not self._latched:
            self._follow_latched()
        if self._publishers >= max(self._needed, 1):
            self._seen = now
        self._busy &= now - self._seen <= _GONE_AFTER
        return self._busy

    def _follow_latched(self) -> None:
        """For a word from before a restart. Any other publisher would log that it cannot match."""
        offers = (p.qos_profile for p in self._node.get_publishers_info_by_topic(self._topic))
        if any(offer.durability == qos.LATCHED.durability for offer in offers):
            self._latched = self._node.create_subscription(Bool, BUSY, self._hear, qos.LATCHED)


class KeptOrders:
    """The number of a robot's last order, on its own disk, so that it outlasts any restart."""

    def __init__(self, node: SwarmNode, robot: str) -> None:
        name = region_id(f"{robot} {node.topics.swarm} {domain()}")
        self._node, self._path = node, state_folder() / "orders" / name

    def read(self) -> int:
        """A file that cannot be read may have held a withdrawal, so it counts as one."""
        try:
            return int(self._path.read_text(encoding="ascii"))
        except (FileNotFoundError, NotADirectoryError):
            return 0
        except (OSError, ValueError):
            self._node.log.warn_once(f"cannot read {self._path}: withdrawn until it is restored")
            return 1

    def write(self, orders: int) -> None:
        try:
            write_atomically(self._path, f"{orders}\n")
        except InputError as error:
            self._node.log.warn_once(f"{error}; only the counter will remember this order")
