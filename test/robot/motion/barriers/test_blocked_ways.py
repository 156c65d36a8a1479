"""Whole swarms that find a way blocked, run with the agents' and the counter's own code."""

import numpy as np
import pytest
from support.blocked import (
    BEFORE_NEAR_DOOR,
    DOOR_AB,
    DOOR_BC,
    FAR_DOOR,
    NEAR_DOOR,
    disc,
    flat_with_shortcut,
    ring,
    shut,
    two_doors,
)
from support.driving import box
from support.swarms import QUICK, Watched

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.state import State
from swarm_tasks.scenario.model import Charging
from swarm_tasks.simulation.faults import DeadMotors, DepthCamera, Fault
from swarm_tasks.simulation.obstacles import UnmappedObstacle
from swarm_tasks.topics import Duty


def assert_unharmed(swarm):
    assert swarm.world.contacts == 0
    assert [agent.trips_given_up for agent in swarm.agents] == [0] * len(swarm.agents)
    assert {agent.duty_manager.duty for agent in swarm.agents} == {Duty.FREE}


def is_parked(swarm):
    return all(agent.state is State.SERVING for agent in swarm.agents)


def highest_y(swarm, seconds):
    """Runs until the swarm rests. Returns whether it does, and the first robot's greatest y."""
    ys = []
    rests = swarm.run(seconds, lambda: ys.append(swarm.world.poses[0, 1]) or swarm.at_rest())
    return rests, max(ys)


@pytest.mark.parametrize(
    "obstacle", [*shut(NEAR_DOOR), disc(4.1, 1.3, 0.105)], ids=["door", "robot"]
)
@pytest.mark.parametrize("seed", [0, 3])
def test_a_robot_takes_the_other_door_within_a_minute(obstacle, seed):
    swarm = Watched(two_doors(), seed=seed, poses=BEFORE_NEAR_DOOR, obstacles=[obstacle])
    rests, y = highest_y(swarm, 60)
    assert rests and y > 3.35
    assert_unharmed(swarm)


def test_a_robot_with_a_depth_camera_takes_the_other_door():
    swarm = Watched(two_doors(), "both", poses=BEFORE_NEAR_DOOR, obstacles=shut(NEAR_DOOR))
    swarm.faults[0] = DepthCamera()
    assert swarm.run(90, swarm.at_rest)
    assert_unharmed(swarm)


def test_a_person_who_pauses_in_the_doorway_is_waited_for():
    person = disc(4.1, 1.3, 0.22, disappears=13)
    swarm = Watched(two_doors(), poses=BEFORE_NEAR_DOOR, obstacles=[person])
    rests, y = highest_y(swarm, 35)
    assert rests and y < 3.35 and not swarm.access.blockages


def test_a_robot_waits_at_its_only_door_and_goes_on_when_it_opens():
    obstacles = [*shut(NEAR_DOOR, disappears=16), *shut(FAR_DOOR)]
    swarm = Watched(two_doors(), poses=BEFORE_NEAR_DOOR, obstacles=obstacles)
    assert swarm.run(70, swarm.at_rest)
    assert_unharmed(swarm)


def test_a_blockage_out_of_sight_is_tried_again_after_a_time_that_grows():
    """The robot's scanner is short, and the robot is carried home whenever it has parked."""
    swarm = Watched(two_doors(robot=QUICK), poses=[(1, 2.5, 0)], obstacles=shut(NEAR_DOOR))
    swarm.close("far_door", box(3.9, 3.2, 4.3, 4.4))
    swarm.sensors.past.scan_range = 1.2
    (agent,), departures = swarm.agents, []
    while len(departures) < 3:
        assert swarm.run(300, lambda: agent.region == "b")
        departures.append(swarm.now)
        assert swarm.run(120, lambda: agent.region == "a" and is_parked(swarm))
        swarm.world.poses[0] = 1, 2.5, 0
    first, second = np.diff(departures)
    assert first > 60 and second > first + 30
    assert agent.trips_given_up == 0


@pytest.mark.parametrize("law", ["relay", "certified"])
@pytest.mark.slow
def test_robots_go_round_the_ring_when_the_door_next_door_is_shut(law):
    swarm = Watched(ring(law, a=2, b=4), obstacles=shut(DOOR_AB))
    assert swarm.run(150, swarm.at_rest)
    assert swarm.access.closed_edges == (("a", "b"), ("b", "a"))
    assert not swarm.access.unreachable
    assert_unharmed(swarm)


