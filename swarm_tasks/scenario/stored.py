"""Checking the JSON form of a scenario, which is stored inside a policy.

A program wrote this data, so the checks are strict. Unlike in a scenario file, no other spelling is
accepted and no value is normalised. Each `label` is the start of the error message.
"""

import math
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from swarm_tasks.errors import InputError, UnknownPolicyError
from swarm_tasks.geometry import ground, polygons
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import read_integer, read_positive, short_repr
from swarm_tasks.scenario import graph
from swarm_tasks.scenario.fleet import Kind, NamedCounts, Robot, traits_of
from swarm_tasks.scenario.kinds import read_name

_REQUIRED_KEYS = (
    "robots",
    "regions",
    "edges",
    "target",
    "initial",
    "polygons",
    "control",
    "robot",
    "name",
)
# The keys below are optional, because older policy formats lack them.
_NOT_IN_FORMAT_1 = ("decide", "max_acceleration")
_SINCE_FORMAT_4 = ("obstacles", "ground")
_SINCE_FORMAT_5 = ("fixed", "rest", "charging")
_SINCE_FORMAT_7 = ("kinds", "trait_places", "initial_kinds", "priority")
#: How far the rounding of floats may move the sum of stored shares from 1.
_SUM_EPSILON = 1e-6

#: The valid values of each setting that is not a number.
Choices = Mapping[str, tuple[str, ...]]


def require_exact_keys(data: Any, keys: Collection[str], label: str) -> dict[str, Any]:
    """Returns `data` if it is a dict with exactly these keys, and else raises InputError."""
    if not isinstance(data, dict):
        raise InputError(f"{label}: expected an object, got {short_repr(data)}")
    for key in keys:
        if key not in data:
            raise InputError(f"{label}: the key {key!r} is missing")
    for key in data:
        if key not in keys:
            raise InputError(f"{label}: unknown key {short_repr(key)}")
    return data


def _read_list(data: Any, label: str, length: int | None = None) -> list[Any]:
    if not isinstance(data, list):
        raise InputError(f"{label}: expected a list, got {short_repr(data)}")
    if length is not None and len(data) != length:
        raise InputError(f"{label}: expected {length} entries, got {len(data)}")
    return data


def _read_float(data: Any, label: str) -> float:
    if type(data) not in (int, float) or not abs(data) <= sys.float_info.max:
        raise InputError(f"{label}: expected a finite number, got {short_repr(data)}")
    return float(data)


def _read_shares(data: Any, region_count: int, label: str) -> tuple[float, ...]:
    shares = tuple(_read_float(share, label) for share in _read_list(data, label, region_count))
    in_range = all(0 <= share <= 1 + _SUM_EPSILON for share in shares)
    if not in_range or abs(math.fsum(shares) - 1) > _SUM_EPSILON:
        raise InputError(f"{label}: expected shares that are not negative and sum to 1")
    return shares


def _read_initial(data: Any, region_count: int, label: str) -> tuple[float, ...] | None:
    return None if data is None else _read_shares(data, region_count, label)


def _read_edges(data: Any, regions: list[str], label: str) -> tuple[graph.Edge, ...]:
    known = set(regions)
    for edge in _read_list(data, label):
        ends = _read_list(edge, label, 2)
        if not all(isinstance(end, str) and end in known for end in ends) or ends[0] == ends[1]:
            raise InputError(f"{label}: {short_repr(edge)} does not join two of the regions")
    edges = tuple((source, destination) for source, destination in data)
    if len(set(edges)) < len(edges):
        raise InputError(f"{label}: an edge is repeated")
    graph.require_within_limits(regions, edges, label)
    graph.require_connected(regions, edges, label, "an edge is missing")
    return edges


