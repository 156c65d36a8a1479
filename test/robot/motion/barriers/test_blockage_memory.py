"""What one robot believes and reports of the blockages that it has seen or heard of."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.robot.motion.barriers.blockage_memory import BlockageMemory
from swarm_tasks.topics import RegionBlockages, ReportedBlockage


def wall(x, points=9):
    return Blockage(tuple(complex(x, y / 10) for y in range(points)), 0.02)


@given(st.lists(st.lists(st.integers(0, 9), max_size=4), min_size=1, max_size=30))
def test_a_robot_insists_at_most_half_of_the_time_whatever_its_scanner_shows(plan):
    memory, insisted = BlockageMemory(), []
    for now in range(10 * len(plan)):
        for x in plan[now // 10]:
            memory.on_seen(now, wall(x))
        memory.expire(now, on_trip=False)
        insisted.append(memory.insists)
    assert np.mean(insisted) <= 0.5


def test_a_robot_that_keeps_seeing_a_blockage_insists_and_yields_by_turns():
    memory, insisted = BlockageMemory(), []
    for now in (0, 45, 75):
        memory.on_seen(now, wall(0))
        memory.expire(now, on_trip=False)
        insisted.append(memory.insists)
    assert insisted == [False, True, False]


def test_a_lapsed_blockage_is_avoided_until_the_trip_ends_but_is_no_longer_reported():
    memory = BlockageMemory()
    memory.on_seen(0, wall(0))
    memory.expire(61, on_trip=True)
    assert (memory.own, memory.certain) == ((), (wall(0),))
    memory.expire(62, on_trip=False)
    assert memory.certain == ()


def test_the_word_of_one_other_robot_does_not_become_this_robots_own_report():
    memory = BlockageMemory()
    memory.on_seen(0, wall(0))
    memory.on_message(1, RegionBlockages((ReportedBlockage(wall(0, 12), False),)))
    assert (memory.own, memory.doubtful) == ((wall(0),), (wall(0, 12),))
