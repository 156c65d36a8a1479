"""What the user has typed or chosen in the editor's fields, beside drawing the `Sketch`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import read_integer, short_repr
from swarm_tasks.scenario.stored import require_exact_keys

#: The value of the field `initial` that spreads the robots evenly over the zones.
EVEN_START = "even"
#: The fields that belong to no single zone. Each is named for the key that it sets in the file.
FIELDS = (
    *("robots", "initial"),
    *("charging.region", "charging.below", "charging.until", "charging.wait"),
    *("robot.radius", "robot.max_speed", "robot.max_turn", "robot.max_acceleration"),
    *("control.law", "control.max_rate", "control.latency"),
)


class KindFields(NamedTuple):
    """The text in each field of one kind. An empty radius or speed is the one under `robot`."""

    #: The kind's index in the file, or None for a new kind.
    origin: int | None
    name: str
    robots: str
    #: The traits, with commas or spaces between them.
    traits: str = ""
    radius: str = ""
    max_speed: str = ""


@dataclass(frozen=True)
class Settings:
    """The text in each field that the user has touched. Every other field keeps the file's value.

    Attributes:
        values: the text in some of the `FIELDS`. `initial` is `EVEN_START`, or the index of the
            zone in which all robots start. `charging.region` is a zone's index, or empty for none.
        targets: a head count, `rest`, or places such as `camera:2,any:1`, by the zone's index in
            the sketch.
        starts: the number of robots that start in a zone, or robots by kind such as `scout:2`, by
            the zone's index in the sketch.
        kinds: all kinds of the fleet, or None to keep the file's. With kinds, the field `robots` is
            ignored.
        priority: the indices of the zones that are filled first, or None to keep the file's.
    """

    values: Mapping[str, str] = field(default_factory=dict)
    targets: Mapping[int, str] = field(default_factory=dict)
    starts: Mapping[int, str] = field(default_factory=dict)
    kinds: Sequence[KindFields] | None = None
    priority: Sequence[int] | None = None

    @classmethod
    def from_dict(cls, data: Any, zone_count: int) -> "Settings":
        """Returns the settings in their JSON form. Raises InputError for any other data."""
        optional = [key for key in ("kinds", "priority") if isinstance(data, dict) and key in data]
        parts = require_exact_keys(data, ("values", "targets", "starts", *optional), "settings")
        for name in optional:
            if not isinstance(parts[name], list):
                raise InputError(f"settings.{name}: expected a list")
        indices = set(map(str, range(zone_count)))
        for name, known in (("values", FIELDS), ("targets", indices), ("starts", indices)):
            if not isinstance(parts[name], dict):
                raise InputError(f"settings.{name}: expected an object")
            for key, text in parts[name].items():
                if key not in known or not isinstance(text, str):
                    raise InputError(f"settings.{name}: malformed entry {short_repr(key)}")
        targets, starts = (
            {int(index): text for index, text in parts[name].items()}
            for name in ("targets", "starts")
        )
        kinds = list(map(_read_kind, parts["kinds"])) if "kinds" in parts else None
        priority = _read_priority(parts["priority"], zone_count) if "priority" in parts else None
        return cls(parts["values"], targets, starts, kinds, priority)

    def chosen_zone(self, name: str, zone_count: int) -> int:
        """Returns the zone index in the field with this name."""
        return read_integer(self.values[name], name, 0, zone_count - 1)


def _read_kind(data: Any) -> KindFields:
    kind = KindFields(**require_exact_keys(data, KindFields._fields, "settings.kinds"))
    origin, *texts = kind
    if not (isinstance(origin, int | None) and all(isinstance(text, str) for text in texts)):
        raise InputError("settings.kinds: an origin must be a number, and every field text")
    return kind


def _read_priority(data: list[Any], zone_count: int) -> list[int]:
    priority = [read_integer(index, "settings.priority", 0, zone_count - 1) for index in data]
    if len(set(priority)) < len(priority):
        raise InputError("settings.priority: a zone is repeated")
    return priority


class EditError(InputError):
    """A mistake in the editor, with the field and the indices of the shapes that it is about."""

    def __init__(
        self,
        message: str,
        field: str = "",
        zones: Sequence[int] = (),
        obstacles: Sequence[int] = (),
    ) -> None:
        super().__init__(message)
        #: One of `FIELDS`, a kind's field such as `kinds.0.radius`, or the column `name`, `target`
        #: or `start` in the rows of `zones`.
        self.field = field
        self.zones = list(zones)
        self.obstacles = list(obstacles)


@contextmanager
def blamed_on(
    field: str = "", zones: Sequence[int] = (), obstacles: Sequence[int] = ()
) -> Iterator[None]:
    """Turns an InputError into an `EditError` about this field and these shapes."""
    try:
        yield
    except InputError as error:
        raise EditError(str(error), field, zones, obstacles) from None
