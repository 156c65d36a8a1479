"""The agent's inputs on duty: its task software, and the operator's orders."""

import contextlib
import json
import math
import os
from collections.abc import Callable, Mapping
from pathlib import Path

from rclpy.subscription import Subscription
from std_msgs.msg import Bool

from swarm_tasks.counting.interlock import new_order_id
from swarm_tasks.errors import InputError
from swarm_tasks.files import state_folder, write_atomically
from swarm_tasks.link.clock import steady_time
from swarm_tasks.ros import qos
from swarm_tasks.ros.middleware import domain
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import BUSY, order_number, region_id, stop_ages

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


class DiskOrderStore:
    """A robot's orders on its own disk, so that they outlast any restart."""

    def __init__(self, node: SwarmNode, robot: str) -> None:
        name = region_id(f"{robot} {node.topics.swarm} {domain()}")
        self._log = node.log
        self._number, self._stops = (state_folder() / part / name for part in ("orders", "stops"))

    def read(self) -> int:
        """A file that cannot be read may have held a withdrawal, so it counts as one."""
        try:
            return order_number(int(_text(self._number, "0")))
        except (OSError, ValueError):
            self._log.warn_once(f"cannot read {self._number}: withdrawn until it is restored")
            return 1

    def write(self, orders: int) -> None:
        self._write(self._number, f"{orders}\n")

    def read_stops(self) -> dict[str, float]:
        """The age of each stop. A file that cannot be read counts as one stop."""
        now = steady_time()
        try:
            typed = json.loads(_text(self._stops, "{}"))
            # A moment that is yet to come is from before this computer's last boot.
            ages = {stop: now - moment if moment <= now else now for stop, moment in typed.items()}
            return stop_ages(ages)
        except (OSError, ValueError, TypeError, AttributeError):
            self._log.warn_once(f"cannot read {self._stops}: stopped until `swarm-tasks start`")
            return {new_order_id(): now}

    def write_stops(self, ages: Mapping[str, float]) -> None:
        now = steady_time()
        if ages:
            self._write(self._stops, json.dumps({stop: now - age for stop, age in ages.items()}))
        else:
            with contextlib.suppress(OSError):  # this works on a full disk too
                self._stops.unlink()

    def _write(self, path: Path, text: str) -> None:
        try:
            write_atomically(path, text)
        except InputError as error:
            self._log.warn_once(f"{error}; only the counter will remember this order")


def _text(path: Path, default: str) -> str:
    """The default stands for a file that is missing, or in a folder that is closed to this user."""
    return path.read_text(encoding="ascii") if os.path.exists(path) else default
