"""Swarms, scans and detours on a map, and among obstacles."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from support.maps import cells_not_free, flat, on_flat

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.arrays import as_xy
from swarm_tasks.baselines.dispatcher import dispatch
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.simulation.fleet import run_fleet
from swarm_tasks.simulation.planar import World

OBSTACLE = [[4, 3.2], [4.4, 3.2], [4.4, 3.7], [4, 3.7]]


@pytest.fixture(scope="module")
def policy(tmp_path_factory):
    rest = f"obstacles: [{OBSTACLE}]\nrobot: {{max_speed: 0.5}}\n"
    return design_policy(
        load_scenario(on_flat(tmp_path_factory.mktemp("flat"), rest)), search=False
    )


@pytest.mark.parametrize(("sensing", "simulator"), [("nearby", "builtin"), ("scan", "mujoco")])
def test_a_swarm_on_a_map_touches_no_cell_and_no_obstacle(policy, sensing, simulator):
    pytest.importorskip("mujoco" if simulator == "mujoco" else "numpy")
    run = run_fleet(policy, 200, sensing, seed=1, simulator=simulator)
    assert (run.on_target, run.contacts, run.given_up) == (True, 0, 0)
    positions = shapely.points(run.poses[..., :2].reshape(-1, 2))
    assert not cells_not_free(flat()).query(positions, "dwithin", 0.105).size
    assert shapely.distance(shapely.Polygon(OBSTACLE), positions).min() > 0.105
    driven = np.linalg.norm(np.diff(run.poses[..., :2], axis=0), axis=-1).sum()
    assert 0.9 < driven / dispatch(policy.scenario, run.poses[0, :, :2]).distance < 1.5


def test_robots_between_zones_join_the_zone_with_the_shortest_path_and_drive_in(policy):
    # The second robot is between two zones, one of which is behind a wall.
    poses = [[0.5, 4, 0], [3.4, 0.5, 0], [9, 4.2, 0], [7.5, 4, 0]]
    run = run_fleet(policy, 100, seed=1, poses=poses)
    assert (run.on_target, run.moves, run.contacts) == (True, 0, 0)
    assert floor_of(policy.scenario).locate_all(run.poses[-1, :, :2]).tolist() == [0, 1, 2, 2]


def test_only_a_position_on_a_map_can_be_outside_a_zone(policy):
    floor = floor_of(policy.scenario)
    assert [floor.outside_zone(0, 1.5, y) for y in (2.5, 3.03, 4)] == [False, False, True]
    assert not floor_of(load_scenario("nine_regions")).outside_zone(0, 6, 6)


def test_a_prepared_map_computes_no_parking_spots_later(tmp_path, monkeypatch):
    floor = floor_of(load_scenario(on_flat(tmp_path, east_door=1.1)))
    floor.prepare()
    monkeypatch.delattr("swarm_tasks.floor.floor.Parking")
    assert all(len(floor.parking(zone).spots) for zone in range(3))


def test_the_cached_floor_is_reused_for_a_new_target_but_not_for_a_new_obstacle(policy):
    agent = Agent(np.random.default_rng(0), SensorState())
    agent.on_policy(0.0, policy)
    for change, kept in (({"target": (1, 0, 0)}, True), ({"obstacles": ()}, False)):
        other = design_policy(replace(policy.scenario, **change), search=False)
        assert agent.has_floor_of(other) == kept


def test_a_robot_on_unknown_ground_does_not_move(policy):
    run = run_fleet(policy, 8, seed=1, poses=[[5, 5.1, 0]])
    assert run.poses[-1].tolist() == [[5, 5.1, 0]] and not run.on_target


def test_a_crowd_starts_clear_of_the_furniture(policy):
    positions = shapely.points(World(policy.scenario, robots=50, seed=0).poses[:, :2])
    assert not cells_not_free(flat()).query(positions, "dwithin", 0.105).size


def test_a_scan_hits_furniture_obstacles_and_walls(policy):
    ranges = World(policy.scenario, poses=[[0.5, 1.5, 0], [3, 3.5, 0]]).scans(4)
    assert ranges[:, :3] == pytest.approx(np.array([[0.7, 1.5, 0.5], [1, 1.2, 3]]))


def test_a_detour_avoids_near_obstacles_and_then_follows_the_map_unless_it_is_blocked(policy):
    whole = floor_of(policy.scenario).whole
    start, goal = 0.5 + 4j, 8 + 1j
    robot = Discs(np.array([1.5 + 4j]), np.array([0.3]))
    route = whole.with_obstacles(start, robot).route(start, goal)
    line = shapely.LineString(as_xy([start, *route]))
    assert route[-1] == goal and whole.shape.buffer(-0.16).covers(line)
    assert line.distance(shapely.Point(1.5, 4)) > 0.3 + 0.15
    barrier = Discs(2.5 + 1j * np.linspace(3.3, 4.6, 7), np.zeros(7))
    assert whole.with_obstacles(start, barrier).route(start, goal) is None
    assert whole.with_obstacles(start, barrier).route(start, 1 + 2.5j)


def test_robots_keep_clear_of_an_obstacle_on_a_floor_without_a_map(tmp_path):
    table = [[1, 0.8], [5, 0.8], [5, 3], [1, 3]]
    (tmp_path / "room.yaml").write_text(
        "robots: 2\ngrid: {rows: 1, columns: 2, cell: 3}\ninitial: [2, 0]\ntarget: [0, 2]\n"
        f"obstacles: [{table}]\ncontrol: {{law: relay, max_rate: 1}}\nrobot: {{max_speed: 0.5}}"
    )
    run = run_fleet(design_policy(load_scenario(tmp_path / "room.yaml"), search=False), 200, seed=1)
    assert (run.on_target, run.contacts) == (True, 0)
    assert (
        shapely.Polygon(table).distance(shapely.multipoints(run.poses[..., :2].reshape(-1, 2)))
        > 0.105
    )
