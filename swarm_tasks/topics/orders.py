"""The message on the orders topic: stops, starts, withdrawals of robots, and closed areas.

Stops and starts have random ids (see docs/safety.md). The orders for a single robot are numbered
in sequence: an odd number withdraws the robot, an even number restores it, and 0 means no order.
"""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import Enum

from swarm_tasks.errors import InputError
from swarm_tasks.topics.closures import NO_CLOSURES, Closures
from swarm_tasks.topics.fleet_size import FleetSize
from swarm_tasks.topics.json_text import parse_json
from swarm_tasks.topics.names import is_name_too_long, plain_name
from swarm_tasks.topics.order_numbers import is_later_order, order_number

_MAX_IDS_IN_MESSAGE = 32
_MAX_STOP_AGE = 1e9  # s
_ORDER_ID = re.compile(r"[A-Za-z0-9]{1,16}")


def stop_ages(value: object) -> dict[str, float]:
    """Validates a JSON object that maps stop ids to ages in s. Raises InputError if invalid."""
    if not isinstance(value, dict) or len(value) > _MAX_IDS_IN_MESSAGE:
        raise InputError(f"its 'stops' is not an object with at most {_MAX_IDS_IN_MESSAGE} ids")
    if not all(type(age) in (int, float) and 0 <= age < _MAX_STOP_AGE for age in value.values()):
        raise InputError("the age of a stop is not a number of seconds")
    return {_validated_id(stop_id): float(age) for stop_id, age in value.items()}


def _validated_id(value: object) -> str:
    if not (isinstance(value, str) and _ORDER_ID.fullmatch(value)):
        raise InputError("the id of a stop or a start is not up to 16 letters and digits")
    return value


class Sender(str, Enum):
    """The node of the station that has published an `Orders` message."""

    COUNTER = "counter"
    DESIGN = "design"


@dataclass(frozen=True)
class Orders:
    """The operator's orders, as far as the sender knows them.

    The counter publishes them repeatedly, so they also reach a robot that was disconnected.
    """

    #: The number of the latest withdraw or restore order for each robot, by the robot's name. An
    #: odd number means withdrawn, and an even number restored.
    robots: dict[str, int] = field(default_factory=dict)
    #: Whether the swarm is stopped, or None if the sender does not know.
    stopped: bool | None = None
    #: Whether any region has a `held` topic. Robots do not subscribe to those topics until then.
    held: bool = False
    #: For the id of each stop in force, a lower bound on the time since it was typed, in s.
    stops: dict[str, float] = field(default_factory=dict)
    #: The ids of the stops that were lifted most recently.
    lifted: tuple[str, ...] = ()
    #: The id of a start if this message is a start order, and else empty.
    start: str = ""
    #: None if the sender is a verb, another program, or a station of an older release.
    sender: Sender | None = None
    #: Whether the sender is part of a simulation, which a real robot must not obey.
    simulated: bool = False
    #: The orders to close and to reopen parts of the floor.
    closures: Closures = NO_CLOSURES
    #: Whether any region has a `blockages` topic. Robots do not subscribe to those until then.
    blockages: bool = False
    #: Whether the sender is a counter that cannot count yet, or has no policy.
    waiting: bool = False
    #: In a swarm with standby robots: the fleet's size, from a counter that counts.
    quorum: FleetSize | None = None
    #: The name of the standby robot that counts in the station's place, and the id of its policy.
    standby: str = ""
    policy: str = ""
    #: From a standby: whether the swarm has been started. It starts only robots that have received
    #: no start and no stop, in place of the design node's latched flag.
    running: bool = False

    @property
    def is_from_active_counter(self) -> bool:
        """Whether the sender is a counter that gives the robots all that they need."""
        return self.sender is Sender.COUNTER and not self.waiting

    def to_json(self) -> str:
        """Returns the text of the message, without the optional fields that are empty."""
        required = "robots", "stopped", "held"
        fields = vars(self) | {
            "closures": self.closures.to_data(),
            "quorum": str(self.quorum or ""),
        }
        return json.dumps({key: value for key, value in fields.items() if value or key in required})

    @classmethod
    def from_json(cls, text: str) -> Orders:
        """Parses the text of a message. Raises InputError, with the cause, if it is invalid."""
        data = parse_json(text)
        robots = data.get("robots") if isinstance(data, dict) else None
        if not isinstance(robots, dict) or not isinstance(data.get("stopped"), bool | None):
            raise InputError("it is not a JSON object with 'robots' and 'stopped'")
        if any(map(is_name_too_long, robots)):
            raise InputError("a robot's name is too long")
        lifted = data.get("lifted", [])
        if not isinstance(lifted, list) or len(lifted) > _MAX_IDS_IN_MESSAGE:
            raise InputError(f"its 'lifted' is not a list of at most {_MAX_IDS_IN_MESSAGE} ids")
        texts = {key: value for key, value in data.items() if isinstance(value, str)}
        return cls(
            robots={plain_name(name): order_number(number) for name, number in robots.items()},
            stopped=data.get("stopped"),
            held=data.get("held") is True,
            stops=stop_ages(data.get("stops", {})),
            lifted=tuple(map(_validated_id, lifted)),
            start=_validated_id(data["start"]) if "start" in data else "",
            sender=next((sender for sender in Sender if sender == data.get("sender")), None),
            simulated=data.get("simulated") is True,
            closures=Closures.from_data(data["closures"]) if "closures" in data else NO_CLOSURES,
            blockages=data.get("blockages") is True,
            waiting=data.get("waiting") is True,
            quorum=FleetSize.read(data.get("quorum")),
            standby=texts.get("standby", ""),
            policy=texts.get("policy", ""),
            running=data.get("running") is True,
        )

    def merged(self, robots: Mapping[str, int]) -> Orders:
        """Returns these orders, updated with each order number in `robots` that is later."""
        later = {
            name: number
            for name, number in robots.items()
            if is_later_order(number, self.robots.get(name, 0))
        }
        return replace(self, robots=self.robots | later) if later else self

    @property
    def withdrawn(self) -> set[str]:
        """The names of the robots whose latest order is to withdraw."""
        return {name for name, number in self.robots.items() if number % 2}
