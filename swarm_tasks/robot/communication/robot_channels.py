"""The channels in one robot's namespace: its sensors, its base's commands and its task.

Each message class holds the fields of a ROS message that are used here. Each `stamp` is in ns.
"""

import math
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.bags.messages import ODOMETRY, POSE_STAMPED, STATUS
from swarm_tasks.link.cdr import CdrReader, CdrWriter
from swarm_tasks.link.channel import Channel, Codec, Qos
from swarm_tasks.link.channels import TEXT, encode_status, parse_status
from swarm_tasks.robot.datatypes import Pose, Velocity, quaternion_yaw
from swarm_tasks.topics import (
    AGENT_POSE,
    BATTERY_STATE,
    CMD_VEL,
    FRAME,
    GOAL_POSE,
    ODOM,
    SCAN,
    TASK,
    TASK_GOAL,
    TASK_GOAL_STATUS,
    TaskGoal,
    TaskGoalStatus,
)

# The values of a BatteryState's `power_supply_status`.
CHARGING, DISCHARGING, FULL = 1, 2, 4
#: An encoded 6 × 6 matrix of float64 zeros.
_COVARIANCE = bytes(36 * 8)


class Odometry(NamedTuple):
    """A nav_msgs/Odometry in the plane."""

    stamp: int
    base_frame: str
    pose: Pose
    velocity: Velocity


class Scan(NamedTuple):
    """A sensor_msgs/LaserScan that covers a full turn.

    The `ranges` are in m, and evenly spaced anticlockwise from the heading. `period` is the time
    between two scans in s.
    """

    stamp: int
    frame: str
    period: float
    range_max: float
    ranges: Array


class BatteryState(NamedTuple):
    """A sensor_msgs/BatteryState. `status` is its `power_supply_status`."""

    stamp: int
    percentage: float
    status: int
    charge: float = math.nan
    capacity: float = math.nan


class VelocityCommand(NamedTuple):
    """A geometry_msgs/TwistStamped, or a Twist, whose stamp is read as 0."""

    stamp: int
    velocity: Velocity


class Goal(NamedTuple):
    """A geometry_msgs/PoseStamped in the shared frame."""

    stamp: int
    pose: Pose


def _write_pose(writer: CdrWriter, pose: Pose) -> CdrWriter:
    half = pose.yaw / 2
    return writer.numbers("d", pose.x, pose.y, 0, 0, 0, math.sin(half), math.cos(half))


def _read_pose(reader: CdrReader) -> Pose:
    x, y, _z, i, j, k, w = reader.numbers("d", 7)
    return Pose(x, y, quaternion_yaw(i, j, k, w))


def _write_twist(writer: CdrWriter, velocity: Velocity) -> CdrWriter:
    return writer.numbers("d", velocity.linear, 0, 0, 0, 0, velocity.angular)


def _read_twist(reader: CdrReader) -> Velocity:
    twist = reader.numbers("d", 6)
    return Velocity(twist[0], twist[5])


def _encode_odometry(odometry: Odometry) -> bytes:
    writer = CdrWriter().header(odometry.stamp, FRAME).text(odometry.base_frame)
    _write_pose(writer, odometry.pose).append(_COVARIANCE)
    return _write_twist(writer, odometry.velocity).append(_COVARIANCE).to_bytes()


def _parse_odometry(data: bytes) -> Odometry:
    reader = CdrReader(data)
    stamp, base_frame, pose = reader.header()[0], reader.text(), _read_pose(reader)
    reader.take(len(_COVARIANCE))
    return Odometry(stamp, base_frame, pose, _read_twist(reader))


def _encode_scan(scan: Scan) -> bytes:
    step = math.tau / len(scan.ranges)
    writer = CdrWriter().header(scan.stamp, scan.frame)
    writer.numbers("f", 0, math.tau - step, step, 0, scan.period, 0, scan.range_max)
    no_intensities = b""
    return (
        writer.sequence(4, scan.ranges.astype("<f4").tobytes())
        .sequence(4, no_intensities)
        .to_bytes()
    )


def _parse_scan(data: bytes) -> Scan:
    reader = CdrReader(data)
    stamp, frame = reader.header()
    *_, period, _range_min, range_max = reader.numbers("f", 7)
    ranges = np.frombuffer(reader.sequence(4), f"{reader.byte_order}f4")
    return Scan(stamp, frame, period, range_max, ranges)


def _encode_battery(state: BatteryState) -> bytes:
    unknown, present = math.nan, 1
    writer = CdrWriter().header(state.stamp, "").numbers("f", unknown, unknown, unknown)
    writer.numbers("f", state.charge, state.capacity, unknown, state.percentage)
    writer.numbers("B", state.status, 0, 0, present)
    writer.numbers("I", 0, 0)  # no cell voltages or temperatures
    return writer.text("").text("").to_bytes()  # no location or serial number


