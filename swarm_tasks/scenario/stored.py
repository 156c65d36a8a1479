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


def _read_head_counts(data: dict[str, Any], regions: list[str]) -> dict[str, Any]:
    """Returns the fields `fixed` and `rest`, or no fields if the target consists of shares."""
    if "fixed" not in data and "rest" not in data:
        return {}
    rest = _read_region(data.get("rest"), regions, "scenario.rest")
    label = "scenario.fixed"
    listed = _read_list(data.get("fixed"), label, len(regions))
    fixed = tuple(
        read_integer(_read_float(count, label), label, 0, limits.ROBOTS) for count in listed
    )
    if fixed[regions.index(rest)]:
        raise InputError(f"{label}: the region that takes the rest must have 0")
    return {"fixed": fixed, "rest": rest}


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
    optional = [key for key in (*_SINCE_FORMAT_4, *_SINCE_FORMAT_5) if key in given]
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
    robots = _read_float(data["robots"], "scenario.robots")
    fields = {
        "robots": read_integer(robots, "scenario.robots", 1, limits.ROBOTS),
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
    }
    if "charging" in data:
        fields["charging"] = _read_charging(data["charging"], regions, "scenario.charging")
    return fields
