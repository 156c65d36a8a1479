"""Checking a scenario as a policy carries it. A program wrote that, so nothing is mended here."""

import math
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from swarm_tasks.errors import InputError, UnknownPolicyError
from swarm_tasks.geometry import ground, polygons
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import RegionNames, positive, short_repr, whole
from swarm_tasks.scenario import graph

_KEYS = ("robots", "regions", "edges", "target", "initial", "polygons", "control", "robot", "name")
_NOT_IN_FORMAT_1 = ("decide", "max_acceleration")
_SINCE_FORMAT_4 = ("obstacles", "ground")
_SINCE_FORMAT_5 = ("fixed", "rest", "charging")

Choices = Mapping[str, tuple[str, ...]]


def exact_keys(data: Any, keys: Collection[str], what: str) -> dict[str, Any]:
    """A JSON object that has these keys and no other."""
    if not isinstance(data, dict):
        raise InputError(f"{what}: expected an object, got {short_repr(data)}")
    for key in keys:
        if key not in data:
            raise InputError(f"{what}: the key {key!r} is missing")
    for key in data:
        if key not in keys:
            raise InputError(f"{what}: unknown key {short_repr(key)}")
    return data


def _list(data: Any, what: str, length: int | None = None) -> list[Any]:
    if not isinstance(data, list):
        raise InputError(f"{what}: expected a list, got {short_repr(data)}")
    if length is not None and len(data) != length:
        raise InputError(f"{what}: expected {length} entries, got {len(data)}")
    return data


def _number(data: Any, what: str) -> float:
    if type(data) not in (int, float) or not abs(data) <= sys.float_info.max:
        raise InputError(f"{what}: expected a finite number, got {short_repr(data)}")
    return float(data)


def _shares(data: Any, regions: int, what: str) -> tuple[float, ...]:
    shares = tuple(_number(share, what) for share in _list(data, what, regions))
    if not all(0 <= share <= 1 + 1e-6 for share in shares) or abs(math.fsum(shares) - 1) > 1e-6:
        raise InputError(f"{what}: expected shares that are not negative and sum to 1")
    return shares


def _edges(data: Any, regions: list[str], what: str) -> tuple[graph.Edge, ...]:
    known = set(regions)
    for edge in _list(data, what):
        ends = _list(edge, what, 2)
        if not all(isinstance(end, str) and end in known for end in ends) or ends[0] == ends[1]:
            raise InputError(f"{what}: {short_repr(edge)} does not join two of the regions")
    edges = tuple((source, target) for source, target in data)
    if len(set(edges)) < len(edges):
        raise InputError(f"{what}: an edge is repeated")
    graph.require_within_limits(regions, edges, what)
    graph.require_connected(regions, edges, what, "an edge is missing")
    return edges


def _outlines(data: Any, names: Sequence[object], what: str) -> tuple[polygons.Outline, ...]:
    listed = [_list(points, what) for points in _list(data, what, len(names))]
    limits.within(sum(map(len, listed)), limits.FLOOR_CORNERS, "corners in all", what)
    outlines = []
    for name, points in zip(names, listed, strict=True):
        where = f"{what} of {name!r}"
        pairs = (_list(point, where, 2) for point in points)
        outlines.append(tuple((_number(x, where), _number(y, where)) for x, y in pairs))
        if not polygons.is_anticlockwise(outlines[-1], where):
            raise InputError(f"{where}: the corners go clockwise")
    return tuple(outlines)


def _polygons(data: Any, regions: list[str], what: str) -> tuple[polygons.Outline, ...]:
    outlines = _outlines(data, regions, what)
    polygons.require_apart(regions, outlines, [what] * len(regions))
    return outlines


def _surroundings(data: dict[str, Any]) -> dict[str, Any]:
    """The obstacles and the map's ground, where there are any."""
    fields = {key: data[key] for key in _SINCE_FORMAT_4 if key in data}
    for key, value in fields.items():
        what = f"scenario.{key}"
        if not value or data["polygons"] is None:
            raise InputError(f"{what}: it must not be empty, and needs polygons")
        if key == "obstacles":
            limits.within(len(_list(value, what)), limits.OBSTACLES, "obstacles", what)
            fields[key] = _outlines(value, range(1, len(value) + 1), what)
        else:
            ground.from_wkt(value if isinstance(value, str) else "", what)
    return fields


