"""When a robot accepts a task goal, and what ends the goal early."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.policies import certified
from support.swarms import QUICK, rooms
from support.task_goals import Tasked

from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario import Charging
from swarm_tasks.simulation.faults import LostLink
from swarm_tasks.topics import TaskGoal

TO_B = rooms(0, 1, robot=QUICK, length=4.0)
FAR = (3.5, 2.5)


def test_to_the_law_a_robot_that_drives_to_a_task_goal_is_parked():
    swarm = Tasked()
    agent = swarm.agent
    swarm.set_out(*FAR)
    assert (agent.state, agent.on_the_way, agent.region, agent.task) == ("serving", False, "a", "a")
    assert agent.is_driving and not swarm.at_rest()
    swarm.publish(TO_B)
    assert swarm.finish() == ("canceled", "called_away")
    assert (agent.state, agent.decider.moves) == ("travelling", 1)
    assert swarm.give(6, 1) == ("rejected", "travelling")
    assert swarm.run(60, swarm.at_rest) and swarm.standing().tolist() == [0, 1]


def test_a_robot_that_becomes_busy_keeps_its_goal_and_takes_more_while_the_law_wants_it():
    swarm = Tasked()
    swarm.set_out(2.5, 1.5)
    swarm.agent.duty_manager.on_busy(True)
    swarm.publish(TO_B)
    assert swarm.finish() == ("succeeded", "arrived")
    swarm.set_out(3.2, 1.5)
    assert swarm.finish() == ("succeeded", "arrived")
    assert (swarm.agent.region, swarm.agent.decider.moves) == ("a", 0)


HALTS = {
    "stopped": lambda swarm, on: swarm.agent.on_enabled(swarm.now, not on),
    "withdrawn": lambda swarm, on: swarm.agent.on_orders(swarm.now, 1 if on else 2),
    "halted": lambda swarm, on: setattr(swarm, "faults", {0: LostLink()} if on else {}),
}


@pytest.mark.parametrize("code", HALTS)
def test_a_halt_cancels_the_goal_of_a_busy_robot_for_good_and_refuses_others(code):
    swarm = Tasked()
    swarm.agent.duty_manager.on_busy(True)
    swarm.set_out(*FAR)
    HALTS[code](swarm, True)
    assert swarm.finish(4) == ("canceled", code)
    assert swarm.give(*FAR) == ("rejected", code)
    HALTS[code](swarm, False)
    assert swarm.stays() and swarm.agent.state == "serving"
    swarm.set_out(*FAR)


def test_a_stop_cancels_the_goal_even_if_the_start_comes_before_the_next_step():
    swarm = Tasked()
    swarm.set_out(*FAR)
    swarm.agent.on_enabled(swarm.now, False)
    swarm.agent.on_enabled(swarm.now, True)
    assert swarm.stays() and swarm.outcome == ("canceled", "stopped")


def test_a_low_battery_cancels_the_goal_and_sends_the_robot_to_charge():
    swarm = Tasked(rooms(1, 0, robot=QUICK, length=4.0, charging=Charging("b")))
    swarm.batteries.levels[:] = 0.15
    swarm.set_out(*FAR)
    assert swarm.finish() == ("canceled", "charging")
    assert swarm.run(60, lambda: swarm.agent.state == "serving")
    assert swarm.standing().tolist() == [0, 1]
    assert swarm.give(6, 1) == ("rejected", "charging")


def test_a_new_goal_replaces_the_old_even_if_it_is_rejected():
    swarm = Tasked()
    swarm.set_out(*FAR, None, 1)
    swarm.set_out(3.5, 0.5, None, 2)
    swarm.give(math.nan, 0, stamp=3)
    reported = [(s.goal.stamp, s.state, s.code) for s in swarm.agent.task_goals.take_statuses()]
    assert reported == [
        (1, "active", "driving"),
        (1, "canceled", "replaced"),
        (2, "active", "driving"),
        (2, "canceled", "replaced"),
        (3, "rejected", "not_finite"),
    ]
    assert swarm.stays()


def test_a_goal_that_is_repeated_with_new_stamps_is_driven_to_as_if_it_were_given_once():
    once, repeated = Tasked(), Tasked()
    once.give(2.2, 1.5, 1.0)
    once.finish()
    for stamp in range(len(once.track)):
        repeated.give(2.2, 1.5, 1.0, stamp)
    assert repeated.outcome == ("succeeded", "arrived")
    assert repeated.world.poses.tolist() == once.world.poses.tolist()


def test_another_floor_cancels_the_goal():
    swarm = Tasked()
    swarm.set_out(*FAR)
    scenario = swarm.policy.scenario
    wider = rooms(1, 0, robot=replace(scenario.robot, radius=0.11), length=4.0)
    swarm.agent.on_policy(swarm.now, wider)
    assert swarm.finish(1) == ("canceled", "relocated") and swarm.stays()


@pytest.mark.parametrize(
    ("has_pose", "drive", "policy", "code", "words"),
    [
        (True, "none", certified((1, 0)), "not_driven", "`command`"),
        (False, "none", certified((1, 0)), "not_driven", "`pose`"),
        (True, "velocity", certified((1, 0), placed=False), "no_floor", "no floor"),
        (True, "velocity", None, "halted", "The robot is halted: no policy."),
    ],
)
def test_an_agent_that_cannot_drive_says_why(has_pose, drive, policy, code, words):
    agent = Agent(np.random.default_rng(0), SensorState() if has_pose else None, drive, "a")
    if policy:
        agent.on_policy(0.0, policy)
    agent.on_task_goal(0.0, TaskGoal(1, 1))
    assert agent.step(0.0) is None
    status = agent.task_goal_status
    assert (status.state, status.code) == ("rejected", code) and words in status.message
