"""Waiting for the count of a newly adjacent region must not change the law's rates."""

import math

import numpy as np
import pytest
from scipy import stats
from support.policies import row

from swarm_tasks import Policy
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.control.laws.paper import OpenLoop
from swarm_tasks.robot.agent import Agent

# With a robot in each of a and b, and none wanted there, each leaves for the next at 1/s.
ONWARD = Policy(Certified(row((0, 0, 1), placed=False), np.outer([1, 0, 0, 0], [1, 1e-9, 1, 1e-9])))


def started_agent(policy, seed):
    agent = Agent(np.random.default_rng(seed), None, "none", "a")
    agent.on_policy(0.0, policy)
    agent.on_enabled(0.0, True)
    agent.on_size(0.0, 2)
    return agent


def agent_just_moved_to_b(seed):
    """Returns an agent that has moved to b and lacks c's count, and the time of the move."""
    agent = started_agent(ONWARD, seed)
    now, decider = 0.0, agent.decider
    while decider.region == "a":
        agent.on_size(now, 2)
        agent.on_count(now, "a", 1)
        agent.on_count(now, "b", 1)
        agent.step(now)
        move_time, now = now, min(decider.timer.due, now + 1)
    assert decider.timer.due == math.inf
    return agent, move_time


def test_the_timer_runs_from_the_move_even_if_the_counts_arrive_late():
    stays = []
    for seed in range(400):
        agent, move_time = agent_just_moved_to_b(seed)
        agent.on_count(move_time + 0.7, "c", 0)
        stays.append(agent.decider.timer.due - move_time)
    assert stats.kstest(stays, "expon").pvalue > 0.01


def test_the_wait_is_made_up_at_the_rates_that_held_during_it():
    for seed in range(50):
        agent, move_time = agent_just_moved_to_b(seed)
        agent.on_count(move_time, "b", 0)
        agent.on_count(move_time + 0.6, "b", 1)
        agent.on_count(move_time + 0.7, "c", 0)
        assert move_time + 0.6 < agent.decider.timer.due < math.inf


def test_time_spent_halted_is_not_made_up():
    for seed in range(50):
        agent, move_time = agent_just_moved_to_b(seed)
        for enabled, after in ((False, 0.1), (True, 0.6)):
            agent.on_enabled(move_time + after, enabled)
            agent.step(move_time + after)
        agent.on_count(move_time + 0.7, "c", 0)
        assert move_time + 0.7 < agent.decider.timer.due < math.inf


def test_constant_rates_need_no_counts_and_late_steps_do_not_slow_them():
    agent = started_agent(Policy(OpenLoop(row((0.1, 0.1, 0.1, 0.7), placed=False))), 1)
    regions, seconds = [], 1000
    for now in np.arange(0, seconds, 0.02):
        agent.on_size(now, 2)
        agent.step(now)
        regions.append(agent.decider.region)
    assert agent.decider.counts.needed_regions == ()
    assert regions.count("d") / len(regions) == pytest.approx(0.7, abs=0.03)
    assert agent.decider.moves / seconds == pytest.approx(6, rel=0.06)  # one a second on each edge
