"""A launch file for your robot, which starts the swarm agent and your task software.

    ros2 launch examples/my_robot.launch.py robot:=tb1 origin:="0.5 0.5 0"

Add your base's drivers to the `GroupAction`, so that all nodes share the robot's namespace.
"""

import sys
from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node, PushRosNamespace
from launch_ros.substitutions import FindPackageShare


def generate_launch_description() -> LaunchDescription:
    agent = IncludeLaunchDescription(
        PathJoinSubstitution([FindPackageShare("swarm_tasks"), "launch", "robot.launch.py"]),
        launch_arguments=[
            ("origin", LaunchConfiguration("origin")),
            ("cmd_vel", "diff_drive_controller/cmd_vel"),
            ("odom", "diff_drive_controller/odom"),
        ],
    )
    worker = Node(
        executable=sys.executable,
        arguments=[str(Path(__file__).with_name("task_software.py"))],
        exec_name="worker",
        output="screen",
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument("robot", description="the robot's namespace"),
            DeclareLaunchArgument(
                "origin", default_value="0 0 0", description="the start pose: x y yaw"
            ),
            GroupAction([PushRosNamespace(LaunchConfiguration("robot")), agent, worker]),
        ]
    )
