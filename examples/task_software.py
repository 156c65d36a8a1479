"""One robot's task software: it does a job wherever the swarm sends the robot.

    python examples/task_software.py --ros-args -r __ns:=/tb1 -p seconds:=20.0

`task` names the robot's region, the agent's heartbeat says when it has arrived, and `busy` keeps
it there until the job is done. The job here is only to wait.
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
    def __init__(self) -> None:
        super().__init__("worker")
        self.seconds = self.declare_parameter("seconds", 20.0).value
        self.task, self.arrived_in, self.done_in = "", "", ""
        self.job_ends: float | None = None
        self.busy = self.create_publisher(Bool, "busy", LATCHED)
        self.create_subscription(String, "task", self.on_task, LATCHED)
        self.create_subscription(
            DiagnosticStatus, "/swarm/robots", self.on_heartbeat, qos_profile_sensor_data
        )
        self.create_timer(0.1, self.work)

    def on_task(self, message: String) -> None:
        self.task = message.data
        if self.task != self.done_in:
            self.done_in = ""  # it has been sent on, so a return is a new job

    def on_heartbeat(self, message: DiagnosticStatus) -> None:
        if message.name == self.get_namespace().strip("/"):
            values = {pair.key: pair.value for pair in message.values}
            serving = values.get("state", "serving") == "serving"
            self.arrived_in = values.get("region", "") if serving else ""

    def work(self) -> None:
        in_place = bool(self.task) and self.arrived_in == self.task
        if self.job_ends is None:
            if in_place and self.done_in != self.task:
                self.job_ends = time.monotonic() + self.seconds
                self.report(True, f"working in {self.task}")
        elif not in_place:  # stopped or withdrawn: a job that drives the robot must stop too
            self.job_ends = None
            self.report(False, "interrupted")
        elif time.monotonic() > self.job_ends:
            self.job_ends, self.done_in = None, self.task
            self.report(False, f"done in {self.task}")

    def report(self, busy: bool, what: str) -> None:
        self.busy.publish(Bool(data=busy))
        self.get_logger().info(what)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Worker())
