"""Runs lock-step simulations as real processes on DDS, together with external programs."""

import signal
from dataclasses import replace

import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool
from support.floors import scenario_file
from support.forking import start_node

from swarm_tasks import analyze, design_policy, load_scenario
from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.supervisor import supervise
from swarm_tasks.operation.commands import Commands
from swarm_tasks.ros import qos
from swarm_tasks.topics import TaskGoalStatus

pytestmark = pytest.mark.ros

PAIR = {
    "robots": 4,
    "grid": {"rows": 1, "columns": 2, "cell": 2.0},
    "initial": [4, 0],
    "target": [2, 2],
    "control": {"law": "relay", "max_rate": 1.0, "latency": 0.6},
    "robot": {"radius": 0.04, "max_speed": 1.0},
}


@pytest.fixture
def plan(tmp_path):
    policy = tmp_path / "policy.json"
    design_policy(load_scenario(scenario_file(tmp_path, PAIR)), search=False).save(policy)
    return lambda **options: simulation_plan(policy=policy, seed=1, **options)


def start(ros, processes):
    children = {process.name: ros.start_process(process) for process in processes}
    commands = Commands(ros.spinner, "/swarm")
    return children, commands, commands.monitor


def test_verbs_and_external_nodes_work_with_a_lockstep_simulation(ros, plan):
    ticks = ros.listen(Clock, "/clock", qos.STREAM)
    poses = ros.listen(Odometry, "/robot_1/odom", qos.NEWEST)
    _, commands, monitor = start(ros, plan(speed=5))
    ros.wait(lambda: monitor.counts.fresh_counts() == [2, 2] and monitor.at_rest())
    assert {tick.clock.nanosec % 50_000_000 for tick in ticks} == {0}
    statuses = ros.listen(DiagnosticStatus, "/robot_1/task_goal_status", qos.LATCHED)
    # Like `ros2 topic pub --once`, this publisher is latched and sends before it is discovered.
    goal = PoseStamped()
    goal.pose.position.x, goal.pose.position.y = 2 * (poses[-1].pose.pose.position.x // 2) + 1, 1.0
    ros.publisher(PoseStamped, "/robot_1/task_goal", qos.LATCHED).publish(goal)
    ros.wait(lambda: statuses and TaskGoalStatus.from_message(statuses[-1]).state != "active")
    assert [TaskGoalStatus.from_message(s).state for s in statuses] == ["active", "succeeded"]
    end, wanted = poses[-1].pose.pose.position, goal.pose.position
    assert (end.x, end.y) == pytest.approx((wanted.x, wanted.y), abs=0.15)
    ros.publisher(Bool, "/robot_1/busy", qos.LATCHED).publish(Bool(data=True))
    ros.wait(lambda: monitor.status()["duty"]["busy"] == ["robot_1"])
    wheels, turn = ros.publisher(Twist, "/robot_1/cmd_vel"), Twist()
    turn.angular.z = 0.25
    ros.wait(wheels.get_subscription_count)
    wheels.publish(turn)
    ros.wait(lambda: poses[-1].twist.twist.angular.z == 0.25)
    assert commands.stop() == (4, [])
    ros.wait(lambda: poses[-1].twist.twist.angular.z == 0)
    assert commands.start() == (4, [])


def test_robots_are_not_reported_silent_while_a_simulation_is_delayed(ros, plan):
    """The host is paused for longer than a robot may be silent."""
    children, _, monitor = start(ros, plan(speed=3, command="none"))
    ros.wait(lambda: monitor.counts.fresh_counts() == [2, 2] and monitor.at_rest())
    children["agents_1_4"].popen.send_signal(signal.SIGSTOP)
    ros.wait(lambda: monitor.progress and list(monitor.progress.waiting_for) == ["agents_1_4"])
    reports = []
    monitor.every_steady(0.1, lambda: reports.append(monitor.status()))
    ros.wait_for_more(reports, 10)
    children["agents_1_4"].popen.send_signal(signal.SIGCONT)
    ros.wait_for_more(reports, 10)
    assert {(s["robots"], len(s["silent"]), len(s["trouble"])) for s in reports} == {(4, 0, 0)}


def test_the_swarm_recovers_after_a_host_and_the_counter_are_terminated(ros, plan):
    *station, host = plan(speed=3, command="none")
    hosts = [
        replace(host, label=name).with_parameters(host=part, lockstep=name)
        for name, part in (("stays", "1-2"), ("leaves", "3-4"))
    ]
    everyone = "swarm_design,swarm_counter,swarm_sim,stays,leaves"
    children, _, monitor = start(ros, [p.with_parameters(participants=everyone) for p in station])
    children |= {process.name: ros.start_process(process) for process in hosts}
    ros.wait(lambda: monitor.counts.fresh_counts() == [2, 2])
    children["swarm_sim"].popen.send_signal(signal.SIGSTOP)  # it may miss the last report
    children["swarm_counter"].popen.terminate()
    ros.wait(lambda: not children["swarm_counter"].running)
    children["swarm_sim"].popen.send_signal(signal.SIGCONT)
    ros.wait(lambda: {robot.message for robot in monitor.roster.robots()} == {"stale counts"})
    children["leaves"].popen.terminate()
    ros.start("swarm_counter", use_sim_time=True)
    ros.wait(lambda: monitor.counts.fresh_counts() == [1, 1] and monitor.at_rest())
    assert [children[name].popen.poll() for name in ("swarm_counter", "leaves")] == [0, 0]


def test_a_lagging_recorder_does_not_delay_the_clock_and_catches_up_before_it_exits(ros, plan):
    children, _, monitor = start(ros, plan(speed=5, command="none", bag=ros.folder / "bag"))
    recorder = children["swarm_recorder"]
    ros.wait(lambda: monitor.progress and monitor.progress.elapsed)
    recorder.popen.send_signal(signal.SIGSTOP)
    reached = monitor.progress.elapsed + 5
    ros.wait(lambda: monitor.progress.elapsed > reached)
    recorder.popen.terminate()
    recorder.popen.send_signal(signal.SIGCONT)
    ros.wait(lambda: not recorder.running)
    summary = analyze(ros.folder / "bag").summary
    assert summary["duration"] > reached - 1 and summary["losses"] == []


@pytest.mark.parametrize("name", ["agents_1_4", "swarm_sim"])
def test_a_hung_process_ends_the_run_with_a_message_that_names_it(
    tmp_path, monkeypatch, plan, name
):
    monkeypatch.setattr("swarm_tasks.bringup.supervisor.ChildProcess", start_node)

    def hang(monitor, children, elapsed):
        if elapsed is not None:
            next(child for child in children if child.name == name).popen.send_signal(
                signal.SIGSTOP
            )

    processes = [p.with_parameters(step_timeout=4) for p in plan(speed=5, command="none")]
    with private_domain():
        result = supervise(processes, tmp_path / "logs", 1e6, hang, until_rest=False)
    assert result.cause == "failure" and result.message.startswith(f"{name} has hung")
