"""The safety layer against planners that try to collide, in a world with inertia."""

import cmath
import math
from collections import deque
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support.bodies import with_kinds
from support.driving import box, scenario_on

from swarm_tasks.arrays import as_points
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity, scan_points
from swarm_tasks.robot.safety.safety_layer import LocalObstacles, SafetyLayer
from swarm_tasks.robot.safety.stopping_sector import StoppingSector
from swarm_tasks.scenario import Robot
from swarm_tasks.simulation.planar import World

OPEN = box(-99, -99, 99, 99)
HEAD_ON = [[-4, 0, 0], [4, 0, math.pi]]


def to_robot_frame(pose, positions):
    return ((positions - complex(*pose[:2])) * cmath.rect(1, -pose[2])).tolist()


def fleet_on(floor, bodies):
    """Returns a scenario with one robot of each body."""
    return with_kinds(scenario_on(floor), **{f"k{i}": body for i, body in enumerate(bodies)})


def ram(tick, others):
    """A planner that drives at top speed towards the nearest robot."""
    return Velocity(99.0, 3 * cmath.phase(min(others, key=abs)))


def erratic_planner(rng):
    """Returns a planner that rams, cuts across, slows down and speeds up again, all at random."""
    manoeuvres = rng.uniform([0, -1.5], [1, 1.5], (40, 2)) * (rng.random((40, 2)) < 0.6)

    def planner(tick, others):
        slowdown, aim_offset = manoeuvres[tick // 8 % 40]
        return Velocity(
            2 * (1 - slowdown) ** 3, 3 * (cmath.phase(min(others, key=abs)) + aim_offset)
        )

    return planner


def least_gap(
    robot,
    poses,
    planners,
    ages,
    command_ticks,
    delay=0.6,
    stated_robot=None,
    errors=0.0,
    known=False,
):
    """Runs one planner and one safety layer for each robot. Returns the least gap in m.

    Args:
        robot: the body of all robots, or a list with the body of each.
        ages: a function that returns the age of a measurement, in ticks of 0.1 s.
        command_ticks: the delay of each command, in ticks.
        stated_robot: the limits that the safety layers assume, if not the true ones.
        errors: offsets that are added to the measured poses.
        known: whether the robots know each other's brakes, and not only the fleet's weakest.
    """
    bodies = robot if isinstance(robot, list) else [robot] * len(poses)
    world = World(fleet_on(OPEN, bodies), poses=poses)
    stated = [stated_robot or body for body in bodies]
    weakest = min(body.max_acceleration for body in stated)
    layers = [SafetyLayer(body, delay, weakest_braking=weakest) for body in stated]
    measurements, delayed_commands = (
        deque([world.measured() + errors] * 20, maxlen=20),
        deque([[]] * command_ticks),
    )
    for tick in range(150):
        commands = []
        for i, (layer, planner) in enumerate(zip(layers, planners, strict=True)):
            others = to_robot_frame(
                measurements[-1 - ages()][i],
                np.delete(as_points(measurements[-1 - ages()][:, :2]), i),
            )
            moving, by_braking = [], {}
            for other, body in zip(others, stated[:i] + stated[i + 1 :], strict=True):
                discs = by_braking.setdefault(body.max_acceleration, []) if known else moving
                discs.append((other, body.radius))
            obstacles = LocalObstacles(moving, by_braking=by_braking)
            commands.append(layer.limit(tick / 10, planner(tick, others), obstacles))
        delayed_commands.append(commands)
        for i, command in enumerate(delayed_commands.popleft()):
            world.set_velocity(i, *command)
        world.step(0.05)
        world.step(0.05)
        measurements.append(world.measured() + errors)
    return world.least_gap


@pytest.mark.parametrize(("speed", "braking"), [(0.22, 1), (1, 1), (1, 0.3), (3, 4)])
def test_robots_that_drive_at_each_other_stop_at_the_margin_at_the_longest_delay(speed, braking):
    poses = np.multiply(HEAD_ON, [min(speed, 1), 1, 1])
    gap = least_gap(Robot(0.12, speed, 3, braking), poses, [ram] * 2, lambda: 3, command_ticks=2)
    assert gap == pytest.approx(0.02 + 0.12 / 4, abs=0.005)


def test_a_delay_well_beyond_the_stated_one_is_not_covered_until_it_is_stated():
    run = Robot(max_speed=1.0), HEAD_ON, [ram] * 2, lambda: 10, 5
    assert least_gap(*run) < 0
    assert least_gap(*run, delay=1.6) > 0.04


def test_brakes_weaker_than_stated_are_not_covered():
    weak, stated = Robot(max_speed=1, max_acceleration=0.2), Robot(max_speed=1)
    assert least_gap(weak, HEAD_ON, [ram] * 2, lambda: 3, 2, stated_robot=stated) < 0


@pytest.mark.parametrize(("margins", "touch"), [(0.49, False), (0.6, True)])
def test_each_pose_may_be_wrong_by_half_a_margin_and_no_more(margins, touch):
    apart = margins * (0.02 + 0.105 / 4) * np.array([[-1, 0, 0], [1, 0, 0]])
    gap = least_gap(Robot(max_speed=1), HEAD_ON, [ram] * 2, lambda: 3, 2, errors=apart)
    assert (gap < 0) == touch


@settings(max_examples=40)
@given(
    seed=st.integers(0, 2**32),
    robots=st.integers(2, 4),
    radius=st.floats(0.04, 0.3),
    speed=st.floats(0.2, 2),
    braking=st.floats(0.3, 4),
    command_ticks=st.integers(0, 2),
)
def test_no_planner_can_cause_a_contact(seed, robots, radius, speed, braking, command_ticks):
    rng = np.random.default_rng(seed)
    ring = (3 * radius + rng.uniform(0, speed, robots)) * np.exp(1.5j * np.arange(robots))
    poses = np.column_stack([ring.real, ring.imag, rng.uniform(-3, 3, robots)])
    planners = [ram, *(erratic_planner(rng) for _ in range(robots - 1))]
    robot = Robot(radius, speed, 3, braking)
    gap = least_gap(
        robot, poses, planners, lambda: rng.integers(0, 6 - command_ticks), command_ticks
    )
    assert gap > (0.02 + radius / 4) / 2


BODIES = st.builds(Robot, st.floats(0.04, 0.4), st.floats(0.2, 2), st.just(3), st.floats(0.15, 4))


@settings(max_examples=20)
@given(
    seed=st.integers(0, 2**32),
    bodies=st.lists(BODIES, min_size=2, max_size=4),
    command_ticks=st.integers(0, 2),
    known=st.booleans(),
)
def test_no_planner_can_cause_a_contact_between_different_bodies(
    seed, bodies, command_ticks, known
):
    rng, count = np.random.default_rng(seed), len(bodies)
    radii = [body.radius for body in bodies]
    ring = (2 * max(radii) + rng.uniform(0, 3, count)) * np.exp(1.5j * np.arange(count))
    poses = np.column_stack([ring.real, ring.imag, rng.uniform(-3, 3, count)])
    planners = [ram, *(erratic_planner(rng) for _ in range(count - 1))]

    def ages():
        return rng.integers(0, 6 - command_ticks)

    gap = least_gap(bodies, poses, planners, ages, command_ticks, known=known)
    assert gap > (0.02 + min(radii) / 4) / 2


NIMBLE, HEAVY = Robot(0.1, 1, 3, 4), Robot(0.35, 1, 3, 0.2)


def gap_after_ambush(known=False):
    """Returns the least gap if a nimble robot dashes at a heavy one that has gathered speed."""
    planners = [lambda tick, others: ram(tick, others) if tick > 30 else STOP, ram]
    bodies, poses = [replace(NIMBLE, max_speed=2), HEAVY], [[-5, 0, 0], [5, 0, math.pi]]
    return least_gap(bodies, poses, planners, lambda: 3, 2, known=known)


@pytest.mark.parametrize("known", [False, True])
def test_a_nimble_robot_leaves_room_for_the_brakes_of_a_heavy_one(known):
    assert gap_after_ambush(known) > 0.02 + NIMBLE.radius / 4


def test_a_nimble_robot_that_assumed_its_own_brakes_for_a_heavy_one_would_collide(monkeypatch):
    construct = SafetyLayer.__init__
    monkeypatch.setattr(SafetyLayer, "__init__", lambda *given, **_: construct(*given))
    assert gap_after_ambush() < 0


def test_only_a_neighbour_that_may_have_weak_brakes_costs_the_room_for_them():
    def speed(**obstacles):
        layer, ahead = SafetyLayer(NIMBLE, weakest_braking=0.2), LocalObstacles(**obstacles)
        return [layer.limit(tick / 10, Velocity(9, 0), ahead).linear for tick in range(20)][-1]

    disc = [(2.5 + 0j, 0.1)]
    assert speed(by_braking={4: disc}) == 1
    assert speed(by_braking={0.2: disc}) == speed(moving=disc) < 0.6


def test_after_hard_braking_a_robot_keeps_clear_until_a_heavy_robot_could_have_stopped():
    layer = SafetyLayer(NIMBLE, weakest_braking=0.2)
    for tick in range(20):
        layer.limit(tick / 10, Velocity(tick < 10, 0), LocalObstacles())
    near = LocalObstacles([(1 + 0j, 0.35)])
    speeds = [layer.limit(tick / 10, Velocity(9, 0), near).linear for tick in range(20, 80)]
    # After two delays, a speed of 1 m/s that falls by 0.2 m/s² needs 3.2 s to reach 0.35 m/s.
    assert not any(speeds[:30]) and speeds[-1] > 0.1


def drive_by_scan(scenario, poses, planner, ticks, corners=True):
    """Drives robots that know only their scans, 0.3 s old, and which hits are walls.

    Returns the world and the poses over time. `corners` is whether blind corners are heeded.
    """
    world, past = (World(scenario, poses=poses) for _ in range(2))
    ground, bodies = floor_of(scenario).whole, [kind.robot for kind in scenario.fleet]
    weakest = min(body.max_acceleration for body in bodies)
    layers = [SafetyLayer(body, weakest_braking=weakest) for body in bodies]
    track, delayed_commands = [world.measured()] * 4, deque([[]] * 2)
    for tick in range(ticks):
        past.poses, commands = track[-4], []
        for i, (layer, ranges) in enumerate(zip(layers, past.scans(180), strict=True)):
            pose = past.poses[i]
            hits = as_points(scan_points(Pose(*pose), ranges, 0, math.tau / 180, 0, 3.5))
            off_walls = ground.off_walls(hits)
            moving, stationary = (
                [(z, 0.0) for z in to_robot_frame(pose, hits[k])] for k in (off_walls, ~off_walls)
            )
            blind_corners = to_robot_frame(pose, ground.blind_corners) if corners else []
            obstacles = LocalObstacles(moving, stationary, blind_corners, 3.5)
            commands.append(layer.limit(tick / 10, planner(tick), obstacles))
        delayed_commands.append(commands)
        for i, command in enumerate(delayed_commands.popleft()):
            world.set_velocity(i, *command)
        world.step(0.1)
        track.append(world.measured())
    return world, np.array(track)


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), speed=st.floats(0.2, 2), braking=st.floats(0.3, 4))
def test_no_planner_can_drive_into_a_wall(seed, speed, braking):
    room = ((0, 0), (4, 0), (4, 1.2), (1.5, 1.2), (1.5, 4), (0, 4))
    turns = np.random.default_rng(seed).normal(0, 1.5, 20)
    scenario = scenario_on(room, robot=Robot(0.15, speed, 3, braking))
    _, track = drive_by_scan(
        scenario, [[0.7, 0.6, turns[0]]], lambda t: Velocity(9, turns[t // 10]), 150
    )
    assert shapely.multipoints(track[:, 0, :2]).distance(shapely.LinearRing(room)) > 0.15 + 0.03


def gap_at_blind_corner(speed, gaps, head_start, corners=True, radii=(0.1, 0.1), brakes=(1, 1)):
    """Returns the least gap between two robots that drive at top speed towards a crossing.

    `gaps` holds each robot's gap to the wall that hides the other robot, in m.
    """
    x, y = -np.add(radii[::-1], gaps)
    floor = ((-9, y), (x, y), (x, -9), (9, -9), (9, 9), (-9, 9))
    scenario = fleet_on(floor, [Robot(r, speed, 3, a) for r, a in zip(radii, brakes, strict=True)])
    poses = [[head_start - 3 * speed, 0, 0], [0, -3 * speed, math.pi / 2]]
    return drive_by_scan(scenario, poses, lambda tick: Velocity(9, 0), 90, corners)[0].least_gap


@settings(max_examples=15)
@given(st.floats(0.5, 2), st.tuples(*[st.floats(0.08, 0.6)] * 2), st.floats(-0.5, 0.5))
def test_robots_that_cannot_see_each_other_round_a_corner_do_not_meet(speed, gaps, head_start):
    assert gap_at_blind_corner(speed, gaps, head_start) > 0.02


@settings(max_examples=6)
@given(
    gaps=st.tuples(*[st.floats(0.12, 0.6)] * 2),
    head_start=st.floats(-0.5, 0.5),
    radii=st.tuples(*[st.floats(0.08, 0.35)] * 2),
    brakes=st.tuples(*[st.floats(0.4, 4)] * 2),
)
def test_different_bodies_do_not_meet_round_a_corner(gaps, head_start, radii, brakes):
    assert gap_at_blind_corner(1.2, gaps, head_start, radii=radii, brakes=brakes) > 0.02


def test_robots_that_ignored_the_blind_corner_would_collide():
    assert gap_at_blind_corner(1.5, (0.15, 0.15), 0, corners=False) < 0


def steady_speed(obstacles, robot=None):
    """Returns the speed that the layer settles on while `obstacles` stay fixed in its frame."""
    layer = SafetyLayer(robot or Robot(max_speed=1))
    return [layer.limit(tick / 10, Velocity(9, 0), obstacles).linear for tick in range(40)][-1]


def test_a_wall_alongside_does_not_slow_a_robot_but_a_robot_there_does():
    beside = [(complex(x, 0.3), 0.0) for x in np.linspace(-2, 2, 41)]
    assert steady_speed(LocalObstacles(stationary=beside)) == 1
    assert 0.1 < steady_speed(LocalObstacles(moving=beside)) < 0.25


def test_a_robot_can_stop_within_half_of_its_sensing_range():
    speed = steady_speed(LocalObstacles(sensing_range=2), Robot(max_speed=5))
    assert 1.4 < 2 * (0.6 * speed + speed**2 / 2) < 2 - 0.105


@pytest.mark.parametrize("delay", [0.2, 0.6, 1.5])
def test_a_robot_stops_on_measurements_as_old_as_the_delay(delay):
    def command(age):
        return SafetyLayer(Robot(), delay).limit(0, Velocity(1, 1), LocalObstacles(age=age))

    assert command(0.99 * delay).linear > 0
    assert command(1.01 * delay) == STOP


def test_late_data_slows_a_robot_before_it_stops_it():
    ahead = [(1 + 0j, 0.1)]
    assert (
        0 < steady_speed(LocalObstacles(ahead, age=0.5)) < 0.8 * steady_speed(LocalObstacles(ahead))
    )


def test_a_robot_that_is_too_near_may_turn_and_leave_but_not_advance():
    too_near = LocalObstacles([(0.22, 0.105)])
    assert SafetyLayer(Robot()).limit(0, Velocity(0.2, 0.5), too_near) == (0, 0.5)
    assert steady_speed(LocalObstacles([(-0.22 + 0j, 0.105)])) > 0.02


@pytest.mark.parametrize(("centre", "leaves"), [(-0.7, True), (-0.5, False), (-0.2 + 0.67j, False)])
def test_beside_a_silent_robot_a_robot_drives_only_away_from_all_its_possible_positions(
    centre, leaves
):
    uncertainty = 0.6
    obstacles = LocalObstacles(
        stationary=[(centre, uncertainty + 0.105)], unlocated=[(centre, uncertainty)]
    )
    assert (steady_speed(obstacles) > 0) == leaves


def test_commands_ramp_up_to_the_limits_and_never_reverse():
    layer = SafetyLayer(Robot())
    commands = [layer.limit(tick / 10, Velocity(9, -9), LocalObstacles()) for tick in range(4)]
    assert [command.linear for command in commands] == pytest.approx([0.1, 0.2, 0.22, 0.22])
    assert commands[0].angular == pytest.approx(-0.1 / 0.105)
    assert commands[-1].angular == -2.84
    assert layer.limit(0.4, Velocity(-9, 0), LocalObstacles()) == STOP
    assert layer.limit(0.5, Velocity(math.nan, 0), LocalObstacles()) == STOP


@given(st.floats(-1, 0), st.floats(0, 1), st.floats(0.4, 3), st.floats(-math.pi, math.pi))
def test_the_free_length_of_a_sector_agrees_with_shapely(right, left, distance, bearing):
    obstacle, sector = cmath.rect(distance, bearing), StoppingSector(right, left, 0.2)

    def gap(length):
        arc = length * np.exp(1j * np.linspace(right, left, 400))
        shape = shapely.MultiPoint([(0, 0), *zip(arc.real, arc.imag, strict=True)]).convex_hull
        return shape.distance(shapely.Point(obstacle.real, obstacle.imag)) - 0.3

    free = sector.free_length([(obstacle, 0.1)])
    assert gap(free) == pytest.approx(0, abs=1e-4) if free < math.inf else gap(9) > -1e-4
    room = sector.shared_room([(obstacle, 0.1)], 9, 0)
    assert gap(room) == pytest.approx(room, abs=1e-4)


@pytest.mark.parametrize("delay", [0, -1, math.nan, math.inf])
def test_a_delay_that_is_not_positive_and_finite_is_refused(delay):
    with pytest.raises(ValueError, match="delay"):
        SafetyLayer(Robot(), delay)
