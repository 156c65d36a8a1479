"""The agent's output: velocities for a base, or goals for a navigator."""

import time
from collections import Counter
from typing import Any

from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.duration import Duration
from rclpy.publisher import Publisher

from swarm_tasks.robot.body import STOP, Pose, Velocity
from swarm_tasks.robot.state import NO_BASE
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import write_pose
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import CMD_VEL, FRAME, GOAL_POSE

_TWISTS = {"geometry_msgs/msg/Twist": Twist, "geometry_msgs/msg/TwistStamped": TwistStamped}
_ACKNOWLEDGE = 0.5  # s to wait for the last stop to be received


class Actuator:
    """What takes the agent's commands."""

    def __init__(self, node: SwarmNode, topic: str) -> None:
        self._node = node
        self._topic = node.resolve_topic_name(topic)
        self._publisher: Publisher | None = None

    def _advertise(self, kind: Any) -> None:
        self._publisher = self._node.create_publisher(kind, self._topic, qos.RELIABLE)

    def fault(self) -> str:
        """Why commands would not arrive, if so."""
        if self._publisher and self._publisher.get_subscription_count():
            return ""
        return f"{NO_BASE} on {self._topic}"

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
        if not self._auto:
            self._advertise(Twist if command == "twist" else TwistStamped)

    def fault(self) -> str:
        if super().fault() and self._auto:
            self._detect()
        fault = super().fault()
        if not fault and not self._connected:
            self.send(STOP, None)  # a killed agent has left it running on its last command
        self._connected = not fault
        return fault

    def _detect(self) -> None:
        # A hidden node, such as `ros2 topic echo`, is not the base.
        kinds = Counter(
            _TWISTS[info.topic_type]
            for info in self._node.get_subscriptions_info_by_topic(self._topic)
            if info.topic_type in _TWISTS and not info.node_name.startswith("_ros2cli")
        )
        if kinds and not (self._publisher and self._publisher.msg_type in kinds):
            if self._publisher:
                self._node.destroy_publisher(self._publisher)
            self._advertise(kinds.most_common(1)[0][0])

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
    """`goal_pose`. Nav2 turns each goal into one of its action's, so a halt cancels those.

    A navigator without that action is halted by a goal at the robot's own pose.
    """

    def __init__(self, node: SwarmNode, action: str) -> None:
        super().__init__(node, GOAL_POSE)
        self._advertise(PoseStamped)
        self._cancel: Any = action and node.create_client(
            CancelGoal, f"{action}/_action/cancel_goal"
        )
        self._request: Any = None

    def send(self, command: Velocity | Pose, pose: Pose | None) -> None:
        if isinstance(command, Pose):
            self._publish(command)
        elif self._cancel and self._cancel.service_is_ready():
            if self._request:
                self._cancel.remove_pending_request(self._request)
            self._request = self._cancel.call_async(CancelGoal.Request())  # no id means all goals
        elif pose:
            self._publish(pose)

    def _publish(self, goal: Pose) -> None:
        assert self._publisher
        message = PoseStamped()
        message.header.frame_id = FRAME
        message.header.stamp = self._node.get_clock().now().to_msg()
        write_pose(goal, message.pose)
        self._publisher.publish(message)

    def flush(self) -> None:
        super().flush()
        if self._request and not self._request.done():
            time.sleep(_ACKNOWLEDGE / 2)  # a service's request has no acknowledgement to wait for
