"""The names and payloads on the wire, for nodes and bags alike. No ROS in here."""

from __future__ import annotations

import hashlib
import json
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import Any

from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import Fault, FaultCode

DEFAULT_SWARM = "/swarm"
#: The frame of the scenario's polygons.
FRAME = "map"

# Relative to a robot's namespace.
TASK = "task"
CMD_VEL = "cmd_vel"
GOAL_POSE = "goal_pose"
SCAN = "scan"
ODOM = "odom"
WHEEL_ODOM = "wheel_odom"
BUSY = "busy"
BATTERY_STATE = "battery_state"
TF, TF_STATIC = "tf", "tf_static"
#: Where an agent passes on a pose from tf, or one with y up, as a PoseStamped.
AGENT_POSE = "swarm_agent/pose"
#: For each value of the agent's `pose` parameter, the topic and the types that it may have.
POSE_SOURCES = {
    "odometry": (ODOM, ("nav_msgs/msg/Odometry",)),
    "pose_stamped": ("pose", ("geometry_msgs/msg/PoseStamped",)),
    "amcl": ("amcl_pose", ("geometry_msgs/msg/PoseWithCovarianceStamped",)),
    "turtlesim": ("pose", ("turtlesim_msgs/msg/Pose", "turtlesim/msg/Pose")),
}
#: The values of the agent's `pose`, `up`, `command` and `avoid`. The first of each is its default.
POSES = (*POSE_SOURCES, TF, "none")
UP = ("z", "y")
COMMANDS = ("auto", "twist", "twist_stamped", "goal", "none")
AVOID = ("auto", "scan", "poses", "none")

# The levels of diagnostic_msgs/DiagnosticStatus.
OK, WARN, ERROR = 0, 1, 2

#: Seconds of silence after which a robot no longer counts.
FORGET_AFTER = 5.0

HEARTBEAT_VERSION = 1
_WARNING = "warning."  # begins the key of each of a heartbeat's warnings, before its code
_MAX_KEYS = 32
_MAX_TEXT = 1024
_MAX_NAME = 258  # characters of JSON: ROS allows a name 255
_MAX_ORDER_IDS = 32
_ORDER_LIMIT = 10**15
_MAX_JSON = 2**20  # characters

_TOKEN = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")
_ORDER_ID = re.compile(r"[A-Za-z0-9]{1,16}")
_MAPPED = re.compile(r".*_[0-9a-f]{12}")
_NAMESPACE = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)+")


class Duty(str, Enum):
    """The law moves only a robot that is FREE."""

    FREE = ""
    BUSY = "busy"
    CHARGING = "charging"
    WITHDRAWN = "withdrawn"
    OUT_OF_ORDER = "out_of_order"

    @property
    def words(self) -> str:
        return self.value.replace("_", " ")


def count_period(latency: float) -> float:
    """Seconds between the counter's messages. The rest of `latency` is left for the network."""
    return min(max(latency / 1.2, 0.02), 2.0)


def stale_after(latency: float) -> float:
    """Seconds of silence after which a count is no longer acted on."""
    return max(1.5, 4 * count_period(latency))


def heartbeat_period(robots: int) -> float:
    """Seconds between heartbeats. A small swarm can afford more, and so rides out more loss."""
    return min(max(robots / 200, 0.25), 1.0)


def region_id(region: str) -> str:
    """The region's name if that is a legal topic token, else a readable stem and a digest.

    It depends on that name alone, so any node can work it out without the list of regions.
    """
    if len(region) <= 64 and _TOKEN.fullmatch(region) and not _MAPPED.fullmatch(region):
        return region
    plain = unicodedata.normalize("NFKD", region).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", plain[:40]))
    digest = hashlib.sha256(region.encode(errors="surrogatepass")).hexdigest()[:12]
    return "_".join(filter(None, ["" if stem[:1].isalpha() else "r", stem, digest]))


