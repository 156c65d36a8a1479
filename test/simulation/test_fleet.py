"""Whole swarms under `run_fleet`, evaluated by their true poses."""

from dataclasses import replace

import numpy as np
import pytest
from support.driving import benchmark_floor, box, scenario_on

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.baselines.dispatcher import dispatch
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Robot
from swarm_tasks.simulation.fleet import Conditions, run_fleet
from swarm_tasks.simulation.swarm import Swarm


@pytest.fixture(scope="module")
def lab():
    return design_policy(load_scenario("lab"), "relay", search=False)


@pytest.mark.parametrize("sensing", ["scan", "nearby"])
def test_the_lab_ends_on_target_with_no_contact(lab, sensing):
    run = run_fleet(lab, sensing=sensing, seed=1)
    assert run.on_target
    assert run.final.tolist() == [2, 0, 4, 6]
    assert run.moves >= 20  # ten robots, two borders each
    assert (run.contacts, run.given_up) == (0, 0)
    assert min(run.least_gap, run.least_wall_gap) > 0.02


@pytest.mark.slow
@pytest.mark.parametrize("name", ["doors", "islands", "one_way"])
def test_awkward_floors_end_on_target_with_no_contact(name):
    run = run_fleet(design_policy(benchmark_floor(name, robots=4), search=False), seed=1)
    assert run.on_target
    assert run.contacts == 0
    assert run.least_wall_gap > 0


def test_in_offices_robots_that_decide_on_the_way_drive_as_little_as_a_dispatcher():
    scenario = load_scenario("offices", robots=6)
    run = run_fleet(design_policy(scenario, "relay", search=False), seed=1)
    driven = np.linalg.norm(np.diff(run.poses[..., :2], axis=0), axis=-1).sum()
    assert (run.on_target, run.contacts) == (True, 0)
    assert driven < 1.25 * dispatch(scenario, run.poses[0, :, :2]).distance


@pytest.mark.parametrize(("speed", "ratio"), [(0.22, 1.8), (0.5, 1.8), (1.0, 2.3)])
@pytest.mark.slow
def test_in_offices_steered_robots_stay_within_a_ratio_of_a_dispatchers_time(speed, ratio):
    scenario = load_scenario("offices", robots=4)
    scenario = replace(scenario, robot=replace(scenario.robot, max_speed=speed))
    run = run_fleet(design_policy(scenario, "relay", search=False), seed=2)
    assert (run.on_target, run.contacts, run.given_up) == (True, 0, 0)
    assert run.duration < ratio * dispatch(scenario, run.poses[0, :, :2]).time


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_a_room_that_the_target_fills_is_filled_from_the_back_without_a_long_search(seed):
    hall = scenario_on(box(-20, 1.4, 0, 2.6), box(0, 0, 3.2, 4), robots=12, robot=Robot(0.15, 0.5))
    scenario = replace(hall, target=(0, 1), control=replace(hall.control, max_rate=1.0))
    poses = [(-1 - 1.6 * k, 1.9, 0) for k in range(12)]
    run = run_fleet(design_policy(scenario, "relay", search=False), seed=seed, poses=poses)
    assert (run.on_target, run.contacts, run.given_up) == (True, 0, 0)
    entered = (run.poses[..., 0] > 0).argmax(axis=0)
    assert run.duration - entered.max() / 10 < 45
    depths = run.poses[-1, entered.argsort(), 0]
    assert depths[:4].mean() > depths[-4:].mean() + 0.5


def test_robots_that_sense_nothing_do_collide(lab):
    run = run_fleet(lab, duration=40, sensing="none", seed=1)
    assert run.contacts > 0
    assert not run.on_target


def test_a_robot_off_the_floor_has_a_negative_wall_gap_and_does_not_move(lab):
    run = run_fleet(lab, duration=10, poses=[[1, 4, 0]], seed=0)
    assert run.least_wall_gap == pytest.approx(-1 - 0.105)
    assert run.poses[-1].tolist() == [[1, 4, 0]]


def test_the_same_seed_gives_the_same_run(lab):
    first, again, other = (run_fleet(lab, duration=8, seed=seed).poses for seed in (5, 5, 6))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    "bad", [{"sensing": "sonar"}, {"duration": 0}, {"seed": -1}, {"simulator": "gazebo"}]
)
def test_the_error_for_a_bad_argument_names_the_argument(lab, bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        run_fleet(lab, **bad)


@pytest.mark.parametrize("bad", [{"sensing_age": (0.3, 0.1)}, {"command_delay": -1}])
def test_the_error_for_an_impossible_condition_names_the_field(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Conditions(**bad)


def test_computing_a_parked_robots_old_scan_does_not_rewind_the_other_robots_scans(lab):
    swarm = Swarm(lab, "both", seed=1)
    swarm.agents[0].duty_manager.on_busy(True)
    for _ in range(5):
        swarm.step()
    old_scan = swarm.senses[0].scan
    for _ in range(50):
        swarm.step()
    measured_poses = swarm.sensors.past.poses.copy()
    assert len(old_scan.points) and np.array_equal(swarm.sensors.past.poses, measured_poses)
