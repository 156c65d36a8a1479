import cmath
import math
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.driving import box, scenario_on

from swarm_tasks.robot.body import Pose, Velocity
from swarm_tasks.robot.plane import Discs, as_places
from swarm_tasks.robot.safety import Safety
from swarm_tasks.scenario import Robot
from swarm_tasks.simulation.planar import World


def ram(robot, poses, age, lateness, delay=0.6):
    """The least gap when each robot's planner drives flat out at the next. Delays are in ticks."""
    world = World(scenario_on(box(-20, -20, 20, 20), robot=robot), poses=poses)
    layers = [Safety(robot, delay) for _ in poses]
    seen = deque([world.measured()] * (age + 1), maxlen=age + 1)
    orders = deque([[]] * lateness)
    for tick in range(200):
        places, commands = as_places(seen[0][:, :2]), []
        for i, layer in enumerate(layers):
            pose = Pose(*seen[0][i])
            error = math.remainder(cmath.phase(places[i - 1] - places[i]) - pose.yaw, math.tau)
            others = Discs(np.delete(places, i), np.full(len(poses) - 1, robot.radius))
            commands.append(layer.limit(tick / 10, pose, Velocity(99.0, 2 * error), others))
        orders.append(commands)
        for i, command in enumerate(orders.popleft()):
            world.set_velocity(i, *command)
        world.step(0.1)
        seen.append(world.measured())
    return world.least_gap


HEAD_ON = [[-2, 0, 0], [2, 0, math.pi]]


@pytest.mark.parametrize("speed", [0.22, 1.0, 5.0])
def test_robots_that_charge_each_other_keep_the_margin_at_the_longest_delay(speed):
    gap = ram(Robot(radius=0.12, max_speed=speed), HEAD_ON, age=3, lateness=2)
    assert gap == pytest.approx(0.02 + 0.12 / 4, abs=0.005)


def test_a_delay_well_beyond_the_stated_one_is_not_covered_until_it_is_stated():
    robot = Robot(max_speed=1.0)
    assert ram(robot, HEAD_ON, age=10, lateness=5) < 0
    assert ram(robot, HEAD_ON, age=10, lateness=5, delay=1.6) > 0.04


@settings(max_examples=15)
@given(
    yaws=st.lists(st.floats(-3, 3), min_size=2, max_size=4),
    speed=st.floats(0.1, 2),
    age=st.integers(0, 3),
    lateness=st.integers(0, 2),
)
def test_no_planner_can_cause_a_contact(yaws, speed, age, lateness):
    poses = [[math.cos(1.5 * k), math.sin(1.5 * k), yaw] for k, yaw in enumerate(yaws)]
    assert ram(Robot(max_speed=speed), poses, age, lateness) > 0.02


def test_a_robot_that_is_too_near_may_turn_and_leave_but_not_advance():
    touching = Discs(np.array([0.22 + 0j]), np.array([0.105]))
    assert Safety(Robot()).limit(0, Pose(0, 0, 0), Velocity(0.2, 1), touching) == (0, 1)
    assert Safety(Robot()).limit(0, Pose(0, 0, 2), Velocity(0.2, 0), touching) == (0.2, 0)


def test_commands_are_cut_to_the_limits_and_never_reverse():
    nothing = Discs(np.zeros(0, complex), np.zeros(0))
    assert Safety(Robot()).limit(0, Pose(0, 0, 0), Velocity(9, -9), nothing) == (0.22, -2.84)
    assert Safety(Robot()).limit(0, Pose(0, 0, 0), Velocity(-9, 9), nothing) == (0, 2.84)


@pytest.mark.parametrize("delay", [0, -1, math.nan, math.inf])
def test_a_delay_that_is_no_time_is_refused(delay):
    with pytest.raises(ValueError, match="delay"):
        Safety(Robot(), delay)
