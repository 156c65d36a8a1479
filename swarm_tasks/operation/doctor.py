"""The checks of `swarm-tasks doctor`, which finds faults from the heartbeats and the ROS graph."""

from collections import Counter
from collections.abc import Container, Iterator
from typing import Any, NamedTuple

from swarm_tasks.control.places import describe_places
from swarm_tasks.control.settling import settled
from swarm_tasks.drawing.access_text import unreachable_faults
from swarm_tasks.drawing.fleet_text import unfillable_faults
from swarm_tasks.drawing.tables import join_truncated, truncate_lines
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.operation.closure_checks import places_lost
from swarm_tasks.operation.graph_checks import GraphChecks, TopicTypes, blind_navigators
from swarm_tasks.operation.monitor import Monitor, domain_advice
from swarm_tasks.operation.observer import Observer
from swarm_tasks.robot.state import State
from swarm_tasks.ros.middleware import hidden_graph_advice
from swarm_tasks.topics import CMD_VEL, Duty, Heartbeat, name_order

# The most regions and robots that one finding names, so that the finding stays readable.
_MAX_LISTED_REGIONS = 6
_MAX_LISTED_ROBOTS = 10
#: The faults of single robots that an observer finds, and that their heartbeats need not state.
_FOUND_BY_THE_STATION = (
    FaultCode.SHARED_NAME,
    FaultCode.UNKNOWN_REGION,
    FaultCode.UNKNOWN_KIND,
    FaultCode.NO_KIND,
    FaultCode.ONE_ROUTER,
)


class Finding(NamedTuple):
    """One problem that `doctor` has found, and what the operator can do about it."""

    #: A robot's name, or `swarm`.
    subject: str
    problem: str
    remedy: str

    @property
    def code(self) -> str:
        """The key of the problem's `FaultCode`, or an empty string if it has no code."""
        return self.problem.key if isinstance(self.problem, Fault) else ""

    @classmethod
    def of(cls, subject: str, fault: Fault) -> "Finding":
        """Returns the finding for a fault, with the standard remedy of the fault's code."""
        return cls(subject, fault, fault.remedy(subject))


def swarm_not_found(swarm: str) -> Finding:
    """Returns the finding that no node was found under the namespace `swarm`."""
    return Finding("swarm", *domain_advice(swarm))


def diagnose(monitor: Monitor) -> list[Finding]:
    """Returns all findings, those of the whole swarm first.

    Call `monitor.wait_for_discovery` first. A swarm that was not found is itself a finding. The
    ROS graph is not checked for a robot on Zenoh, whose own topics may be in another domain.
    """
    graph = dict(monitor.get_topic_names_and_types()) if monitor.sees_graph else {}
    robots = monitor.roster.robots_and_bystanders()
    status = monitor.status()
    findings = [*_check_swarm(monitor, graph, status), *check_target(monitor, status)]
    if hidden_graph_remedy := hidden_graph_advice() if monitor.sees_graph else "":
        problem = "the discovery server hides the robots' topics"
        findings.append(Finding("swarm", problem, hidden_graph_remedy))
    for robot in sorted(robots, key=lambda robot: name_order(robot.name)):
        is_in_graph = monitor.sees_graph and not (hidden_graph_remedy or robot.routers)
        graph_checks = GraphChecks(monitor, graph, robot) if is_in_graph else None
        findings += _check_robot(graph_checks, robot, status["enabled"])
    on_ros = [robot for robot in robots if not robot.routers]
    findings += map(Finding._make, blind_navigators(monitor, graph, on_ros))
    findings += _find_bases_without_agent(monitor, graph, robots, status["silent"])
    return findings