def test_robots_that_only_exchange_poses_go_round_a_robot_that_died_in_a_door():
    poses = [(4.1, 2, 0), (1, 1, 0), (1, 3, 0)]
    swarm = Watched(ring(robot=QUICK, a=None, b=2, spares=1), "nearby", poses=poses)
    swarm.agents[0].on_orders(0.0, 1)
    swarm.faults[0] = DeadMotors()
    assert swarm.run(
        120, lambda: (swarm.world.poses[1:, 0] > 4.4).all() and (swarm.world.poses[1:, 1] < 4).all()
    )
    assert swarm.world.contacts == 0


def test_a_robot_on_a_map_goes_round_a_shut_door(tmp_path):
    policy, gap = flat_with_shortcut(tmp_path)
    swarm = Watched(policy, poses=[(2.2, 0.6, 0)], obstacles=shut(gap))
    rests, y = highest_y(swarm, 90)
    assert rests and y > 3.2
    assert_unharmed(swarm)


@pytest.mark.parametrize("law", ["relay", "certified"])
@pytest.mark.slow
def test_a_region_that_is_cut_off_is_named_and_is_filled_when_its_door_opens(law):
    doors = shut(DOOR_AB, DOOR_BC)
    swarm = Watched(ring(law, QUICK, spares=1, a=None, b=2, d=1), obstacles=doors)

    def has_settled():
        named = [each.region for each in swarm.access.unreachable]
        return "b" in named and is_parked(swarm) and swarm.standing().tolist() == [3, 0, 0, 1]

    assert swarm.run(200, has_settled)
    (unreachable,) = swarm.access.unreachable
    assert min(abs(unreachable.position - door) for door in (4.1 + 2j, 6.2 + 4.1j)) < 0.5
    assert (np.hypot(*(swarm.world.poses[:, :2] - (4.1, 2)).T) > 0.9).all()
    swarm.remove_obstacle(doors[0])
    assert swarm.run(120, swarm.at_rest)
    assert_unharmed(swarm)


def test_a_spare_goes_in_place_of_a_robot_that_is_shut_in():
    poses = [(6, 2, 0), (1, 1, 0)]
    swarm = Watched(ring(robot=QUICK, spares=1, a=None, d=1), poses=poses)
    swarm.close("east_door", [(3.9, 1.4), (4.3, 1.4), (4.3, 2.6), (3.9, 2.6)])
    swarm.close("north_door", [(5.6, 3.9), (6.8, 3.9), (6.8, 4.3), (5.6, 4.3)])
    assert swarm.run(60, lambda: is_parked(swarm) and swarm.standing().tolist() == [0, 1, 0, 1])


class PhantomWall(Fault):
    """A scanner that shows a wall across a door which is in fact open."""

    def __init__(self, swarm, robot, door):
        self._swarm, self._robot = swarm, robot
        self._world = type(swarm.world)(swarm.policy.scenario, poses=[(1, 1, 0)])
        self._world.add_obstacle(UnmappedObstacle(door))
        self._world.step(0.1)

    def ranges(self, ranges):
        self._world.poses[0] = self._swarm.world.poses[self._robot]
        return np.minimum(ranges, self._world.scans(len(ranges))[0])


def test_one_robot_with_a_faulty_scanner_does_not_shut_the_only_door():
    poses = [(2.5, 2, 0), (0.5, 0.5, 0), (0.5, 3.5, 0)]
    swarm = Watched(ring(robot=QUICK, spares=2, a=None, b=1), poses=poses)
    swarm.close("north_door", [(1.4, 3.9), (2.6, 3.9), (2.6, 4.3), (1.4, 4.3)])
    swarm.faults[0] = PhantomWall(swarm, 0, DOOR_AB)
    for other in swarm.agents[1:]:  # so the faulty robot is the one that is sent
        other.duty_manager.on_busy(True)
    assert swarm.run(60, lambda: swarm.agents[0].notice.code is FaultCode.CUT_OFF)
    for other in swarm.agents[1:]:
        other.duty_manager.on_busy(False)
    assert swarm.run(90, swarm.at_rest)


def test_robots_do_not_set_out_to_charge_while_the_chargers_are_cut_off():
    swarm = Watched(
        ring(robot=QUICK, spares=0, charging=Charging("a"), a=None, d=1), poses=[(2, 6, 0)]
    )
    swarm.close("chargers", [(0, 0), (4, 0), (4, 4), (0, 4)])
    swarm.batteries.levels[:] = 0.05
    swarm.run(20)
    assert swarm.agents[0].notice.code is FaultCode.CUT_OFF and swarm.driven[0] == 0
    swarm.reopen("chargers")
    assert swarm.run(30, lambda: swarm.standing()[0] == 1)
