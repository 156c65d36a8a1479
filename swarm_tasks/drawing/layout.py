"""A scenario's regions as something to draw, whether or not they have a place."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely
from shapely.ops import polylabel

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.drawing.style import region_colours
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
        sprung = points[:, 0] + 1j * points[:, 1]
        centres = sprung if _gap(sprung) > 0.6 * _gap(centres) else centres
    rims = 2.7 / _gap(centres) * centres[:, None] + np.exp(2j * np.pi * np.arange(48) / 48)
    return list(np.stack([rims.real, rims.imag], axis=-1))


def _gap(points: np.ndarray) -> float:
    """The least distance between two of them."""
    return float(np.abs(points - points[:, None])[np.triu_indices(len(points), 1)].min(initial=2))


def _centre(shape: shapely.Polygon) -> shapely.Point:
    """The point deepest inside; the centroid where that does as well, as in a long rectangle."""
    deepest = polylabel(shape, math.sqrt(shape.area) / 200)
    depth = shape.exterior.distance(shape.centroid) * shape.contains(shape.centroid)
    return shape.centroid if depth > 0.98 * shape.exterior.distance(deepest) else deepest


class Layout:
    """For each region an outline, a colour, and the largest circle inside: `centres`, `rooms`."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.colours = region_colours(scenario)
        self.outlines = [np.array(outline) for outline in scenario.polygons or ()]
        self.outlines = self.outlines or _discs(scenario)
        shapes = [shapely.Polygon(outline) for outline in self.outlines]
        centres = [_centre(shape) for shape in shapes]
        self.centres: Array = shapely.get_coordinates(centres)
        self.rooms: Array = shapely.distance(shapely.boundary(shapes), centres)
        self.radius = (
            scenario.robot.radius if scenario.polygons else min(0.25 / scenario.robots**0.5, 0.07)
        )
        #: The pairs of adjacent regions, where the outlines do not show them.
        self.links = sorted(
            {tuple(sorted((scenario.index[a], scenario.index[b]))) for a, b in scenario.edges}
            if not scenario.polygons
            else ()
        )

    def seats(self, regions: IntArray) -> Array:
        """Where to draw robots that have no pose: x and y for regions of shape (..., robots).

        Each robot has the same seat of a sunflower in every region, and none (NaN) in region −1.
        """
        rank = np.arange(regions.shape[-1])
        seat = 0.72 * np.sqrt((rank + 0.5) / len(rank)) * np.exp(1j * _GOLDEN_ANGLE * rank) - 0.2j
        offsets = np.column_stack([seat.real, seat.imag]) * self.rooms[regions, None]
        return np.where(regions[..., None] < 0, np.nan, self.centres[regions] + offsets)

    def to_dict(self) -> dict[str, Any]:
        """The `plan` of assets/floor.js."""
        return {
            "regions": [
                {
                    "name": name,
                    "colour": self.colours[region],
                    "outline": self.outlines[region].round(4).tolist(),
                    "centre": self.centres[region].round(4).tolist(),
                    "room": round(float(self.rooms[region]), 4),
                }
                for region, name in enumerate(self.scenario.regions)
            ],
            "links": self.links,
            "radius": self.radius,
        }
