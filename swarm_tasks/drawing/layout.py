"""The geometry and colours with which a scenario's regions are drawn."""

import math
from dataclasses import dataclass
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
from swarm_tasks.drawing.kind_marks import kind_mark
from swarm_tasks.geometry.ground import from_wkt, polygons_of, rings
from swarm_tasks.scenario.model import Scenario

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class _Tuning:
    """How regions, labels and robots are arranged in a picture."""

    #: With more regions than this, the spring layout is skipped, because it takes cubic time.
    max_spring_regions: int = 300
    #: The spring layout is used only if its closest regions are more than this fraction as far
    #: apart as in a ring. Otherwise its discs would be much smaller in the picture.
    min_spring_separation: float = 0.6
    #: The distance between the two closest discs' centres, in disc radii. Discs touch at 2.
    disc_separation: float = 2.7
    #: The number of vertices of a disc's outline, which is enough to look round.
    disc_vertices: int = 48
    #: A region's centre is located to the square root of its area divided by this number. A finer
    #: search takes longer.
    centre_resolution: int = 200
    #: The centroid is preferred as the centre if it is more than this fraction as far from the
    #: border as the deepest point. A long region has many deepest points, most of them off-centre.
    min_centroid_depth: float = 0.98
    #: The radius of the pattern in which robots without a pose are drawn, in inner-circle radii.
    pattern_radius: float = 0.72
    #: How far that pattern is shifted down to clear the label, in inner-circle radii. The shift and
    #: the radius must add up to less than 1, or robots would be drawn outside their region.
    pattern_shift: float = 0.2
    #: Without polygons, a robot's radius in disc radii is this number over the square root of the
    #: swarm size, so that the whole swarm fits in one disc.
    robot_radius_scale: float = 0.25
    #: The upper limit on that radius, so that the robots of a small swarm do not hide the label.
    max_robot_radius: float = 0.07


_TUNING = _Tuning()


def _disc_outlines(scenario: Scenario) -> list[Array]:
    """Returns a circle of radius 1 for each region of a scenario that has no polygons.

    The circles follow a spring layout of the graph if that separates them well, or else a ring.
    """
    import networkx as nx

    count = len(scenario.regions)
    centres = np.exp(2j * np.pi * (0.5 - np.arange(count) / count))
    if 2 < count <= _TUNING.max_spring_regions:
        graph = nx.empty_graph(scenario.regions)
        graph.add_edges_from(scenario.edges)
        points = np.array(list(nx.kamada_kawai_layout(graph).values()))
        principal_axes = np.linalg.svd(points, full_matrices=False)[2]
        spring_centres = as_points(points @ principal_axes.T)  # the long axis becomes horizontal
        if _min_distance(spring_centres) > _TUNING.min_spring_separation * _min_distance(centres):
            centres = spring_centres
    circle = np.exp(2j * np.pi * np.arange(_TUNING.disc_vertices) / _TUNING.disc_vertices)
    scale = _TUNING.disc_separation / _min_distance(centres)
    return list(as_xy(scale * centres[:, None] + circle))


def _min_distance(points: Points) -> float:
    """Returns the distance between the two closest points, but at most a unit circle's diameter."""
    return float(nearest_distances(as_xy(points)).min(initial=2))


def nearest_distances(xy: Array) -> Array:
    """Returns the distance from each of the (n, 2) points to its nearest neighbour."""
    points = shapely.points(xy)
    options = {"exclusive": True, "all_matches": False, "return_distance": True}
    return shapely.STRtree(points).query_nearest(points, **options)[1]


def _centre(shape: shapely.Polygon) -> shapely.Point:
    """Returns the point furthest from the border, or the centroid if that is almost as far."""
    centroid = shape.centroid
    if math.isclose(shape.area, shape.envelope.area):  # the search is too slow for a large grid
        return centroid
    deepest = polylabel(shape, math.sqrt(shape.area) / _TUNING.centre_resolution)
    centroid_depth = shape.exterior.distance(centroid) if shape.contains(centroid) else 0.0
    max_depth = shape.exterior.distance(deepest)
    return centroid if centroid_depth > _TUNING.min_centroid_depth * max_depth else deepest


