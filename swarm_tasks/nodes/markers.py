"""`swarm_markers`: publishes the regions, their counts, barriers and robots as markers for RViz."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from swarm_tasks.arrays import Array, as_xy
from swarm_tasks.control.places import describe_places
from swarm_tasks.drawing.barriers import Barrier, barriers_of
from swarm_tasks.drawing.colours import BARRIER, GREY, INK, OBSTACLE, RVIZ_GROUND_WHITENESS, rgb
from swarm_tasks.drawing.kind_marks import kind_mark
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.geometry.ground import rings
from swarm_tasks.operation.scene_node import SceneNode
from swarm_tasks.robot.state import State
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import run
from swarm_tasks.topics import FRAME
from swarm_tasks.views.rviz import ascii_label, mark_triangles, triangulate
from swarm_tasks.views.scene import STATES, Frame


@dataclass(frozen=True)
class _Tuning:
    """The timing and the sizes of the markers.

    A span is the size of the whole floor. Sizes in spans look the same on any floor that fills the
    window.
    """

    #: The time between two messages, in s. A shorter period looks smoother, and costs more CPU.
    period: float = 0.1
    #: The lifetime of a marker, in whole seconds. RViz clears markers that are not refreshed, so it
    #: never shows a swarm that has gone.
    lifetime: int = 2
    #: The width of walls and of the regions' borders, in spans. Wider lines would hide robots.
    wall_width: float = 1 / 500
    border_width: float = 1 / 400
    #: The heights of walls and borders, in spans. Lines at the regions' own height would flicker.
    wall_z: float = 1 / 800
    border_z: float = 1 / 1000
    #: The height of closed areas and blockages, in spans. They lie on top of walls and borders.
    barrier_z: float = 1 / 600
    #: The width of their outlines, in spans, so that a thin door is visible on a large floor.
    barrier_width: float = 1 / 250
    #: The height of the text of a closed area's name, in spans, which is just legible.
    barrier_label_size: float = 1 / 40
    #: The height of the lines between adjacent regions, in spans. It is negative, so that the
    #: regions cover the lines.
    edge_z: float = -1 / 100
    #: The least radius of a robot, in spans, so that robots stay visible on a large floor.
    min_robot_radius: float = 1 / 200
    #: The height of a label's text, in radii of its region, so that the label fits the region.
    label_size: float = 0.2
    #: A label's distance from its region's centre, in the same unit, so that it hides few robots.
    label_offset: float = 0.7
    #: A label's height above the floor, in robot radii. Above 2, no robot covers the label.
    label_z: float = 3.0
    #: The length of a heading line, in robot radii. Above 1, the line reaches beyond the body.
    heading_length: float = 2.0
    #: The width of heading lines and crosses, in robot radii. Wider lines would hide the colour.
    stroke_width: float = 1 / 3
    #: The least radius of a robot in a mixed fleet, in spans. Smaller shapes look alike.
    min_mark_radius: float = 1 / 120
    #: The height of the text that names the kinds below the floor, in spans. It is just legible.
    legend_size: float = 1 / 45


_TUNING = _Tuning()


def _colour(colour: str, white: float = 0.0) -> ColorRGBA:
    red, green, blue = rgb(colour, white)
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def _marker(namespace: str, kind: int, size: float, colour: str = INK, **fields: Any) -> Marker:
    """Returns a marker with a zero stamp, which RViz reads as the latest time on any clock."""
    marker = Marker(ns=namespace, type=kind, color=_colour(colour), **fields)
    marker.header.frame_id = FRAME
    marker.pose.orientation.w = 1.0
    marker.scale.x = marker.scale.y = marker.scale.z = float(size)
    marker.lifetime.sec = _TUNING.lifetime
    return marker


def _points(xy: Any, z: float) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y in np.reshape(xy, (-1, 2)).tolist()]


def _walls(layout: Layout) -> Marker | None:
    """Returns the outlines of a map's free ground and of the obstacles, if there are any."""
    closed = [as_xy(ring) for ring in rings(layout.walls)]
    closed += [np.vstack((ring, ring[:1])) for ring in layout.obstacles]
    walls = _marker("walls", Marker.LINE_LIST, _TUNING.wall_width * layout.span, OBSTACLE)
    walls.points = _points(
        [side for ring in closed for side in pairwise(ring)], _TUNING.wall_z * layout.span
    )
    return walls if closed else None


