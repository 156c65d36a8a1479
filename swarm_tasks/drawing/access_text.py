"""Describes closed areas, blockages and unreachable regions, as JSON records and in words."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import shapely

from swarm_tasks.drawing.tables import join_truncated, printable, truncate_lines
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.geometry.ground import point_in, polygons_of
from swarm_tasks.geometry.plane import format_position
from swarm_tasks.topics import AccessReport, ReportedBlockage, UnreachableRegion
from swarm_tasks.topics.json_text import write_positions

#: One closed area, blockage or unreachable region, as `swarm-tasks status --json` gives it.
Record = Mapping[str, Any]


@dataclass(frozen=True)
class _Tuning:
    #: The most regions that one fault names, so that a large floor does not flood the terminal.
    max_regions: int = 30
    #: The most blockages that are listed, for the same reason. The JSON has them all.
    max_blockages: int = 10


_TUNING = _Tuning()


def closure_record(name: str, polygon: shapely.Polygon) -> Record:
    return {"name": name, "position": _xy(point_in(polygon)), "polygon": _corners(polygon)}


@lru_cache(maxsize=256)  # the console asks for the same records in every frame
def blockage_record(reported: ReportedBlockage) -> Record:
    return {
        "position": _xy(reported.blockage.position),
        "confirmed": reported.confirmed,
        "witnesses": list(reported.witnesses),
        "polygons": [_corners(part) for part in polygons_of(reported.blockage.shape)],
    }


def unreachable_record(unreachable: UnreachableRegion) -> Record:
    region, position, closure = unreachable
    return {"region": region, "position": _xy(position), "closure": closure or None}


def access_records(report: AccessReport) -> dict[str, list[Record]]:
    """Returns the keys of a status that say which parts of the floor cannot be used."""
    return {
        "closures": [closure_record(*each) for each in report.closures.closed.items()],
        "blockages": [blockage_record(each) for each in report.blockages],
        "closed_edges": [{"source": a, "target": b} for a, b in report.closed_edges],
        "unreachable": [unreachable_record(each) for each in report.unreachable],
    }


def format_bounds(bounds: Sequence[float]) -> str:
    """Returns the opposite corners of a bounding box, such as `(0, 0) to (2, 1)`."""
    return f"{format_position(complex(*bounds[:2]))} to {format_position(complex(*bounds[2:]))}"


def describe_closure(closure: Record) -> str:
    """Returns the extent of a closed area, such as `from (0, 0) to (2, 1)`."""
    polygon = shapely.Polygon(closure["polygon"])
    extent = format_bounds(polygon.bounds)
    if polygon.equals(polygon.envelope):
        return f"from {extent}"
    return f"a polygon within {extent}"


def describe_blockage(blockage: Record) -> str:
    """Returns where a blockage is and who has seen it, such as `at (4, 2), seen only by tb1`."""
    names = ", ".join(blockage["witnesses"])
    if blockage["confirmed"]:
        evidence = f"confirmed by {names or 'several robots'}"
    else:
        evidence = f"seen only by {names or 'one robot'}"
    return printable(f"at {format_position(complex(*blockage['position']))}, {evidence}")


def barrier_lines(status: Mapping[str, Any]) -> list[str]:
    """Returns a line for each closed area and each blockage of a status."""
    closures = [
        f"closed area {each['name']}: {describe_closure(each)}" for each in status["closures"]
    ]
    blockages = [f"blockage {describe_blockage(each)}" for each in status["blockages"]]
    return closures + truncate_lines(blockages, _TUNING.max_blockages, "and {} more blockages")


def unreachable_faults(unreachable: Iterable[Record]) -> list[Fault]:
    """Returns a fault for each place that cuts regions off. It names the place and the regions."""
    regions_by_place = defaultdict(list)
    for each in unreachable:
        place = format_position(complex(*each["position"]))
        regions_by_place[each["closure"], place].append(each["region"])
    faults = []
    for (closure, place), regions in regions_by_place.items():
        code = FaultCode.CLOSED_OFF if closure else FaultCode.BLOCKED_OFF
        names = join_truncated(regions, _TUNING.max_regions)
        # `FaultCode.fault` would shorten the message to fit into a heartbeat.
        faults.append(Fault(code.message.format(name=closure, place=place, regions=names), code))
    return faults


def _xy(position: complex) -> list[float]:
    return write_positions([position])[0]


def _corners(polygon: shapely.Polygon) -> list[list[float]]:
    return write_positions(complex(x, y) for x, y in polygon.exterior.coords[:-1])
