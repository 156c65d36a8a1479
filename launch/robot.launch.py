"""One real robot's agent, in the robot's namespace."""

from swarm_tasks.bringup.launching import SWARM, describe, until_refused
from swarm_tasks.bringup.plan import robot_plan

ARGUMENTS = {
    "name": (None, "the robot's namespace, which its base and its sensors share"),
    "pose": ("odometry", "odometry, pose_stamped, amcl, turtlesim or none"),
    "pose_topic": ("", "where the pose is published, if not on the usual topic"),
    "command": ("auto", "auto, twist, twist_stamped, goal or none"),
    "origin": ("", "'x y yaw' of the pose's frame in the shared one, in m and rad"),
    "region": ("", "where a robot without a pose starts"),
    "avoid": ("auto", "how it sees other robots: auto, scan, poses or none"),
    "scan_mount": ("", "'x y yaw' of the scanner on the robot"),
    "overhang": ("", "how far in metres another robot reaches beyond what a scan sees of it"),
    "pose_timeout": ("", "seconds after which a pose is stale"),
    "delay": ("", "the longest time in seconds from a measurement until the wheels act on it"),
    "use_sim_time": ("false", "follow /clock"),
    **SWARM,
}


def actions(given):
    return [until_refused(process) for process in robot_plan(**given)]


def generate_launch_description():
    return describe(ARGUMENTS, actions)