def _barrier_markers(barriers: list[Barrier], span: float) -> list[Marker]:
    """Returns the markers of the closed areas and blockages. Those that are left out expire."""
    if not barriers:
        return []
    z = _TUNING.barrier_z * span
    ground = _marker("barriers", Marker.TRIANGLE_LIST, 1.0, BARRIER, id=0)
    borders = _marker("barriers", Marker.LINE_LIST, _TUNING.barrier_width * span, BARRIER, id=1)
    labels: list[Marker] = []
    for barrier in barriers:
        for outline in barrier.outlines:
            corners = _points(triangulate(np.array(outline)), z)
            ground.points.extend(corners)
            ground.colors.extend([_colour(barrier.colour, 1 - barrier.opacity)] * len(corners))
            if not barrier.dashed:
                borders.points.extend(_points(list(pairwise([*outline, outline[0]])), 2 * z))
        if barrier.name:
            size = _TUNING.barrier_label_size * span
            label = _marker("closures", Marker.TEXT_VIEW_FACING, size, BARRIER, id=len(labels))
            label.text = ascii_label(barrier.name)
            (label.pose.position,) = _points(barrier.position, size)
            labels.append(label)
    return [marker for marker in (ground, borders) if marker.points] + labels


def _mark(namespace: str, kind: int, centres: Array, radius: float, z: float) -> Marker:
    """Returns a marker with a kind's shape at each of the `centres`."""
    if kind_mark(kind).name == "disc":  # a sphere looks the same from above, and is one point
        marker = _marker(namespace, Marker.SPHERE_LIST, 2 * radius, id=kind)
        marker.points = _points(centres, z)
    else:
        marker = _marker(namespace, Marker.TRIANGLE_LIST, 1.0, id=kind)
        marker.points = _points(mark_triangles(radius * kind_mark(kind).outline, centres), z)
    return marker


def _legend(layout: Layout) -> list[Marker]:
    """Returns each kind's mark and name, in rows below the floor."""
    kinds, size = layout.scenario.kinds, _TUNING.legend_size * layout.span
    # RViz centres a text, whose letters are about 0.6 times as wide as they are high.
    width = size * (2 + 0.6 * max((len(kind.name) for kind in kinds), default=0))
    columns = max(int((layout.high - layout.low)[0] / width), 1)
    markers = []
    for index, kind in enumerate(kinds):
        row, column = divmod(index, columns)
        x, y = layout.low + np.array([column * width + size / 2, -size * (1 + 1.4 * row)])
        text = _marker("kind names", Marker.TEXT_VIEW_FACING, size, id=index)
        text.text = ascii_label(kind.name)
        (text.pose.position,) = _points((x + size * (0.8 + 0.3 * len(kind.name)), y), 0.0)
        markers += [_mark("legend", index, np.array([[x, y]]), size / 2, 0.0), text]
    return markers


def _label_text(status: dict[str, Any], region: int) -> str:
    """Returns a region's name, count and target, and any priority and open places."""
    name = status["regions"][region]
    lines = [ascii_label(name), f"{status['counts'][region]} / {status['target'][region]}"]
    if name in status["priority"]:
        lines[-1] += f", priority {status['priority'].index(name) + 1}"
    if status["open_places"] and (places := status["open_places"][region]):
        lines.append(f"open: {describe_places({ascii_label(t): n for t, n in places.items()})}")
    return "\n".join(lines)