def _read_outlines(data: Any, names: Sequence[object], label: str) -> tuple[polygons.Outline, ...]:
    listed = [_read_list(points, label) for points in _read_list(data, label, len(names))]
    limits.require_within(sum(map(len, listed)), limits.FLOOR_CORNERS, "corners in all", label)
    outlines = []
    for name, points in zip(names, listed, strict=True):
        outline_label = f"{label} of {name!r}"
        pairs = (_read_list(point, outline_label, 2) for point in points)
        outlines.append(
            tuple((_read_float(x, outline_label), _read_float(y, outline_label)) for x, y in pairs)
        )
        if not polygons.is_anticlockwise(outlines[-1], outline_label):
            raise InputError(f"{outline_label}: the corners go clockwise")
    return tuple(outlines)


def _read_polygons(
    data: Any, regions: list[str], label: str
) -> tuple[polygons.Outline, ...] | None:
    if data is None:
        return None
    outlines = _read_outlines(data, regions, label)
    polygons.require_apart(regions, outlines, [label] * len(regions))
    return outlines


def _read_obstacles_and_ground(data: dict[str, Any]) -> dict[str, Any]:
    """Returns the fields `obstacles` and `ground`, each only if it is stored."""
    fields = {key: data[key] for key in _SINCE_FORMAT_4 if key in data}
    for key, value in fields.items():
        label = f"scenario.{key}"
        if not value or data["polygons"] is None:
            raise InputError(f"{label}: this key must not be empty, and needs polygons")
        if key == "obstacles":
            limits.require_within(
                len(_read_list(value, label)), limits.OBSTACLES, "obstacles", label
            )
            fields[key] = _read_outlines(value, range(1, len(value) + 1), label)
        else:
            ground.from_wkt(value if isinstance(value, str) else "", label)
    return fields


def _read_region(data: Any, regions: list[str], label: str) -> str:
    if not isinstance(data, str) or data not in regions:
        raise InputError(f"{label}: {short_repr(data)} is not one of the regions")
    return data


def _read_head_count(data: Any, label: str, minimum: int = 0) -> int:
    return read_integer(_read_float(data, label), label, minimum, limits.ROBOTS)


def _read_head_counts(data: dict[str, Any], regions: list[str]) -> dict[str, Any]:
    """Returns the fields `fixed` and `rest`, or no fields if the target consists of shares."""
    needs_head_counts = "kinds" in data or "priority" in data
    if not ("fixed" in data or "rest" in data or needs_head_counts):
        return {}
    rest = None
    if "rest" in data or not needs_head_counts:
        rest = _read_region(data.get("rest"), regions, "scenario.rest")
    label = "scenario.fixed"
    listed = _read_list(data.get("fixed"), label, len(regions))
    fixed = tuple(_read_head_count(count, label) for count in listed)
    if rest and fixed[regions.index(rest)]:
        raise InputError(f"{label}: the region that takes the rest must have 0")
    return {"fixed": fixed, "rest": rest}


def _read_kind(data: Any, robot_keys: Collection[str], label: str) -> Kind:
    require_exact_keys(data, ("name", "robots", "traits", "robot"), label)
    traits = _read_list(data["traits"], f"{label}.traits")
    limits.require_within(len(traits), limits.TRAITS, "traits", label)
    return Kind(
        read_name(data["name"], f"{label}.name"),
        _read_head_count(data["robots"], f"{label}.robots"),
        tuple(read_name(trait, f"{label}.traits") for trait in traits),
        Robot(**_read_settings(data["robot"], robot_keys, {}, f"{label}.robot")),
    )


def _read_named_counts(data: Any, names: list[str], region_count: int, label: str) -> NamedCounts:
    for parts in _read_list(data, label, region_count):
        if not isinstance(parts, dict) or not parts.keys() <= set(names):
            raise InputError(f"{label}: {short_repr(parts)} names no kinds or traits of the fleet")
    return tuple(
        tuple((name, _read_head_count(count, label, 1)) for name, count in parts.items())
        for parts in data
    )


