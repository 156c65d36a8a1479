"""Tests of busy, withdrawn, charging and silent robots, over real topics."""

import json
import signal
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from rclpy.parameter import Parameter
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String, UInt32
from support.policies import certified
from support.rig import Rig
from support.station import Swarm, kill
from support.swarms import rooms

from swarm_tasks.errors import InputError
from swarm_tasks.nodes.sim import SimNode
from swarm_tasks.operation.commands import Commands
from swarm_tasks.operation.doctor import diagnose
from swarm_tasks.ros import qos
from swarm_tasks.scenario import Charging
from swarm_tasks.topics import Orders

pytestmark = pytest.mark.ros

TO_B = certified((0, 1), robots=1)


@pytest.mark.parametrize("profile", [qos.LATCHED, qos.NEWEST], ids=["latched", "best effort"])
def test_a_robot_stays_busy_until_the_publisher_of_the_flag_is_gone(ros, profile):
    rig = Rig(ros, TO_B, odometry=False)
    busy = ros.publisher(Bool, "/tb/busy", profile)
    busy.publish(Bool(data=True))
    rig.agent(pose="none", region="a")
    if profile is qos.NEWEST:
        ros.wait(lambda: busy.publish(Bool(data=True)) or rig.heartbeat.duty)
    ros.wait(lambda: (rig.heartbeat.duty, rig.heartbeat.message) == ("busy", "not enabled"))
    rig.enable()
    ros.wait_for_more(rig.heartbeats, 6)
    assert (rig.heartbeat.region, rig.heartbeat.state, rig.heartbeat.duty) == (
        "a",
        "serving",
        "busy",
    )
    ros.node.destroy_publisher(busy)
    ros.wait(lambda: (rig.heartbeat.region, rig.heartbeat.duty) == ("b", ""))


def test_a_low_battery_removes_the_robot_from_the_count_and_sets_its_task_to_charging(ros):
    rig = Rig(ros, rooms(0, 1, law="certified", charging=Charging("a")), odometry=False)
    battery = ros.publisher(BatteryState, "/tb/battery_state")
    state = BatteryState(percentage=12.0)
    ros.node.every(0.1, lambda: battery.publish(state))
    tasks = ros.listen(String, "/tb/task", qos.LATCHED_ALL)
    rig.enable()
    rig.agent(pose="none", region="b")
    ros.wait(lambda: (rig.heartbeat.duty, rig.heartbeat.region) == ("charging", ""))
    state.percentage = 95.0
    ros.wait(lambda: len(tasks) > 2 and tasks[-1].data == "b")
    assert [task.data for task in tasks[-3:]] == ["charging", "a", "b"]


def test_a_repeated_stop_halts_a_robot_that_has_missed_the_latched_stop(ros):
    rig = Rig(ros, TO_B, odometry=False)
    orders = ros.publisher(String, ros.topics.orders)
    repeated = String(data=Orders(stopped=True).to_json())
    ros.node.every(0.05, lambda: orders.publish(repeated))
    agent = rig.agent(pose="none", region="a").agent
    ros.wait(lambda: rig.heartbeat.message == "not enabled" and orders.get_subscription_count())
    ros.wait_for_more(rig.heartbeats, 2)
    rig.enable()
    ros.wait(lambda: agent.enabled)
    ros.wait_for_more(rig.heartbeats, 4)
    assert (rig.heartbeat.message, rig.heartbeat.moves) == ("not enabled", 0)
    repeated.data = Orders(stopped=False).to_json()
    ros.wait(lambda: rig.heartbeat.region == "b")


@pytest.mark.slow
def test_a_withdrawal_survives_restarts_of_the_agent_and_of_the_counter(ros, monkeypatch):
    swarm = Swarm(ros, 2)
    commands = Commands(ros.spinner, "/swarm")
    swarm.rests_at(0, 1, 1)
    name = next(name for name, robot in swarm.robots().items() if robot.region == "b")
    with pytest.raises(InputError, match="unknown robot 'tb_0'; did you mean 'tb0'"):
        commands.withdraw([name, "tb_0"])
    assert commands.withdraw([f"/{name}"]) == (1, [])
    ros.wait(lambda: swarm.monitor.counts.fresh_counts() == [0, 1, 0])

    def restart(agent):
        old_instance = swarm.robots()[name].instance
        kill(agent)
        agent = swarm.start_agent(name)
        ros.wait(lambda: name in swarm.robots() and swarm.robots()[name].instance != old_instance)
        return agent

    kill(swarm.counter)
    agent = restart(swarm.agents[int(name[2:])])
    assert (swarm.robots()[name].duty, swarm.robots()[name].region) == ("withdrawn", "")
    ros.start("swarm_counter")
    ros.wait_for_more(swarm.sizes, 2)
    monkeypatch.setenv("ROS_HOME", str(ros.folder / "a_new_disk"))
    restart(agent)
    ros.wait(lambda: swarm.monitor.status()["duty"]["withdrawn"] == [name])
    code, status = ros.cli("restore", name)
    assert (code, status["unconfirmed"]) == (0, [])
    swarm.rests_at(0, 1, 1)


def test_the_counter_publishes_how_many_robots_of_a_region_are_held(ros):
    rig = Rig(ros, TO_B, odometry=False)
    rig.publishes_counts = False
    ros.publisher(Bool, "/tb/busy", qos.LATCHED).publish(Bool(data=True))
    held = ros.listen(UInt32, ros.topics.held("a"))
    ros.start("swarm_counter")
    agent = rig.agent(pose="none", region="a").agent
    ros.wait(lambda: held and agent.decider.counts.snapshot.held == 1)


def test_a_silent_robot_is_reported_and_does_not_confirm_a_stop(ros):
    swarm = Swarm(ros, 1)
    swarm.rests_at(0, 1, 0)
    silent = ros.listen(String, ros.topics.silent, qos.LATCHED)
    swarm.agents[0].popen.send_signal(signal.SIGSTOP)
    ros.wait(lambda: silent and json.loads(silent[-1].data) == ["tb0"])
    code, status = ros.cli("stop")
    assert (code, status["unconfirmed"], status["silent"]) == (1, ["tb0"], ["tb0"])
    findings = diagnose(swarm.monitor)
    assert ("tb0", "was heard lately, and is silent now") in [f[:2] for f in findings]
    assert all(finding.remedy for finding in findings)
    swarm.agents[0].popen.send_signal(signal.SIGCONT)
    ros.wait(lambda: [robot.enabled for robot in swarm.robots().values()] == [False])
    ros.wait(lambda: json.loads(silent[-1].data) == [])


def test_simulated_batteries_charge_at_the_chargers_and_drain_elsewhere(ros):
    path = Path(__file__).parents[1] / "samples" / "shift.yaml"
    settings = {"scenario": str(path), "robots": 2, "battery_life": 600, "seed": 1}
    node = ros.add(
        SimNode(parameter_overrides=[Parameter(k, value=v) for k, v in settings.items()])
    )
    node.world.poses[1, 0] += 3
    battery_states = [ros.listen(BatteryState, f"/robot_{n}/battery_state") for n in (1, 2)]
    ros.wait(lambda: all(len(states) > 1 for states in battery_states))
    docked, away = (states[1].percentage - states[0].percentage for states in battery_states)
    assert docked > 0 > away
    assert battery_states[0][1].power_supply_status == BatteryState.POWER_SUPPLY_STATUS_CHARGING
