"""Task software for one robot, which does a job in each region that the robot is sent to.

    python examples/task_software.py --ros-args -r __ns:=/tb1 -p seconds:=20.0

The topic `task` names the robot's region, and the agent's heartbeat shows when the robot has
arrived there. Publishing true on `busy` keeps the robot in the region until the job is done.
In this example, the job is only to wait.
"""

import contextlib
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from std_msgs.msg import Bool, String

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Worker(Node):
    """A node that does one job on each arrival, and marks the robot as busy meanwhile."""

    def __init__(self) -> None:
        super().__init__("worker")
        self.seconds = self.declare_parameter("seconds", 20.0).value
        self.task = ""  # the region to which the robot is assigned
        self.arrived_in = ""  # the region in which the robot is serving, or else empty
        self.done_in = ""  # the region whose job is finished, until the task changes
        self.job_ends: float | None = None  # None while no job is running
        self.busy = self.create_publisher(Bool, "busy", LATCHED)
        self.create_subscription(String, "task", self.on_task, LATCHED)
        self.create_subscription(
            DiagnosticStatus, "/swarm/robots", self.on_heartbeat, qos_profile_sensor_data
        )
        self.create_timer(0.1, self.on_timer)

    def on_task(self, message: String) -> None:
        self.task = message.data
        if self.task != self.done_in:
            self.done_in = ""  # if the robot returns later, it does the job again

    def on_heartbeat(self, message: DiagnosticStatus) -> None:
        if message.name == self.get_namespace().strip("/"):
            values = {pair.key: pair.value for pair in message.values}
            serving = values.get("state", "serving") == "serving"
            self.arrived_in = values.get("region", "") if serving else ""

    def on_timer(self) -> None:
        at_task = bool(self.task) and self.arrived_in == self.task
        if self.job_ends is None:
            if at_task and self.done_in != self.task:
                self.job_ends = time.monotonic() + self.seconds
                self.report(True, f"working in {self.task}")
        elif not at_task:  # stopped or withdrawn: a job that drives the robot must stop too
            self.job_ends = None
            self.report(False, "interrupted")
        elif time.monotonic() > self.job_ends:
            self.job_ends, self.done_in = None, self.task
            self.report(False, f"done in {self.task}")

    def report(self, busy: bool, text: str) -> None:
        self.busy.publish(Bool(data=busy))
        self.get_logger().info(text)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Worker())
