"""Why a robot does not move, from its heartbeat and the ROS graph."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

from rclpy.qos import QoSCompatibility, qos_check_compatible

from swarm_tasks.operation.monitor import OUTDATED, UPGRADE, Monitor
from swarm_tasks.robot import state
from swarm_tasks.robot.state import NOT_ENABLED, State
from swarm_tasks.topics import CMD_VEL, GOAL_POSE, POSE_SOURCES, Heartbeat, name_order

_REMEDIES = {
    state.NO_POLICY: "start the station, and check this robot's link to it, and its log",
    NOT_ENABLED: "run `swarm-tasks start`",
    state.OUTSIDE: "put it on the floor, or correct its `origin`",
    state.STALE_POSE: "its pose source has stopped, or is slower than `pose_timeout`",
    state.STALE_COUNTS: "check that swarm_counter runs, and this robot's link to it",
    state.STALE_SCAN: "its scanner has stopped",
    state.UNKNOWN_POLICY: "upgrade swarm_tasks on this robot",
    state.NO_SCAN: "start its scanner, or set avoid:=auto",
}
_COMMANDS = {
    "geometry_msgs/msg/Twist": "twist",
    "geometry_msgs/msg/TwistStamped": "twist_stamped",
    "geometry_msgs/msg/PoseStamped": "goal",
}


class Finding(NamedTuple):
    subject: str  # a robot's name, or `swarm`
    problem: str
    remedy: str = ""


def nobody(swarm: str) -> Finding:
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    return Finding(
        "swarm",
        f"nobody of {swarm} is on ROS domain {domain}",
        "compare ROS_DOMAIN_ID, ROS_AUTOMATIC_DISCOVERY_RANGE and --swarm with the robots'",
    )


def diagnose(monitor: Monitor) -> list[Finding]:
    graph = dict(monitor.get_topic_names_and_types())
    robots = monitor.roster.robots()
    findings = list(_swarm(monitor, graph))
    for robot in sorted(robots, key=lambda robot: name_order(robot.name)):
        findings += _robot(monitor, graph, robot)
    for topic in graph:
        name = topic.removesuffix(f"/{CMD_VEL}").strip("/")
        idle = topic.endswith(f"/{CMD_VEL}") and not monitor.count_publishers(topic)
        if idle and not any(f"{name}/".startswith(f"{robot.name}/") for robot in robots):
            remedy = "start robot.launch.py, with the base in the same namespace"
            findings.append(Finding(name or "/", f"no agent: nothing drives {topic}", remedy))
    return findings


def _swarm(monitor: Monitor, graph: dict[str, list[str]]) -> Iterator[Finding]:
    robots = monitor.roster.robots()
    if monitor.nobody:
        yield nobody(monitor.topics.swarm)
        for other in (t.removesuffix("/robots") for t in graph if t.endswith("/robots")):
            if other != monitor.topics.swarm and f"{other}/enabled" in graph:
                yield Finding("swarm", f"there is a swarm under {other}", f"add --swarm {other}")
        return
    if not robots:
        yield Finding("swarm", "no robot is sending heartbeats", "start robot.launch.py on each")
    if not monitor.policy and not any(robot.policy for robot in robots):
        yield Finding("swarm", "no policy has been published", "start station.launch.py")
    if not monitor.count_publishers(monitor.topics.size):
        yield Finding("swarm", "no counter is running", "start station.launch.py")
    elif robots and (silent := monitor.counts.silent()):
        yield Finding("swarm", f"no counts for {', '.join(silent)}", "see the counters' `regions`")
    if not monitor.status()["enabled"]:
        yield Finding("swarm", NOT_ENABLED, _REMEDIES[NOT_ENABLED])
    for name in monitor.roster.shared_names():
        yield Finding(name, "two robots share this name", "give each its own namespace")
    for name in monitor.outdated():
        yield Finding(name, OUTDATED, UPGRADE)
    for warning in monitor.warnings:
        yield Finding("swarm", warning)


def _robot(monitor: Monitor, graph: dict[str, list[str]], robot: Heartbeat) -> list[Finding]:
    if robot.state != State.HALTED:
        return [Finding(robot.name, robot.message)] if robot.message else []
    wiring = [*_pose(monitor, graph, robot), *_command(monitor, graph, robot)]
    explained = wiring and robot.message.startswith((state.NO_POSE, state.NO_BASE))
    if explained or (robot.message == NOT_ENABLED and not monitor.status()["enabled"]):
        return wiring
    remedy = _REMEDIES.get(robot.message.partition(":")[0], "")
    return [Finding(robot.name, robot.message, remedy), *wiring]


def _agents(endpoints: list[Any], robot: Heartbeat) -> list[Any]:
    return [
        endpoint
        for endpoint in endpoints
        if endpoint.node_name == "swarm_agent" and endpoint.node_namespace == f"/{robot.name}"
    ]


def _pose(monitor: Monitor, graph: dict[str, list[str]], robot: Heartbeat) -> Iterator[Finding]:
    topic = robot.pose_topic
    if topic is None:
        return
    publishers = monitor.get_publishers_info_by_topic(topic)
    wanted = {e.topic_type for e in _agents(monitor.get_subscriptions_info_by_topic(topic), robot)}
    if any(publisher.topic_type in wanted for publisher in publishers):
        return
    remedy = "start its driver in the robot's namespace"
    for source, (name, types) in POSE_SOURCES.items():
        if f"/{robot.name}/{name}" in graph:
            offered = monitor.get_publishers_info_by_topic(f"/{robot.name}/{name}")
            if any(publisher.topic_type in types for publisher in offered):
                remedy = f"set pose:={source}"
    if not publishers:
        yield Finding(robot.name, f"no pose: nothing publishes {topic}", remedy)
    elif wanted:
        problem = f"wrong message type: {topic} is {publishers[0].topic_type}, not {min(wanted)}"
        yield Finding(robot.name, f"no pose, {problem}", remedy)


def _command(monitor: Monitor, graph: dict[str, list[str]], robot: Heartbeat) -> Iterator[Finding]:
    for topic in (f"/{robot.name}/{CMD_VEL}", f"/{robot.name}/{GOAL_POSE}"):
        if topic not in graph:
            continue
        bases = monitor.get_subscriptions_info_by_topic(topic)
        for agent in _agents(monitor.get_publishers_info_by_topic(topic), robot):
            if not bases:
                yield Finding(robot.name, f"nothing subscribes to {topic}", "start its driver")
            for base in bases:
                verdict, reason = qos_check_compatible(agent.qos_profile, base.qos_profile)
                if base.topic_type != agent.topic_type:
                    problem = f"{base.node_name} takes {base.topic_type}, not {agent.topic_type}"
                    fitting = _COMMANDS.get(base.topic_type)
                    remedy = f"set command:={fitting}" if fitting else ""
                    yield Finding(robot.name, f"wrong message type on {topic}: {problem}", remedy)
                elif verdict == QoSCompatibility.ERROR:
                    problem = f"incompatible QoS on {topic}: {reason.strip('; ')}"
                    yield Finding(robot.name, problem, f"relax what {base.node_name} asks for")
