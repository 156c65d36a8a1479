"""Looks up ROS message types, and writes poses into messages."""

import contextlib
import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.topics import FRAME


def message_type(*names: str) -> Any:
    """Returns the class of the first installed type among `names`, such as `std_msgs/msg/Bool`."""
    for name in names:
        module, _, kind = name.replace("/", ".").rpartition(".")
        with contextlib.suppress(ImportError, AttributeError):
            return getattr(import_module(module), kind)
    package = names[-1].partition("/")[0].replace("_", "-")
    raise InputError(f"{names[-1]} is not installed; install ros-$ROS_DISTRO-{package}")


def write_pose(pose: Pose, into: Any) -> None:
    """Writes the pose into the geometry_msgs/Pose `into`."""
    into.position.x, into.position.y = float(pose.x), float(pose.y)
    into.orientation.z, into.orientation.w = math.sin(pose.yaw / 2), math.cos(pose.yaw / 2)


def write_odometry(robot: str, pose: Pose, velocity: Sequence[float], into: Any) -> None:
    """Writes the frames, pose and velocity into the nav_msgs/Odometry `into`, but no stamp."""
    into.header.frame_id, into.child_frame_id = FRAME, f"{robot}/base_link"
    write_pose(pose, into.pose.pose)
    into.twist.twist.linear.x, into.twist.twist.angular.z = velocity
