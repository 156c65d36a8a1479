"""The messages about blockages: for the robots of one region, and for the operator."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.floor.blockage import MAX_POINTS, Blockage
from swarm_tasks.topics.closures import NO_CLOSURES, Closures
from swarm_tasks.topics.json_text import (
    read_list,
    read_object,
    read_positions,
    read_texts,
    write_positions,
)

#: The most blockages that one robot reports, and the most places that it reports to be clear.
MAX_REPORTS = 6
#: The range of a blockage's radius, in m.
MIN_RADIUS, MAX_RADIUS = 0.01, 10.0


def _blockage_data(blockage: Blockage) -> dict[str, Any]:
    return {"points": write_positions(blockage.points), "radius": blockage.radius}


def _read_blockage(data: dict[str, Any]) -> Blockage:
    points, radius = read_positions(data.get("points"), "a blockage"), data.get("radius")
    has_radius = isinstance(radius, int | float) and MIN_RADIUS <= radius <= MAX_RADIUS
    if not (has_radius and 0 < len(points) <= MAX_POINTS):
        raise InputError(
            f"a blockage needs 1 to {MAX_POINTS} points, "
            f"and a radius of {MIN_RADIUS:g} to {MAX_RADIUS:g} m"
        )
    return Blockage(points, float(data["radius"]))


def write_blockages(blockages: Iterable[Blockage]) -> str:
    """Returns the value of a heartbeat's key `blockages`."""
    return json.dumps([_blockage_data(blockage) for blockage in blockages])


def read_blockages(data: object) -> tuple[Blockage, ...]:
    """Reads the parsed value of a heartbeat's key `blockages`. Raises InputError if invalid."""
    return tuple(map(_read_blockage, read_list(data, "blockages")[:MAX_REPORTS]))


class ReportedBlockage(NamedTuple):
    """A blockage as the counter passes it on."""

    blockage: Blockage
    #: Whether more than one robot has seen it. If not, other robots plan round it only if they can.
    confirmed: bool
    #: The names of the first few robots that report it.
    witnesses: tuple[str, ...] = ()

    def to_data(self) -> dict[str, Any]:
        details = {"confirmed": self.confirmed, "witnesses": list(self.witnesses)}
        return _blockage_data(self.blockage) | details

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> ReportedBlockage:
        witnesses = read_texts(data.get("witnesses", []), "witnesses")
        return cls(_read_blockage(data), data.get("confirmed") is True, witnesses)


def _read_reported(data: dict[str, Any]) -> tuple[ReportedBlockage, ...]:
    return tuple(map(ReportedBlockage.from_data, read_list(data.get("blockages", []), "blockages")))


@dataclass(frozen=True)
class RegionBlockages:
    """The message on a region's `blockages` topic. Silence means the same as an empty message."""

    #: The blockages in the region or on its border.
    blockages: tuple[ReportedBlockage, ...] = ()
    #: The positions of the blockages that a robot has recently seen to be gone.
    cleared: tuple[complex, ...] = ()
    #: The regions to which robots should not move from this region: their edges are closed, or,
    #: under a law without relayed distances, lead to no vacancy.
    closed: tuple[str, ...] = ()
    #: For each kind that the barriers stop at further edges, the regions behind those edges.
    closed_to_kinds: tuple[tuple[str, tuple[str, ...]], ...] = ()

    def closed_to(self, kind: str) -> tuple[str, ...]:
        """Returns the regions to which a robot of this `kind` should not move."""
        return self.closed + dict(self.closed_to_kinds).get(kind, ())

    def to_json(self) -> str:
        data = {
            "blockages": [blockage.to_data() for blockage in self.blockages],
            "cleared": write_positions(self.cleared),
            "closed": self.closed,
        }
        by_kind = {"closed_to_kinds": dict(self.closed_to_kinds)} if self.closed_to_kinds else {}
        return json.dumps(data | by_kind)

    @classmethod
    def from_json(cls, text: str) -> RegionBlockages:
        """Parses the text of a message. Raises InputError, with the cause, if it is invalid."""
        data = read_object(text)
        if not isinstance(by_kind := data.get("closed_to_kinds", {}), dict):
            raise InputError("its 'closed_to_kinds' is not an object")
        return cls(
            _read_reported(data),
            read_positions(data.get("cleared", []), "cleared"),
            read_texts(data.get("closed", []), "closed"),
            tuple((kind, read_texts(names, "closed_to_kinds")) for kind, names in by_kind.items()),
        )


class UnreachableRegion(NamedTuple):
    """A region that is cut off from most of the swarm, and has too few or too many robots."""

    region: str
    #: The place that is blocked, as x + iy in m.
    position: complex
    #: The name of the operator's closure at that place, or "" for a blockage.
    closure: str = ""


@dataclass(frozen=True)
class AccessReport:
    """The message on the `access` topic, for the operator's tools. No robot reads it."""

    closures: Closures = NO_CLOSURES
    blockages: tuple[ReportedBlockage, ...] = ()
    #: The source and the destination of each edge that a closure or a blockage closes.
    closed_edges: tuple[tuple[str, str], ...] = ()
    unreachable: tuple[UnreachableRegion, ...] = ()

    def to_json(self) -> str:
        return json.dumps(
            {
                "closures": self.closures.to_data(),
                "blockages": [blockage.to_data() for blockage in self.blockages],
                "closed_edges": [{"from": a, "to": b} for a, b in self.closed_edges],
                "unreachable": [
                    {"region": region, "position": write_positions([at])[0], "closure": closure}
                    for region, at, closure in self.unreachable
                ],
            }
        )

    @classmethod
    def from_json(cls, text: str) -> AccessReport:
        """Parses the text of a message. Raises InputError, with the cause, if it is invalid."""
        data = read_object(text)
        edges, unreachable = [], []
        for edge in read_list(data.get("closed_edges", []), "closed_edges"):
            source, destination = read_texts([edge.get("from"), edge.get("to")], "closed_edges")
            edges.append((source, destination))
        for entry in read_list(data.get("unreachable", []), "unreachable"):
            region, closure = read_texts([entry.get("region"), entry.get("closure")], "unreachable")
            (position,) = read_positions([entry.get("position")], "an unreachable region's place")
            unreachable.append(UnreachableRegion(region, position, closure))
        closures = Closures.from_data(data.get("closures", {}))
        return cls(closures, _read_reported(data), tuple(edges), tuple(unreachable))
