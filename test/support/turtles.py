"""A stand-in for turtlesim, which has no wheel. It follows the behaviour of turtlesim's source.

turtlesim's interfaces need compiled type support, so a pose is sent as a Pose2D, and a request as
JSON in a standard service. Run as a module, this file acts as `turtlesim_node`.
"""

import json
import math
import time
from dataclasses import dataclass, field
from pathlib import Path

from PIL import Image, ImageDraw

WIDTH = 11.088889
_FIELDS = {
    "Spawn": {"x": float, "y": float, "theta": float, "name": str},
    "Kill": {"name": str},
    "SetPen": dict.fromkeys(("r", "g", "b", "width", "off"), int),
    "TeleportAbsolute": dict.fromkeys(("x", "y", "theta"), float),
}


@dataclass
class Turtle:
    """One turtle. `command` is the last command's arrival time, linear speed and turn rate."""

    x: float
    y: float
    theta: float
    pen: dict = field(default_factory=lambda: {"r": 0xB3, "g": 0xB8, "b": 0xFF, "width": 3})
    command: tuple = (-math.inf, 0.0, 0.0)


class Pond:
    """The turtles and the picture in turtlesim's window, without ROS."""

    def __init__(self):
        self.turtles = {"turtle1": Turtle(WIDTH / 2, WIDTH / 2, 0.0)}
        self.image = Image.new("RGB", (500, 500), "white")

    def call(self, service, kind, request):
        assert all(type(value) is _FIELDS[kind][key] for key, value in request.items())
        name, _, verb = service.rpartition("/")
        if (verb, kind) == ("spawn", "Spawn"):
            assert request["name"] not in self.turtles
            self.turtles[request["name"]] = Turtle(request["x"], request["y"], request["theta"])
        elif (verb, kind) == ("kill", "Kill"):
            del self.turtles[request["name"]]
        elif (verb, kind) == ("set_pen", "SetPen"):
            self.turtles[name].pen = request
        else:
            assert (verb, kind) == ("teleport_absolute", "TeleportAbsolute")
            self.move(self.turtles[name], **request)

    def move(self, turtle, x, y, theta):
        assert 0 <= x <= WIDTH and 0 <= y <= WIDTH, "Oh no! I hit the wall!"
        if not turtle.pen.get("off"):
            line = [(45 * u, 45 * (WIDTH - v)) for u, v in ((turtle.x, turtle.y), (x, y))]
            colour = tuple(turtle.pen[key] for key in "rgb")
            ImageDraw.Draw(self.image).line(line, colour, turtle.pen["width"])
        turtle.x, turtle.y, turtle.theta = x, y, theta


def write_interfaces(folder, package):
    """Makes `turtlesim` or `turtlesim_msgs` importable from the folder. Returns a PYTHONPATH."""
    home = Path(folder, package)
    home.mkdir(parents=True)
    (home / "msg.py").write_text(
        "from geometry_msgs.msg import Pose2D as Pose\n"
        "Pose.linear_velocity, Pose.angular_velocity = 0.5, 0.0\n"
    )
    services = "".join(f"{kind} = service({kind!r})\n" for kind in _FIELDS)
    (home / "srv.py").write_text(f"from support.turtles import service\n{services}")
    return f"{folder}:{Path(__file__).parents[1]}"


def service(kind):
    """Returns a stand-in for the turtlesim service type `kind`, carried by GetParameters."""
    from rcl_interfaces.srv import GetParameters

    class Packer(type):
        def __call__(cls, **request):
            return GetParameters.Request(names=[kind, json.dumps(request)])

        def __instancecheck__(cls, request):
            return isinstance(request, GetParameters.Request)

    return type(GetParameters)(kind, (GetParameters,), {"Request": Packer("Request", (), {})})


def turtlesim_node(frame_takes=0.016, **options):
    """Returns the stand-in node, which runs a frame every `frame_takes` s.

    Its attribute `pond` holds the turtles and the picture.
    """
    from geometry_msgs.msg import Pose2D, Twist
    from rcl_interfaces.srv import GetParameters

    from swarm_tasks.ros.node import SwarmNode

    node = SwarmNode("turtlesim", **options)
    node.pond = pond = Pond()
    poses = {}

    def serve(name):
        def on_request(request, response):
            pond.call(name, request.names[0], json.loads(request.names[1]))
            connect_new_turtles()
            return response

        node.create_service(GetParameters, name, on_request)

    def command_callback(turtle):
        def on_command(twist):
            turtle.command = time.monotonic(), twist.linear.x, twist.angular.z

        return on_command

    def connect_new_turtles():
        for name in pond.turtles.keys() - poses.keys():
            poses[name] = node.create_publisher(Pose2D, f"{name}/pose", 7)
            node.create_subscription(
                Twist, f"{name}/cmd_vel", command_callback(pond.turtles[name]), 7
            )
            serve(f"{name}/set_pen")
            serve(f"{name}/teleport_absolute")

    def update():
        for name, turtle in pond.turtles.items():
            received_at, linear, angular = turtle.command
            if time.monotonic() - received_at <= 1:
                theta = math.remainder(turtle.theta + 0.016 * angular, math.tau)
                x, y = (0.016 * linear * part(theta) for part in (math.cos, math.sin))
                pond.move(turtle, turtle.x + x, turtle.y + y, theta)
            poses[name].publish(Pose2D(x=turtle.x, y=turtle.y, theta=turtle.theta))

    serve("spawn")
    serve("kill")
    connect_new_turtles()
    node.every(frame_takes, update)
    return node


if __name__ == "__main__":
    from swarm_tasks.ros.executor import run

    raise SystemExit(run(turtlesim_node))