def robot_name(number: int) -> str:
    """The name of a simulated robot, counted from 1."""
    return f"robot_{number}"


def name_order(name: str) -> tuple[int, str]:
    """A key that sorts robot_2 before robot_10."""
    return len(name), name


class Topics:
    """The names that a swarm shares, under its namespace `swarm`."""

    def __init__(self, swarm: str = DEFAULT_SWARM) -> None:
        self.swarm = "/" + swarm.strip().strip("/")
        if not _NAMESPACE.fullmatch(self.swarm):
            raise InputError(f"swarm: {swarm!r} is not a ROS namespace, such as {DEFAULT_SWARM}")
        self.policy = f"{self.swarm}/policy"  # std_msgs/String, latched
        self.enabled = f"{self.swarm}/enabled"  # std_msgs/Bool, latched
        self.robots = f"{self.swarm}/robots"  # diagnostic_msgs/DiagnosticStatus: Heartbeat
        self.size = f"{self.swarm}/size"  # std_msgs/UInt32
        self.health = f"{self.swarm}/health"  # diagnostic_msgs/DiagnosticStatus: Health
        self.orders = f"{self.swarm}/orders"  # std_msgs/String: Orders
        self.silent = f"{self.swarm}/silent"  # std_msgs/String, latched: a JSON list of names
        self.markers = f"{self.swarm}/markers"  # visualization_msgs/MarkerArray
        self.steps = f"{self.swarm}/simulation/steps"  # std_msgs/UInt8MultiArray: Step
        self.reports = f"{self.swarm}/simulation/reports"  # std_msgs/UInt8MultiArray: Report
        self.progress = f"{self.swarm}/simulation/progress"  # std_msgs/String, latched: Progress
        self.start = f"{self.swarm}/start"  # std_srvs/Trigger
        self.retarget = f"{self.swarm}/retarget"  # rcl_interfaces/SetParametersAtomically

    def count(self, region: str) -> str:
        """Returns the topic of the UInt32 that counts those in `region` or on their way to it."""
        return f"{self.swarm}/regions/{region_id(region)}/count"

    def relay(self, region: str) -> str:
        """Returns the topic of the Float64MultiArray that `region` sends under the law `relay`."""
        return f"{self.swarm}/regions/{region_id(region)}/relay"

    def held(self, region: str) -> str:
        """Returns the topic of the UInt32 that counts those in `region` that cannot leave."""
        return f"{self.swarm}/regions/{region_id(region)}/held"

    def poses(self, region: str) -> str:
        """Returns the topic on which robots in `region` tell their place, as TransformStamped."""
        return f"{self.swarm}/regions/{region_id(region)}/poses"


def read_relayed(numbers: Sequence[float]) -> RelayValues:
    """The data of a relay topic's message: three or four numbers. More are for later releases."""
    if len(numbers) < 3:
        raise InputError("it does not hold a count, the robots on their way and a distance")
    count, on_the_way, distance = map(float, numbers[:3])
    if not (0 <= on_the_way <= count < 2**32 and count % 1 == on_the_way % 1 == 0 <= distance):
        raise InputError("its counts are not whole, or its distance is not 0 or more")
    held_surplus = float(numbers[3]) if len(numbers) > 3 else 0.0
    if not (0 <= held_surplus < 2**32 and held_surplus % 1 == 0):
        raise InputError("its held surplus is not a whole number")
    return RelayValues(int(count), int(on_the_way), distance, int(held_surplus))


def _json(text: str) -> Any:
    try:
        return json.loads(text) if len(text) <= _MAX_JSON else None
    except (ValueError, RecursionError):
        return None


def read_names(text: str) -> list[str]:
    """The data of a message on the silent topic."""
    names = _json(text)
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise InputError("it is not a JSON list of names")
    return names


def plain_name(name: str) -> str:
    """A robot's name without the slash that `get_namespace()` puts in front of it."""
    return name.strip().strip("/")


