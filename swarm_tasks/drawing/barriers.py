"""The shapes and the look with which every picture draws closed areas and blockages."""

from collections.abc import Iterable
from typing import NamedTuple

import shapely

from swarm_tasks.drawing.access_text import Record
from swarm_tasks.drawing.colours import (
    BARRIER,
    CLOSURE_OPACITY,
    UNCONFIRMED_BLOCKAGE_OPACITY,
)
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.geometry.ground import point_in, polygons_of


class Barrier(NamedTuple):
    """A closed area or a blockage, ready for drawing. `_asdict` gives what floor.js reads."""

    #: The corners [x, y] of each of its parts, in m.
    outlines: list[list[list[float]]]
    #: A closed area's name, and where to write it. A blockage has no name.
    name: str
    position: list[float]
    #: The opacity of the fill. The outline is opaque.
    opacity: float
    hatched: bool = False
    dashed: bool = False
    colour: str = BARRIER


def closure_barrier(layout: Layout, closure: Record) -> Barrier:
    """Returns the hatched shape of a closed area, without any part outside the picture."""
    visible = shapely.Polygon(closure["polygon"]) & shapely.box(*layout.low, *layout.high)
    parts = polygons_of(visible)
    outlines = [shapely.get_coordinates(part.exterior)[:-1].round(3).tolist() for part in parts]
    if not parts:
        return Barrier([], "", closure["position"], CLOSURE_OPACITY)
    label = point_in(max(parts, key=lambda part: part.area))
    position = [label.real, label.imag]
    return Barrier(outlines, closure["name"], position, CLOSURE_OPACITY, hatched=True)


def blockage_barrier(blockage: Record) -> Barrier:
    """Returns a blockage's shape: solid if it is confirmed, and else pale and dashed."""
    confirmed = blockage["confirmed"]
    opacity = 1.0 if confirmed else UNCONFIRMED_BLOCKAGE_OPACITY
    return Barrier(blockage["polygons"], "", blockage["position"], opacity, dashed=not confirmed)


def barriers_of(
    layout: Layout, closures: Iterable[Record], blockages: Iterable[Record]
) -> list[Barrier]:
    """Returns the shapes for the `closures` and the `blockages` of a status."""
    return [
        *(closure_barrier(layout, each) for each in closures),
        *map(blockage_barrier, blockages),
    ]
