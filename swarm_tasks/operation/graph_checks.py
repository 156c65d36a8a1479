"""Checks of the ROS graph for a robot's publishers and subscriptions that are not connected."""

from collections.abc import Iterable, Iterator
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible

from swarm_tasks.bags.messages import TRANSFORMS
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.topics import CMD_VEL, GOAL_POSE, ODOM, POSE_SOURCES, SCAN, TF, Heartbeat

#: The message types of each topic in the ROS graph.
TopicTypes = dict[str, list[str]]

#: The value of the agent's `command` parameter for each message type that a base may subscribe to.
_COMMAND_BY_TYPE = {
    "geometry_msgs/msg/Twist": "twist",
    "geometry_msgs/msg/TwistStamped": "twist_stamped",
    "geometry_msgs/msg/PoseStamped": "goal",
}
_SEPARATE_POSES_REMEDY = "have its driver send a PoseStamped or a tf frame for each body"
#: The remedy for each message type in which motion capture publishes all bodies at once.
_POSE_ARRAY_REMEDIES = {
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": (
        "its driver sends tf too: set pose:=tf map_frame:=world base_frame:=<the body's name>"
    ),
    "mocap4r2_msgs/msg/RigidBodies": _SEPARATE_POSES_REMEDY,
    "geometry_msgs/msg/PoseArray": _SEPARATE_POSES_REMEDY,
}
_START_DRIVER_REMEDY = "start its driver in the robot's namespace"
_LASER_SCAN = "sensor_msgs/msg/LaserScan"
#: The endings of the names of the Nav2 nodes that need scans to avoid obstacles.
_OBSTACLE_NODE_SUFFIXES = ("costmap", "collision_monitor")


class GraphChecks:
    """The graph checks for one robot. Each `check_*` method yields pairs of problem and remedy."""

    def __init__(self, node: Node, graph: TopicTypes, robot: Heartbeat) -> None:
        self._node = node
        self._graph = graph
        self._robot = robot
        self._namespace = f"/{robot.name}"

    def check_pose(self) -> Iterator[tuple[str, str]]:
        """Checks that the robot's pose topic is published, with the type that the agent expects."""
        topic = self._robot.pose_topic
        if topic is None:
            return
        offered = self._published_types(topic)
        subscriptions = self._agent_endpoints(self._node.get_subscriptions_info_by_topic(topic))
        wanted = {subscription.topic_type for subscription in subscriptions}
        if not offered:
            yield f"no pose: nothing publishes {topic}", self._pose_remedy()
        elif wanted and not wanted.intersection(offered):
            problem = f"no pose, wrong message type: {topic} is {offered[0]}, not {min(wanted)}"
            yield problem, self._pose_remedy(topic)

    def check_command(self) -> Iterator[tuple[str, str]]:
        """Checks that each command topic of the agent has a subscriber of matching type and QoS."""
        for topic, types in self._graph.items():
            if not _COMMAND_BY_TYPE.keys() & types or topic == self._robot.pose_topic:
                continue
            for publisher in self._agent_endpoints(self._node.get_publishers_info_by_topic(topic)):
                subscriptions = self._node.get_subscriptions_info_by_topic(topic)
                if not subscriptions:
                    sends_goals = _COMMAND_BY_TYPE[publisher.topic_type] == "goal"
                    remedy = self.base_remedy(GOAL_POSE if sends_goals else CMD_VEL)
                    yield f"nothing subscribes to {topic}", remedy
                for subscription in subscriptions:
                    yield from _check_compatible(topic, publisher, subscription)

    def is_own_navigator(self, endpoint: Any) -> bool:
        """Returns whether a Nav2 node's endpoint belongs to this robot.

        It does if that Nav2 is in the robot's namespace, or if the agent sends its goals there.
        """
        # A costmap is a node in a namespace of its own name, below the namespace of its Nav2.
        nav2_namespace = endpoint.node_namespace.removesuffix(f"/{endpoint.node_name}").rstrip("/")
        if f"{nav2_namespace}/".startswith(f"{self._namespace}/"):
            return True
        goal_publishers = self._node.get_publishers_info_by_topic(f"{nav2_namespace}/{GOAL_POSE}")
        return bool(self._agent_endpoints(goal_publishers))

    def scan_remedy(self) -> str:
        """Returns the remedy for a navigator without scans, with the robot's scan topic if any."""
        for topic in (*self._robot_topics(), f"/{SCAN}"):
            if _LASER_SCAN in self._published_types(topic):
                return f"in Nav2's parameters or remappings, name {topic}, with the leading slash"
        example = f"{self._namespace}/{SCAN}"
        return f"start its scanner, and give Nav2 the topic's full name, as in {example}"

    def base_remedy(self, name: str = CMD_VEL) -> str:
        """Returns the remedy for commands that have no subscriber on the relative topic `name`.

        The base or navigator may subscribe in the root namespace, or deeper within the robot's.
        """
        for topic in sorted(self._graph, key=len, reverse=True):
            names_robot = self._names_robot(topic)
            is_candidate = topic == f"/{name}" or (names_robot and topic.endswith(f"/{name}"))
            if is_candidate and self._node.count_subscribers(topic):
                remedy = f"set {name}:={topic}"
                if name == GOAL_POSE:
                    remedy += f" navigator:={topic.replace(GOAL_POSE, 'navigate_to_pose')}"
                return remedy if names_robot else f"{_START_DRIVER_REMEDY}; for one robot, {remedy}"
        return _START_DRIVER_REMEDY

    def _pose_remedy(self, *preferred_topics: str) -> str:
        """Returns the remedy for a missing pose, by looking for another source of the pose.

        It tries `preferred_topics`, topics with the robot's name, motion capture arrays, and tf.
        """
        for topic in (*preferred_topics, *self._robot_topics()):
            for message_type in self._published_types(topic):
                if message_type in _POSE_ARRAY_REMEDIES:
                    return _pose_array_remedy(topic, message_type)
                for source, (default_topic, accepted_types) in POSE_SOURCES.items():
                    if message_type not in accepted_types:
                        continue
                    if topic == f"{self._namespace}/{default_topic}":
                        return f"set pose:={source}"
                    if default_topic == ODOM and topic.endswith(f"/{ODOM}"):
                        return f"set {ODOM}:={topic}"
                    if topic in preferred_topics or topic.endswith(f"/{default_topic}"):
                        return f"set pose:={source} pose_topic:={topic}"
        for topic, types in self._graph.items():
            for message_type in types:
                # A geometry_msgs/PoseArray elsewhere in the graph may be a filter's particles.
                is_generic = message_type.startswith("geometry_msgs")
                if message_type in _POSE_ARRAY_REMEDIES and not is_generic:
                    return _pose_array_remedy(topic, message_type)
        has_tf = TRANSFORMS in self._published_types(f"{self._namespace}/{TF}")
        return "set pose:=tf" if has_tf else _START_DRIVER_REMEDY

    def _names_robot(self, topic: str) -> bool:
        return f"{self._namespace}/" in topic

    def _robot_topics(self) -> list[str]:
        """Returns the topics that contain the robot's namespace, shortest first."""
        return sorted(filter(self._names_robot, self._graph), key=len)

    def _published_types(self, topic: str) -> list[str]:
        publishers = self._node.get_publishers_info_by_topic(topic)
        return [publisher.topic_type for publisher in publishers]

    def _agent_endpoints(self, endpoints: list[Any]) -> list[Any]:
        """Returns those `endpoints` that belong to this robot's agent."""
        return [
            endpoint
            for endpoint in endpoints
            if endpoint.node_name == "swarm_agent" and endpoint.node_namespace == self._namespace
        ]


