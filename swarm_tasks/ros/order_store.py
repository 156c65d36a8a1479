"""Storing the operator's orders on a robot's own disk."""

import contextlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

from swarm_tasks.counting.interlock import new_order_id
from swarm_tasks.errors import InputError
from swarm_tasks.files import state_folder, write_atomically
from swarm_tasks.link.clock import steady_time
from swarm_tasks.ros.middleware import domain
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import NO_CLOSURES, Closures, order_number, region_id, stop_ages


def state_file(node: SwarmNode, robot: str, folder: str) -> Path:
    """Returns the file in which a robot keeps one kind of state, for this swarm and domain."""
    return state_folder() / folder / region_id(f"{robot} {node.topics.swarm} {domain()}")


class DiskOrderStore:
    """Three files that keep a robot's order number, its stops and the closures across restarts."""

    def __init__(self, node: SwarmNode, robot: str) -> None:
        self._log = node.log
        self._order_file = state_file(node, robot, "orders")
        self._stops_file = state_file(node, robot, "stops")
        self._closures_file = state_file(node, robot, "closures")

    def read(self) -> int:
        """Returns the number of the last order, which is odd if the robot is withdrawn.

        An unreadable file may have held a withdrawal, so it counts as a withdrawal.
        """
        try:
            return order_number(int(_read_text(self._order_file, "0")))
        except (OSError, ValueError):
            self._log.warn_once(f"cannot read {self._order_file}: withdrawn until it is restored")
            return 1

    def write(self, orders: int) -> None:
        self._write(self._order_file, f"{orders}\n")

    def read_stops(self) -> dict[str, float]:
        """Returns the age in s of each stop, by its id. An unreadable file counts as one stop."""
        now = steady_time()
        try:
            stop_times = json.loads(_read_text(self._stops_file, "{}"))
            # A time in the future is from before this computer's last boot.
            ages = {stop: now - time if time <= now else now for stop, time in stop_times.items()}
            return stop_ages(ages)
        except (OSError, ValueError, TypeError, AttributeError):
            self._log.warn_once(
                f"cannot read {self._stops_file}: stopped until `swarm-tasks start`"
            )
            return {new_order_id(): now}

    def write_stops(self, ages: Mapping[str, float]) -> None:
        """Replaces the stored stops. `ages` gives the age in s of each stop, by its id."""
        now = steady_time()
        if ages:
            self._write(
                self._stops_file, json.dumps({stop: now - age for stop, age in ages.items()})
            )
        else:
            with contextlib.suppress(OSError):  # deleting works even on a full disk
                self._stops_file.unlink()

    def read_closures(self) -> Closures:
        """Returns the stored closures. If the file is unreadable, the counter repeats them."""
        try:
            return Closures.from_data(json.loads(_read_text(self._closures_file, "{}")))
        except (OSError, ValueError, RecursionError):
            self._log.warn_once(f"cannot read {self._closures_file}: taking the counter's closures")
            return NO_CLOSURES

    def write_closures(self, closures: Closures) -> None:
        self._write(self._closures_file, closures.to_json())

    def _write(self, path: Path, text: str) -> None:
        try:
            write_atomically(path, text)
        except InputError as error:
            self._log.warn_once(f"{error}; only the counter will remember this order")


def _read_text(path: Path, default: str) -> str:
    """Returns the text, or `default` if the file is missing or its folder is inaccessible."""
    return path.read_text(encoding="ascii") if os.path.exists(path) else default
