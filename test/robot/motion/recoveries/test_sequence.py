"""What each recovery does for a blocked robot, and the order in which the recoveries are tried."""

import math

import numpy as np
import pytest
import shapely
from support.driving import NOTHING, box, scenario_on, two_rooms

from swarm_tasks.arrays import as_xy
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.datatypes import Pose, Surroundings
from swarm_tasks.robot.motion.motion_planner import MotionPlanner, PlannerState
from swarm_tasks.robot.motion.passage_turns import PassageTurns
from swarm_tasks.robot.motion.path_follower import PathFollower
from swarm_tasks.robot.motion.progress_checker import Progress, ProgressChecker
from swarm_tasks.robot.motion.recoveries.recovery import RecoveryStatus
from swarm_tasks.robot.motion.recoveries.sequence import RecoverySequence
from swarm_tasks.robot.motion.route_planner import RoutePlanner
from swarm_tasks.robot.safety.obstacle_tracker import ObstacleTracker
from swarm_tasks.robot.safety.safety_layer import SafetyLayer

FINISHED, RUNNING = RecoveryStatus.FINISHED, RecoveryStatus.RUNNING
HALLS = scenario_on(box(0, 0, 3, 3), box(3, 0, 6, 3))
NARROW_DOOR = two_rooms(0.6)
IN_THE_DOOR = 3.15 + 1.5j


def robot_at(position):
    """Returns the surroundings of a robot that senses one other robot."""
    return Surroundings(NOTHING.points, as_xy([position]))


class BlockedRobot:
    """A robot at (x, 1.5) that faces the other of two regions, with a robot parked at `blocker`."""

    def __init__(self, scenario, x, blocker):
        floor, rng = floor_of(scenario), np.random.default_rng(0)
        source = floor.locate(x, 1.5)
        self.pose = Pose(x, 1.5, math.pi * source)
        self.position = complex(x, 1.5)
        self.surroundings = robot_at(blocker)
        safety = SafetyLayer(scenario.robot)
        self.tracker = ObstacleTracker(scenario, floor, safety, 0.0)
        self.tracker.update(self.surroundings)
        self.follower = PathFollower(floor, scenario.robot, safety, self.tracker)
        checker = ProgressChecker(0.05, safety.delay, rng)
        self.route_planner = RoutePlanner(floor, self.follower, checker, rng)
        self.route_planner.start_trip(self.pose, source, 1 - source, self.tracker.in_floor_frame())
        turns = PassageTurns(scenario, self.route_planner, self.follower, rng)
        self.recoveries = RecoverySequence(
            scenario.robot, self.route_planner, self.follower, checker, turns, rng
        )

    def recover(self, progress=Progress.STUCK, now=0.0):
        return self.recoveries.run(now, self.position, self.tracker.in_floor_frame(), progress)

    def commanded_speed(self, now):
        self.follower.update_steering(now, self.position, self.surroundings)
        return self.follower.compute_velocity(now, self.pose, self.pose, 0.0).linear


def test_a_delayed_robot_keeps_its_route_and_briefly_drives_faster_past_the_robot_ahead():
    robot = BlockedRobot(HALLS, 1.0, blocker=1.5 + 1.5j)
    route, normal_speed = robot.route_planner.route, robot.commanded_speed(now=0.0)
    assert robot.recover(Progress.DELAYED) is FINISHED
    assert robot.route_planner.route is route
    assert robot.commanded_speed(now=1.0) > 1.2 * normal_speed
    assert robot.commanded_speed(now=5.0) == normal_speed


def test_a_stuck_robot_plans_round_an_obstacle_to_a_spot_in_its_destination():
    robot = BlockedRobot(HALLS, 2.0, blocker=2.3 + 1.5j)

    def distance_from_blocker():
        path = shapely.LineString(as_xy([robot.position, *robot.route_planner.route]))
        return path.distance(shapely.Point(2.3, 1.5))

    diameter = 2 * HALLS.robot.radius
    assert distance_from_blocker() < diameter
    assert robot.recover() is FINISHED
    assert distance_from_blocker() > diameter
    assert robot.route_planner.route[-1] == robot.route_planner.spot_selector.position
    assert robot.route_planner.route[-1].real > 3


def test_a_robot_that_stays_stuck_tries_at_least_two_other_routes_and_then_backs_off():
    robot = BlockedRobot(HALLS, 4.0, blocker=3.7 + 1.5j)
    statuses = [robot.recover() for _ in range(10)]
    assert statuses[:2] == [FINISHED, FINISHED]
    assert RUNNING in statuses


def test_at_a_blocked_door_the_robot_bound_for_the_earlier_region_backs_off_first():
    westbound = BlockedRobot(NARROW_DOOR, 3.6, IN_THE_DOOR)
    eastbound = BlockedRobot(NARROW_DOOR, 2.7, IN_THE_DOOR)
    assert westbound.recover() is RUNNING
    assert [eastbound.recover() for _ in range(3)] == [FINISHED, FINISHED, RUNNING]


def test_a_robot_backs_off_to_its_own_side_and_waits_even_if_the_door_clears_at_once():
    robot = BlockedRobot(NARROW_DOOR, 3.6, IN_THE_DOOR)
    robot.recover()
    waiting_spot = robot.route_planner.route[-1]
    assert waiting_spot.real > 3.3 and abs(waiting_spot - IN_THE_DOOR) > 0.7
    robot.tracker.update(NOTHING)
    assert robot.recover(now=3.0) is RUNNING
    assert robot.recover(Progress.DELAYED, now=60.0) is RUNNING
    assert robot.recover(now=60.0) is FINISHED


def test_a_robot_tries_again_in_the_end_even_if_the_door_stays_blocked():
    robot = BlockedRobot(NARROW_DOOR, 3.6, IN_THE_DOOR)
    robot.recover()
    assert any(robot.recover(now=60.0 + attempt) is FINISHED for attempt in range(50))


@pytest.mark.parametrize("new_trip", [False, True], ids=["the door clears", "a new trip starts"])
def test_the_planner_suspends_a_blocked_trip_and_later_follows_a_route_again(new_trip):
    planner = MotionPlanner(NARROW_DOOR, floor_of(NARROW_DOOR), np.random.default_rng(0))
    pose, times = Pose(3.6, 1.5, math.pi), iter(np.arange(0, 200, 0.5))

    def reaches(state, surroundings):
        for now in times:
            assert planner.compute_velocity(now, pose, surroundings) is not None
            if planner.state is state:
                return True
        return False

    assert planner.state is PlannerState.IDLE
    planner.start_trip(pose, 1, 0, robot_at(IN_THE_DOOR))
    assert reaches(PlannerState.RECOVERING, robot_at(IN_THE_DOOR))
    if new_trip:
        planner.start_trip(pose, 1, 0, NOTHING)
        assert planner.state is PlannerState.FOLLOWING_ROUTE
    else:
        assert reaches(PlannerState.FOLLOWING_ROUTE, NOTHING)
