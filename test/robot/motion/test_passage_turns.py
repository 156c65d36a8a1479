"""Robots that meet at a corridor which is wide enough for only one of them."""

import numpy as np
import pytest
from support.blocked import corridor
from support.swarms import QUICK, Watched

from swarm_tasks.counting.passage_signals import PassageSignals
from swarm_tasks.scenario.model import Charging
from swarm_tasks.simulation.faults import LostLink


def exchange(pairs, length, sensing="scan", poses=None, **options):
    """Returns a swarm whose last `pairs` robots must leave b to charge, while spares leave a."""
    policy = corridor(length, spares=pairs, charging=Charging("a"), a=None, b=pairs, **options)
    ys = np.linspace(0, 4, pairs + 2)[1:-1]
    poses = poses or [(1, y, 0) for y in ys] + [(7 + length, y, 3) for y in ys]
    swarm = Watched(policy, sensing, poses=poses)
    swarm.batteries.levels[:] = [1] * pairs + [0.08] * pairs
    return swarm


def sides(swarm, length):
    """Returns for each robot −1 in the room a, 0 in the corridor, and 1 in the room b."""
    x = swarm.world.poses[:, 0]
    return (x > 4 + length).astype(int) - (x < 4)


def run_exchange(swarm, length, seconds):
    """Runs until all robots are through. Returns whether oncoming robots were inside together."""
    pairs, met = len(swarm.agents) // 2, []

    def is_through():
        side = sides(swarm, length)
        met.append(0 in side[:pairs] and 0 in side[pairs:])
        return side.tolist() == [1] * pairs + [-1] * pairs

    assert swarm.run(seconds, is_through)
    assert swarm.world.contacts == 0 and not any(agent.trips_given_up for agent in swarm.agents)
    return any(met)


@pytest.mark.parametrize("sensing", ["scan", "nearby"])
@pytest.mark.slow
def test_two_pairs_take_turns_in_a_corridor_of_ten_metres(sensing):
    assert not run_exchange(exchange(2, 10.0, sensing), 10.0, 150)


def test_robots_that_meet_inside_without_any_answer_resolve_it_by_backing_out(monkeypatch):
    monkeypatch.setattr(PassageSignals, "publish", lambda *_: None)  # as an older counter does
    assert run_exchange(exchange(2, 8.0, robot=QUICK), 8.0, 200)


def test_of_two_robots_that_start_inside_face_to_face_one_backs_out():
    poses = [(6, 2, 0), (8, 2, 3.1)]
    swarm = exchange(1, 6.0, poses=poses, robot=QUICK)
    assert run_exchange(swarm, 6.0, 90)


def test_a_holder_that_falls_silent_does_not_keep_the_corridor():
    swarm = exchange(1, 4.0, robot=QUICK)
    turns = [agent.trips.motion_stack.planner.turns for agent in swarm.agents]
    assert swarm.run(30, lambda: any(each.is_granted for each in turns))
    holder = 0 if turns[0].is_granted else 1
    swarm.faults[holder] = LostLink()
    assert swarm.run(15, lambda: turns[1 - holder].is_granted)


def test_of_two_counters_that_disagree_a_robot_obeys_the_one_with_the_lesser_id():
    turns = exchange(1, 4.0, robot=QUICK).agents[0].trips.motion_stack.planner.turns
    granted = []
    for now, may_go, counter in [
        (0, True, "b"),
        (0.1, False, "a"),
        (0.5, True, "b"),
        (9, True, "b"),
    ]:
        turns.on_answer(now, may_go, counter)
        granted.append(turns.is_granted)
    assert granted == [True, False, False, True]