def _label_area(zone: shapely.Polygon, free: BaseGeometry) -> shapely.Polygon:
    """Returns the largest piece of a zone's free ground, with holes such as furniture filled in."""
    largest = max(polygons_of(free), key=lambda part: part.area, default=zone)
    return shapely.Polygon(largest.exterior)


class Layout:
    """The shapes and colours from which every picture of a scenario's floor is drawn.

    Lengths are in m. If the scenario has no polygons, each region is a disc of radius 1 instead.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        #: Each region's full colour, which its robots have.
        self.colours = region_colours(scenario)
        #: Each region's pale fill colour.
        self.ground_colours = [ground_colour(colour) for colour in self.colours]
        self.outlines = list(map(np.array, scenario.polygons or ())) or _disc_outlines(scenario)
        self.obstacles = list(map(np.array, scenario.obstacles))
        ground = from_wkt(scenario.ground) if scenario.ground else shapely.Polygon()
        corners = np.concatenate([*self.outlines, shapely.get_coordinates(ground)])
        #: The lower left and upper right corners of the picture's bounding box.
        self.low, self.high = corners.min(axis=0), corners.max(axis=0)
        #: The length of the floor's longer side.
        self.span = float(max(self.high - self.low))
        shapes = [shapely.Polygon(outline) for outline in self.outlines]
        #: The part of the bounding box that is not free on the map. It is empty without a map.
        self.walls: BaseGeometry = shapely.Polygon()
        if zones := scenario.zones:
            margin = self.span / 100  # makes the outer walls visible
            self.low, self.high = self.low - margin, self.high + margin
            self.walls = shapely.box(*self.low, *self.high) - ground
            shapes = list(map(_label_area, shapes, zones.free_in))
        centres = [_centre(shape) for shape in shapes]
        #: The centre and radius of each region's inner circle, which is about the largest to fit.
        self.centres: Array = shapely.get_coordinates(centres)
        self.radii: Array = shapely.distance(shapely.boundary(shapes), centres)
        #: The radius of every robot, or in a mixed fleet that of the narrowest kind.
        self.robot_radius = (
            scenario.robot.radius
            if scenario.polygons
            else min(_TUNING.robot_radius_scale / scenario.robots**0.5, _TUNING.max_robot_radius)
        )
        #: The radius of each kind in `Scenario.fleet`. Without polygons, all are drawn alike.
        self.kind_radii = [
            kind.robot.radius if scenario.polygons else self.robot_radius for kind in scenario.fleet
        ]
        pairs = np.sort([scenario.sources, scenario.destinations], axis=0).T.tolist()
        #: The pairs of adjacent regions to join with a line. Polygons show adjacency without lines.
        self.links = [] if scenario.polygons else sorted(set(map(tuple, pairs)))

    def placeholder_positions(self, regions: IntArray) -> Array:
        """Returns the x and y at which to draw robots that have no pose.

        `regions` has shape (..., robots). The robots form a sunflower pattern, in which each robot
        has the same slot in every region. The position is NaN where the region is −1.
        """
        index = np.arange(regions.shape[-1])
        distances = _TUNING.pattern_radius * np.sqrt((index + 0.5) / len(index))
        slots = distances * np.exp(1j * _GOLDEN_ANGLE * index) - 1j * _TUNING.pattern_shift
        offsets = np.column_stack([slots.real, slots.imag]) * self.radii[regions, None]
        return np.where(regions[..., None] < 0, np.nan, self.centres[regions] + offsets)

    def to_dict(self) -> dict[str, Any]:
        """Returns the layout in the JSON format that assets/floor.js documents."""
        return {
            "regions": [
                {
                    "name": name,
                    "colour": self.colours[region],
                    "ground": self.ground_colours[region],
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
            "kinds": [
                {
                    "name": kind.name,
                    "traits": list(kind.traits),
                    "radius": self.kind_radii[index],
                    "mark": kind_mark(index).name,
                    "outline": kind_mark(index).outline.round(3).tolist(),
                }
                for index, kind in enumerate(self.scenario.kinds)
            ],
            "duties": [
                {"name": duty.label, "badge": badge, "colour": colour}
                for (duty, colour), badge in zip(DUTY_COLOURS.items(), DUTY_BADGES, strict=True)
            ],
            "ink": INK,
            "grey": GREY,
            "wall": WALL,
            "obstacle": OBSTACLE,
        }
