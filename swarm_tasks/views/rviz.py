"""What RViz needs besides the markers: a configuration that fits, triangles and plain labels."""

from itertools import pairwise

import numpy as np
import shapely
import yaml

from swarm_tasks.arrays import Array
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.scenario import Scenario, config_path
from swarm_tasks.topics import Topics, region_id

CONFIG = "swarm.rviz"
_PIXELS = 660  # that the floor may take, in the window of CONFIG


def rviz_config(scenario: Scenario, topics: Topics) -> str:
    """The bundled configuration, with this swarm's topic and all of its floor in view."""
    config = yaml.safe_load(config_path(CONFIG).read_text(encoding="utf-8"))
    layout = Layout(scenario)
    x, y = ((layout.low + layout.high) / 2).tolist()
    manager = config["Visualization Manager"]
    manager["Displays"][0]["Topic"]["Value"] = topics.markers
    manager["Views"]["Current"].update(X=x, Y=y, Scale=_PIXELS / layout.span)
    return yaml.safe_dump(config)


def triangles(outline: Array) -> Array:
    """Triangles that cover a polygon, convex or not, anticlockwise, with shape (n, 3, 2).

    Between two consecutive corners from left to right, the polygon is a stack of trapezoids.
    """
    shape = shapely.Polygon(outline)
    _, bottom, _, top = shape.bounds
    found = []
    for left, right in pairwise(np.unique(outline[:, 0])):
        for piece in shapely.get_parts(shape & shapely.box(left, bottom, right, top)):
            if piece.area > 0:
                ring = piece.exterior if piece.exterior.is_ccw else piece.exterior.reverse()
                first, *rest = ring.coords[:-1]
                found += [(first, *edge) for edge in pairwise(rest)]
    return np.array(found)


def label(region: str) -> str:
    """RViz draws a text byte by byte, so a name beyond ASCII appears as it does in topics."""
    return region if region.isascii() and region.isprintable() else region_id(region)
