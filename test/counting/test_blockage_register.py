"""How far the counter believes the robots' reports of blockages."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.counting.blockage_register import BlockageRegister
from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.topics import Heartbeat


def door(x):
    return Blockage(tuple(complex(x, y / 10) for y in range(9)), 0.02)


def robot(name, *blockages, cleared=()):
    return Heartbeat(name, "a", blockages=blockages, cleared=cleared)


def test_two_views_of_one_door_confirm_it_and_two_doors_do_not():
    register = BlockageRegister()
    robots = [robot("r1", door(0)), robot("r2", door(0.1)), robot("r3", door(5))]
    found = [(each.confirmed, each.witnesses) for each in register.update(0, robots)]
    assert found == [(True, ("r1", "r2")), (False, ("r3",))]
    assert register.update(1, []) == []


@given(st.lists(st.lists(st.integers(0, 9), max_size=4), min_size=1, max_size=30))
def test_one_robot_is_believed_at_most_half_of_the_time_whatever_it_reports(plan):
    register, believed = BlockageRegister(), []
    for now in range(10 * len(plan)):
        reported = register.update(now, [robot("faulty", *map(door, plan[now // 10]))])
        believed.append(any(register.is_believed(now, each) for each in reported))
    assert np.mean(believed) <= 0.5


def test_a_lone_report_that_stands_is_believed_in_the_end():
    register = BlockageRegister()
    (reported,) = register.update(0, [robot("r1", door(0))])
    assert [register.is_believed(now, reported) for now in (0, 45, 75)] == [False, True, False]


def test_a_door_that_is_seen_open_stays_open_although_a_distant_witness_repeats_it():
    register, witness = BlockageRegister(), robot("r1", door(0))
    register.update(0, [witness])
    assert register.update(1, [witness, robot("r2", cleared=(0.4j,))]) == []
    assert register.cleared == [door(0)]
    assert register.update(10, [witness]) == [] and register.cleared == []
    assert len(register.update(11, [robot("r1", door(0.01))])) == 1


def test_one_robot_cannot_keep_clearing_a_door_that_two_others_see_shut():
    register, remaining = BlockageRegister(), []
    for now in range(0, 30, 10):
        witnesses = [robot(name, door(now / 1000)) for name in ("r1", "r2")]
        register.update(now, witnesses)
        remaining.append(len(register.update(now + 1, [*witnesses, robot("r3", cleared=(0.4j,))])))
    assert remaining == [0, 1, 1]
