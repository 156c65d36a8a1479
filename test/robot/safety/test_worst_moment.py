"""Searching for the worst moment at which a link is lost, a pose is late, or a robot must brake.

The seeds are fixed. For a wider search, set WORST_MOMENT_SEEDS to the number of seeds to try.
"""

import os
from functools import partial

import pytest
from support.hazards import FAST, brake_in_a_turn, corridor, follow_a_faulty_robot, meet_head_on
from support.swarms import Watched, rooms

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.safety.obstacle_tracker import ObstacleTracker
from swarm_tasks.robot.safety.safety_layer import LocalObstacles, SafetyLayer
from swarm_tasks.scenario import Robot
from swarm_tasks.simulation import faults

SEEDS = range(int(os.environ.get("WORST_MOMENT_SEEDS", "1")))
MARGIN = 0.02 + FAST.radius / 4
LINK_FAULTS = [faults.LostLink, faults.UnsentPoses, faults.UnheardPoses]


def least_gap(run, latest):
    """Returns the least gap in m that `run(moment, seed)` gives for moments up to `latest` s.

    It tries every eighth tick, and then narrows the worst moment down to one tick.
    """
    gaps = {}

    def gap(seed, tick):
        if (seed, tick) not in gaps:
            gaps[seed, tick] = run(tick / 10, seed).least_gap
        return gaps[seed, tick]

    for seed in SEEDS:
        worst = min(range(0, round(10 * latest) + 1, 8), key=partial(gap, seed))
        for step in (4, 2, 1):
            worst = min(max(worst - step, 0), worst, worst + step, key=partial(gap, seed))
    return min(gaps.values())


@pytest.mark.parametrize("fault", LINK_FAULTS)
def test_robots_that_meet_head_on_do_not_touch_whenever_a_link_fails(fault):
    assert least_gap(partial(meet_head_on, fault), 3.2) > MARGIN / 2


@pytest.mark.parametrize("seed", range(4))
def test_a_follower_does_not_touch_a_robot_that_loses_its_link_as_it_departs(seed):
    assert follow_a_faulty_robot(faults.LostLink, 0.0, seed).least_gap > MARGIN / 2


def test_a_follower_does_not_touch_a_leader_whenever_the_leader_loses_its_link():
    assert least_gap(partial(follow_a_faulty_robot, faults.LostLink), 1.6) > MARGIN / 2


@pytest.mark.parametrize("lasting", [0.5, 1.5])
def test_robots_do_not_touch_whenever_a_pose_is_late(lasting):
    assert least_gap(partial(meet_head_on, faults.SilentPose, lasting=lasting), 3.2) > MARGIN / 2


@pytest.mark.parametrize(
    "obstacles",
    [
        LocalObstacles(sensing_range=0.1),
        LocalObstacles(blind_corners=[0.1 + 0.16j]),
        LocalObstacles([(0.3 - 0.1j, 0.1)]),
    ],
    ids=["the sensing range", "a corner", "a robot"],
)
def test_a_robot_keeps_the_heading_that_it_last_checked_whenever_it_brakes(obstacles):
    turns = [brake_in_a_turn(obstacles, tick, turn) for tick in range(1, 13) for turn in (-3, 3)]
    assert {heading for headings in turns for heading in headings} == {0}


@pytest.mark.parametrize("fault", [faults.LostLink, faults.UnsentPoses])
def test_a_robot_that_falls_silent_at_full_speed_halts_within_its_keep_out_disc(fault):
    for moment in (2.0, 2.1, 2.2, 2.3, 2.4):  # each tick between two counts
        swarm = follow_a_faulty_robot(fault, moment, seed=0, seconds=4)
        tracker = ObstacleTracker(
            swarm.policy.scenario, floor_of(swarm.policy.scenario), SafetyLayer(FAST), 0.0
        )
        tracker.update(swarm.senses[1].surroundings(swarm.now))
        (last_position,), (keep_out_radius,) = tracker.in_floor_frame()
        assert not swarm.world.velocities[0].any()
        assert (
            1
            < abs(complex(*swarm.world.poses[0, :2]) - last_position)
            < keep_out_radius - FAST.radius
        )


def test_a_robot_whose_poses_do_not_arrive_warns_and_resumes_once_they_do():
    swarm = follow_a_faulty_robot(faults.UnsentPoses, 1.0, seed=0, seconds=5)
    warning = swarm.agents[0].warning
    assert warning.code is FaultCode.UNHEARD and warning.endswith("robot_2")
    swarm.faults.clear()
    assert swarm.run(40, swarm.at_rest) and not swarm.agents[0].warning


def test_a_robot_parked_beside_a_disconnected_robot_can_still_leave():
    spacing = Spacing.of(Robot().radius).parking_spacing
    poses = [(2.0, 1.0, 0.0), (2.0 + 0.8 * spacing, 1.0 + 0.6 * spacing, -2.0)]
    swarm = Watched(corridor(Robot(), 3.0, 4.0, (0, 2)), "nearby", poses=poses)
    swarm.agents[0].duty_manager.on_busy(True)
    swarm.agents[1].duty_manager.on_busy(True)
    swarm.run(1)
    swarm.faults[0] = faults.LostLink()
    swarm.run(3)
    swarm.agents[1].duty_manager.on_busy(False)
    assert swarm.run(40, lambda: swarm.world.poses[1, 0] > 4)


@pytest.mark.parametrize(
    "target", [(0, 0, 2), (0, 2)], ids=["may be out of range", "cannot have left"]
)
def test_after_its_own_outage_a_robot_forgets_only_neighbours_that_may_have_left(target):
    swarm = Watched(rooms(*target, robot=FAST, length=6.0), "nearby", poses=[(1, 1, 0), (2, 2, 0)])
    swarm.agents[0].duty_manager.on_busy(True)
    swarm.agents[1].duty_manager.on_busy(True)
    swarm.run(1)
    swarm.faults = {0: faults.LostLink(), 1: faults.LostLink()}
    swarm.run(12)
    del swarm.faults[0]
    assert swarm.run(15, lambda: not swarm.agents[0].halt)
    swarm.run(9)
    # The neighbour is still remembered, because its link may take longer to recover.
    assert swarm.senses[0].neighbours.last_received(swarm.now)
    swarm.run(2)
    assert bool(swarm.senses[0].neighbours.last_received(swarm.now)) == (len(target) == 2)


def test_one_spurious_neighbour_pose_blocks_a_corridor_only_for_a_while():
    swarm = Watched(corridor(Robot(max_speed=0.5), 1.0, 4.0, (0, 1)), "nearby", poses=[(1, 0.5, 0)])
    swarm.senses[0].on_neighbour(swarm.now, "nobody", 3.0, 0.5)
    assert not swarm.run(9, lambda: swarm.world.poses[0, 0] > 3)
    assert swarm.run(30, lambda: swarm.world.poses[0, 0] > 3)