def _check_swarm(monitor: Monitor, graph: TopicTypes, status: dict[str, Any]) -> Iterator[Finding]:
    """Yields the problems with the station, and with robots that cannot report them themselves."""
    robots = monitor.roster.robots()
    if monitor.swarm_not_found:
        yield Finding("swarm", *monitor.not_found_advice())
        namespaces = [topic.removesuffix("/robots") for topic in graph if topic.endswith("/robots")]
        for other in namespaces:
            if other != monitor.topics.swarm and f"{other}/enabled" in graph:
                yield Finding("swarm", f"there is a swarm under {other}", f"add --swarm {other}")
        return
    if not robots:
        remedy = "start robot.launch.py on each"
        if not status["gateways"]:
            remedy += "; if they use Zenoh, give station.launch.py the argument link"
        yield Finding("swarm", "no robot is sending heartbeats", remedy)
    if not monitor.policy and not any(robot.policy for robot in robots):
        yield Finding("swarm", "no policy has been published", "start station.launch.py")
    process_faults = monitor.process_faults()
    conflict = monitor.design_conflict()
    if conflict and all(fault.code is not conflict.code for fault in process_faults):
        process_faults.append(conflict)
    counting = monitor.counting
    expects_counts = robots and not (conflict or counting.is_minority)
    if not (monitor.has_station_counter or counting.active_standby):
        yield Finding("swarm", "no counter is running", "start station.launch.py")
    elif expects_counts and (regions := monitor.counts.stale_regions()):
        yield Finding("swarm", f"no counts for {', '.join(regions)}", "see the counters' `regions`")
    if not status["enabled"]:
        yield Finding.of("swarm", FaultCode.NOT_ENABLED.fault())
    yield from (Finding.of(name, FaultCode.SILENT.fault()) for name in status["silent"])
    self_reported = {(robot.name, fault) for robot in robots for fault in robot.faults}
    for name, fault in monitor.robot_faults():
        if fault.code in _FOUND_BY_THE_STATION and (name, fault) not in self_reported:
            yield Finding.of(name, fault)
    yield from (Finding.of("swarm", fault) for fault in process_faults)
    if not conflict:
        yield from (Finding.of(name, FaultCode.OUTDATED.fault()) for name in monitor.outdated())


def check_target(observer: Observer, status: dict[str, Any]) -> Iterator[Finding]:
    """Yields findings for unreachable regions, too few robots, and an enabled swarm off target."""
    yield from (Finding.of("swarm", fault) for fault in unreachable_faults(status["unreachable"]))
    yield from _check_kinds(observer, status)
    if unfillable := unfillable_faults(status):
        yield from (Finding.of("swarm", fault) for fault in unfillable)
    elif status["short"]:
        problem = f"too few robots: the fixed head counts lack {status['short']}"
        yield Finding("swarm", problem, "add or restore robots, or retarget to fewer")
    policy, counts, target = observer.policy, status["counts"], status["target"]
    if not (policy and status["enabled"] and sum(counts)) or status["on_target"]:
        return
    if not policy.law.comes_to_rest and settled(counts, target):  # such a law never does better
        return
    details = truncate_lines(list(_regions_off_target(status)), _MAX_LISTED_REGIONS, "{} more")
    if names := status["not_in_place"]:
        details.append(f"not in place: {join_truncated(names, _MAX_LISTED_ROBOTS)}")
    problem = f"not on target: {'; '.join(details)}"
    yield Finding("swarm", problem, _off_target_remedy(observer, status))


def _check_kinds(observer: Observer, status: dict[str, Any]) -> Iterator[Finding]:
    """Yields a finding for each kind that has fewer robots than the scenario states."""
    lacking = [kind for kind in status["kinds"] if kind["robots"] < kind["expected"]]
    # A withdrawn robot may be switched off, and nothing then says of which kind it is.
    switched_off = observer.orders.withdrawn - {robot.name for robot in observer.roster.robots()}
    missing = sum(kind["expected"] - kind["robots"] for kind in lacking)
    for kind in lacking if status["robots"] and missing > len(switched_off) else ():
        name = kind["name"]
        yield Finding(
            "swarm",
            f"too few robots of the kind {name}: {kind['robots']} of {kind['expected']} are heard",
            f"start the others with kind:={name}, or retarget to go on with the present fleet",
        )