def is_later_order(number: int, known: int) -> bool:
    """Compares two of a robot's order numbers, of which 0 means that there has been none.

    They wrap round as serial numbers do (RFC 1982), so no number is too high to be followed.
    """
    return number != 0 and (not known or 0 < (number - known) % _ORDER_LIMIT < _ORDER_LIMIT // 2)


def next_order(known: int, withdraw: bool) -> int:
    """The number of an order to withdraw a robot, which is odd, or to restore it."""
    return known | 1 if withdraw else ((known | 1) + 1) % _ORDER_LIMIT or 2


def order_number(number: object) -> int:
    """Raises InputError unless this can be the number of a robot's order."""
    if type(number) is not int or not 0 <= number < _ORDER_LIMIT:
        raise InputError("a robot's number of orders is not a whole number of at most 15 digits")
    return number


def _order_id(value: object) -> str:
    if not (isinstance(value, str) and _ORDER_ID.fullmatch(value)):
        raise InputError("the id of a stop or a start is not up to 16 letters and digits")
    return value


def stop_ages(value: object) -> dict[str, float]:
    """Raises InputError unless this gives an age in seconds for each of a few ids."""
    if not isinstance(value, dict) or len(value) > _MAX_ORDER_IDS:
        raise InputError(f"its 'stops' is not an object with at most {_MAX_ORDER_IDS} ids")
    if not all(type(age) in (int, float) and 0 <= age < 1e9 for age in value.values()):
        raise InputError("the age of a stop is not a number of seconds")
    return {_order_id(stop): float(age) for stop, age in value.items()}


class Sender(str, Enum):
    """Which of the station's nodes has sent some orders."""

    COUNTER = "counter"
    DESIGN = "design"


@dataclass(frozen=True)
class Orders:
    """What the operator has said. It is repeated, for any robot that was cut off at the time."""

    #: The number of each robot's latest order, which is odd if that has withdrawn it.
    robots: dict[str, int] = field(default_factory=dict)
    #: Whether the swarm is stopped; None from a sender that does not know.
    stopped: bool | None = None
    #: Whether any region has a `held` topic. Until then, robots spare themselves the subscription.
    held: bool = False
    #: The id of each stop in force, and the seconds that have surely passed since it was typed.
    stops: dict[str, float] = field(default_factory=dict)
    #: The ids of the latest stops that a start has lifted.
    lifted: tuple[str, ...] = ()
    #: The id of the start that the sender is giving, if it is.
    start: str = ""
    #: None from a verb, from another program, or from an older station.
    sender: Sender | None = None
    #: Whether the sender is part of a simulation, which a real robot must not follow.
    simulated: bool = False

    def to_json(self) -> str:
        always = "robots", "stopped", "held"
        return json.dumps({k: value for k, value in vars(self).items() if value or k in always})

    @classmethod
    def from_json(cls, text: str) -> Orders:
        data = _json(text)
        robots = data.get("robots") if isinstance(data, dict) else None
        if not isinstance(robots, dict) or not isinstance(data.get("stopped"), bool | None):
            raise InputError("it is not a JSON object with 'robots' and 'stopped'")
        if any(len(json.dumps(name)) > _MAX_NAME for name in robots):
            raise InputError("a robot's name is too long")
        lifted = data.get("lifted", [])
        if not isinstance(lifted, list) or len(lifted) > _MAX_ORDER_IDS:
            raise InputError(f"its 'lifted' is not a list of at most {_MAX_ORDER_IDS} ids")
        return cls(
            {plain_name(name): order_number(number) for name, number in robots.items()},
            data.get("stopped"),
            data.get("held") is True,
            stop_ages(data.get("stops", {})),
            tuple(map(_order_id, lifted)),
            _order_id(data["start"]) if "start" in data else "",
            next((sender for sender in Sender if sender == data.get("sender")), None),
            data.get("simulated") is True,
        )

    def merged(self, robots: Mapping[str, int]) -> Orders:
        known = self.robots
        newer = {name: n for name, n in robots.items() if is_later_order(n, known.get(name, 0))}
        return replace(self, robots=known | newer) if newer else self

    @property
    def withdrawn(self) -> set[str]:
        return {name for name, number in self.robots.items() if number % 2}


def _values(message: Any) -> dict[str, str]:
    """The keys of a DiagnosticStatus from rclpy or from a bag, within the size limits."""
    if len(message.values) > _MAX_KEYS:
        raise InputError(f"it has more than {_MAX_KEYS} keys")
    values = {pair.key: pair.value for pair in message.values}
    if max(map(len, (message.name, message.message, *values, *values.values()))) > _MAX_TEXT:
        raise InputError(f"it has a text longer than {_MAX_TEXT} characters")
    return values


def _with_code(message: str) -> Fault:
    return message if isinstance(message, Fault) else Fault.read(message)


def _level(message: Any) -> int:
    return ord(message.level) if isinstance(message.level, bytes) else int(message.level)


def _finite(key: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"its '{key}' is not a finite number")
    return value


def _whole(key: str, text: str) -> int:
    if not (text.isdecimal() and len(text) < 19):
        raise InputError(f"its '{key}' is not a whole number")
    return int(text)


@dataclass(frozen=True)
class Heartbeat:
    """What a robot says of itself, periodically and at once on a change.

    Only `name` and `region` are required of a sender; a key at its default stays off the wire.
    """

    #: The robot's namespace, without the leading slash.
    name: str
    #: Where it counts: the region that it serves or has decided on. Empty while it has none.
    region: str
    #: `serving` (its clock runs, so it may leave), `travelling`, or `halted` (see `message`).
    state: str = "serving"
    level: int = OK
    #: Why it is halted or in trouble, in words.
    message: str = ""
    #: Differs between two runs of an agent, so a restart or a shared name shows. `hardware_id`.
    instance: str = ""
    #: Decisions in this instance. A region that changes without it means: gave up, or carried.
    moves: int = 0
    #: The swarm's size as it last heard it, so a new listener knows how many robots to expect.
    size: int = 0
    #: The `id` of the policy that it holds.
    policy: str = ""
    #: Whether it has been started, and not stopped since; None while it has heard neither.
    enabled: bool | None = None
    #: Its pose topic, where that is not `/<name>/odom`; `none` if it has no pose.
    pose: str = ""
    #: Where that topic's frame lies in the shared one: x and y in m, yaw in rad.
    origin: tuple[float, float, float] = (0.0, 0.0, 0.0)
    #: It is travelling, and its clock runs all the same.
    on_the_way: bool = False
    #: `busy`, `charging`, `withdrawn` or `out_of_order`; empty while the law may move it.
    duty: str = ""
    #: The number of the last order to withdraw or restore it that it has heard.
    orders: int = 0
    #: It is halted short of its region.
    away: bool = False
    #: It would drive with no way to see other robots.
    blind: bool = False
    #: What is wrong with its set-up, such as a scanner that breaks a safety condition.
    warnings: tuple[Fault, ...] = ()
    #: The id and the age of each stop in force. None if it is enabled, or from an older agent.
    stops: tuple[tuple[str, float], ...] | None = None
    #: It has those stops only from its disk, so the station does not pass them on to the others.
    stops_kept: bool = False
    #: Its agent is not `simulated`, so a simulation's station leaves it out.
    real: bool = False
    #: It holds a simulation's policy, so its word on `enabled` means nothing to a real station.
    in_simulation: bool = False

    @cached_property
    def fault(self) -> Fault:
        """The `message` with its code."""
        return _with_code(self.message)

    @property
    def faults(self) -> tuple[Fault, ...]:
        """Its fault and its warnings. To be stopped or withdrawn by the operator is no fault."""
        ordered = self.fault.code is FaultCode.NOT_ENABLED or self.fault.code is FaultCode.WITHDRAWN
        troubled = self.level == ERROR or (self.level != OK and not ordered)
        warnings = () if self.duty == Duty.WITHDRAWN else self.warnings
        return tuple(dict.fromkeys((self.fault, *warnings) if troubled else warnings))

    @property
    def pose_topic(self) -> str | None:
        return None if self.pose == "none" else self.pose or f"/{self.name}/{ODOM}"

    @cached_property
    def pose_candidates(self) -> tuple[str, ...]:
        """The topics on which to look for its poses: the one that it names, or the usual ones."""
        if self.pose:
            return () if self.pose == "none" else (self.pose,)
        usual = dict.fromkeys(topic for topic, _ in POSE_SOURCES.values())
        return tuple(f"/{self.name.strip('/')}/{topic}" for topic in usual)

    def values(self) -> dict[str, str]:
        """The DiagnosticStatus keys."""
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
            "fault": self.fault.key,
            **{_WARNING + warning.key: warning for warning in self.warnings},
        }
        return {"region": self.region} | {key: text for key, text in optional.items() if text}

    @classmethod
    def from_message(cls, message: Any) -> Heartbeat:
        """Read a DiagnosticStatus. Raises InputError, with the cause, if it is no heartbeat."""
        values = _values(message)
        if values.get("version", "1") != str(HEARTBEAT_VERSION):
            raise InputError(f"its version {values['version']!r} is unknown")
        if not (name := plain_name(message.name)):
            raise InputError("it has no name")
        if len(json.dumps(name)) > _MAX_NAME:
            raise InputError("its name is too long")
        if "region" not in values:
            raise InputError("it has no key 'region'")
        origin = [_finite("origin", word) for word in values.get("origin", "0 0 0").split()]
        if len(origin) != 3:
            raise InputError("its 'origin' is not x, y and yaw")
        stops = tuple(stop_ages(_json(values["stops"])).items()) if "stops" in values else None
        return cls(
            name=name,
            region=values["region"],
            state=values.get("state", "serving"),
            level=_level(message),
            message=Fault.read(message.message, values.get("fault", "")),
            instance=message.hardware_id,
            moves=_whole("moves", values.get("moves", "0")),
            size=_whole("size", values.get("size", "0")),
            policy=values.get("policy", ""),
            enabled={"true": True, "false": False}.get(values.get("enabled", "")),
            pose=values.get("pose", ""),
            origin=(origin[0], origin[1], origin[2]),
            on_the_way=values.get("on_the_way") == "true",
            duty=values.get("duty", ""),
            orders=order_number(_whole("orders", values.get("orders", "0"))),
            away=values.get("away") == "true",
            blind=values.get("blind") == "true",
            warnings=tuple(
                Fault.read(text, key.removeprefix(_WARNING))
                for key, text in values.items()
                if key.startswith(_WARNING)
            ),
            stops=stops,
            stops_kept=values.get("stops_kept") == "true",
            real=values.get("real") == "true",
            in_simulation=values.get("in_simulation") == "true",
        )


@dataclass(frozen=True)
class Health:
    """What a process says of the run: that it cannot keep up, a shared name, a contact.

    `figures` may hold `contacts` (the simulator's running total) and `lag` (in s).
    """

    name: str
    level: int = OK
    message: str = ""
    figures: dict[str, float] = field(default_factory=dict)

    @property
    def fault(self) -> Fault:
        """The `message` with its code."""
        return _with_code(self.message)

    def values(self) -> dict[str, str]:
        """The DiagnosticStatus keys."""
        return {key: f"{figure:.10g}" for key, figure in self.figures.items()}

    @classmethod
    def from_message(cls, message: Any) -> Health:
        """Older readers take only numbers as values, so `hardware_id` carries the code."""
        figures = {key: _finite(key, text) for key, text in _values(message).items()}
        fault = Fault.read(message.message, message.hardware_id)
        return cls(message.name, _level(message), fault, figures)
