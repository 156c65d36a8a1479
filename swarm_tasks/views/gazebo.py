"""A scenario as a world for Gazebo Harmonic, and the configuration of its `ros_gz_bridge`."""

import math
from functools import cache
from importlib.resources import files
from string import Template

import numpy as np
import yaml

from swarm_tasks.drawing.colours import GAZEBO_GROUND, INK, WALL, rgb
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.scenario import Robot, Scenario
from swarm_tasks.simulation.planar import start_poses
from swarm_tasks.topics import CMD_VEL, FRAME, ODOM, region_id, robot_name
from swarm_tasks.views.simulators import require_floor

WORLD, BRIDGE = "world.sdf", "bridge.yaml"
STEP = 0.005  # s of simulated time in one step of the physics

_DENSITY = 700.0  # kg/m³, which gives a robot of a TurtleBot3's radius about its 1 kg
_GRIP = 4.0  # m/s²: the most that the wheels deliver without slipping or tipping the robot
_WALL, _WALL_HEIGHT = 0.02, 3.0  # m thick, and radii high
_PITCH = 1.0  # rad by which the camera looks down


def gazebo_files(scenario: Scenario, seed: int | None = None) -> dict[str, str]:
    """The text of the world and of the bridge's configuration, by file name."""
    require_floor(scenario, "Gazebo")
    return {WORLD: _world(scenario, seed), BRIDGE: _bridge(scenario.robots)}


@cache
def _template(name: str) -> Template:
    return Template((files(__package__) / "assets" / name).read_text(encoding="utf-8"))


def _filled(template: str, **fields: object) -> str:
    """Texts go in unescaped, and `gz sim` runs the file as a Ruby template: pass no user's text."""
    return _template(template).substitute(
        {key: value if isinstance(value, str) else _numbers(value) for key, value in fields.items()}
    )


def _numbers(values: object) -> str:
    return " ".join(f"{value:.12g}" for value in np.ravel(np.array(values, dtype=float)))


def _world(scenario: Scenario, seed: int | None) -> str:
    layout = Layout(scenario)
    centre, span = (layout.low + layout.high) / 2, layout.span
    regions = [
        _filled(
            "region.sdf",
            name=f"region_{region_id(name)}",
            # Meshes have single precision, so their corners must be small numbers.
            place=outline[0],
            points="".join(f"<point>{_numbers(point)}</point>" for point in outline - outline[0]),
            colour=np.round(rgb(colour, GAZEBO_GROUND), 3),
        )
        for name, outline, colour in zip(
            scenario.regions, layout.outlines, layout.colours, strict=True
        )
    ]
    build = _build(scenario.robot)
    robots = [
        _filled("robot.sdf", name=robot_name(number), place=(x, y), yaw=yaw, **build)
        for number, (x, y, yaw) in enumerate(start_poses(scenario, seed=seed), 1)
    ]
    back, up = span * math.cos(_PITCH), span * math.sin(_PITCH)
    return _filled(
        "world.sdf",
        step=STEP,
        camera=(centre[0], centre[1] - back, up, 0, _PITCH, math.pi / 2),
        far=max(10 * span, 100),
        centre=centre,
        ground=layout.high - layout.low + span / 2,
        models="".join([*regions, _walls(scenario), *robots]).rstrip(),
    )


def _walls(scenario: Scenario) -> str:
    """Round all of the floor, and round its obstacles."""
    height = _WALL_HEIGHT * scenario.robot.radius
    walls = [
        _filled(
            "wall.sdf",
            number=number,
            pose=(x, y, height / 2, 0, 0, yaw),
            size=(length, _WALL, height),
            colour=np.round(rgb(WALL), 3),
        )
        for number, (x, y, yaw, length) in enumerate(floor_of(scenario).whole.wall_boxes(_WALL), 1)
    ]
    return _filled("walls.sdf", walls="".join(walls))


def _build(robot: Robot) -> dict[str, object]:
    """A disc on two wheels and a skid, all within its radius. The origin lies on the ground.

    The centre of mass is low and behind the axle, so the three carry it and the wheels grip. A
    second skid, just clear of the ground, catches the nose.
    """
    r = robot.radius
    height, wheel, track, skid = 0.5 * r, 0.3 * r, 1.3 * r, 0.1 * r
    mass = _DENSITY * math.pi * r**2 * height
    return {
        "radius": r,
        "height": height,
        "middle": skid + height / 2,
        "mass": mass,
        "balance": (-0.2 * r, 0, wheel),
        "tilt_inertia": mass * (3 * r**2 + height**2) / 12,
        "turn_inertia": mass * r**2 / 2,
        "nose": (0.55 * r, 0, skid + height),
        "nose_size": (0.7 * r, 0.2 * r, 0.1 * r),
        "skid": skid,
        "back_skid": (-0.8 * r, 0, skid),
        "front_skid": (0.8 * r, 0, 1.2 * skid),
        "wheel": wheel,
        "wheel_mass": mass / 10,
        "wheel_inertia": 0.4 * (mass / 10) * wheel**2,
        "side": track / 2,
        "track": track,
        "speed": robot.max_speed,
        "turn": robot.max_turn,
        "acceleration": min(robot.max_acceleration, _GRIP),
        "turn_acceleration": robot.max_turn_acceleration,
        "colour": np.round(rgb(INK), 3),
        "cmd_vel": CMD_VEL,
        "odom": ODOM,
        "frame": FRAME,
    }


def _bridge(robots: int) -> str:
    links = [("/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS")]
    for name in map(robot_name, range(1, robots + 1)):
        links.append((f"/{name}/{CMD_VEL}", "geometry_msgs/msg/Twist", "ROS_TO_GZ"))
        links.append((f"/{name}/{ODOM}", "nav_msgs/msg/Odometry", "GZ_TO_ROS"))
    entries = [
        {
            "ros_topic_name": topic,
            "gz_topic_name": topic,
            "ros_type_name": kind,
            "gz_type_name": f"gz.msgs.{kind.rpartition('/')[2]}",
            "direction": direction,
        }
        for topic, kind, direction in links
    ]
    return yaml.safe_dump(entries, sort_keys=False)
