"""What the ROS graph shows of a robot's topics that do not reach each other."""

from collections.abc import Iterable, Iterator
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSCompatibility, qos_check_compatible

from swarm_tasks.bags.messages import TRANSFORMS
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.topics import CMD_VEL, GOAL_POSE, ODOM, POSE_SOURCES, SCAN, TF, Heartbeat

_COMMANDS = {
    "geometry_msgs/msg/Twist": "twist",
    "geometry_msgs/msg/TwistStamped": "twist_stamped",
    "geometry_msgs/msg/PoseStamped": "goal",
}
_ONE_EACH = "have its driver send a PoseStamped or a tf frame for each body"
#: The types in which motion capture sends all bodies at once, and the way round each.
_ARRAYS = {
    "motion_capture_tracking_interfaces/msg/NamedPoseArray": (
        "its driver sends tf too: set pose:=tf map_frame:=world base_frame:=<the body's name>"
    ),
    "mocap4r2_msgs/msg/RigidBodies": _ONE_EACH,
    "geometry_msgs/msg/PoseArray": _ONE_EACH,
}
_START = "start its driver in the robot's namespace"
_LASER_SCAN = "sensor_msgs/msg/LaserScan"
#: Nav2 keeps clear of obstacles with the nodes whose names have these endings.
_OBSTACLE_NODES = ("costmap", "collision_monitor")


class GraphChecks:
    """Each check gives problems, with a remedy for each. `graph` has the types of every topic."""

    def __init__(self, node: Node, graph: dict[str, list[str]], robot: Heartbeat) -> None:
        self._node, self._graph, self._robot = node, graph, robot
        self._home = f"/{robot.name}"

    def pose(self) -> Iterator[tuple[str, str]]:
        topic = self._robot.pose_topic
        if topic is None:
            return
        offered = self._offered(topic)
        wanted = {
            e.topic_type for e in self._ours(self._node.get_subscriptions_info_by_topic(topic))
        }
        if not offered:
            yield f"no pose: nothing publishes {topic}", self._other_pose()
        elif wanted and not wanted.intersection(offered):
            problem = f"no pose, wrong message type: {topic} is {offered[0]}, not {min(wanted)}"
            yield problem, self._other_pose(topic)

    def command(self) -> Iterator[tuple[str, str]]:
        node = self._node
        for topic, kinds in self._graph.items():
            if not _COMMANDS.keys() & kinds or topic == self._robot.pose_topic:
                continue
            for agent in self._ours(node.get_publishers_info_by_topic(topic)):
                bases = node.get_subscriptions_info_by_topic(topic)
                if not bases:
                    name = GOAL_POSE if _COMMANDS[agent.topic_type] == "goal" else CMD_VEL
                    yield f"nothing subscribes to {topic}", self.other_base(name)
                for base in bases:
                    yield from _mismatch(topic, agent, base)

    def navigates_with(self, endpoint: Any) -> bool:
        """Whether an endpoint of a Nav2 lies in the robot's namespace, or where its goals go."""
        # A costmap is a node in a namespace of its own name, below that of its Nav2.
        nav2 = endpoint.node_namespace.removesuffix(f"/{endpoint.node_name}").rstrip("/")
        if f"{nav2}/".startswith(f"{self._home}/"):
            return True
        return bool(self._ours(self._node.get_publishers_info_by_topic(f"{nav2}/{GOAL_POSE}")))

    def other_scan(self) -> str:
        """The remedy for a navigator without scans: the robot's own scan topic, if it has one."""
        for topic in (*sorted(filter(self._mentions, self._graph), key=len), f"/{SCAN}"):
            if _LASER_SCAN in self._offered(topic):
                return f"in Nav2's parameters or remappings, name {topic}, with the leading slash"
        return f"start its scanner, and give Nav2 the topic's full name, as in {self._home}/{SCAN}"

    def other_base(self, name: str = CMD_VEL) -> str:
        """A base or a navigator may listen beside the robot's namespace, or deeper within it."""
        for topic in sorted(self._graph, key=len, reverse=True):
            near = topic == f"/{name}" or (self._mentions(topic) and topic.endswith(f"/{name}"))
            if near and self._node.count_subscribers(topic):
                action = topic.replace(GOAL_POSE, "navigate_to_pose")
                remedy = f"set {name}:={topic}" + f" navigator:={action}" * (name == GOAL_POSE)
                return remedy if self._mentions(topic) else f"{_START}; for one robot, {remedy}"
        return _START

    def _other_pose(self, *first: str) -> str:
        """What else there is that tells of this robot: the topics given, or one with its name."""
        for topic in (*first, *sorted(filter(self._mentions, self._graph), key=len)):
            for kind in self._offered(topic):
                if kind in _ARRAYS:
                    return f"{topic} has all bodies in one array; {_ARRAYS[kind]}"
                for source, (usual, types) in POSE_SOURCES.items():
                    if kind in types and topic == f"{self._home}/{usual}":
                        return f"set pose:={source}"
                    if kind in types and usual == ODOM and topic.endswith(f"/{ODOM}"):
                        return f"set {ODOM}:={topic}"
                    if kind in types and (topic in first or topic.endswith(f"/{usual}")):
                        return f"set pose:={source} pose_topic:={topic}"
        for topic, kinds in self._graph.items():
            for kind in kinds:  # a PoseArray may as well be a filter's particles
                if kind in _ARRAYS and not kind.startswith("geometry_msgs"):
                    return f"{topic} has all bodies in one array; {_ARRAYS[kind]}"
        return "set pose:=tf" if TRANSFORMS in self._offered(f"{self._home}/{TF}") else _START

    def _mentions(self, topic: str) -> bool:
        return f"{self._home}/" in topic

    def _offered(self, topic: str) -> list[str]:
        return [p.topic_type for p in self._node.get_publishers_info_by_topic(topic)]

    def _ours(self, endpoints: list[Any]) -> list[Any]:
        agent = "swarm_agent", self._home
        return [e for e in endpoints if (e.node_name, e.node_namespace) == agent]


