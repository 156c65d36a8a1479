"""The heartbeat, in which each robot publishes its region, its state and its faults."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.topics.blockages import MAX_REPORTS, read_blockages, write_blockages
from swarm_tasks.topics.closures import NO_CLOSURES, Closures
from swarm_tasks.topics.diagnostic_status import (
    ERROR,
    OK,
    joined_value,
    parse_finite,
    parse_whole,
    read_level,
    read_values,
    split_value,
)
from swarm_tasks.topics.fleet_size import FleetSize
from swarm_tasks.topics.json_text import parse_json, read_positions, write_positions
from swarm_tasks.topics.names import ODOM, POSE_SOURCES, is_name_too_long, plain_name
from swarm_tasks.topics.order_numbers import order_number
from swarm_tasks.topics.orders import stop_ages
from swarm_tasks.topics.passages import PassageRequest

HEARTBEAT_VERSION = 1
#: The key of each warning in a heartbeat is this prefix followed by the fault code.
_WARNING_KEY_PREFIX = "warning."


class Duty(str, Enum):
    """The reason why the law may not move a robot, or FREE if the law may move it."""

    FREE = ""
    BUSY = "busy"
    CHARGING = "charging"
    WITHDRAWN = "withdrawn"
    OUT_OF_ORDER = "out_of_order"

    @property
    def label(self) -> str:
        """The duty as it is shown to a person, such as `out of order`."""
        return self.value.replace("_", " ")


@dataclass(frozen=True)
class Heartbeat:
    """A robot's status, which its agent publishes periodically and immediately after a change.

    A sender must give only `name` and `region`. A key that has its default value is not sent.
    """

    #: The robot's namespace, without the leading slash.
    name: str
    #: The region in which the robot is counted: the region that it serves or has decided to go to.
    #: It is empty while the robot has no region.
    region: str
    #: `serving` (its decision timer runs, so it may leave), `travelling`, or `halted`.
    state: str = "serving"
    level: int = OK
    #: The reason why the robot is halted, or a description of its fault.
    message: str = ""
    #: An id that differs between two runs of an agent, which reveals a restart or a duplicate name.
    #: It is sent as `hardware_id`.
    instance: str = ""
    #: The number of moves that this instance has made. If `region` changes and this number does
    #: not, the robot has given up a trip or has been carried.
    moves: int = 0
    #: The swarm size that the robot last received. New subscribers expect this many robots.
    size: int = 0
    #: The `id` of the robot's policy.
    policy: str = ""
    #: Whether the robot has been started and not stopped since. None before any start or stop.
    enabled: bool | None = None
    #: The robot's pose topic if that is not `/<name>/odom`, or `none` if the robot has no pose.
    pose: str = ""
    #: The pose of that topic's frame in the shared frame: x and y in m, and yaw in rad.
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    #: Whether the robot is travelling with its decision timer running, so it may move again.
    on_the_way: bool = False
    #: The value of a `Duty`. It is empty while the law may move the robot.
    duty: str = ""
    #: The number of the latest withdraw or restore order that the robot has received.
    orders: int = 0
    #: Whether the robot has halted before reaching its region.
    away: bool = False
    #: Whether the robot would drive without any means of detecting other robots.
    blind: bool = False
    #: Problems with the robot's set-up, such as a scanner that violates a safety condition.
    warnings: tuple[Fault, ...] = ()
    #: The id and the age in s of each stop in force. None if the robot is enabled, or if its agent
    #: is of an older release.
    stops: tuple[tuple[str, float], ...] | None = None
    #: Whether `stops` were only read from the robot's disk. The station does not pass such stops
    #: on to other robots.
    stops_kept: bool = False
    #: Whether the agent runs without `simulated`. A simulation's station does not count the robot.
    real: bool = False
    #: Whether the robot holds a simulation's policy. A real station then ignores `enabled`.
    in_simulation: bool = False
    #: The orders to close and to reopen parts of the floor that the robot has received.
    closures: Closures = NO_CLOSURES
    #: The blockages that the robot has seen itself, and still believes to be there.
    blockages: tuple[Blockage, ...] = ()
    #: Whether the counter should believe those blockages even without a second witness. A robot
    #: insists at most half of the time.
    insists: bool = False
    #: The positions of the blockages that the robot has just seen to be gone.
    cleared: tuple[complex, ...] = ()
    #: The passage that the robot is using, or is waiting to use.
    passage: PassageRequest | None = None
    #: The battery's level in percent, or None if it is unknown.
    battery: int | None = None
    #: The robot's kind in a mixed fleet, as the policy spells it if the policy has that kind.
    kind: str = ""
    #: The number of Zenoh routers that the robot can use, or 0 if it is on the ROS topics.
    routers: int = 0
    #: Whether the robot takes over the counting if no counter is heard.
    standby: bool = False
    #: The greatest `quorum` that the robot has received in the orders.
    quorum: FleetSize | None = None

    @cached_property
    def fault(self) -> Fault:
        """The `message` with its fault code."""
        return Fault.from_text(self.message)

    @property
    def faults(self) -> tuple[Fault, ...]:
        """The robot's fault and warnings. A stop or a withdrawal by the operator is no fault."""
        halted_by_operator = self.fault.code in (FaultCode.NOT_ENABLED, FaultCode.WITHDRAWN)
        has_fault = self.level == ERROR or (self.level != OK and not halted_by_operator)
        warnings = () if self.duty == Duty.WITHDRAWN else self.warnings
        return tuple(dict.fromkeys((self.fault, *warnings) if has_fault else warnings))

    @property
    def pose_topic(self) -> str | None:
        """The full name of the robot's pose topic, or None if the robot has no pose."""
        return None if self.pose == "none" else self.pose or f"/{self.name}/{ODOM}"

    @cached_property
    def pose_candidates(self) -> tuple[str, ...]:
        """The topics that may carry the robot's pose: `pose` if given, and else the defaults."""
        if self.pose:
            return () if self.pose == "none" else (self.pose,)
        default_topics = dict.fromkeys(topic for topic, _ in POSE_SOURCES.values())
        return tuple(f"/{self.name.strip('/')}/{topic}" for topic in default_topics)

    def values(self) -> dict[str, str]:
        """Returns the key-value pairs of the DiagnosticStatus."""
        optional = {
            "state": "" if self.state == "serving" else self.state,
            "moves": str(self.moves or ""),
            "size": str(self.size or ""),
            "policy": self.policy,
            "enabled": "" if self.enabled is None else str(self.enabled).lower(),
            "pose": self.pose,
            "origin": " ".join(map(str, self.origin)) if any(self.origin) else "",
            "on_the_way": "true" if self.on_the_way else "",
            "duty": self.duty,
            "orders": str(self.orders or ""),
            "away": "true" if self.away else "",
            "blind": "true" if self.blind else "",
            "stops": "" if self.stops is None else json.dumps(dict(self.stops)),
            "stops_kept": "true" if self.stops_kept else "",
            "real": "true" if self.real else "",
            "in_simulation": "true" if self.in_simulation else "",
            **split_value("closures", self.closures.to_json() if self.closures else ""),
            **split_value("blockages", write_blockages(self.blockages) if self.blockages else ""),
            "insists": "true" if self.insists else "",
            "cleared": json.dumps(write_positions(self.cleared)) if self.cleared else "",
            "passage": self.passage.to_json() if self.passage else "",
            "battery": "" if self.battery is None else str(self.battery),
            "kind": self.kind,
            "routers": str(self.routers or ""),
            "standby": "true" if self.standby else "",
            "quorum": str(self.quorum or ""),
            "fault": self.fault.key,
            **{_WARNING_KEY_PREFIX + warning.key: warning for warning in self.warnings},
        }
        return {"region": self.region} | {key: text for key, text in optional.items() if text}

    @classmethod
    def from_message(cls, message: Any) -> Heartbeat:
        """Parses a DiagnosticStatus. Raises InputError, with the cause, if it is no heartbeat."""
        values = read_values(message)
        if values.get("version", "1") != str(HEARTBEAT_VERSION):
            raise InputError(f"its version {values['version']!r} is unknown")
        if not (name := plain_name(message.name)):
            raise InputError("it has no name")
        if is_name_too_long(name):
            raise InputError("its name is too long")
        if "region" not in values:
            raise InputError("it has no key 'region'")
        origin = [parse_finite("origin", word) for word in values.get("origin", "0 0 0").split()]
        if len(origin) != 3:
            raise InputError("its 'origin' is not x, y and yaw")
        stops = tuple(stop_ages(parse_json(values["stops"])).items()) if "stops" in values else None
        return cls(
            name=name,
            region=values["region"],
            state=values.get("state", "serving"),
            level=read_level(message),
            message=Fault.read(message.message, values.get("fault", "")),
            instance=message.hardware_id,
            moves=parse_whole("moves", values.get("moves", "0")),
            size=parse_whole("size", values.get("size", "0")),
            policy=values.get("policy", ""),
            enabled={"true": True, "false": False}.get(values.get("enabled", "")),
            pose=values.get("pose", ""),
            origin=(origin[0], origin[1], origin[2]),
            on_the_way=values.get("on_the_way") == "true",
            duty=values.get("duty", ""),
            orders=order_number(parse_whole("orders", values.get("orders", "0"))),
            away=values.get("away") == "true",
            blind=values.get("blind") == "true",
            warnings=tuple(
                Fault.read(text, key.removeprefix(_WARNING_KEY_PREFIX))
                for key, text in values.items()
                if key.startswith(_WARNING_KEY_PREFIX)
            ),
            stops=stops,
            stops_kept=values.get("stops_kept") == "true",
            real=values.get("real") == "true",
            in_simulation=values.get("in_simulation") == "true",
            closures=Closures.from_data(parse_json(joined_value(values, "closures", "{}"))),
            blockages=read_blockages(parse_json(joined_value(values, "blockages", "[]"))),
            insists=values.get("insists") == "true",
            cleared=read_positions(parse_json(values.get("cleared", "[]")), "cleared")[
                :MAX_REPORTS
            ],
            passage=PassageRequest.from_json(values["passage"]) if "passage" in values else None,
            battery=_read_small_number(values.get("battery", "")),
            kind=values.get("kind", ""),
            routers=_read_small_number(values.get("routers", "")) or 0,
            standby=values.get("standby") == "true",
            quorum=FleetSize.read(values.get("quorum")),
        )


def _read_small_number(text: str) -> int | None:
    """Returns None for anything but 0 to 100, since a user's own agent may have this key too."""
    return int(text) if re.fullmatch("[0-9]{1,2}|100", text) else None
