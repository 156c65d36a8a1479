"""A scenario's regions as something to draw, whether or not they have a place."""

import math
from typing import Any

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.ops import polylabel

from swarm_tasks.arrays import Array, IntArray, Points, as_points, as_xy
from swarm_tasks.drawing.colours import (
    DUTY_BADGES,
    DUTY_COLOURS,
    GREY,
    INK,
    OBSTACLE,
    WALL,
    ground_colour,
    region_colours,
)
from swarm_tasks.geometry.ground import from_wkt, polygons_of, rings
from swarm_tasks.scenario.model import Scenario

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_MAX_SPRINGS = 300  # regions; the layout by springs takes cubic time


def _discs(scenario: Scenario) -> list[Array]:
    """Outlines of radius 1 for tasks that have no place: as the graph suggests, or in a ring."""
    import networkx as nx

    count = len(scenario.regions)
    centres = np.exp(2j * np.pi * (0.5 - np.arange(count) / count))
    if 2 < count <= _MAX_SPRINGS:
        graph = nx.empty_graph(scenario.regions)
        graph.add_edges_from(scenario.edges)
        points = np.array(list(nx.kamada_kawai_layout(graph).values()))
        points = points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long side across
        sprung = as_points(points)
        centres = sprung if _gap(sprung) > 0.6 * _gap(centres) else centres
    rims = 2.7 / _gap(centres) * centres[:, None] + np.exp(2j * np.pi * np.arange(48) / 48)
    return list(as_xy(rims))


def _gap(places: Points) -> float:
    return float(nearest_distances(as_xy(places)).min(initial=2))


def nearest_distances(xy: Array) -> Array:
    """From each of the (n, 2) points to the nearest other."""
    points = shapely.points(xy)
    options = {"exclusive": True, "all_matches": False, "return_distance": True}
    return shapely.STRtree(points).query_nearest(points, **options)[1]


def _centre(shape: shapely.Polygon) -> shapely.Point:
    """The point deepest inside; the centroid where that does as well, as in a long rectangle."""
    if math.isclose(shape.area, shape.envelope.area):  # a large grid cannot afford the search
        return shape.centroid
    deepest = polylabel(shape, math.sqrt(shape.area) / 200)
    depth = shape.exterior.distance(shape.centroid) * shape.contains(shape.centroid)
    return shape.centroid if depth > 0.98 * shape.exterior.distance(deepest) else deepest


def _open_part(zone: shapely.Polygon, free: BaseGeometry) -> shapely.Polygon:
    """Where its label belongs: on its free ground, furniture included."""
    largest = max(polygons_of(free), key=lambda part: part.area, default=zone)
    return shapely.Polygon(largest.exterior)


class Layout:
    """What every picture of the floor is drawn from. Lengths are in m, if the regions are placed.

    Each region has an outline, two colours, and its largest inner circle: `centres`, `radii`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.colours = region_colours(scenario)
        self.grounds = [ground_colour(colour) for colour in self.colours]
        self.outlines = list(map(np.array, scenario.polygons or ())) or _discs(scenario)
        self.obstacles = list(map(np.array, scenario.obstacles))
        ground = from_wkt(scenario.ground) if scenario.ground else shapely.Polygon()
        corners = np.concatenate([*self.outlines, shapely.get_coordinates(ground)])
        #: The least x and y of the floor, the greatest, and the length of its longer side.
        self.low, self.high = corners.min(axis=0), corners.max(axis=0)
        self.span = float(max(self.high - self.low))
        shapes = [shapely.Polygon(outline) for outline in self.outlines]
        #: Where a map is not free, out to just beyond the floor's bounds.
        self.walls: BaseGeometry = shapely.Polygon()
        if zones := scenario.zones:
            margin = self.span / 100
            self.low, self.high = self.low - margin, self.high + margin
            self.walls = shapely.box(*self.low, *self.high) - ground
            shapes = list(map(_open_part, shapes, zones.free_in))
        centres = [_centre(shape) for shape in shapes]
        self.centres: Array = shapely.get_coordinates(centres)
        self.radii: Array = shapely.distance(shapely.boundary(shapes), centres)
        self.robot_radius = (
            scenario.robot.radius if scenario.polygons else min(0.25 / scenario.robots**0.5, 0.07)
        )
        #: The pairs of adjacent regions, where the outlines do not show them.
        ends = np.sort([scenario.sources, scenario.destinations], axis=0).T.tolist()
        self.links = [] if scenario.polygons else sorted(set(map(tuple, ends)))

    def seats(self, regions: IntArray) -> Array:
        """Where to draw robots that have no pose: x and y for regions of shape (..., robots).

        Each robot has the same seat of a sunflower in every region, and none (NaN) in region −1.
        """
        rank = np.arange(regions.shape[-1])
        seat = 0.72 * np.sqrt((rank + 0.5) / len(rank)) * np.exp(1j * _GOLDEN_ANGLE * rank) - 0.2j
        offsets = np.column_stack([seat.real, seat.imag]) * self.radii[regions, None]
        return np.where(regions[..., None] < 0, np.nan, self.centres[regions] + offsets)

    def to_dict(self) -> dict[str, Any]:
        """The `layout` of assets/floor.js."""
        return {
            "regions": [
                {
                    "name": name,
                    "colour": self.colours[region],
                    "ground": self.grounds[region],
                    "outline": self.outlines[region].round(4).tolist(),
                    "centre": self.centres[region].round(4).tolist(),
                    "radius": round(float(self.radii[region]), 4),
                }
                for region, name in enumerate(self.scenario.regions)
            ],
            "walls": [as_xy(ring[:-1]).round(3).tolist() for ring in rings(self.walls)],
            "obstacles": [outline.round(4).tolist() for outline in self.obstacles],
            "links": self.links,
            "robotRadius": self.robot_radius,
            "duties": [
                {"name": duty.label, "badge": badge, "colour": colour}
                for (duty, colour), badge in zip(DUTY_COLOURS.items(), DUTY_BADGES, strict=True)
            ],
            "ink": INK,
            "grey": GREY,
            "wall": WALL,
            "obstacle": OBSTACLE,
        }