def blind_navigators(
    node: Node, graph: TopicTypes, robots: Iterable[Heartbeat]
) -> Iterator[tuple[str, Fault, str]]:
    """Yields a robot's name, a problem and a remedy for each Nav2 node that receives no scans.

    Nav2 keeps driving without scans, so this check also covers robots that are not halted.
    """
    unconnected = [
        (topic, subscription)
        for topic, types in graph.items()
        if _LASER_SCAN in types and not node.count_publishers(topic)
        for subscription in node.get_subscriptions_info_by_topic(topic)
        if subscription.node_name.endswith(_OBSTACLE_NODE_SUFFIXES)
    ]
    for robot in robots:
        checks = GraphChecks(node, graph, robot)
        blind_nodes = {
            (topic, subscription.node_name)
            for topic, subscription in unconnected
            if checks.is_own_navigator(subscription)
        }
        for topic, node_name in sorted(blind_nodes):
            problem = FaultCode.BLIND_NAVIGATOR.fault(topic=topic, node=node_name)
            yield robot.name, problem, checks.scan_remedy()


def _pose_array_remedy(topic: str, message_type: str) -> str:
    return f"{topic} has all bodies in one array; {_POSE_ARRAY_REMEDIES[message_type]}"


def _check_compatible(topic: str, agent: Any, base: Any) -> Iterator[tuple[str, str]]:
    """Checks that the `agent`'s publisher and the `base`'s subscription match in type and QoS."""
    compatibility, reason = qos_check_compatible(agent.qos_profile, base.qos_profile)
    if base.topic_type != agent.topic_type:
        problem = f"{base.node_name} takes {base.topic_type}, not {agent.topic_type}"
        command = _COMMAND_BY_TYPE.get(base.topic_type)
        remedy = f"set command:={command}" if command else "add a node that converts the commands"
        yield f"wrong message type on {topic}: {problem}", remedy
    elif compatibility == QoSCompatibility.ERROR:
        problem = f"incompatible QoS on {topic}: {reason.strip('; ')}"
        yield problem, f"relax what {base.node_name} asks for"
