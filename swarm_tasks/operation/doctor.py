"""Why a robot does not move, from its heartbeat and the ROS graph."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from swarm_tasks.control.settling import settled
from swarm_tasks.drawing.tables import shortened, some_of
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.operation.graph_checks import GraphChecks, blind_navigators
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.robot.state import State
from swarm_tasks.ros.middleware import domain, hidden_graph
from swarm_tasks.topics import CMD_VEL, Duty, Heartbeat, name_order


class Finding(NamedTuple):
    subject: str  # a robot's name, or `swarm`
    problem: str
    remedy: str

    @property
    def code(self) -> str:
        """The fault's code, if the problem is one of the table's."""
        return self.problem.key if isinstance(self.problem, Fault) else ""

    @classmethod
    def of(cls, subject: str, fault: Fault) -> "Finding":
        return cls(subject, fault, fault.remedy(subject))


def nobody(swarm: str) -> Finding:
    return Finding(
        "swarm",
        f"nobody of {swarm} is on ROS domain {domain()}",
        "compare ROS_DOMAIN_ID, ROS_AUTOMATIC_DISCOVERY_RANGE, ROS_DISCOVERY_SERVER and --swarm "
        "with the robots'",
    )


def diagnose(monitor: Monitor) -> list[Finding]:
    graph = dict(monitor.get_topic_names_and_types())
    robots = monitor.roster.everyone()
    status = monitor.status()
    findings = [*_swarm(monitor, graph, status), *_staffing(monitor, status)]
    if hidden := hidden_graph():
        findings.append(Finding("swarm", "the discovery server hides the robots' topics", hidden))
    for robot in sorted(robots, key=lambda robot: name_order(robot.name)):
        findings += _robot(
            None if hidden else GraphChecks(monitor, graph, robot), robot, status["enabled"]
        )
    findings += map(Finding._make, blind_navigators(monitor, graph, robots))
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
    reported, conflict = monitor.process_faults(), monitor.design_conflict()
    if conflict and all(fault.code is not conflict.code for fault in reported):
        reported.append(conflict)
    if not monitor.count_publishers(monitor.topics.size):
        yield Finding("swarm", "no counter is running", "start station.launch.py")
    elif robots and not conflict and (silent := monitor.counts.silent()):
        yield Finding("swarm", f"no counts for {', '.join(silent)}", "see the counters' `regions`")
    if not status["enabled"]:
        yield Finding.of("swarm", FaultCode.NOT_ENABLED.fault())
    yield from (Finding.of(name, FaultCode.SILENT.fault()) for name in status["silent"])
    for name, fault in monitor.robot_faults():
        if fault.code in (FaultCode.SHARED_NAME, FaultCode.UNKNOWN_REGION):
            yield Finding.of(name, fault)
    yield from (Finding.of("swarm", fault) for fault in reported)
    if not conflict:
        yield from (Finding.of(name, FaultCode.OUTDATED.fault()) for name in monitor.outdated())


def _staffing(monitor: Monitor, status: dict[str, Any]) -> Iterator[Finding]:
    if status["short"]:
        problem = f"too few robots: the fixed head counts lack {status['short']}"
        yield Finding("swarm", problem, "add or restore robots, or retarget to fewer")
    policy, counts, target = monitor.policy, status["counts"], status["target"]
    if not (policy and status["enabled"] and sum(counts)) or status["on_target"]:
        return
    if not policy.law.comes_to_rest and settled(counts, target):  # it never does better
        return
    columns = zip(status["regions"], counts, target, strict=True)
    parts = [f"{region} counts {n} of {wanted}" for region, n, wanted in columns if n != wanted]
    parts = shortened(parts, 6, "{} more")
    if names := status["not_in_place"]:
        parts.append(f"not in place: {some_of(names, 10)}")
    yield Finding("swarm", f"not on target: {'; '.join(parts)}", _way_to_target(monitor, status))


def _way_to_target(monitor: Monitor, status: dict[str, Any]) -> str:
    """It names the busy robots that hold a surplus, or all of them if nobody travels."""
    assert monitor.policy
    targets = dict(zip(status["regions"], status["target"], strict=True))
    busy = [robot for robot in monitor.roster.robots() if robot.duty == Duty.BUSY]
    held = Counter(robot.region for robot in busy)
    names = [robot.name for robot in busy if held[robot.region] > targets.get(robot.region, 0)]
    if not names and not status["travelling"]:
        names = [robot.name for robot in busy]
    if not names:
        return "wait while they travel; if this stays, see to the robots that are named here"
    remedy = f"wait for the busy robots to finish: {some_of(sorted(names, key=name_order), 10)}"
    if monitor.policy.scenario.rest and not monitor.policy.law.replaces_held_robots:
        remedy += "; or use the law relay, which sends a spare in their place"
    return remedy


def _robot(wiring: GraphChecks | None, robot: Heartbeat, enabled: bool) -> Iterator[Finding]:
    if robot.duty == Duty.WITHDRAWN:
        return
    halted = robot.state == State.HALTED
    faults = [*wiring.pose(), *wiring.command()] if wiring and halted else []
    no_base = robot.fault.code is FaultCode.NO_BASE
    explained = faults and (no_base or robot.fault.code is FaultCode.NO_POSE)
    if (
        robot.message
        and not explained
        and (enabled or robot.fault.code is not FaultCode.NOT_ENABLED)
    ):
        problem = robot.message + "; it is out of order" * (robot.duty == Duty.OUT_OF_ORDER)
        remedy = wiring.other_base() if wiring and no_base else robot.fault.remedy(robot.name)
        yield Finding(robot.name, Fault(problem, robot.fault.code), remedy)
    yield from (Finding(robot.name, *fault) for fault in faults)
    for warning in robot.warnings:
        if warning != robot.message:
            yield Finding.of(robot.name, warning)
    if robot.blind:
        yield Finding.of(robot.name, FaultCode.BLIND.fault())
