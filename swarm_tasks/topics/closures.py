"""The operator's closures: named parts of the floor that robots must keep off.

The orders to close and to reopen an area are numbered. Every holder of the closures keeps the
latest order for each name, so copies can be merged in any order.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import shapely

from swarm_tasks.errors import InputError
from swarm_tasks.geometry.polygons import is_anticlockwise
from swarm_tasks.inputs.values import short_repr
from swarm_tasks.topics.json_text import read_positions, write_positions
from swarm_tasks.topics.order_numbers import is_later_order, number_after, order_number

#: The most areas that can be closed at once, and the most corners that they have in all. The limits
#: keep a heartbeat small.
MAX_CLOSED_AREAS = 16
MAX_CORNERS = 128
#: A message may hold twice as much, since two operators can each add an area at the same moment.
_MESSAGE_ALLOWANCE = 2
#: The most reopened names to remember. A robot that has missed more reopenings than this closes the
#: oldest of those areas again, for the whole swarm, when it returns.
_MAX_REOPENED = 16
_NAME = re.compile(r"[^\W_][\w-]{0,31}")


class Closure(NamedTuple):
    """The latest order for one name."""

    number: int
    #: The corners of the closed polygon, as x + iy in m. There are none if it has been reopened.
    corners: tuple[complex, ...] = ()

    def replaces(self, other: Closure) -> bool:
        """Returns whether this order is the later one. In a tie, an order to close wins."""
        if self.number == other.number:
            return write_positions(self.corners) > write_positions(other.corners)
        return is_later_order(self.number, other.number)


def _polygon(name: str, corners: Sequence[complex]) -> shapely.Polygon:
    xy = [(x, y) for x, y in write_positions(corners)]
    is_anticlockwise(xy, f"the area {name!r}")  # raises an error unless the polygon is simple
    return shapely.Polygon(xy)


def require_closure_name(name: object) -> str:
    """Returns `name` if an area may have it, and else raises InputError."""
    if not (isinstance(name, str) and _NAME.fullmatch(name)):
        raise InputError(
            f"{short_repr(name)} cannot name an area: use up to 32 letters, digits, _ and -"
        )
    return name


@dataclass(frozen=True)
class Closures:
    """The latest `Closure` for each name, sorted by name. It is false if there is no order."""

    orders: tuple[tuple[str, Closure], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.orders)

    @cached_property
    def closed(self) -> dict[str, shapely.Polygon]:
        """The polygon of each area that is closed, by name."""
        return {name: _polygon(name, order.corners) for name, order in self.orders if order.corners}

    def with_order(self, name: str, corners: Sequence[complex] = (), at_least: int = 0) -> Closures:
        """Returns these closures with a new order for `name`: to close `corners`, or to reopen.

        The order's number is `at_least` if that is later than every known number. A verb passes the
        time of day, so that its order also replaces those of robots that are switched off.

        Raises InputError if the name or the polygon is invalid, or if too much would be closed.
        """
        orders = dict(self.orders)
        number = number_after(max((order.number for order in orders.values()), default=0))
        number = max(number, at_least)
        if name in orders and not is_later_order(number, orders[name].number):
            number = number_after(orders[name].number)
        orders[name] = Closure(number, tuple(corners))
        return self.from_data(self._of(orders).to_data(), allowance=1 if corners else None)

    def merged(self, other: Closures) -> Closures:
        """Returns these closures, updated with each order of `other` that is later."""
        if not other or other == self:
            return self
        orders = dict(self.orders)
        for name, order in other.orders:
            if name not in orders or order.replaces(orders[name]):
                orders[name] = order
        merged = self._of(orders)
        return self if merged == self or not merged._fits(_MESSAGE_ALLOWANCE) else merged

    def to_data(self) -> dict[str, Any]:
        """Returns the JSON form: each name's `number`, and its `polygon` unless it is reopened."""
        return {
            name: {"number": number} | ({"polygon": write_positions(corners)} if corners else {})
            for name, (number, corners) in self.orders
        }

    def to_json(self) -> str:
        return json.dumps(self.to_data())

    @classmethod
    def from_data(cls, data: object, allowance: int | None = None) -> Closures:
        """Reads the result of `to_data`. Raises InputError, with the cause, if it is invalid.

        `allowance` multiplies the limits on the areas and corners. By default it is a message's.
        """
        if not (isinstance(data, dict) and all(isinstance(v, dict) for v in data.values())):
            raise InputError("its 'closures' is not an object with an object for each name")
        orders = {}
        for name, order in data.items():
            corners = read_positions(order.get("polygon", []), "a closed polygon")
            orders[require_closure_name(name)] = Closure(order_number(order.get("number")), corners)
        closures = cls._of(orders)
        if not closures._fits(allowance or _MESSAGE_ALLOWANCE):
            raise InputError(
                f"at most {MAX_CLOSED_AREAS} areas, with {MAX_CORNERS} corners in all, "
                "can be closed at once"
            )
        _ = closures.closed  # checks the polygons
        return closures

    @classmethod
    def _of(cls, orders: Mapping[str, Closure]) -> Closures:
        """Returns the closures with these orders, except the oldest of too many reopenings."""
        reopened = sorted((order.number, name) for name, order in orders.items() if not order[1])
        dropped = {name for _, name in reopened[:-_MAX_REOPENED]}
        return cls(tuple((name, orders[name]) for name in sorted(orders.keys() - dropped)))

    def _fits(self, allowance: int) -> bool:
        sizes = [len(order.corners) for _, order in self.orders if order.corners]
        return len(sizes) <= allowance * MAX_CLOSED_AREAS and sum(sizes) <= allowance * MAX_CORNERS


NO_CLOSURES = Closures()
