"""Robots that keep out of the areas which the operator has closed."""

import numpy as np
import pytest
import shapely
from support.blocked import disc, flat_with_shortcut, ring
from support.driving import NOTHING, box
from support.swarms import QUICK, Watched, rooms

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.motion.barriers.barrier_map import BarrierMap
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.robot.state import State
from swarm_tasks.simulation.faults import SilentPose


def distances_to(corners, swarm):
    """Returns the true distance from each robot's centre to the polygon, in m."""
    return shapely.distance(shapely.Polygon(corners), shapely.points(swarm.world.poses[:, :2]))


def run_to_rest(swarm, corners, seconds):
    """Runs until the swarm rests. Returns the least distance of any robot's centre to the area."""
    least = []
    assert swarm.run(seconds, lambda: least.append(distances_to(corners, swarm)) or swarm.at_rest())
    assert swarm.world.contacts == 0
    return np.min(least)


def test_robots_drive_round_a_closed_area_in_the_middle_of_their_way():
    swarm, spill = Watched(rooms(0, 0, 4, robot=QUICK)), box(3.8, 0.8, 5.2, 3)
    swarm.close("spill", spill)
    assert run_to_rest(swarm, spill, 120) > QUICK.radius


def test_a_closed_door_sends_robots_round_the_ring_and_reopening_ends_that():
    swarm, door = Watched(ring(robot=QUICK, a=1, b=2)), box(3.6, 1.2, 4.6, 2.8)
    swarm.close("door", door)
    assert run_to_rest(swarm, door, 90) > QUICK.radius
    assert swarm.access.closed_edges == (("a", "b"), ("b", "a"))
    swarm.reopen("door")
    assert swarm.run(2, lambda: not swarm.access.closed_edges)


def test_a_robot_on_a_map_keeps_out_of_an_area_that_is_closed_while_it_drives(tmp_path):
    policy, ((left, bottom), (right, top)) = flat_with_shortcut(tmp_path)
    swarm, gap = Watched(policy, poses=[(0.5, 0.6, 0)]), box(left - 0.1, bottom, right + 0.1, top)
    swarm.run_until_departure()
    swarm.close("gap", gap)
    assert run_to_rest(swarm, gap, 90) > QUICK.radius


@pytest.mark.parametrize(("x", "side"), [(1.2, -1), (1.8, 1)])
def test_a_parked_robot_leaves_a_closed_area_by_the_nearest_way(x, side):
    swarm, strip = Watched(rooms(1, 0, robot=QUICK), poses=[(x, 1.5, 0)]), box(1, -1, 2, 2.4)
    swarm.close("strip", strip)
    assert swarm.run(10, lambda: distances_to(strip, swarm)[0] > 0)
    assert np.sign(swarm.world.poses[0, 0] - 1.5) == side and swarm.driven[0] < 0.45
    run_to_rest(swarm, strip, 30)
    assert distances_to(strip, swarm)[0] > QUICK.radius


def test_a_crowd_leaves_a_region_that_is_closed_whole_and_returns_when_it_reopens():
    swarm, room = Watched(rooms(5, 0, robot=QUICK)), box(0, 0, 3, 3)
    swarm.close("room", room)
    assert swarm.run(
        60,
        lambda: (
            (distances_to(room, swarm) > QUICK.radius).all()
            and all(agent.state is State.SERVING for agent in swarm.agents)
        ),
    )
    assert [(each.region, each.closure) for each in swarm.access.unreachable] == [("a", "room")]
    swarm.reopen("room")
    assert swarm.run(90, swarm.at_rest) and swarm.world.contacts == 0


def test_a_robot_stands_still_if_the_whole_floor_is_closed():
    swarm = Watched(rooms(0, 1, robot=QUICK))
    swarm.close("all", box(-1, -1, 7, 4))
    swarm.run(20)
    assert swarm.driven[0] == 0 and not swarm.agents[0].halt


def test_a_robot_that_recovers_from_a_fault_in_a_doorway_parks_elsewhere():
    swarm = Watched(ring(robot=QUICK, b=1), poses=[(2.5, 2, 0)])
    assert swarm.run(20, lambda: swarm.world.poses[0, 0] > 3.9)
    swarm.faults[0] = SilentPose()
    swarm.run(15)
    assert swarm.agents[0].trips.current is None
    del swarm.faults[0]
    swarm.run(20)
    assert swarm.at_rest() and abs(complex(*swarm.world.poses[0, :2]) - (4.1 + 2j)) > 0.9


def test_a_robot_whose_exit_is_blocked_takes_another_and_does_not_cross_the_area():
    area, person = box(1, 0.8, 5, 2.2), disc(0.75, 1.5, 0.3)
    swarm = Watched(rooms(0, 1, robot=QUICK), poses=[(1.25, 1.5, 3.1)], obstacles=[person])
    swarm.close("area", area)
    assert swarm.run(40, lambda: distances_to(area, swarm)[0] > 0)
    assert swarm.world.poses[0, 0] < 2 and swarm.world.contacts == 0


def test_a_robot_that_is_wedged_between_a_wall_and_a_closed_area_does_not_cross_it():
    swarm = Watched(rooms(0, 1, robot=QUICK), poses=[(0.3, 1.5, 0)])
    swarm.close("area", box(0.34, -1, 4, 4))
    swarm.run(15)
    assert swarm.driven[0] == 0


def test_the_way_out_leads_into_a_pocket_rather_than_through_a_second_area():
    floor = floor_of(rooms(0, 1).scenario)
    barriers = BarrierMap(floor, [shapely.box(0.5, -1, 1.1, 4), shapely.box(1.3, -1, 5, 4)])
    assert barriers.nearest_exit(0.9 + 1.5j)[1].real < 0.5


def test_a_region_that_is_closed_but_for_its_doorway_is_named():
    swarm = Watched(ring(robot=QUICK, a=1, b=2))
    swarm.close("room", box(4.45, -1, 9, 4.1))
    assert swarm.run(3, lambda: [each.region for each in swarm.access.unreachable] == ["b"])


def test_a_navigator_in_a_closed_area_is_first_sent_out_by_the_nearest_way():
    scenario, pose = rooms(0, 1).scenario, Pose(1.2, 1.5, 0)
    floor = floor_of(scenario)
    planner = MotionPlanner(scenario, floor, np.random.default_rng(0))
    barriers = BarrierMap(floor, [shapely.box(1, -1, 2.5, 2.5)])
    planner.start_trip(pose, 0, 1, NOTHING, barriers=barriers)
    goal = planner.update_goal(pose)
    assert goal.x < 1 - 0.105 - 0.25 and abs(goal.y - 1.5) < 0.3


def test_a_parked_robot_that_plugs_the_gap_beside_a_closed_area_makes_room():
    swarm = Watched(rooms(1, 1, robot=QUICK), poses=[(0.5, 1.5, 0), (1.7, 2.7, 0)])
    swarm.close("wall", box(1.5, -1, 1.9, 2.4))
    plug = swarm.agents[1].duty_manager
    plug.on_busy(True)  # so the other robot is the one that is sent
    swarm.run_until_departure()
    plug.on_busy(False)
    assert swarm.run(90, swarm.at_rest)
    assert swarm.world.contacts == 0 and not any(agent.trips_given_up for agent in swarm.agents)
