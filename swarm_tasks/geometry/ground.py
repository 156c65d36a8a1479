"""Ground of any shape, with holes: its outlines, and the text form in which a policy stores it."""

import re
from functools import lru_cache

import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from swarm_tasks.arrays import Points, as_points
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits

_WKT = re.compile(r"MULTIPOLYGON ?\([-\d.,() ]*")


def polygons_of(shape: BaseGeometry) -> list[shapely.Polygon]:
    """Returns the parts of a shape that have an area, and so drops its lines and points."""
    return [part for part in shapely.get_parts(shapely.get_parts(shape)) if part.area > 0]


def rings(shape: BaseGeometry) -> list[Points]:
    """Returns the closed outlines of a shape and its holes, each with the inside on its left."""
    polygons = [orient(part) for part in polygons_of(shape)]
    return [as_points(shapely.get_coordinates(ring)) for ring in shapely.get_rings(polygons)]


def point_in(shape: BaseGeometry) -> complex:
    """Returns a point that lies inside the shape, which its centroid need not."""
    return complex(*shapely.point_on_surface(shape).coords[0])


def repaired(shape: BaseGeometry) -> BaseGeometry:
    """Returns the same ground as a valid shape, whose outlines do not cross."""
    return shape if shape.is_valid else shapely.union_all(polygons_of(shapely.make_valid(shape)))


def mitre_buffer(shape: BaseGeometry, *distances: float) -> BaseGeometry:
    """Returns the shape grown by each distance in turn, with sharp corners.

    A negative distance shrinks the shape. Sharp corners on a rough wall can cross each other, so
    each result is repaired.
    """
    for distance in distances:
        shape = repaired(shape.buffer(distance, join_style="mitre"))
    return shape


def to_wkt(ground: BaseGeometry) -> str:
    """Returns the ground as well-known text (WKT), rounded to the millimetre."""
    return str(shapely.to_wkt(ground, rounding_precision=3)).replace(", ", ",")


@lru_cache(maxsize=8)
def from_wkt(text: str, label: str = "ground") -> BaseGeometry:
    """Returns the ground that a MULTIPOLYGON in well-known text describes.

    Raises InputError, with `label` at the start of its message, if the shape is invalid or too
    large.
    """
    limits.require_within(text.count(",") + 1, limits.FLOOR_CORNERS, "corners", label)
    ground = shapely.from_wkt(text, on_invalid="ignore") if _WKT.fullmatch(text) else None
    if ground is None or ground.has_z:
        raise InputError(f"{label}: expected a MULTIPOLYGON in well-known text")
    if not max(map(abs, ground.bounds)) <= limits.COORDINATE:
        raise InputError(f"{label}: a corner lies past the limit of {limits.COORDINATE:,.0f} m")
    if not ground.is_valid:
        raise InputError(f"{label}: not a valid shape: {shapely.is_valid_reason(ground)}")
    return ground