def _parse_battery(data: bytes) -> BatteryState:
    reader = CdrReader(data)
    stamp = reader.header()[0]
    *_, charge, capacity, _design_capacity, percentage = reader.numbers("f", 7)
    return BatteryState(stamp, percentage, reader.number("B"), charge, capacity)


def _parse_stamped_twist(data: bytes) -> VelocityCommand:
    reader = CdrReader(data)
    return VelocityCommand(reader.header()[0], _read_twist(reader))


def _parse_goal(data: bytes) -> Goal:
    reader = CdrReader(data)
    return Goal(reader.header()[0], _read_pose(reader))


def _encode_task_goal(goal: TaskGoal) -> bytes:
    writer = CdrWriter().header(goal.stamp, goal.frame)
    if goal.yaw is None:
        return writer.numbers("d", goal.x, goal.y, 0, 0, 0, 0, 0).to_bytes()
    return _write_pose(writer, Pose(goal.x, goal.y, goal.yaw)).to_bytes()


def _parse_task_goal(data: bytes) -> TaskGoal:
    reader = CdrReader(data)
    stamp, frame = reader.header()
    x, y, _z, *quaternion = reader.numbers("d", 7)
    yaw = quaternion_yaw(*quaternion) if any(quaternion) else None
    if not all(map(math.isfinite, (*quaternion, yaw or 0.0))):
        yaw = math.nan
    # Tuples take one NaN object as equal to itself, so the copies of such a goal are equal too.
    x, y = (math.nan if math.isnan(number) else number for number in (x, y))
    return TaskGoal(x, y, yaw, stamp, frame)


ODOMETRY_CODEC = Codec(ODOMETRY, _encode_odometry, _parse_odometry)
SCAN_CODEC = Codec("sensor_msgs/msg/LaserScan", _encode_scan, _parse_scan)
BATTERY_CODEC = Codec("sensor_msgs/msg/BatteryState", _encode_battery, _parse_battery)
TWIST_CODEC = Codec(
    "geometry_msgs/msg/Twist",
    lambda command: _write_twist(CdrWriter(), command.velocity).to_bytes(),
    lambda data: VelocityCommand(0, _read_twist(CdrReader(data))),
)
STAMPED_TWIST_CODEC = Codec(
    "geometry_msgs/msg/TwistStamped",
    lambda command: _write_twist(
        CdrWriter().header(command.stamp, ""), command.velocity
    ).to_bytes(),
    _parse_stamped_twist,
)
GOAL_CODEC = Codec(
    POSE_STAMPED,
    lambda goal: _write_pose(CdrWriter().header(goal.stamp, FRAME), goal.pose).to_bytes(),
    _parse_goal,
)
TASK_GOAL_CODEC = Codec(GOAL_CODEC.message_type, _encode_task_goal, _parse_task_goal)
TASK_GOAL_STATUS_CODEC: Codec[TaskGoalStatus] = Codec(
    STATUS,
    lambda status: encode_status(status, ""),
    lambda data: TaskGoalStatus.from_message(parse_status(data)),
)


def task(robot: str) -> Channel[str]:
    return Channel(f"/{robot}/{TASK}", TEXT, Qos.LATCHED, Qos.LATCHED)


def task_goal(robot: str) -> Channel[TaskGoal]:
    """Returns the `task_goal` channel. Subscriptions match every publisher, and are not latched."""
    return Channel(f"/{robot}/{TASK_GOAL}", TASK_GOAL_CODEC, Qos.REPEATED, noun="a task goal")


def task_goal_status(robot: str) -> Channel[TaskGoalStatus]:
    return Channel(f"/{robot}/{TASK_GOAL_STATUS}", TASK_GOAL_STATUS_CODEC, Qos.LATCHED, Qos.LATCHED)


def reported_pose(robot: str) -> Channel[Goal]:
    """Returns the channel on which a robot on Zenoh reports its pose to the station."""
    return Channel(f"/{robot}/{AGENT_POSE}", GOAL_CODEC)


def battery(robot: str) -> Channel[BatteryState]:
    return Channel(f"/{robot}/{BATTERY_STATE}", BATTERY_CODEC)


def odometry(robot: str, topic: str = ODOM) -> Channel[Odometry]:
    return Channel(f"/{robot}/{topic}", ODOMETRY_CODEC)


def scan(robot: str) -> Channel[Scan]:
    return Channel(f"/{robot}/{SCAN}", SCAN_CODEC)


def velocity(robot: str, stamped: bool) -> Channel[VelocityCommand]:
    """Returns the `cmd_vel` channel. Subscriptions are reliable, as on a TurtleBot3."""
    codec = STAMPED_TWIST_CODEC if stamped else TWIST_CODEC
    return Channel(f"/{robot}/{CMD_VEL}", codec, Qos.RELIABLE)


def goal(robot: str) -> Channel[Goal]:
    """Returns the `goal_pose` channel. Subscriptions are reliable, as in Nav2."""
    return Channel(f"/{robot}/{GOAL_POSE}", GOAL_CODEC, Qos.RELIABLE)
