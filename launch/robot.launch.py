"""Launches one real robot's agent in the robot's namespace."""

from swarm_tasks.bringup.launching import SWARM, launch_description, robot_actions

ARGUMENTS = {
    "name": ("", "the namespace of the robot's base and sensors, below any pushed namespace"),
    "pose": ("odometry", "pose source: odometry, pose_stamped, amcl, tf, turtlesim or none"),
    "pose_topic": ("", "where the pose is published, if not on the usual topic"),
    "command": ("auto", "the agent's output: auto, twist, twist_stamped, goal or none"),
    "origin": ("", "'x y yaw' of the pose's frame in the shared frame, in m and rad"),
    "up": ("", "y if the pose's y axis points up, as in some motion capture systems"),
    "map_frame": ("", "the frame of goals and of a pose from tf, if not map"),
    "base_frame": ("", "the robot's frame in tf, if not base_link or base_footprint"),
    "region": ("", "the region in which a robot without a pose starts"),
    "kind": ("", "the robot's kind, if the scenario has kinds"),
    "navigator": ("", "the navigation action for goals, if not navigate_to_pose; or none"),
    "avoid": ("auto", "how other robots are detected: auto, scan, poses or none"),
    "scan_mount": ("", "'x y yaw' of the scanner on the robot, overriding tf"),
    "overhang": ("", "how far in metres another robot reaches beyond its outline in a scan"),
    "pose_timeout": ("", "seconds after which a pose is stale"),
    "delay": ("", "the longest time in seconds from a measurement until the wheels act on it"),
    "period": ("", "seconds between two commands"),
    "laws": ("", "the files of users' laws that this robot may run, with commas between them"),
    "seed": ("", "the random seed; a new seed if empty"),
    "simulated": ("", "true for a simulated robot, which may follow a simulation's station"),
    "link": ("", "the Zenoh routers, the station's first: udp/HOST:PORT,...; if empty, ROS topics"),
    "keys": ("", "this robot's folder from `swarm-tasks keys`, if the gateway has keys"),
    "standby": ("", "true if this robot takes over the counting when no counter is heard"),
    "listen": ("", "where a standby's own Zenoh router listens, such as udp/0.0.0.0:7447"),
    "use_sim_time": ("false", "follow /clock"),
    **SWARM,
    "cmd_vel": ("", "the topic to use instead of cmd_vel"),
    "odom": ("", "the topic to use instead of odom"),
    "scan": ("", "the topic to use instead of scan"),
    "goal_pose": ("", "the topic to use instead of goal_pose"),
    "tf": ("", "the topic to use instead of tf; tf_static is remapped to match"),
    "params_file": ("", "a ROS parameter file for the agent; launch arguments override it"),
    "required": ("true", "whether the whole launch ends if this robot refuses its input"),
}
# An including file may use these common names for other purposes, so they are not inherited.
NOT_INHERITED = (
    *("up", "map_frame", "base_frame", "navigator", "period", "seed", "simulated", "laws"),
    *("cmd_vel", "odom", "scan", "goal_pose", "tf", "params_file", "required", "kind"),
    *("link", "keys", "standby", "listen"),
)


def generate_launch_description():
    return launch_description(ARGUMENTS, robot_actions, NOT_INHERITED)
