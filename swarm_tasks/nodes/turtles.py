"""`swarm_turtles`: sets up turtlesim, and gives each turtle the topics of a real robot.

It runs in turtlesim's namespace. Poses and speeds are scaled here and nowhere else, so the agents,
the policy and the bag all use the scenario's metres.

turtlesim advances by a fixed time in each frame, so it falls behind the wall clock on a busy
machine. Agents would take that for a base that does not follow its commands. With the parameter
`clock`, this node therefore publishes turtlesim's frame time on /clock.
"""

import math
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from swarm_tasks.errors import InputError
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import Spinner, run_nodes
from swarm_tasks.ros.messages import message_type, write_odometry
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import CMD_VEL, ODOM, POSE_SOURCES, robot_name
from swarm_tasks.views.simulators import require_floor
from swarm_tasks.views.turtlesim import (
    FIRST_TURTLE,
    FRAME_TIME,
    ServiceCall,
    WindowTransform,
    setup_calls,
)

_POSE, _POSE_TYPES = POSE_SOURCES["turtlesim"]


class TurtlesNode(SwarmNode):
    """Spawns the turtles, and converts their poses and commands to and from the robots' units."""

    def __init__(self) -> None:
        super().__init__("swarm_turtles")
        if self.get_namespace() == "/":
            raise InputError("start turtlesim and this node with -r __ns:=/turtlesim")
        self._scenario = self.scenario()
        require_floor(self._scenario, "turtlesim")
        self._seed = self.seed()
        self._service_timeout = self.number(
            "patience", 30.0, "seconds to wait for a response from turtlesim"
        )
        period = self.number("period", 0.05, "seconds between two odometry or clock messages")
        publishes_clock = self.flag("clock", False, "whether to publish turtlesim's time on /clock")
        self._window = WindowTransform.around(self._scenario)
        self._pose_type = message_type(*_POSE_TYPES)
        self._service_clients: dict[str, Any] = {}
        self._pending_poses: dict[str, bytes] = {}
        self._odometry: dict[str, Any] = {}
        #: Each turtle's last nonzero commanded speed, since turtlesim reports speed without a sign.
        self._commanded_speeds: dict[str, float] = {}
        self._frames_per_message = max(int(period / FRAME_TIME), 1)
        self._latest_frame = 0
        self._turtle_frames: dict[str, int] = {}
        self._clock_publisher = (
            self.create_publisher(Clock, "/clock", qos.RELIABLE) if publishes_clock else None
        )
        self._subscribe_to_pose(FIRST_TURTLE)  # its poses drive the clock until robots exist

    def set_up(self, spinner: Spinner) -> None:
        """Draws the floor, spawns the turtles, and then connects their topics.

        No odometry is published until everything is ready, so the swarm cannot start early.
        """
        for call in setup_calls(self._scenario, self._seed):
            if not self._call(spinner, call):
                if spinner.interrupted:
                    return
                service = self.resolve_service_name(call.service)
                raise InputError(
                    f"no answer from {service}; this needs a freshly started turtlesim"
                )
        for client in self._service_clients.values():
            self.destroy_client(client)
        for number in range(1, self._scenario.robots + 1):
            self._connect(robot_name(number))
        self.get_logger().info(f"a metre is {self._window.scale:.3g} of turtlesim's units")

    def _call(self, spinner: Spinner, call: ServiceCall) -> bool:
        """Calls a service of turtlesim, and returns whether it responded in time."""
        kind = message_type(
            *(name.replace("msg/Pose", f"srv/{call.service_type}") for name in _POSE_TYPES)
        )
        if call.service not in self._service_clients:
            self._service_clients[call.service] = self.create_client(kind, call.service)
        client = self._service_clients[call.service]
        return spinner.spin(client.service_is_ready, self._service_timeout) and spinner.spin(
            client.call_async(kind.Request(**call.request)).done, self._service_timeout
        )

    def _connect(self, name: str) -> None:
        """Relays the robot's velocity commands to its turtle, and the turtle's poses back."""
        turtle_commands = self.create_publisher(Twist, f"{name}/{CMD_VEL}", qos.RELIABLE)

        def on_command(command: Twist) -> None:
            self._commanded_speeds[name] = command.linear.x or self._commanded_speeds.get(name, 0.0)
            command.linear.x *= self._window.scale
            turtle_commands.publish(command)

        self.create_subscription(Twist, f"/{name}/{CMD_VEL}", on_command, qos.RELIABLE)
        self._subscribe_to_pose(name)
        topic = f"/{name}/{ODOM}"
        self._odometry[name] = self.create_publisher(Odometry, topic, qos.RELIABLE)

    def _subscribe_to_pose(self, name: str) -> None:
        on_pose = partial(self._on_pose, name)
        self.create_subscription(self._pose_type, f"{name}/{_POSE}", on_pose, qos.STREAM, raw=True)

    def _on_pose(self, name: str, serialised: bytes) -> None:
        """Stores a pose and counts frames, since each turtle publishes one pose in each frame."""
        frame = self._turtle_frames[name] = (
            self._turtle_frames.get(name, self._latest_frame - 1) + 1
        )
        if frame > self._latest_frame:
            if self._latest_frame % self._frames_per_message == 0:
                self._publish()  # the previous frame is complete
            self._latest_frame = frame
        if name in self._odometry:
            self._pending_poses[name] = serialised

    def _publish(self) -> None:
        """Publishes the clock and the new poses.

        An old pose is never repeated, so that the agents notice if turtlesim hangs.
        """
        message = Odometry()
        message.header.stamp = self.get_clock().now().to_msg()
        if self._clock_publisher:
            message.header.stamp = Time(seconds=self._latest_frame * FRAME_TIME).to_msg()
            self._clock_publisher.publish(Clock(clock=message.header.stamp))
        for name, serialised in self._pending_poses.items():
            turtle = deserialize_message(serialised, self._pose_type)
            pose = self._window.to_floor(turtle.x, turtle.y, turtle.theta)
            speed = math.copysign(turtle.linear_velocity, self._commanded_speeds.get(name, 0.0))
            velocity = speed / self._window.scale, turtle.angular_velocity
            write_odometry(name, pose, velocity, message)
            self._odometry[name].publish(message)
        self._pending_poses.clear()


def _populate(spinner: Spinner) -> None:
    node = TurtlesNode()
    spinner.add(node)
    node.set_up(spinner)


def main() -> int:
    return run_nodes(_populate)


if __name__ == "__main__":
    raise SystemExit(main())
