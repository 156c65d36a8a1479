"""`swarm_turtles`: sets turtlesim up, and makes each turtle look like a robot on the floor.

It runs in turtlesim's namespace. Poses and speeds are scaled here and nowhere else, so the agents,
the policy and the bag stay in the scenario's metres.

turtlesim steps a fixed time each frame, so on a busy machine it falls behind the wall clock, and
agents would take that for wheels that do not obey. With `clock`, its frames are told on /clock.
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
from swarm_tasks.views.turtlesim import FIRST_TURTLE, FRAME_TIME, Call, Window, set_up

_POSE, _POSE_TYPES = POSE_SOURCES["turtlesim"]


class TurtlesNode(SwarmNode):
    def __init__(self) -> None:
        super().__init__("swarm_turtles")
        if self.get_namespace() == "/":
            raise InputError("start turtlesim and this node with -r __ns:=/turtlesim")
        self._scenario = self.scenario()
        require_floor(self._scenario, "turtlesim")
        self._seed = self.seed()
        self._patience = self.number("patience", 30.0, "s to wait for turtlesim's answer")
        period = self.number("period", 0.05, "s between two of a robot's poses, and of the clock")
        ticks = self.flag("clock", False, "whether to publish turtlesim's time on /clock")
        self._window = Window.around(self._scenario)
        self._pose_type = message_type(*_POSE_TYPES)
        self._callers: dict[str, Any] = {}
        self._unread: dict[str, bytes] = {}
        self._odometry: dict[str, Any] = {}
        self._speeds: dict[str, float] = {}  # as commanded: turtlesim reports them without a sign
        self._stride = max(int(period / FRAME_TIME), 1)
        self._frame, self._frames = 0, dict[str, int]()  # the latest, and each turtle's
        self._ticks = self.create_publisher(Clock, "/clock", qos.RELIABLE) if ticks else None
        self._follow(FIRST_TURTLE)  # for the time, until there are others

    def set_up(self, spinner: Spinner) -> None:
        """The robots get no pose until all is ready, so the swarm cannot start early."""
        for call in set_up(self._scenario, self._seed):
            if not self._call(spinner, call):
                if spinner.interrupted:
                    return
                service = self.resolve_service_name(call.service)
                raise InputError(
                    f"no answer from {service}; this needs a freshly started turtlesim"
                )
        for caller in self._callers.values():
            self.destroy_client(caller)
        for number in range(1, self._scenario.robots + 1):
            self._connect(robot_name(number))
        self.get_logger().info(f"a metre is {self._window.scale:.3g} of turtlesim's units")

    def _call(self, spinner: Spinner, call: Call) -> bool:
        kind = message_type(*(name.replace("msg/Pose", f"srv/{call.kind}") for name in _POSE_TYPES))
        if call.service not in self._callers:
            self._callers[call.service] = self.create_client(kind, call.service)
        caller = self._callers[call.service]
        return spinner.spin(caller.service_is_ready, self._patience) and spinner.spin(
            caller.call_async(kind.Request(**call.request)).done, self._patience
        )

    def _connect(self, name: str) -> None:
        wheels = self.create_publisher(Twist, f"{name}/{CMD_VEL}", qos.RELIABLE)

        def drive(command: Twist) -> None:
            self._speeds[name] = command.linear.x or self._speeds.get(name, 0.0)
            command.linear.x *= self._window.scale
            wheels.publish(command)

        self.create_subscription(Twist, f"/{name}/{CMD_VEL}", drive, qos.RELIABLE)
        self._follow(name)
        topic = f"/{name}/{ODOM}"
        self._odometry[name] = self.create_publisher(Odometry, topic, qos.RELIABLE)

    def _follow(self, name: str) -> None:
        hear = partial(self._hear, name)
        self.create_subscription(self._pose_type, f"{name}/{_POSE}", hear, qos.STREAM, raw=True)

    def _hear(self, name: str, serialised: bytes) -> None:
        """Each turtle sends a pose in each frame."""
        frame = self._frames[name] = self._frames.get(name, self._frame - 1) + 1
        if frame > self._frame:
            if self._frame % self._stride == 0:
                self._publish()  # of the frame that is complete
            self._frame = frame
        if name in self._odometry:
            self._unread[name] = serialised

    def _publish(self) -> None:
        """Only news, so that the agents notice when turtlesim hangs."""
        message = Odometry()
        message.header.stamp = self.get_clock().now().to_msg()
        if self._ticks:
            message.header.stamp = Time(seconds=self._frame * FRAME_TIME).to_msg()
            self._ticks.publish(Clock(clock=message.header.stamp))
        for name, serialised in self._unread.items():
            turtle = deserialize_message(serialised, self._pose_type)
            pose = self._window.outward(turtle.x, turtle.y, turtle.theta)
            speed = math.copysign(turtle.linear_velocity, self._speeds.get(name, 0.0))
            velocity = speed / self._window.scale, turtle.angular_velocity
            write_odometry(name, pose, velocity, message)
            self._odometry[name].publish(message)
        self._unread.clear()


def _populate(spinner: Spinner) -> None:
    node = TurtlesNode()
    spinner.add(node)
    node.set_up(spinner)


def main() -> int:
    return run_nodes(_populate)


if __name__ == "__main__":
    raise SystemExit(main())
