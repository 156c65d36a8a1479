"""Rigid bodies in MuJoCo."""

from dataclasses import replace

import numpy as np
import pytest
from support.driving import benchmark_floor, box, scenario_on, two_rooms

from swarm_tasks import design_policy
from swarm_tasks.scenario import Control, Robot
from swarm_tasks.simulation.fleet import run_fleet
from swarm_tasks.simulation.physics import PhysicsWorld
from swarm_tasks.simulation.planar import World

pytest.importorskip("mujoco")

ROOM = scenario_on(box(0, 0, 3, 3))


@pytest.mark.parametrize("robot", [Robot(), Robot(0.04, 1, 3), Robot(0.4, 2, 1.5, 2)])
def test_a_robot_whose_wheels_do_not_slip_moves_as_in_the_planar_world(robot):
    scenario = scenario_on(box(0, 0, 30, 30), robot=robot)
    worlds = [kind(scenario, poses=[[5, 5, 0.5]]) for kind in (World, PhysicsWorld)]
    for world in worlds:
        for command in ((9, 0), (9, 0.5), (0, 0)):
            world.set_velocity(0, *command)
            world.step(3)
    assert worlds[1].poses == pytest.approx(worlds[0].poses, abs=0.12 * max(robot.max_speed, 0.3))
    assert worlds[1].odometry == pytest.approx(worlds[1].poses, abs=0.05)
    assert not worlds[1].velocities.any()


def test_a_wall_stops_a_robot_while_its_odometry_keeps_advancing():
    world = PhysicsWorld(ROOM, poses=[[2.5, 1.5, 0]])
    world.set_velocity(0, 0.2, 0)
    world.step(6)
    assert world.contacts == 1
    assert world.poses[0, 0] == pytest.approx(3 - 0.105, abs=0.01)
    assert world.odometry[0, 0] > 3.1


def test_colliding_robots_count_one_contact_and_do_not_pass_through_each_other():
    world = PhysicsWorld(ROOM, poses=[[1, 1.5, 0], [2, 1.5, np.pi]])
    for i in (0, 1):
        world.set_velocity(i, 0.2, 0)
    world.step(2.5)
    assert world.contacts == 1
    assert world.least_gap == pytest.approx(0, abs=0.005)


def test_scans_agree_with_the_planar_world_even_after_a_robot_is_teleported():
    worlds = [kind(benchmark_floor("one_way"), seed=1) for kind in (World, PhysicsWorld)]
    for world in worlds:
        world.poses[0] = 6, 3, 1
    assert worlds[1].scans(90) == pytest.approx(worlds[0].scans(90), abs=1e-6)


def test_a_robot_drives_to_a_goal_round_another():
    world = PhysicsWorld(ROOM, poses=[[0.5, 1.5, 0], [1.5, 1.5, 0]], seed=0)
    world.set_goal(0, 2.5, 1.5)
    world.step(20)
    assert world.poses[0, :2] == pytest.approx([2.5, 1.5], abs=0.03)
    assert world.contacts == 0 and not world.velocities.any()


@pytest.mark.slow
@pytest.mark.parametrize("sensing", ["scan", "nearby", "none"])
def test_a_small_swarm_gets_through_a_door_with_no_contact_unless_it_is_blind(sensing):
    settings = {"robots": 6, "target": (1 / 6, 5 / 6), "control": Control(max_rate=1)}
    scenario = replace(two_rooms(0.7), robot=Robot(max_speed=0.5), **settings)
    policy = design_policy(scenario, "relay", search=False)
    run = run_fleet(policy, 30 if sensing == "none" else 200, sensing, 1, simulator="mujoco")
    assert run.contacts > 0 if sensing == "none" else (run.on_target, run.contacts) == (True, 0)
