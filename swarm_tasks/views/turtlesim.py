"""A scenario's floor in turtlesim's window, and the service calls that set the window up."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import shapely

from swarm_tasks.drawing.colours import region_colours, rgb
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.geometry.ground import rings
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.scenario import Scenario
from swarm_tasks.simulation.planar import start_poses
from swarm_tasks.topics import robot_name

#: turtlesim's 500 pixels span this many of its units, from 0. A turtle is one unit long.
WIDTH = 499 / 45
_PIXEL = 1 / 45
_MARGIN = 0.3  # units: a turtle at the floor's edge stays in sight, and off turtlesim's wall
_PEN = 5  # pixels
#: It is there from the start.
FIRST_TURTLE = "turtle1"
#: The seconds that each frame steps, however long it takes.
FRAME_TIME = 0.016


@dataclass(frozen=True)
class Window:
    """The floor, centred and as large as fits: `scale` units to the metre around `centre`."""

    scale: float
    centre: complex

    @classmethod
    def around(cls, scenario: Scenario) -> Window:
        left, bottom, right, top = floor_of(scenario).bounds
        scale = (WIDTH - 2 * _MARGIN) / max(right - left, top - bottom)
        return cls(scale, complex(left + right, bottom + top) / 2)

    def inward(self, place: complex) -> complex:
        """A place on the floor, in the window."""
        return (place - self.centre) * self.scale + complex(WIDTH, WIDTH) / 2

    def outward(self, x: float, y: float, theta: float) -> Pose:
        """A turtle's pose, on the floor."""
        place = (x + 1j * y - complex(WIDTH, WIDTH) / 2) / self.scale + self.centre
        return Pose(place.real, place.imag, theta)


class Call(NamedTuple):
    service: str  # relative to turtlesim's namespace
    kind: str  # in turtlesim_msgs/srv or turtlesim/srv
    request: dict[str, Any]


def set_up(scenario: Scenario, seed: int | None = None) -> Iterator[Call]:
    """The first turtle outlines the regions and leaves; then comes a turtle for each robot.

    Wait for each answer before the next call: a teleport draws at turtlesim's next frame, with the
    pen that the turtle has then.
    """
    window = Window.around(scenario)
    pixel = _PIXEL / window.scale
    for region, colour in zip(floor_of(scenario).regions, region_colours(scenario), strict=True):
        # Just inside the border, so that neighbours do not paint over each other.
        inner = region.buffer(-pixel * _PEN / 2, join_style="mitre")
        red, green, blue = (round(255 * part) for part in rgb(colour))
        for ring in rings(shapely.simplify(region if inner.is_empty else inner, pixel / 2)):
            first, *rest = (_at(window.inward(corner)) for corner in ring.tolist())
            yield _pen(FIRST_TURTLE, off=1)
            yield _teleport(first)
            yield _pen(FIRST_TURTLE, r=red, g=green, b=blue, width=_PEN, off=0)
            yield from map(_teleport, rest)
    yield Call("kill", "Kill", {"name": FIRST_TURTLE})
    poses = start_poses(scenario, seed=seed).tolist()
    for number, (x, y, yaw) in enumerate(poses, 1):
        name = robot_name(number)
        yield Call("spawn", "Spawn", _at(window.inward(complex(x, y)), yaw) | {"name": name})
        yield _pen(name, off=1)  # trails would soon hide the regions


def _at(place: complex, theta: float = 0.0) -> dict[str, Any]:
    return {"x": place.real, "y": place.imag, "theta": theta}


def _teleport(to: dict[str, Any]) -> Call:
    return Call(f"{FIRST_TURTLE}/teleport_absolute", "TeleportAbsolute", to)


def _pen(turtle: str, **request: int) -> Call:
    return Call(f"{turtle}/set_pen", "SetPen", request)