def _read_mixed_fleet(
    data: dict[str, Any], regions: list[str], robot_keys: Collection[str]
) -> dict[str, Any]:
    """Returns the fields for kinds and priorities, each only if it is stored."""
    for key in _SINCE_FORMAT_7:
        if key in data and not _read_list(data[key], f"scenario.{key}"):
            raise InputError(f"scenario.{key}: the list is empty")
    listed = data.get("kinds", ())
    limits.require_within(len(listed), limits.KINDS, "kinds", "scenario.kinds")
    kinds = tuple(_read_kind(kind, robot_keys, "scenario.kinds") for kind in listed)
    names = [kind.name for kind in kinds]
    label = "scenario.priority"
    priority = tuple(_read_region(name, regions, label) for name in data.get("priority", ()))
    if len(set(names)) < len(names):
        raise InputError("scenario.kinds: a name is repeated")
    if len(set(priority)) < len(priority) or data.get("rest") in priority:
        raise InputError(f"{label}: a region is repeated, or takes the rest")
    fields: dict[str, Any] = {"kinds": kinds, "priority": priority}
    for key, options in (("trait_places", traits_of(kinds)), ("initial_kinds", names)):
        if key in data:
            fields[key] = _read_named_counts(data[key], options, len(regions), f"scenario.{key}")
    return fields


def _read_charging(data: Any, regions: list[str], label: str) -> dict[str, Any]:
    keys = ("below", "until", "wait")
    require_exact_keys(data, ("region", *keys), label)
    below, until, wait = (_read_float(data[key], f"{label}.{key}") for key in keys)
    if not (0 < below < until <= 1 and wait >= 0):
        raise InputError(f"{label}: expected 0 < below < until <= 1, and a wait of 0 or more")
    region = _read_region(data["region"], regions, f"{label}.region")
    return {"region": region, "below": below, "until": until, "wait": wait}


def _read_settings(
    data: Any, keys: Collection[str], choices: Choices, label: str
) -> dict[str, Any]:
    """Returns the `control` or `robot` section. A setting that is not in `choices` is a number."""
    given = data if isinstance(data, dict) else ()
    keys = [key for key in keys if key in given or key not in _NOT_IN_FORMAT_1]
    settings = dict(require_exact_keys(data, keys, label))
    for key, value in settings.items():
        if key not in choices:
            settings[key] = read_positive(_read_float(value, f"{label}.{key}"), f"{label}.{key}")
        elif value not in choices[key]:
            raise UnknownPolicyError(f"{label}.{key}: {short_repr(value)} is unknown")
    return settings


def read_stored_fields(
    data: Any, control_keys: Collection[str], robot_keys: Collection[str], choices: Choices
) -> dict[str, Any]:
    """Returns the fields of a Scenario, with every number exactly as it was stored.

    The sections `control`, `robot` and `charging` are returned as dicts. Raises InputError.
    """
    given = data if isinstance(data, dict) else ()
    optional = [
        key for key in (*_SINCE_FORMAT_4, *_SINCE_FORMAT_5, *_SINCE_FORMAT_7) if key in given
    ]
    require_exact_keys(data, (*_REQUIRED_KEYS, *optional), "scenario")
    names = RegionNames()
    for region in _read_list(data["regions"], "scenario.regions"):
        names.add(region, "scenario.regions")
    regions = names.regions
    if not regions:
        raise InputError("scenario.regions: the list is empty")
    if not isinstance(data["name"], str) or len(data["name"]) > limits.VALUE_LENGTH:
        raise InputError(f"scenario.name: expected a short text, got {short_repr(data['name'])}")
    control = _read_settings(data["control"], control_keys, choices, "scenario.control")
    fields = {
        "robots": _read_head_count(data["robots"], "scenario.robots", 1),
        "regions": tuple(regions),
        "edges": _read_edges(data["edges"], regions, "scenario.edges"),
        "target": _read_shares(data["target"], len(regions), "scenario.target"),
        "initial": _read_initial(data["initial"], len(regions), "scenario.initial"),
        "polygons": _read_polygons(data["polygons"], regions, "scenario.polygons"),
        "control": control,
        "robot": _read_settings(data["robot"], robot_keys, choices, "scenario.robot"),
        "name": data["name"],
        **_read_obstacles_and_ground(data),
        **_read_head_counts(data, regions),
        **_read_mixed_fleet(data, regions, robot_keys),
    }
    if "charging" in data:
        fields["charging"] = _read_charging(data["charging"], regions, "scenario.charging")
    return fields
