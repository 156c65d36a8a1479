"""Helpers for RViz: a configuration for a scenario, triangulated regions and ASCII labels."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely
import yaml

from swarm_tasks.arrays import Array
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.geometry.ground import repaired
from swarm_tasks.scenario import Scenario, config_path
from swarm_tasks.topics import Topics, region_id

RVIZ_CONFIG_FILE = "swarm.rviz"


@dataclass(frozen=True)
class _Tuning:
    """RViz's initial view."""

    #: The length of the floor's longer side in pixels. It must fit in the configuration's window.
    floor_pixels: int = 660


_TUNING = _Tuning()


def rviz_config(scenario: Scenario, topics: Topics) -> str:
    """Returns the bundled configuration, adapted to the swarm's marker topic and to its floor."""
    config = yaml.safe_load(config_path(RVIZ_CONFIG_FILE).read_text(encoding="utf-8"))
    layout = Layout(scenario)
    x, y = ((layout.low + layout.high) / 2).tolist()
    manager = config["Visualization Manager"]
    manager["Displays"][0]["Topic"]["Value"] = topics.markers
    manager["Views"]["Current"].update(X=x, Y=y, Scale=_TUNING.floor_pixels / layout.span)
    return yaml.safe_dump(config)


def triangulate(outline: Array) -> Array:
    """Returns anticlockwise triangles of shape (n, 3, 2) that cover a possibly concave polygon.

    A vertical cut at each vertex divides the polygon into trapezoids, which are then split as fans.
    """
    shape = repaired(shapely.Polygon(outline))  # rounding can make a thin outline cross itself
    _, bottom, _, top = shape.bounds
    triangles = []
    for left, right in pairwise(np.unique(outline[:, 0])):
        for piece in shapely.get_parts(shape & shapely.box(left, bottom, right, top)):
            if piece.area > 0:
                ring = piece.exterior if piece.exterior.is_ccw else piece.exterior.reverse()
                first, *rest = ring.coords[:-1]
                triangles += [(first, *edge) for edge in pairwise(rest)]
    return np.array(triangles)


def mark_triangles(outline: Array, centres: Array) -> Array:
    """Returns triangles of shape (centres, corners, 3, 2) that fill an outline at each centre.

    The whole `outline` must be visible from the origin, as that of a `KindMark` is.
    """
    fan = np.stack([np.zeros_like(outline), outline, np.roll(outline, -1, axis=0)], axis=1)
    return centres[:, None, None] + fan


def ascii_label(region: str) -> str:
    """Returns a region's name if it is printable ASCII, or else the form that topic names use.

    RViz draws text byte by byte, which would garble other characters.
    """
    return region if region.isascii() and region.isprintable() else region_id(region)
