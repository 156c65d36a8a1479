"""Tests of the guarantees about stopping, with real processes over DDS."""

import signal
import sys

import pytest

pytest.importorskip("rclpy")

from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped, Twist
from std_msgs.msg import Bool
from support.policies import certified
from support.rig import Rig
from support.station import Swarm, kill

from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.operation.commands import Commands
from swarm_tasks.ros import qos

pytestmark = pytest.mark.ros

CLI = [sys.executable, "-m", "swarm_tasks.cli"]
STAY_IN_A = certified((1, 0), robots=1)


def test_a_slow_start_cannot_undo_a_later_stop_even_if_ros_home_is_not_writable(ros, monkeypatch):
    blocked = ros.folder / "blocked"
    blocked.write_text("a file, so nothing can be made below it")
    monkeypatch.setenv("ROS_HOME", str(blocked / "ros"))
    swarm = Swarm(ros, 2, autostart=False)
    ros.wait(lambda: swarm.sizes and swarm.monitor.enabled is False)
    start = ros.start_command("start", [*CLI, "start"])
    start.popen.send_signal(signal.SIGSTOP)
    assert ros.cli("stop")[0] == 0
    start.popen.send_signal(signal.SIGCONT)
    ros.wait(lambda: not start.running)
    assert (start.popen.returncode, "typed after" in start.output()) == (1, True)
    assert [(r.enabled, r.moves) for r in swarm.robots().values()] == [(False, 0)] * 2

    # With `exec`, `start` takes over the shell's process, which is older than the stop.
    stop_then_start = ros.start_command(
        "both", ["sh", "-c", '"$@" stop && exec "$@" start', "sh", *CLI]
    )
    ros.wait(lambda: not stop_then_start.running)
    assert stop_then_start.popen.returncode == 0, stop_then_start.output()


def test_start_works_directly_after_stop_and_stop_reports_a_counted_robot_without_heartbeat(ros):
    swarm = Swarm(ros, 2)
    commands = Commands(ros.spinner, "/swarm")
    ros.wait(lambda: {robot.size for robot in swarm.robots().values()} == {2})
    commands.wait_for_discovery()
    assert commands.stop() == commands.start() == (2, [])
    kill(swarm.counter)
    kill(swarm.agents[1])
    code, status = ros.cli("stop")
    assert (code, status["unconfirmed"]) == (1, ["a robot that is counted but not heard here"])


def test_a_stop_survives_a_restart_of_the_agent_despite_an_older_latched_enable(ros):
    rig = Rig(ros, STAY_IN_A, odometry=False)
    rig.enable()
    agent = ros.start("swarm_agent", "tb", pose="none", region="a")
    ros.wait(lambda: rig.heartbeat.state == "serving")
    assert ros.cli("stop")[0] == 0
    first_id = rig.heartbeat.instance
    kill(agent)
    ros.start("swarm_agent", "tb", pose="none", region="a")
    ros.wait(lambda: rig.heartbeat.instance != first_id and rig.heartbeat.enabled is not None)
    assert (rig.heartbeat.enabled, rig.heartbeat.stops_kept) == (False, True)


@pytest.mark.parametrize("command", ["twist", "goal", "none"])
def test_each_halt_stops_a_base_that_task_software_drives(ros, command):
    rig = Rig(ros, STAY_IN_A)
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    cancelled = []
    ros.listen(PoseStamped, "/tb/goal_pose")
    ros.node.create_service(
        CancelGoal,
        "/tb/navigate_to_pose/_action/cancel_goal",
        lambda request, response: cancelled.append(request) or response,
    )
    ros.publisher(Bool, "/tb/busy", qos.LATCHED).publish(Bool(data=True))
    rig.enable()
    rig.agent(command=command)
    # A new agent first stops the base, which a killed agent may have left driving.
    ros.wait(lambda: commands and (cancelled or command != "goal"))
    for cause, attribute, bad_value in [
        ("stale pose", "publishes_pose", False),
        ("outside every region", "y", 2.4),
        ("stale counts", "publishes_counts", False),
    ]:
        ros.wait(lambda: (rig.heartbeat.state, rig.heartbeat.duty) == ("serving", "busy"))
        good_value = getattr(rig, attribute)
        before = (len(commands), len(cancelled))
        setattr(rig, attribute, bad_value)
        ros.wait(lambda: rig.heartbeat.message == cause and len(commands) > before[0] + 2)  # noqa: B023
        assert (len(cancelled) > before[1]) is (command == "goal")
        setattr(rig, attribute, good_value)
    assert all(command == Twist() for command in commands)


def test_disabling_also_stops_the_base_of_a_robot_without_a_pose(ros):
    rig = Rig(ros, STAY_IN_A, odometry=False)
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    rig.enable()
    rig.agent(pose="none", region="a")
    ros.wait(lambda: commands and rig.heartbeat.state == "serving")
    rig.enable(False)
    assert ros.wait_for_more(commands, 3)[-1] == Twist()


def test_a_real_agent_does_not_drive_for_a_simulated_station(ros):
    plan = simulation_plan("four_chain", robots=3, law="relay", command="none")
    rig = Rig(ros, None)
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    rig.agent()
    flags = ros.listen(Bool, ros.topics.enabled, qos.LATCHED_ALL)
    for process in plan:
        ros.start_process(process)
    ros.wait(lambda: Bool(data=True) in flags)
    code, found = ros.cli_until(
        lambda report: any(each["code"] == "simulated_station" for each in report["findings"]),
        "doctor",
    )
    faults = {(f["subject"], f["code"]) for f in found["findings"] if f["code"]}
    assert (code, found["robots"], faults) == (1, 3, {("tb", "simulated_station")})
    assert commands == [Twist()]


def test_a_second_design_node_is_reported_and_does_not_change_the_policy(ros):
    swarm = Swarm(ros, 2, autostart=False)
    ros.wait(lambda: swarm.monitor.counts.fresh_counts() == [2, 0, 0])
    first_id = swarm.monitor.policy.id
    certified((1, 0), robots=2, placed=False).save(other := ros.folder / "other.json")
    second = ros.start("swarm_design", policy=str(other))
    ros.wait(lambda: "two design nodes conflict" in second.output())
    code, status = ros.cli("start")
    assert (code, [fault["code"] for fault in status["faults"]]) == (0, ["second_design_node"])
    assert {robot.policy for robot in swarm.robots().values()} == {first_id}
