"""Tests of recovery from crashes. Each node is a separate process, which the tests may kill."""

import pytest

pytest.importorskip("rclpy")

from support.station import Swarm, kill

pytestmark = pytest.mark.ros


@pytest.mark.slow
def test_the_swarm_returns_to_its_target_when_robots_die_restart_and_join(ros):
    swarm = Swarm(ros, 4)
    swarm.rests_at(0, 2, 2)
    dead = [name for name, robot in swarm.robots().items() if robot.region == "c"]
    for name in dead:
        kill(swarm.agents[int(name[2:])])
    swarm.rests_at(0, 1, 1)
    kill(swarm.design)  # The next three agents get no policy until it restarts.
    for name in (dead[0], "new1", "new2"):
        swarm.start_agent(name)
    swarm.start_design()
    swarm.rests_at(0, 3, 2)
    assert swarm.monitor.status()["trouble"] == []


@pytest.mark.slow
def test_a_retargeted_swarm_makes_no_move_when_the_station_is_killed_and_restarted(ros):
    swarm = Swarm(ros, 3, autostart=False)
    ros.wait(lambda: swarm.sizes and swarm.monitor.enabled is False)
    code, status = ros.cli("start")
    assert (code, status["enabled"], status["unconfirmed"]) == (0, True, [])
    first_policy = swarm.monitor.policy.id
    code, refusal = ros.cli("retarget", "a=50%", "d=50%")
    assert (code, "'d'" in refusal["error"], swarm.monitor.policy.id) == (2, True, first_policy)
    code, status = ros.cli("retarget", "a=2", "c=1")
    assert (code, status["target"]) == (0, [2, 0, 1])
    swarm.rests_at(2, 0, 1)
    moves = swarm.moves()
    retargeted = swarm.monitor.policy.id

    kill(swarm.counter)
    kill(swarm.design)
    ros.wait(lambda: {robot.message for robot in swarm.robots().values()} == {"stale counts"})
    ros.start("swarm_counter")
    design = swarm.start_design()
    ros.wait(lambda: "enabled" in design.output() and swarm.serving())
    ros.wait_for_more(swarm.sizes, 12)
    assert (swarm.moves(), swarm.monitor.policy.id) == (moves, retargeted)


def test_a_stop_needs_no_design_node_and_survives_restarts(ros):
    swarm = Swarm(ros, 2)
    swarm.rests_at(0, 1, 1)
    kill(swarm.design)
    code, status = ros.cli("stop")
    assert (code, status["enabled"], status["robots"]) == (0, False, 2)
    for agent in swarm.agents:
        kill(agent)
    old_instances = {robot.instance for robot in swarm.robots().values()}
    swarm.start_agent("tb0")
    swarm.start_agent("tb1")
    swarm.start_design()  # with autostart

    def restarted():
        return [
            robot
            for robot in swarm.robots().values()
            if robot.instance not in old_instances and robot.policy
        ]

    # The counter and this test may discover the new agents at different times.
    ros.wait(lambda: [robot.enabled for robot in restarted()] == [False, False])
    ros.wait(lambda: swarm.monitor.counts.fresh_counts() == [2, 0, 0])
    ros.wait_for_more(swarm.sizes, 12)
    assert [(robot.enabled, robot.moves) for robot in restarted()] == [(False, 0)] * 2


def test_two_robots_with_one_name_are_reported(ros):
    swarm = Swarm(ros, 1)
    swarm.start_agent("tb0")
    ros.wait(lambda: "two robots share the name tb0" in swarm.counter.output())
    code, status = ros.cli("status")
    assert (code, status["robots"]) == (0, 2)
    assert {"robot": "tb0", "problem": "two robots share this name"} in status["trouble"]
