"""Robots that steer themselves to task goals, in a simulated world."""

import math

import numpy as np
import pytest
import shapely
from support.blocked import disc
from support.driving import box
from support.maps import on_flat
from support.swarms import QUICK, rooms
from support.task_goals import Tasked

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.simulation.faults import DeadMotors
from swarm_tasks.simulation.swarm import Conditions
from swarm_tasks.topics import TaskGoal

#: The manual's tolerance, and twice the noise of the pose from which the robot judges it.
TOLERANCE = 2 * Spacing.of(QUICK.radius).safety_margin + 0.02
PAIR = rooms(2, 0, robot=QUICK, length=4.0)


def with_obstacles(*obstacles):
    return rooms(1, 0, robot=QUICK, length=4.0, obstacles=obstacles)


def test_a_robot_ends_at_each_goal_with_its_heading_and_stays_there():
    swarm = Tasked()
    # The goals lie at the open border, behind the robot by a wall, and where the robot stands.
    for x, y, yaw in ((3.97, 1.5, math.pi), (3.5, 0.18, -1.0), (3.5, 0.18, 2.0)):
        swarm.give(x, y, yaw)
        assert swarm.finish() == ("succeeded", "arrived") and swarm.stays()
        assert swarm.distance_to(x, y) < TOLERANCE
        assert abs(math.remainder(swarm.world.poses[0, 2] - yaw, math.tau)) < 0.1
    assert (swarm.agent.region, swarm.agent.decider.moves, swarm.alarms) == ("a", 0, {})


def test_a_base_that_stops_short_drives_on_before_it_turns_round():
    swarm = Tasked(conditions=Conditions(noise=0.002, sensing_age=(0, 0), command_delay=0))
    swarm.give(3.0, 1.5, math.pi)
    assert swarm.run(30, lambda: abs(swarm.world.poses[0, 2]) > 1)
    assert swarm.distance_to(3.0, 1.5) < TOLERANCE - 0.02
    assert swarm.finish(4) == ("succeeded", "arrived")


def test_without_a_heading_the_robot_keeps_the_direction_in_which_it_came():
    swarm = Tasked()
    swarm.give(1.2, 2.5)
    assert swarm.finish() == ("succeeded", "arrived")
    assert swarm.world.poses[0, 2] == pytest.approx(math.pi / 2, abs=0.3)


def test_a_goal_at_which_the_robot_cannot_stand_is_rejected_with_the_cause():
    pen = box(2.5, 1.9, 2.6, 3), box(2.6, 1.9, 3.7, 2), box(3.6, 2, 3.7, 3)
    swarm = Tasked(with_obstacles(box(2, 0.5, 3, 1), *pen))
    swarm.close("spill", box(0, 2.2, 1, 3))
    swarm.run(1)
    for goal, code, words in (
        ((5, 1), "outside_region", "The goal (5, 1) is outside the robot's region a."),
        ((-1e300, 1), "outside_region", "outside"),
        ((2.5, 0.7), "in_obstacle", "(2.5, 0.7) is in a wall or an obstacle"),
        ((1, 0.1), "in_obstacle", "within 0.17 m"),
        ((0.5, 2.6), "in_closed_area", "closed area"),
        ((0.5, 2.1), "in_closed_area", "within 0.17 m"),
        ((3.1, 2.5), "unreachable", "No route"),
        ((1, math.inf), "not_finite", "not finite"),
        ((1, 1, math.nan), "not_finite", "not finite"),
        ((1, 1, 0, 0, "odom"), "foreign_frame", "'odom'"),
    ):
        assert swarm.give(*goal) == ("rejected", code)
        assert words in swarm.agent.task_goal_status.message
    swarm.reopen("spill")
    swarm.run(1)
    assert swarm.give(3.1, 2.5) == ("rejected", "unreachable")
    assert swarm.stays(1) and swarm.distance_to(1.2, 1.5) == 0
    assert swarm.give(0.5, 2.6, frame="") == ("active", "driving")


def test_a_robot_goes_round_an_area_that_is_closed_on_its_way_and_aborts_if_the_goal_is_closed():
    swarm, spill = Tasked(), box(2.3, 1, 2.7, 2)
    swarm.set_out(3.5, 1.5)
    swarm.close("spill", spill)
    assert swarm.finish() == ("succeeded", "arrived") and swarm.distance_to(3.5, 1.5) < TOLERANCE
    assert shapely.LineString(swarm.track).distance(shapely.Polygon(spill)) > QUICK.radius
    swarm.set_out(1, 1.5)
    swarm.close("goal", box(0.5, 1, 1.5, 2))
    assert swarm.finish(2) == ("aborted", "in_closed_area") and swarm.stays()