def blind_navigators(
    node: Node, graph: dict[str, list[str]], robots: Iterable[Heartbeat]
) -> Iterator[tuple[str, Fault, str]]:
    """A robot's name, a problem and a remedy for each part of a Nav2 that gets no scans.

    Nav2 drives on without scans, so this check covers robots that are not halted too.
    """
    unfed = [
        (topic, listener)
        for topic, kinds in graph.items()
        if _LASER_SCAN in kinds and not node.count_publishers(topic)
        for listener in node.get_subscriptions_info_by_topic(topic)
        if listener.node_name.endswith(_OBSTACLE_NODES)
    ]
    for robot in robots:
        wiring = GraphChecks(node, graph, robot)
        own = {(topic, end.node_name) for topic, end in unfed if wiring.navigates_with(end)}
        for topic, name in sorted(own):
            problem = FaultCode.BLIND_NAVIGATOR.fault(topic=topic, node=name)
            yield robot.name, problem, wiring.other_scan()


def _mismatch(topic: str, agent: Any, base: Any) -> Iterator[tuple[str, str]]:
    verdict, reason = qos_check_compatible(agent.qos_profile, base.qos_profile)
    if base.topic_type != agent.topic_type:
        problem = f"{base.node_name} takes {base.topic_type}, not {agent.topic_type}"
        fitting = _COMMANDS.get(base.topic_type)
        remedy = f"set command:={fitting}" if fitting else "put a converter between"
        yield f"wrong message type on {topic}: {problem}", remedy
    elif verdict == QoSCompatibility.ERROR:
        problem = f"incompatible QoS on {topic}: {reason.strip('; ')}"
        yield problem, f"relax what {base.node_name} asks for"
