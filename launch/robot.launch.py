"""One real robot's agent, in the robot's namespace."""

from swarm_tasks.bringup.launching import SWARM, describe, robot_actions

ARGUMENTS = {
    "name": ("", "the robot's namespace, which its base and sensors share; below any pushed one"),
    "pose": ("odometry", "odometry, pose_stamped, amcl, tf, turtlesim or none"),
    "pose_topic": ("", "where the pose is published, if not on the usual topic"),
    "command": ("auto", "auto, twist, twist_stamped, goal or none"),
    "origin": ("", "'x y yaw' of the pose's frame in the shared one, in m and rad"),
    "up": ("", "y for motion capture with y up"),
    "map_frame": ("", "the frame of tf's pose and of goals, if not map"),
    "base_frame": ("", "the robot in tf, if not base_link or base_footprint"),
    "region": ("", "where a robot without a pose starts"),
    "navigator": ("", "the action that takes its goals, if not navigate_to_pose; or none"),
    "avoid": ("auto", "how it sees other robots: auto, scan, poses or none"),
    "scan_mount": ("", "'x y yaw' of the scanner on the robot, in place of what tf says"),
    "overhang": ("", "how far in metres another robot reaches beyond what a scan sees of it"),
    "pose_timeout": ("", "seconds after which a pose is stale"),
    "delay": ("", "the longest time in seconds from a measurement until the wheels act on it"),
    "period": ("", "seconds between two commands"),
    "seed": ("", "for the random numbers; a fresh one if empty"),
    "simulated": ("", "true for a simulated robot, which may follow a simulation's station"),
    "use_sim_time": ("false", "follow /clock"),
    **SWARM,
    "cmd_vel": ("", "the topic to use in its place"),
    "odom": ("", "the topic to use in its place"),
    "scan": ("", "the topic to use in its place"),
    "goal_pose": ("", "the topic to use in its place"),
    "tf": ("", "the topic to use in its place; tf_static goes with it"),
    "params_file": ("", "a ROS parameter file for the agent; the arguments here outrank it"),
    "required": ("true", "whether the whole launch ends if this robot refuses its input"),
}
# A file that includes this one may have arguments of these names, for its other parts.
NOT_INHERITED = (
    *("up", "map_frame", "base_frame", "navigator", "period", "seed", "simulated"),
    *("cmd_vel", "odom", "scan", "goal_pose", "tf", "params_file", "required"),
)


def generate_launch_description():
    return describe(ARGUMENTS, robot_actions, NOT_INHERITED)
