"""Generates a scenario's world for Gazebo Harmonic, and the `ros_gz_bridge` configuration."""

import math
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from string import Template

import numpy as np
import yaml

from swarm_tasks.arrays import Array, as_points, as_xy
from swarm_tasks.drawing.colours import GAZEBO_GROUND_WHITENESS, INK, WALL, rgb
from swarm_tasks.drawing.kind_marks import KindMark, kind_mark
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.floor import Floor
from swarm_tasks.scenario import Robot, Scenario
from swarm_tasks.simulation.start_poses import start_poses
from swarm_tasks.topics import CMD_VEL, FRAME, ODOM, region_id, robot_name
from swarm_tasks.views.simulators import require_floor

WORLD_FILE = "world.sdf"
BRIDGE_FILE = "bridge.yaml"


@dataclass(frozen=True)
class GazeboTuning:
    """The physical parameters of the generated world, and its initial camera."""

    #: The simulated time of one physics step, in s. A shorter step costs more CPU.
    physics_step: float = 0.005
    #: A robot's density in kg/m³. A robot with a TurtleBot3's radius then weighs about 1 kg too.
    density: float = 700.0
    #: The greatest acceleration in m/s². With more, the wheels would slip or the robot would tip.
    max_acceleration: float = 4.0
    #: The thickness of a wall in m. Walls extend away from the floor, so they take none of it.
    wall_thickness: float = 0.02
    #: The height of a wall in radii of the widest robot: taller than any robot, but low enough to
    #: see over.
    wall_height: float = 3.0
    #: The angle by which the camera looks down, in rad. At a low angle, walls would hide robots.
    camera_pitch: float = 1.0
    #: The red, green and blue of the mark of a robot's kind. Yellow stands out from the dark body
    #: and from the white nose.
    mark_colour: tuple[float, float, float] = (1.0, 0.8, 0.0)


GAZEBO_TUNING = GazeboTuning()


def gazebo_files(scenario: Scenario, seed: int | None = None) -> dict[str, str]:
    """Returns the text of the world and of the bridge's configuration, by file name.

    `seed` determines the robots' start poses.
    """
    require_floor(scenario, "Gazebo")
    return {
        WORLD_FILE: _world_sdf(scenario, floor_of(scenario), seed),
        BRIDGE_FILE: _bridge_config(scenario.robots),
    }


@cache
def _template(name: str) -> Template:
    return Template((files(__package__) / "assets" / name).read_text(encoding="utf-8"))


def _fill_template(template: str, **fields: object) -> str:
    """Returns a template from the assets folder with its fields filled in.

    Never pass text from a user: strings are not escaped, and `gz sim` runs the world file as a Ruby
    template.
    """
    return _template(template).substitute(
        {
            key: value if isinstance(value, str) else _format_numbers(value)
            for key, value in fields.items()
        }
    )


def _format_numbers(values: object) -> str:
    return " ".join(f"{value:.12g}" for value in np.ravel(np.array(values, dtype=float)))


def _points_sdf(corners: Array) -> str:
    return "".join(f"<point>{_format_numbers(corner)}</point>" for corner in corners)


def _world_sdf(scenario: Scenario, floor: Floor, seed: int | None) -> str:
    layout = Layout(scenario)
    centre, span = (layout.low + layout.high) / 2, layout.span
    regions = [
        _fill_template(
            "region.sdf",
            name=f"region_{region_id(name)}",
            # Meshes have single precision, so their vertices are relative to the first vertex.
            position=outline[0],
            points=_points_sdf(outline - outline[0]),
            colour=np.round(rgb(colour, GAZEBO_GROUND_WHITENESS), 3),
        )
        for name, outline, colour in zip(
            scenario.regions, layout.outlines, layout.colours, strict=True
        )
    ]
    fields_by_kind = [
        _robot_fields(kind.robot, kind_mark(index) if scenario.kinds else None)
        for index, kind in enumerate(scenario.fleet)
    ]
    starts = zip(start_poses(scenario, seed=seed), scenario.robot_kinds(), strict=True)
    robots = [
        _fill_template(
            "robot.sdf", name=robot_name(number), position=(x, y), yaw=yaw, **fields_by_kind[kind]
        )
        for number, ((x, y, yaw), kind) in enumerate(starts, 1)
    ]
    widest = max(kind.robot.radius for kind in scenario.fleet)
    pitch = GAZEBO_TUNING.camera_pitch
    camera_y = centre[1] - span * math.cos(pitch)
    camera_z = span * math.sin(pitch)
    return _fill_template(
        "world.sdf",
        step=GAZEBO_TUNING.physics_step,
        camera=(centre[0], camera_y, camera_z, 0, pitch, math.pi / 2),
        far=max(10 * span, 100),
        centre=centre,
        ground=layout.high - layout.low + span / 2,
        models="".join([*regions, _walls_sdf(floor, widest), *robots]).rstrip(),
    )


