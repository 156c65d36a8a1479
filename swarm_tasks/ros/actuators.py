"""The agent's output: velocities for a base, or goals for a navigator."""

import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.publisher import Publisher

from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.sensing.goal_status import Outcome
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import write_pose
from swarm_tasks.ros.middleware import has_discovery_server
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import CMD_VEL, GOAL_POSE

_TWIST_TYPES = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
#: Name prefixes of tools, such as `ros2 topic echo`, whose subscriptions do not indicate a base.
_TOOL_NODES = ("_ros2cli", "rosbag2_recorder")
_OUTCOMES = {
    GoalStatus.STATUS_ACCEPTED: Outcome.ACTIVE,
    GoalStatus.STATUS_EXECUTING: Outcome.ACTIVE,
    GoalStatus.STATUS_SUCCEEDED: Outcome.REACHED,
    GoalStatus.STATUS_ABORTED: Outcome.ABORTED,
}


@dataclass(frozen=True)
class _Tuning:
    """How long an exiting agent waits for its last stop to arrive. Longer waits delay the exit."""

    #: The longest wait for the acknowledgement of a published command, in s. The limit keeps an
    #: unresponsive base from blocking the exit.
    acknowledge_timeout: float = 0.5
    #: The fixed wait after a request to cancel goals, in s. A service request has no
    #: acknowledgement to wait for.
    cancel_wait: float = 0.25


_TUNING = _Tuning()


class Actuator:
    """The base class of the publishers of an agent's commands."""

    def __init__(self, node: SwarmNode, topic: str) -> None:
        self._node = node
        self._topic = node.resolve_topic_name(topic)
        self._publisher: Publisher | None = None
        self._no_base = FaultCode.NO_BASE.fault(topic=self._topic)

    def _advertise(self, message_class: Any) -> None:
        self._publisher = self._node.create_publisher(message_class, self._topic, qos.RELIABLE)

    def fault(self) -> Fault:
        """Returns the reason why commands would not arrive, or `NO_FAULT`.

        Call it regularly. Subclasses also use the call to connect, and send a stop on connecting.
        """
        if self._publisher and self._publisher.get_subscription_count():
            return NO_FAULT
        return self._no_base

    def send(self, command: Velocity | Pose, pose: Pose | None) -> None:
        """Sends a velocity or a goal. `pose` is the robot's current pose, if it is known."""
        raise NotImplementedError

    def flush(self) -> None:
        """Waits for the last command to arrive. Call it before the process exits."""
        if self._publisher:
            self._publisher.wait_for_all_acked(Duration(seconds=_TUNING.acknowledge_timeout))


class VelocityActuator(Actuator):
    """Publishes velocities on `cmd_vel`.

    `command` selects the message type: `twist`, `twist_stamped`, or `auto` for the type with which
    the base subscribes.
    """

    def __init__(self, node: SwarmNode, command: str) -> None:
        super().__init__(node, CMD_VEL)
        self._auto = command == "auto"
        self._connected = False
        # A discovery server shows a client only the topics on which the client has an endpoint. The
        # endpoint's type does not matter, so advertise one before detecting the base's type.
        if not self._auto or has_discovery_server():
            self._advertise(Twist if command == "twist" else TwistStamped)

    def fault(self) -> Fault:
        fault = super().fault()
        if self._auto and (fault or not self._connected):
            fault = super().fault() if self._match_base_type() else self._no_base
        if not fault and not self._connected:
            self.send(STOP, None)  # a killed agent may have left the base driving
        self._connected = not fault
        return fault

    def _match_base_type(self) -> bool:
        """Returns whether a base subscribes, and switches the publisher to the base's type."""
        subscribed_types = Counter(
            _TWIST_TYPES[info.topic_type]
            for info in self._node.get_subscriptions_info_by_topic(self._topic)
            if info.topic_type in _TWIST_TYPES and not info.node_name.startswith(_TOOL_NODES)
        )
        if subscribed_types and not self._publisher:
            self._advertise(subscribed_types.most_common(1)[0][0])
        elif (
            subscribed_types
            and self._publisher
            and self._publisher.msg_type not in subscribed_types
        ):
            # The topic keeps its type until the executor releases the old publisher, so the new
            # publisher is created in the next call.
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
        return bool(subscribed_types)

    def send(self, command: Velocity | Pose, pose: Pose | None) -> None:
        if self._publisher is None or not isinstance(command, Velocity):
            return
        message = twist = self._publisher.msg_type()
        if isinstance(message, TwistStamped):
            # diff_drive_controller judges the command's age by this stamp.
            message.header.stamp = self._node.get_clock().now().to_msg()
            twist = message.twist
        twist.linear.x, twist.angular.z = float(command.linear), float(command.angular)
        self._publisher.publish(message)


class GoalActuator(Actuator):
    """Publishes goals on `goal_pose`, for a navigator such as Nav2.

    Nav2 turns each goal into a goal of its `action`. Any velocity command means halt, and cancels
    the action's goals. A navigator without that action is halted by a goal at the robot's own pose.

    Goals are stamped with `frame`. If `localised`, that is the pose source's frame, and goals are
    transformed into it. Otherwise it is the swarm's shared frame.
    """

    def __init__(
        self, node: SwarmNode, action: str, sensors: SensorState, frame: str, localised: bool
    ) -> None:
        super().__init__(node, GOAL_POSE)
        self._sensors = sensors
        self._frame = frame
        self._localised = localised
        self._advertise(PoseStamped)
        self._cancel_client: Any = action and node.create_client(
            CancelGoal, f"{action}/_action/cancel_goal"
        )
        self._cancel_request: Any = None
        self._first_command_sent = False
        self._status_subscription = action and node.create_subscription(
            GoalStatusArray, f"{action}/_action/status", self._on_status, qos.LATCHED_ALL
        )

    def _on_status(self, message: GoalStatusArray) -> None:
        self._sensors.goal_status.on_status(
            (
                goal.goal_info.stamp.sec + 1e-9 * goal.goal_info.stamp.nanosec,
                bytes(goal.goal_info.goal_id.uuid),
                _OUTCOMES.get(goal.status, Outcome.UNKNOWN),
            )
            for goal in message.status_list
        )

    def fault(self) -> Fault:
        if self._status_subscription:
            publishers = self._node.count_publishers(self._status_subscription.topic_name)
            self._sensors.goal_status.on_publisher_count(publishers)
        if (
            not self._first_command_sent
            and self._cancel_client
            and self._cancel_client.service_is_ready()
        ):
            self.send(STOP, None)  # a killed agent may have left a goal active
        return super().fault()

    def send(self, command: Velocity | Pose, pose: Pose | None) -> None:
        if isinstance(command, Pose):
            self._first_command_sent = True
            self._publish(command)
        elif self._cancel_client and self._cancel_client.service_is_ready():
            self._first_command_sent = True
            if self._cancel_request:
                self._cancel_client.remove_pending_request(self._cancel_request)
            # A request without a goal id cancels all goals.
            self._cancel_request = self._cancel_client.call_async(CancelGoal.Request())
        elif pose:
            self._publish(pose)

    def _publish(self, goal: Pose) -> None:
        assert self._publisher
        message = PoseStamped()
        message.header.frame_id = self._frame
        message.header.stamp = self._node.get_clock().now().to_msg()
        origin = self._localised and self._sensors.origin
        write_pose(origin.inverse().compose(goal) if origin else goal, message.pose)
        self._publisher.publish(message)

    def flush(self) -> None:
        super().flush()
        if self._cancel_request and not self._cancel_request.done():
            time.sleep(_TUNING.cancel_wait)
