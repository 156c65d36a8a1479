"""The trips of one robot that decides on the way, alone in its swarm and in a simulated world."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support.driving import benchmark_floor, box, scenario_on
from support.policies import row

from swarm_tasks import design_policy
from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.sensing.goal_status import Outcome
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario import Control, Robot
from swarm_tasks.simulation.planar import World

QUICK = Control(max_rate=5, latency=0.1)


def relay_to(scenario, region):
    """Returns a `relay` policy that sends every robot to the region with this index."""
    target = tuple(float(v == region) for v in range(len(scenario.regions)))
    return design_policy(replace(scenario, target=target), "relay", search=False)


class LoneRobot:
    """An agent in a world whose navigator, like Nav2, knows the floor but not the edges."""

    def __init__(self, policy, position, drive):
        self.agent, self.now = Agent(np.random.default_rng(2), SensorState(), drive), 0.0
        scenario, self.floor = policy.scenario, floor_of(policy.scenario)
        names = scenario.regions
        touching = [
            (name, names[door.neighbour])
            for region, name in enumerate(names)
            for door in self.floor.doors_of(region)
        ]
        self.world = World(replace(scenario, edges=tuple(touching)), poses=[[*position, 0]], seed=0)
        self.goals, self.visited, self.track = [], [], []
        self.agent.on_policy(0.0, policy)
        self.agent.on_enabled(0.0, True)

    def run(self, seconds, until=lambda: False):
        agent, decider = self.agent, self.agent.decider
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            pose = Pose(*self.world.poses[0].tolist())
            agent.sensors.on_pose(self.now, pose)
            agent.on_size(self.now, 1)
            counts = np.equal(decider.policy.regions, decider.region or "") * 1
            distances = decider.policy.law.distances(counts, np.array(1))
            for name, count, distance in zip(
                decider.policy.regions, counts, distances, strict=True
            ):
                agent.on_relayed(
                    self.now, name, RelayValues(count, count * agent.on_the_way, distance)
                )
            command = agent.step(self.now)
            if isinstance(command, Velocity):
                self.world.set_velocity(0, *command)
            elif command:
                self.goals.append((self.now, command))
                self.world.set_goal(0, command.x, command.y)
            self.world.step(0.1)
            self.track.append(complex(pose.x, pose.y))
            if self.visited[-1:] != [here := self.floor.locate(pose.x, pose.y)]:
                self.visited.append(here)
            if until():
                break
        return self

    def arrive(self):
        """Runs one whole trip, and checks that it ends without a notice."""
        self.run(10, lambda: self.agent.state == "travelling")
        self.run(300, lambda: self.agent.state == "serving")
        assert (self.agent.state, self.agent.notice) == ("serving", "")
        return self.run(2)

    @property
    def driven(self):
        return abs(np.diff(self.track)).sum()


LONG = replace(row([1] + [0] * 7, robots=1), control=QUICK, robot=Robot(0.05, 0.3, 4))


@pytest.mark.parametrize("drive", ["velocity", "goal"])
def test_decisions_run_ahead_of_the_driving_and_the_robot_parks_only_once(drive):
    robot = LoneRobot(relay_to(LONG, 7), (1, 1), drive)
    robot.run(20, lambda: robot.agent.decider.region == "h")
    assert robot.agent.on_the_way and robot.visited[-1] <= 1
    robot.arrive()
    assert (robot.visited, robot.agent.decider.moves) == (list(range(8)), 7)
    assert robot.driven < 15


def test_goals_are_a_second_apart_and_each_is_new():
    robot = LoneRobot(relay_to(LONG, 7), (1, 1), "goal").arrive()
    assert 1 < len(robot.goals) < 7
    for (before, old), (after, new) in pairwise(robot.goals):
        assert after - before >= 1 - 1e-9 and old[:2] != new[:2]


def test_a_robot_that_is_sent_back_returns_to_its_old_spot():
    robot = LoneRobot(relay_to(LONG, 7), (0.5, 0.5), "goal")
    robot.run(10, lambda: robot.goals).run(0.5)
    robot.agent.on_policy(robot.now, relay_to(LONG, 0))
    robot.arrive()
    assert robot.goals[-1][1][:2] == (0.5, 0.5)
    assert robot.driven < 2.5


@pytest.mark.parametrize(("drive", "decide"), [("none", "on_the_way"), ("goal", "on_arrival")])
def test_the_users_own_software_and_an_old_policy_decide_on_arrival(drive, decide):
    scenario = replace(LONG, control=replace(QUICK, decide=decide), robot=Robot(0.05, 0.01, 4))
    robot = LoneRobot(relay_to(scenario, 7), (1, 1), drive).run(10)
    assert (robot.agent.decider.region, robot.agent.state) == ("b", "travelling")
    assert not robot.agent.on_the_way


CELLS = box(0, 0, 3, 3), box(3, 0, 6, 3), box(3, 3, 6, 6), box(0, 3, 3, 6)
LOOP = (("0", "1"), ("1", "2"), ("2", "3"), ("3", "0"))
DETOUR_FLOORS = {
    "round a block": benchmark_floor("one_way"),
    "one-way on open floor": replace(scenario_on(*CELLS), edges=LOOP),
    "a border with no edge": scenario_on(*CELLS),
}


@pytest.mark.parametrize("drive", ["velocity", "goal"])
@pytest.mark.parametrize("scenario", DETOUR_FLOORS.values(), ids=DETOUR_FLOORS)
def test_a_robot_makes_a_detour_where_the_edges_forbid_the_shortest_path(scenario, drive):
    policy = relay_to(replace(scenario, robots=1, control=QUICK), 3)
    assert LoneRobot(policy, (1, 1), drive).arrive().visited == [0, 1, 2, 3]


@pytest.mark.parametrize("drive", ["velocity", "goal"])
def test_a_robot_takes_the_straight_path_where_the_edges_allow_it(drive):
    scenario = scenario_on(*CELLS, edges=[(0, 1), (1, 2), (2, 3), (3, 0)])
    robot = LoneRobot(relay_to(replace(scenario, control=QUICK), 2), (0.5, 0.5), drive).arrive()
    assert robot.driven < 1.1 * abs(robot.track[-1] - robot.track[0])


def test_a_navigator_that_stops_twice_in_the_region_has_arrived_though_far_from_its_goal():
    halls = scenario_on(box(0, 0, 3, 9), box(3, 0, 9, 9))
    robot = LoneRobot(relay_to(replace(halls, control=QUICK), 1), (1, 1), "goal")
    robot.world.set_goal = lambda *_: None
    robot.run(5, lambda: robot.goals).world.poses[0, :2] = 1.9, 1
    for y in (0.7, 0.4, 0.2):  # the robot is driven across the border, and gets stuck
        robot.run(1).world.poses[0, :2] = min(robot.world.poses[0, 0] + 0.7, 3.3), y
    assert math.dist(robot.goals[0][1][:2], robot.world.poses[0, :2]) > 1.1
    assert robot.run(8).agent.state == "travelling" and len(robot.goals) == 2
    assert robot.run(4).agent.state == "serving" and len(robot.goals) == 2


def test_a_robot_in_a_stream_has_arrived_when_its_navigator_first_stops_in_the_region():
    halls = scenario_on(box(0, 0, 3, 9), box(3, 0, 9, 9))
    robot = LoneRobot(relay_to(replace(halls, robots=100, control=QUICK), 1), (2.5, 1), "goal")
    robot.world.set_goal = lambda *_: None
    robot.run(5, lambda: robot.goals).world.poses[0, 0] = 3.3
    assert robot.goals[0][1].x > 5
    assert robot.run(7).agent.state == "serving" and len(robot.goals) == 1


class Nav2(LoneRobot):
    """A robot whose navigator reports on its goals as Nav2's bt_navigator does.

    The navigator drives the robot only while `moves` is true.
    """

    def __init__(self, old_goals=()):
        halls = scenario_on(box(0, 0, 3, 9), box(3, 0, 9, 9))
        super().__init__(relay_to(replace(halls, control=QUICK), 1), (1, 1), "goal")
        self.status, self.outcomes = self.agent.sensors.goal_status, list(old_goals)
        self.status.on_publisher_count(1)
        self.accepts_goals = True
        self.moves = False
        self._set_world_goal = self.world.set_goal
        self.world.set_goal = self._on_goal

    def _on_goal(self, *goal):
        if self.accepts_goals:
            preempted = [Outcome.ABORTED if o is Outcome.ACTIVE else o for o in self.outcomes]
            self.outcomes = [*preempted, None]
            self.set_outcome(Outcome.ACTIVE)
        if self.moves:
            self._set_world_goal(*goal)

    def set_outcome(self, outcome):
        """Sets the outcome of the latest goal, and publishes the status of all goals."""
        self.outcomes[-1] = outcome
        self.status.on_status([(k, bytes([k]), o) for k, o in enumerate(self.outcomes)][::-1])

    def run_until_goal_is_final(self):
        """Runs until the agent has sent the goal that it will keep."""
        return self.run(5, lambda: self.goals).run(1.5)


def test_a_navigator_that_is_recovering_is_not_sent_its_goal_again():
    robot = Nav2(old_goals=[Outcome.ABORTED]).run_until_goal_is_final()
    assert len(robot.run(40).goals) == 1 and not robot.agent.warning
    robot.status.on_publisher_count(2)  # the navigator has restarted, and lost that goal
    assert [goal for _, goal in robot.run(1).goals] == [robot.goals[0][1]] * 2


def test_an_aborted_goal_causes_a_warning_at_once_and_another_spot_is_reached():
    robot = Nav2().run_until_goal_is_final()
    robot.moves = True
    robot.set_outcome(Outcome.ABORTED)
    assert robot.run(0.1).agent.warning == "its navigator has aborted a goal in 1"
    (_, first), (_, second) = robot.run(0.1).goals
    assert math.dist(first[:2], second[:2]) >= 1
    robot.run(100, lambda: robot.agent.state == "serving")
    assert len(robot.goals) == 2 and math.dist(second[:2], robot.world.poses[0, :2]) < 0.5


def test_a_goal_without_a_status_counts_as_rejected_and_is_retried_at_growing_intervals():
    robot = Nav2()
    robot.accepts_goals = False
    robot.run(5, lambda: robot.goals).run(2.2)
    assert robot.agent.warning == "its navigator has rejected a goal in 1"
    waits = np.diff([time for time, _ in robot.run(30).goals])
    assert waits[0] < 2.5 and waits[-1] == pytest.approx(5, abs=0.2)
    assert len({goal[:2] for _, goal in robot.goals}) == len(robot.goals)


def test_a_goal_that_the_next_goal_has_preempted_causes_no_warning():
    robot = Nav2()
    robot.moves = True
    robot.run_until_goal_is_final().agent.on_policy(
        robot.now, relay_to(robot.agent.decider.policy.scenario, 0)
    )
    robot.run(5, lambda: len(robot.goals) == 2).run(0.5)
    assert robot.outcomes == [Outcome.ABORTED, Outcome.ACTIVE] and not robot.agent.warning