def _regions_off_target(status: dict[str, Any]) -> Iterator[str]:
    """Yields what is wrong in each region: its head count, or the places that it has open."""
    for region, name in enumerate(status["regions"]):
        count, wanted = status["counts"][region], status["target"][region]
        open_places = status["open_places"][region] if status["kinds"] else {}
        if open_places and sum(open_places.values()) > sum(status["unfillable"][region].values()):
            yield f"{name} lacks {describe_places(open_places)}"
        elif count != wanted:
            yield f"{name} counts {count} of {wanted}"


def _off_target_remedy(observer: Observer, status: dict[str, Any]) -> str:
    """Returns advice that names the busy robots which keep the swarm from its target, if any.

    These are the busy robots in regions with more of them than the target. If there are none and no
    robot is travelling, all busy robots are named. Unreachable regions take precedence, because
    waiting does not help then.
    """
    assert observer.policy
    if status["unreachable"]:
        return "waiting will not help while regions are cut off: open the way, or retarget"
    if lost := places_lost(observer):
        return f"closed areas or blockages keep the fleet from {lost}: open the way, or retarget"
    targets = dict(zip(status["regions"], status["target"], strict=True))
    busy = [robot for robot in observer.roster.robots() if robot.duty == Duty.BUSY]
    held = Counter(robot.region for robot in busy)
    names = [robot.name for robot in busy if held[robot.region] > targets.get(robot.region, 0)]
    if not names and not status["travelling"]:
        names = [robot.name for robot in busy]
    if not names:
        return "wait while they travel; if this persists, check the robots that are named here"
    listed = join_truncated(sorted(names, key=name_order), _MAX_LISTED_ROBOTS)
    remedy = f"wait for the busy robots to finish: {listed}"
    if observer.policy.scenario.rest and not observer.policy.law.replaces_held_robots:
        remedy += "; or use the law relay, which sends a spare in their place"
    return remedy


def _check_robot(
    graph_checks: GraphChecks | None, robot: Heartbeat, swarm_enabled: bool
) -> Iterator[Finding]:
    """Yields one robot's problems. `graph_checks` is None if the ROS graph does not show it."""
    if robot.duty == Duty.WITHDRAWN:
        return
    graph_problems = []
    if graph_checks and robot.state == State.HALTED:
        graph_problems = [*graph_checks.check_pose(), *graph_checks.check_command()]
    code = robot.fault.code
    explained_by_graph = graph_problems and code in (FaultCode.NO_BASE, FaultCode.NO_POSE)
    reported_for_swarm = code is FaultCode.NOT_ENABLED and not swarm_enabled
    if robot.message and not explained_by_graph and not reported_for_swarm:
        problem = robot.message
        if robot.duty == Duty.OUT_OF_ORDER:
            problem += "; it is out of order"
        if graph_checks and code is FaultCode.NO_BASE:
            remedy = graph_checks.base_remedy()
        else:
            remedy = robot.fault.remedy(robot.name)
        yield Finding(robot.name, Fault(problem, code), remedy)
    for problem, remedy in graph_problems:
        yield Finding(robot.name, problem, remedy)
    for warning in robot.warnings:
        if warning != robot.message:
            yield Finding.of(robot.name, warning)
    if robot.blind:
        yield Finding.of(robot.name, FaultCode.BLIND.fault())


def _find_bases_without_agent(
    monitor: Monitor, graph: TopicTypes, robots: list[Heartbeat], silent_robots: Container[str]
) -> Iterator[Finding]:
    """Yields a finding for each `cmd_vel` without a publisher that belongs to no known robot."""
    for topic in graph:
        if not topic.endswith(f"/{CMD_VEL}") or monitor.count_publishers(topic):
            continue
        name = topic.removesuffix(f"/{CMD_VEL}").strip("/")
        has_agent = any(f"{name}/".startswith(f"{robot.name}/") for robot in robots)
        if not has_agent and name not in silent_robots:
            remedy = "start robot.launch.py, with the base in the same namespace"
            yield Finding(name or "/", f"no agent: nothing drives {topic}", remedy)
