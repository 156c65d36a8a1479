"""The agent's output: velocities for a base, or goals for a navigator."""

import time
from collections import Counter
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

_TWISTS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
_ACKNOWLEDGE = 0.5  # s to wait for the last stop to be received
#: Nodes that listen to any topic, such as `ros2 topic echo`. They are not the base.
_ONLOOKERS = ("_ros2cli", "rosbag2_recorder")
_OUTCOMES = {
    GoalStatus.STATUS_ACCEPTED: Outcome.ACTIVE,
    GoalStatus.STATUS_EXECUTING: Outcome.ACTIVE,
    GoalStatus.STATUS_SUCCEEDED: Outcome.REACHED,
    GoalStatus.STATUS_ABORTED: Outcome.ABORTED,
}


class Actuator:
    """What takes the agent's commands."""

    def __init__(self, node: SwarmNode, topic: str) -> None:
        self._node = node
        self._topic = node.resolve_topic_name(topic)
        self._publisher: Publisher | None = None
        self._no_base = FaultCode.NO_BASE.fault(topic=self._topic)

    def _advertise(self, kind: Any) -> None:
        self._publisher = self._node.create_publisher(kind, self._topic, qos.RELIABLE)

    def fault(self) -> Fault:
        """Why commands would not arrive, if so."""
        if self._publisher and self._publisher.get_subscription_count():
            return NO_FAULT
        return self._no_base

    def send(self, command: Velocity | Pose, pose: Pose | None) -> None:
        raise NotImplementedError

    def flush(self) -> None:
        """Wait for the last command to arrive, before the process ends."""
        if self._publisher:
            self._publisher.wait_for_all_acked(Duration(seconds=_ACKNOWLEDGE))


class VelocityActuator(Actuator):
    """`cmd_vel`, as `twist`, `twist_stamped`, or `auto`: the type that the base subscribes with."""

    def __init__(self, node: SwarmNode, command: str) -> None:
        super().__init__(node, CMD_VEL)
        self._auto = command == "auto"
        self._connected = False
        # A discovery server tells a client only of the topics that it has already, but of any type.
        if not self._auto or has_discovery_server():
            self._advertise(Twist if command == "twist" else TwistStamped)

    def fault(self) -> Fault:
        fault = super().fault()
        if self._auto and (fault or not self._connected):
            fault = super().fault() if self._detect() else self._no_base
        if not fault and not self._connected:
            self.send(STOP, None)  # a killed agent has left it running on its last command
        self._connected = not fault
        return fault

    def _detect(self) -> bool:
        """Whether there is a base. It then publishes that base's type."""
        kinds = Counter(
            _TWISTS[info.topic_type]
            for info in self._node.get_subscriptions_info_by_topic(self._topic)
            if info.topic_type in _TWISTS and not info.node_name.startswith(_ONLOOKERS)
        )
        if kinds and not self._publisher:
            self._advertise(kinds.most_common(1)[0][0])
        elif kinds and self._publisher and self._publisher.msg_type not in kinds:
            # The topic keeps its type until the executor has let go, so the new one waits a step.
            self._node.destroy_publisher(self._publisher)
            self._publisher = None
        return bool(kinds)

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
    """`goal_pose`. Nav2 turns each goal into one of its action's, which a halt cancels.

    A navigator without that action is halted by a goal at the robot's own pose. Goals are sent in
    `frame`, which is that of the pose if it is `localised` there, and else the shared one.
    """

    def __init__(
        self, node: SwarmNode, action: str, senses: SensorState, frame: str, localised: bool
    ) -> None:
        super().__init__(node, GOAL_POSE)
        self._senses, self._frame, self._localised = senses, frame, localised
        self._advertise(PoseStamped)
        self._cancel: Any = action and node.create_client(
            CancelGoal, f"{action}/_action/cancel_goal"
        )
        self._request: Any = None
        self._first_order_sent = False
        self._status = action and node.create_subscription(
            GoalStatusArray, f"{action}/_action/status", self._hear_status, qos.LATCHED_ALL
        )

    def _hear_status(self, message: GoalStatusArray) -> None:
        self._senses.goal_status.on_status(
            (
                goal.goal_info.stamp.sec + 1e-9 * goal.goal_info.stamp.nanosec,
                bytes(goal.goal_info.goal_id.uuid),
                _OUTCOMES.get(goal.status, Outcome.UNKNOWN),
            )
            for goal in message.status_list
        )

    def fault(self) -> Fault:
        if self._status:
            publishers = self._node.count_publishers(self._status.topic_name)
            self._senses.goal_status.on_publisher_count(publishers)
        if not self._first_order_sent and self._cancel and self._cancel.service_is_ready():
            self.send(STOP, None)  # a killed agent has left the navigator on its last goal
        return super().fault()

    def send(self, command: Velocity | Pose, pose: Pose | None) -> None:
        if isinstance(command, Pose):
            self._first_order_sent = True
            self._publish(command)
        elif self._cancel and self._cancel.service_is_ready():
            self._first_order_sent = True
            if self._request:
                self._cancel.remove_pending_request(self._request)
            self._request = self._cancel.call_async(CancelGoal.Request())  # no id means all goals
        elif pose:
            self._publish(pose)

    def _publish(self, goal: Pose) -> None:
        assert self._publisher
        message = PoseStamped()
        message.header.frame_id = self._frame
        message.header.stamp = self._node.get_clock().now().to_msg()
        origin = self._localised and self._senses.origin
        write_pose(origin.inverse().compose(goal) if origin else goal, message.pose)
        self._publisher.publish(message)

    def flush(self) -> None:
        super().flush()
        if self._request and not self._request.done():
            time.sleep(_ACKNOWLEDGE / 2)  # a service's request has no acknowledgement to wait for
