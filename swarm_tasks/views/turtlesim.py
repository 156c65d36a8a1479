"""Maps a scenario's floor to turtlesim's window, and lists the service calls that set it up."""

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

#: The size of a pixel in turtlesim's units. A turtle is one unit long.
_PIXEL_SIZE = 1 / 45
#: The greatest x and y in turtlesim's window of 500 pixels, in turtlesim's units. The least is 0.
WINDOW_WIDTH = 499 / 45
#: The name of the turtle that exists when turtlesim starts.
FIRST_TURTLE = "turtle1"
#: The simulated time of one turtlesim frame in s, however much wall time the frame takes.
FRAME_TIME = 0.016


@dataclass(frozen=True)
class _Tuning:
    """How the floor is drawn in the window."""

    #: The margin around the floor, in turtlesim's units. It keeps a turtle at the floor's edge
    #: visible, and away from the window's border, where turtlesim would stop it.
    margin: float = 0.3
    #: The width of a region's outline in pixels, which must be enough to recognise its colour.
    pen_width: int = 5


_TUNING = _Tuning()


@dataclass(frozen=True)
class WindowTransform:
    """The transform between the floor's coordinates in m and turtlesim's coordinates."""

    #: The number of turtlesim's units per metre.
    scale: float
    #: The position on the floor that appears at the centre of the window.
    centre: complex

    @classmethod
    def around(cls, scenario: Scenario) -> WindowTransform:
        """Returns the transform that centres the scenario's floor and makes it fill the window."""
        left, bottom, right, top = floor_of(scenario).bounds
        scale = (WINDOW_WIDTH - 2 * _TUNING.margin) / max(right - left, top - bottom)
        return cls(scale, complex(left + right, bottom + top) / 2)

    def to_window(self, position: complex) -> complex:
        """Converts a position on the floor to turtlesim's coordinates."""
        return (position - self.centre) * self.scale + complex(WINDOW_WIDTH, WINDOW_WIDTH) / 2

    def to_floor(self, x: float, y: float, theta: float) -> Pose:
        """Converts a turtle's pose to the floor's coordinates."""
        position = (x + 1j * y - complex(WINDOW_WIDTH, WINDOW_WIDTH) / 2) / self.scale + self.centre
        return Pose(position.real, position.imag, theta)


class ServiceCall(NamedTuple):
    """A request to one of turtlesim's services."""

    #: The service's name, relative to turtlesim's namespace.
    service: str
    #: The name of the service's type in turtlesim_msgs/srv or turtlesim/srv.
    service_type: str
    #: The fields of the request.
    request: dict[str, Any]


def setup_calls(scenario: Scenario, seed: int | None = None) -> Iterator[ServiceCall]:
    """Yields calls that outline the regions with the first turtle, remove it, and spawn the robots.

    Wait for each response before making the next call. A teleport draws at turtlesim's next frame,
    with the pen that the turtle has at that time.
    """
    window = WindowTransform.around(scenario)
    metres_per_pixel = _PIXEL_SIZE / window.scale
    for region, colour in zip(floor_of(scenario).regions, region_colours(scenario), strict=True):
        # The outline runs just inside the border, so that neighbours do not paint over each other.
        inner = region.buffer(-metres_per_pixel * _TUNING.pen_width / 2, join_style="mitre")
        outline = shapely.simplify(region if inner.is_empty else inner, metres_per_pixel / 2)
        red, green, blue = (round(255 * part) for part in rgb(colour))
        for ring in rings(outline):
            first, *rest = (window.to_window(corner) for corner in ring.tolist())
            yield _set_pen(FIRST_TURTLE, off=1)
            yield _teleport(first)
            yield _set_pen(FIRST_TURTLE, r=red, g=green, b=blue, width=_TUNING.pen_width, off=0)
            yield from map(_teleport, rest)
    yield ServiceCall("kill", "Kill", {"name": FIRST_TURTLE})
    poses = start_poses(scenario, seed=seed).tolist()
    for number, (x, y, yaw) in enumerate(poses, 1):
        name = robot_name(number)
        pose = _pose_fields(window.to_window(complex(x, y)), yaw)
        yield ServiceCall("spawn", "Spawn", pose | {"name": name})
        yield _set_pen(name, off=1)  # trails would soon hide the regions


def _pose_fields(position: complex, theta: float = 0.0) -> dict[str, Any]:
    return {"x": position.real, "y": position.imag, "theta": theta}


def _teleport(position: complex) -> ServiceCall:
    service = f"{FIRST_TURTLE}/teleport_absolute"
    return ServiceCall(service, "TeleportAbsolute", _pose_fields(position))


def _set_pen(turtle: str, **request: int) -> ServiceCall:
    return ServiceCall(f"{turtle}/set_pen", "SetPen", request)