def _walls_sdf(floor: Floor, robot_radius: float) -> str:
    """Returns a model of the walls around the floor and around its obstacles."""
    height = GAZEBO_TUNING.wall_height * robot_radius
    thickness = GAZEBO_TUNING.wall_thickness
    walls = [
        _fill_template(
            "wall.sdf",
            number=number,
            pose=(x, y, height / 2, 0, 0, yaw),
            size=(length, thickness, height),
            colour=np.round(rgb(WALL), 3),
        )
        for number, (x, y, yaw, length) in enumerate(floor.whole.wall_boxes(thickness), 1)
    ]
    return _fill_template("walls.sdf", walls="".join(walls))


def _mark_sdf(mark: KindMark, radius: float, top: float) -> str:
    """Returns a kind's mark as a plate behind the nose of a body that is `top` m high.

    The mark is upright when the robot faces away from the viewer.
    """
    return _fill_template(
        "mark.sdf",
        position=(-0.4 * radius, 0, top),
        points=_points_sdf(as_xy(-0.55j * radius * as_points(mark.outline)).round(6)),
        height=0.1 * radius,
        colour=GAZEBO_TUNING.mark_colour,
    )


def _robot_fields(robot: Robot, mark: KindMark | None) -> dict[str, object]:
    """Returns the fields of robot.sdf that all robots of one kind share, in SI units.

    The robot is a disc on two wheels and a rear skid, all within its radius, with its origin on the
    ground. The centre of mass is low and behind the axle, so that the robot rests on these three
    points and the wheels grip. A front skid, just above the ground, stops it from tipping forward.
    """
    radius = robot.radius
    height = 0.5 * radius
    wheel_radius = 0.3 * radius
    wheel_separation = 1.3 * radius
    skid_radius = 0.1 * radius
    mass = GAZEBO_TUNING.density * math.pi * radius**2 * height
    wheel_mass = mass / 10
    return {
        "radius": radius,
        "height": height,
        "body_z": skid_radius + height / 2,
        "mass": mass,
        "centre_of_mass": (-0.2 * radius, 0, wheel_radius),
        "tilt_inertia": mass * (3 * radius**2 + height**2) / 12,
        "turn_inertia": mass * radius**2 / 2,
        "nose": (0.55 * radius, 0, skid_radius + height),
        "nose_size": (0.7 * radius, 0.2 * radius, 0.1 * radius),
        "mark": _mark_sdf(mark, radius, skid_radius + height) if mark else "",
        "skid_radius": skid_radius,
        "back_skid": (-0.8 * radius, 0, skid_radius),
        "front_skid": (0.8 * radius, 0, 1.2 * skid_radius),
        "wheel_radius": wheel_radius,
        "wheel_mass": wheel_mass,
        "wheel_inertia": 0.4 * wheel_mass * wheel_radius**2,  # a solid sphere
        "wheel_y": wheel_separation / 2,
        "wheel_separation": wheel_separation,
        "max_speed": robot.max_speed,
        "max_turn": robot.max_turn,
        "max_acceleration": min(robot.max_acceleration, GAZEBO_TUNING.max_acceleration),
        "max_turn_acceleration": robot.max_turn_acceleration,
        "colour": np.round(rgb(INK), 3),
        "cmd_vel": CMD_VEL,
        "odom": ODOM,
        "frame": FRAME,
    }


def _bridge_config(robot_count: int) -> str:
    topics = [("/clock", "rosgraph_msgs/msg/Clock", "GZ_TO_ROS")]
    for name in map(robot_name, range(1, robot_count + 1)):
        topics.append((f"/{name}/{CMD_VEL}", "geometry_msgs/msg/Twist", "ROS_TO_GZ"))
        topics.append((f"/{name}/{ODOM}", "nav_msgs/msg/Odometry", "GZ_TO_ROS"))
    entries = [
        {
            "ros_topic_name": topic,
            "gz_topic_name": topic,
            "ros_type_name": ros_type,
            "gz_type_name": f"gz.msgs.{ros_type.rpartition('/')[2]}",
            "direction": direction,
        }
        for topic, ros_type, direction in topics
    ]
    return yaml.safe_dump(entries, sort_keys=False)