def _region(data: Any, regions: list[str], what: str) -> str:
    if not isinstance(data, str) or data not in regions:
        raise InputError(f"{what}: {short_repr(data)} is none of the regions")
    return data


def _head_counts(data: dict[str, Any], regions: list[str]) -> dict[str, Any]:
    """The target's fixed head counts and the region for the rest, if it has them."""
    if "fixed" not in data and "rest" not in data:
        return {}
    rest, what = _region(data.get("rest"), regions, "scenario.rest"), "scenario.fixed"
    listed = _list(data.get("fixed"), what, len(regions))
    fixed = tuple(whole(_number(count, what), what, 0, limits.ROBOTS) for count in listed)
    if fixed[regions.index(rest)]:
        raise InputError(f"{what}: the region that takes the rest must have 0")
    return {"fixed": fixed, "rest": rest}


def _charging(data: Any, regions: list[str], what: str) -> dict[str, Any]:
    keys = ("below", "until", "wait")
    exact_keys(data, ("region", *keys), what)
    below, until, wait = (_number(data[key], f"{what}.{key}") for key in keys)
    if not (0 < below < until <= 1 and wait >= 0):
        raise InputError(f"{what}: expected 0 < below < until <= 1, and a wait of 0 or more")
    region = _region(data["region"], regions, f"{what}.region")
    return {"region": region, "below": below, "until": until, "wait": wait}


def _settings(data: Any, keys: Collection[str], choices: Choices, what: str) -> dict[str, Any]:
    given = data if isinstance(data, dict) else ()
    keys = [key for key in keys if key in given or key not in _NOT_IN_FORMAT_1]
    settings = dict(exact_keys(data, keys, what))
    for key, value in settings.items():
        if key not in choices:
            settings[key] = positive(_number(value, f"{what}.{key}"), f"{what}.{key}")
        elif value not in choices[key]:
            raise UnknownPolicyError(f"{what}.{key}: {short_repr(value)} is unknown")
    return settings


def checked_fields(
    data: Any, control_keys: Collection[str], robot_keys: Collection[str], choices: Choices
) -> dict[str, Any]:
    """The fields of a Scenario, bit for bit as they were stored."""
    given = data if isinstance(data, dict) else ()
    optional = [key for key in (*_SINCE_FORMAT_4, *_SINCE_FORMAT_5) if key in given]
    exact_keys(data, (*_KEYS, *optional), "scenario")
    names = RegionNames()
    for region in _list(data["regions"], "scenario.regions"):
        names.add(region, "scenario.regions")
    regions, initial, outlines = names.regions, data["initial"], data["polygons"]
    if not regions:
        raise InputError("scenario.regions: there are none")
    if not isinstance(data["name"], str) or len(data["name"]) > limits.VALUE_LENGTH:
        raise InputError(f"scenario.name: expected a short text, got {short_repr(data['name'])}")
    control = _settings(data["control"], control_keys, choices, "scenario.control")
    robots = _number(data["robots"], "scenario.robots")
    fields = {
        "robots": whole(robots, "scenario.robots", 1, limits.ROBOTS),
        "regions": tuple(regions),
        "edges": _edges(data["edges"], regions, "scenario.edges"),
        "target": _shares(data["target"], len(regions), "scenario.target"),
        "initial": None if initial is None else _shares(initial, len(regions), "scenario.initial"),
        "polygons": None if outlines is None else _polygons(outlines, regions, "scenario.polygons"),
        "control": control,
        "robot": _settings(data["robot"], robot_keys, choices, "scenario.robot"),
        "name": data["name"],
        **_surroundings(data),
        **_head_counts(data, regions),
    }
    if "charging" in data:
        fields["charging"] = _charging(data["charging"], regions, "scenario.charging")
    return fields
