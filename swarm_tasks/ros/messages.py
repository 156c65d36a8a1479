"""Between the plain payloads of `topics` and ROS messages."""

import contextlib
import math
from collections.abc import Sequence
from functools import lru_cache
from importlib import import_module
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.serialization import deserialize_message

from swarm_tasks.errors import InputError
from swarm_tasks.robot.body import Pose
from swarm_tasks.topics import FRAME, Health, Heartbeat

_MAX_HEARTBEAT_BYTES = 8192


def message_type(*names: str) -> Any:
    """The first of these types, such as `std_msgs/msg/Bool`, that is installed."""
    for name in names:
        module, _, kind = name.replace("/", ".").rpartition(".")
        with contextlib.suppress(ImportError, AttributeError):
            return getattr(import_module(module), kind)
    package = names[-1].partition("/")[0].replace("_", "-")
    raise InputError(f"{names[-1]} is not installed; install ros-$ROS_DISTRO-{package}")


def status_message(payload: Health | Heartbeat) -> DiagnosticStatus:
    return DiagnosticStatus(
        level=bytes([payload.level]),
        name=payload.name,
        message=payload.message,
        hardware_id=payload.instance if isinstance(payload, Heartbeat) else "",
        values=[KeyValue(key=key, value=value) for key, value in payload.values().items()],
    )


@lru_cache(maxsize=16_384)  # most heartbeats repeat the one before, byte for byte
def read_heartbeat(serialised: bytes) -> Heartbeat:
    """From a raw subscription. Raises InputError for what is no heartbeat."""
    if len(serialised) > _MAX_HEARTBEAT_BYTES:
        raise InputError(f"it is larger than {_MAX_HEARTBEAT_BYTES} bytes")
    try:
        message = deserialize_message(serialised, DiagnosticStatus)
    except (RuntimeError, UnicodeError) as error:
        raise InputError("it cannot be decoded") from error
    return Heartbeat.from_message(message)


def write_pose(pose: Pose, into: Any) -> None:
    """Fill a geometry_msgs/Pose."""
    into.position.x, into.position.y = float(pose.x), float(pose.y)
    into.orientation.z, into.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def write_odometry(robot: str, pose: Pose, velocity: Sequence[float], into: Any) -> None:
    """Fill a nav_msgs/Odometry, all but its stamp."""
    into.header.frame_id, into.child_frame_id = FRAME, f"{robot}/base_link"
    write_pose(pose, into.pose.pose)
    into.twist.twist.linear.x, into.twist.twist.angular.z = velocity