class _MarkerBuilder:
    """Builds the markers for one floor. Static markers are built only once."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        span = layout.span
        least = _TUNING.min_mark_radius if layout.scenario.kinds else _TUNING.min_robot_radius
        radii = np.maximum(layout.kind_radii, least * span)
        #: The radius of the widest kind, which a robot of unknown kind has too.
        self._radius = float(radii.max())
        self._kind_radii = np.append(radii, self._radius)
        # Index -1, for a robot in no region, selects the grey at the end.
        self._colours = [_colour(colour) for colour in (*layout.colours, GREY)]
        ground = _marker("regions", Marker.TRIANGLE_LIST, 1.0)
        for outline, colour in zip(layout.outlines, layout.colours, strict=True):
            corners = _points(triangulate(outline), 0.0)
            ground.points.extend(corners)
            ground.colors.extend([_colour(colour, RVIZ_GROUND_WHITENESS)] * len(corners))
        sides = [side for ring in layout.outlines for side in pairwise([*ring, ring[0]])]
        borders = _marker("borders", Marker.LINE_LIST, _TUNING.border_width * span, GREY)
        borders.points = _points(sides, _TUNING.border_z * span)
        borders.points += _points(
            [layout.centres[list(link)] for link in layout.links], _TUNING.edge_z * span
        )
        self._floor = [ground, borders, *_legend(layout)]
        self.walls = _walls(layout)
        self._labels = []
        for region, ((x, y), region_radius) in enumerate(
            zip(layout.centres, layout.radii, strict=True)
        ):
            size = _TUNING.label_size * region_radius
            text = _marker("counts", Marker.TEXT_VIEW_FACING, size, id=region)
            text.scale.x /= 2  # RViz takes scale.x for the width of a space
            position = x, y + _TUNING.label_offset * region_radius
            (text.pose.position,) = _points(position, _TUNING.label_z * self._radius)
            self._labels.append(text)

    def markers(self, frame: Frame, status: dict[str, Any]) -> list[Marker]:
        """Returns all markers but the walls.

        A travelling robot has a line along its heading, and a halted robot has a cross. In a mixed
        fleet, each kind has its own size and shape.
        """
        for region, text in enumerate(self._labels):
            text.text = _label_text(status, region)
        robots = [self._robots(frame, kind) for kind in range(-1, len(self.layout.scenario.kinds))]
        strokes = []
        radii = self._kind_radii[frame.kinds].tolist()
        for (x, y, yaw), state, radius in zip(
            frame.poses.tolist(), frame.states, radii, strict=True
        ):
            length = _TUNING.heading_length * radius
            if STATES[state] is State.TRAVELLING and math.isfinite(yaw):
                strokes += [
                    (x, y),
                    (x + length * math.cos(yaw), y + length * math.sin(yaw)),
                ]
            elif STATES[state] is State.HALTED and math.isfinite(x):
                for side in (-radius, radius):
                    strokes += [(x - radius, y - side), (x + radius, y + side)]
        states = _marker("states", Marker.LINE_LIST, _TUNING.stroke_width * self._kind_radii.min())
        states.points = _points(strokes, 2 * self._radius)
        for marker in (*robots, states):
            marker.action = Marker.ADD if marker.points else Marker.DELETE
        return [*self._floor, *self._labels, *robots, states]

    def _robots(self, frame: Frame, kind: int) -> Marker:
        """Returns the robots of one kind. Those of the kind -1, which means none, are spheres."""
        shown = np.isfinite(frame.poses[:, 0]) & np.equal(frame.kinds, kind)
        centres, radius = frame.poses[shown, :2], float(self._kind_radii[kind])
        if kind < 0:
            marker = _marker("robots", Marker.SPHERE_LIST, 2 * radius)
            marker.points = _points(centres, radius)
        else:
            marker = _mark("kinds", kind, centres, radius, radius)
        regions = np.repeat(frame.regions[shown], len(marker.points) // max(len(centres), 1))
        marker.colors = [self._colours[region] for region in regions]
        return marker


class MarkersNode(SceneNode):
    """Publishes the markers while they have a subscriber.

    RViz may subscribe at any time, so the walls are repeated each second, and all other markers are
    in every message.
    """

    def __init__(self) -> None:
        super().__init__("swarm_markers", period=_TUNING.period)
        self._publisher = self.create_publisher(MarkerArray, self.topics.markers, qos.RELIABLE)
        self._builder: _MarkerBuilder | None = None
        self._walls_sent_at = -math.inf
        #: The barriers that were last drawn, and their markers, which are slow to build.
        self._barriers: list[Barrier] = []
        self._barrier_markers: list[Marker] = []

    def has_viewers(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def draw(self, frame: Frame) -> None:
        if self._builder is None or self._builder.layout is not frame.layout:
            self._builder = _MarkerBuilder(frame.layout)
        status = self.status()
        markers = self._builder.markers(frame, status)
        barriers = barriers_of(frame.layout, status["closures"], status["blockages"])
        if barriers != self._barriers:
            self._barriers = barriers
            self._barrier_markers = _barrier_markers(barriers, frame.layout.span)
        markers += self._barrier_markers
        walls_fresh = 0 <= self.now() - self._walls_sent_at < _TUNING.lifetime / 2
        if self._builder.walls and not walls_fresh:
            self._walls_sent_at = self.now()
            markers.append(self._builder.walls)
        self._publisher.publish(MarkerArray(markers=markers))


def main() -> int:
    return run(MarkersNode)


if __name__ == "__main__":
    raise SystemExit(main())