def test_a_route_leaves_the_region_only_if_it_must_and_the_robot_counts_there_throughout():
    # The wall ends at the border, so the short way round it leads through room b.
    swarm = Tasked(with_obstacles(box(2.5, 1.45, 4, 1.55)), poses=[(3.6, 1.0, 0.0)])
    swarm.give(3.6, 2.0)
    assert swarm.finish() == ("succeeded", "arrived")
    assert np.max(swarm.track, axis=0)[0] < 4
    swarm.close("aisle", box(0, 1.4, 2.6, 1.6))
    swarm.run(1)
    swarm.give(3.6, 1.0)
    assert swarm.run(60, lambda: swarm.agent.region != "a" or not swarm.agent.is_driving)
    assert swarm.outcome == ("succeeded", "arrived") and np.max(swarm.track, axis=0)[0] > 4.1
    assert (swarm.agent.region, swarm.agent.decider.moves) == ("a", 0)


def test_on_a_map_the_route_follows_a_zone_round_its_corner(tmp_path):
    corners = [[3.3, 0], [6.2, 0], [6.2, 3], [5.4, 3], [5.4, 0.8], [3.3, 0.8]]
    east = [[7, 0], [9, 0], [9, 3]]
    zones = f"regions: {{west: {{polygon: {corners}}}, east: {{polygon: {east}}}}}\n"
    scenario = load_scenario(on_flat(tmp_path, zones=zones, target="{west: 4}"), robots=1)
    swarm = Tasked(design_policy(scenario, search=False), poses=[(3.8, 0.4, 0.0)])
    swarm.give(5.8, 2.5)
    assert swarm.finish() == ("succeeded", "arrived")
    assert shapely.Polygon(corners).buffer(0.05).covers(shapely.LineString(swarm.track))
    assert swarm.give(4, 2) == ("rejected", "outside_region")


@pytest.mark.parametrize("sensing", ["scan", "nearby"])
def test_an_occupied_goal_is_aborted_without_contact_and_the_robot_stays_in_service(sensing):
    swarm = Tasked(PAIR, [(1.2, 1.5, 0.0), (2.5, 1.5, 0.0)], sensing)
    swarm.give(2.5, 1.5)
    assert swarm.finish(20) == ("aborted", "occupied") and swarm.stays()
    agent = swarm.agent
    assert (agent.duty_manager.duty, agent.warning, agent.trips_given_up) == ("", "", 0)
    # A goal beside the other robot is reached, although a robot would never park so near.
    swarm.give(2.95, 1.5)
    assert swarm.finish() == ("succeeded", "arrived") and swarm.distance_to(2.95, 1.5) < TOLERANCE
    assert swarm.world.contacts == 0


@pytest.mark.slow
def test_a_goal_that_obstacles_enclose_is_given_up_and_the_robot_stays_in_service():
    fence = [disc(3 + 0.6 * math.cos(k / 2), 1.5 + 0.6 * math.sin(k / 2), 0.12) for k in range(13)]
    swarm = Tasked(obstacles=fence)
    swarm.give(3, 1.5)
    assert swarm.finish(200)[0] == "aborted"
    assert (swarm.agent.duty_manager.duty, swarm.agent.region) == ("", "a")


def test_the_pose_monitor_notices_a_base_that_fails_on_the_way_to_a_goal():
    swarm = Tasked()
    swarm.set_out(3.5, 2.5)
    swarm.faults[0] = DeadMotors()
    assert swarm.finish(10) == ("canceled", "halted") and swarm.agent.in_doubt


@pytest.mark.slow
def test_robots_that_patrol_one_room_never_touch_and_reach_most_goals():
    swarm = Tasked(rooms(5, 0, robot=QUICK, length=4.0), None, "nearby")
    rng, states = np.random.default_rng(0), []
    for _ in range(1200):
        for agent in swarm.agents:
            if not agent.is_driving:
                states += [agent.task_goal_status.state] if agent.task_goal_status else []
                agent.on_task_goal(swarm.now, TaskGoal(*rng.uniform((0.2, 0.2, -3), (3.9, 2.8, 3))))
        swarm.step()
        assert swarm.counts() == [5, 0]
    assert swarm.world.contacts == 0 and not swarm.alarms
    assert states.count("succeeded") > 0.9 * len(states) > 25
