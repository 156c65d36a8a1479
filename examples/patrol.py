"""Task software that makes one robot patrol between waypoints, given as x, y, x, y and so on.

    python examples/patrol.py --ros-args -r __ns:=/robot_1 -p waypoints:="[0.5, 0.5, 2.5, 2.5]"

Each waypoint is published on `task_goal`, and the agent answers on `task_goal_status`. The agent
refuses a waypoint outside the robot's region, and the patrol then goes on to the next. So one list
can hold the waypoints of several regions, and the robot patrols wherever the law sends it.
"""

import contextlib
import itertools

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Patrol(Node):
    """A node that sends the next waypoint when the last has ended, for whatever reason."""

    def __init__(self) -> None:
        super().__init__("patrol")
        self.declare_parameter("waypoints", Parameter.Type.DOUBLE_ARRAY)
        numbers = self.get_parameter_or("waypoints").value
        if not numbers or len(numbers) % 2:
            raise SystemExit('give x and y of each waypoint: -p waypoints:="[0.5, 0.5, 2.5, 2.5]"')
        self.waypoints = itertools.cycle(zip(numbers[::2], numbers[1::2], strict=True))
        self.goal: PoseStamped | None = None  # None between two waypoints
        self.goals = self.create_publisher(PoseStamped, "task_goal", 1)
        self.create_subscription(DiagnosticStatus, "task_goal_status", self.on_status, LATCHED)
        self.create_timer(1.0, self.on_timer)

    def on_timer(self) -> None:
        if self.goal is None:
            self.goal = goal = PoseStamped()
            goal.header.frame_id = "map"
            goal.header.stamp = self.get_clock().now().to_msg()  # the stamp identifies the goal
            goal.pose.position.x, goal.pose.position.y = next(self.waypoints)
            goal.pose.orientation.w = 0.0  # an all-zero quaternion means any heading
        self.goals.publish(self.goal)  # the agent ignores copies, so a lost message does no harm

    def on_status(self, message: DiagnosticStatus) -> None:
        values = {pair.key: pair.value for pair in message.values}
        stamp = self.goal and self.goal.header.stamp
        is_ours = stamp and values["stamp"] == f"{stamp.sec}.{stamp.nanosec:09d}"
        if is_ours and values["state"] != "active":
            self.goal = None
            self.get_logger().info(f"{values['state']}: {message.message}")


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Patrol())
