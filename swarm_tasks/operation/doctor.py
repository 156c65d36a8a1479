"""Why a robot does not move, from its heartbeat and the ROS graph."""

import os
from collections.abc import Iterator
from typing import Any, NamedTuple

from rclpy.qos import QoSCompatibility, qos_check_compatible

from swarm_tasks.control.settling import settled
from swarm_tasks.drawing.tables import shortened, some_of
from swarm_tasks.operation.monitor import OUTDATED, UPGRADE, Monitor
from swarm_tasks.operation.remedies import remedy as remedy_for
from swarm_tasks.robot import state
from swarm_tasks.robot.state import NOT_ENABLED, Duty, State
from swarm_tasks.topics import CMD_VEL, GOAL_POSE, POSE_SOURCES, Heartbeat, name_order

_COMMANDS = {
    "geometry_msgs/msg/Twist": "twist",
    "geometry_msgs/msg/TwistStamped": "twist_stamped",
    "geometry_msgs/msg/PoseStamped": "goal",
}


class Finding(NamedTuple):
    subject: str  # a robot's name, or `swarm`
    problem: str
    remedy: str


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
    status = monitor.status()
    findings = [*_swarm(monitor, graph, status), *_staffing(monitor, status)]
    for robot in sorted(robots, key=lambda robot: name_order(robot.name)):
        findings += _robot(monitor, graph, robot, status["enabled"])
    for topic in graph:
        name = topic.removesuffix(f"/{CMD_VEL}").strip("/")
        idle = topic.endswith(f"/{CMD_VEL}") and not monitor.count_publishers(topic)
        idle &= name not in status["silent"]
        if idle and not any(f"{name}/".startswith(f"{robot.name}/") for robot in robots):
            remedy = "start robot.launch.py, with the base in the same namespace"
            findings.append(Finding(name or "/", f"no agent: nothing drives {topic}", remedy))
    return findings


def _swarm(
    monitor: Monitor, graph: dict[str, list[str]], status: dict[str, Any]
) -> Iterator[Finding]:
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
    if not status["enabled"]:
        yield Finding("swarm", NOT_ENABLED, remedy_for(NOT_ENABLED))
    for name in status["silent"]:
        remedy = f"check its power and its link; if it is gone, run `swarm-tasks withdraw {name}`"
        yield Finding(name, "was heard lately, and is silent now", remedy)
    for name in monitor.roster.shared_names():
        yield Finding(name, "two robots share this name", "give each its own namespace")
    for name in monitor.outdated():
        yield Finding(name, OUTDATED, UPGRADE)
    for warning in monitor.warnings:
        yield Finding("swarm", warning, remedy_for(warning.partition(": ")[2]))


def _staffing(monitor: Monitor, status: dict[str, Any]) -> Iterator[Finding]:
    if status["short"]:
        problem = f"too few robots: the fixed head counts lack {status['short']}"
        yield Finding("swarm", problem, "add or restore robots, or retarget to fewer")
    policy, counts, target = monitor.policy, status["counts"], status["target"]
    if not (policy and status["enabled"] and sum(counts)) or status["on_target"]:
        return
    if not policy.law.rests and settled(counts, target):  # it never does better
        return
    columns = zip(status["regions"], counts, target, strict=True)
    parts = [f"{region} counts {n} of {wanted}" for region, n, wanted in columns if n != wanted]
    parts = shortened(parts, 6, "{} more")
    if names := status["not_in_place"]:
        parts.append(f"not in place: {some_of(names, 10)}")
    remedy = "wait while they travel; if this stays, see to the robots that are named here"
    if status["duty"][Duty.BUSY] and not status["travelling"]:
        remedy = f"wait for the busy robots to finish: {', '.join(status['duty'][Duty.BUSY])}"
    yield Finding("swarm", f"not on target: {'; '.join(parts)}", remedy)


def _robot(
    monitor: Monitor, graph: dict[str, list[str]], robot: Heartbeat, enabled: bool
) -> Iterator[Finding]:
    if robot.duty == Duty.WITHDRAWN:
        return
    halted = robot.state == State.HALTED
    wiring = [*_pose(monitor, graph, robot), *_command(monitor, graph, robot)] if halted else []
    explained = wiring and robot.message.startswith((state.NO_POSE, state.NO_BASE))
    if robot.message and not explained and (enabled or robot.message != NOT_ENABLED):
        problem = robot.message + "; it is out of order" * (robot.duty == Duty.OUT_OF_ORDER)
        yield Finding(robot.name, problem, remedy_for(robot.message, robot.name))
    yield from wiring
    if robot.blind:
        yield Finding(
            robot.name,
            "would drive with no way to see other robots: no scan, and no shared localisation",
            "start its scanner; if all robots' poses are in one frame, set avoid:=poses",
        )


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
                    remedy = f"set command:={fitting}" if fitting else "put a converter between"
                    yield Finding(robot.name, f"wrong message type on {topic}: {problem}", remedy)
                elif verdict == QoSCompatibility.ERROR:
                    problem = f"incompatible QoS on {topic}: {reason.strip('; ')}"
                    yield Finding(robot.name, problem, f"relax what {base.node_name} asks for")
