"""Small floors, and pilots driving on them with no agent to interfere."""

import math
from pathlib import Path

import numpy as np

from swarm_tasks.floor.floor import floor_of
from swarm_tasks.robot.datatypes import STOP, Pose, Surroundings
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.scenario import Robot, Scenario, load_scenario
from swarm_tasks.simulation.planar import World

NOTHING = Surroundings(np.empty((0, 2)), np.empty((0, 2)))


def box(left, bottom, right, top):
    return ((left, bottom), (right, bottom), (right, top), (left, top))


def scenario_on(*polygons, edges=None, robots=1, robot=None):
    """Regions named 0, 1, ... in a chain unless `edges` says otherwise. All start in the first."""
    count = len(polygons)
    pairs = [(k, k + 1) for k in range(count - 1)] if edges is None else edges
    return Scenario(
        robots=robots,
        regions=tuple(map(str, range(count))),
        edges=tuple((str(a), str(b)) for pair in pairs for a, b in (pair, pair[::-1])),
        target=(1 / count,) * count,
        initial=(1.0,) + (0.0,) * (count - 1),
        polygons=polygons,
        robot=robot or Robot(),
    )


def two_rooms(width, length=0.3):
    """Two 3 m squares, and between them a corridor along y = 1.5 that belongs to the first."""
    low, high, end = 1.5 - width / 2, 1.5 + width / 2, 3 + length
    west = ((0, 0), (3, 0), (3, low), (end, low), (end, high), (3, high), (3, 3), (0, 3))
    return scenario_on(west, box(end, 0, end + 3, 3))


def benchmark_floor(name, **changes):
    folder = Path(__file__).parents[2] / "benchmarks" / "floors"
    return load_scenario(folder / f"{name}.yaml", **changes)


def drive(scenario, poses, trips, seconds=300, seed=0, furniture=NOTHING.points):
    """Robot i makes trips[i], a (source, target), on poses 0.2 s old; the others stay parked.

    Returns the world, the track (ticks, robots, 2) and the robots that have not arrived.
    """
    world = World(scenario, poses=poses, seed=seed, noise=0.005)
    pilots = {
        i: MotionPlanner(scenario, floor_of(scenario), np.random.default_rng([seed, i]))
        for i in trips
    }
    seen, track = [world.measured()] * 3, [world.poses[:, :2].copy()]
    for tick in range(10 * seconds):
        for i, pilot in list(pilots.items()):
            pose = Pose(*seen[-3][i].tolist())
            around = Surroundings(furniture, np.delete(seen[-3][:, :2], i, axis=0))
            if tick == 0:
                pilot.start_trip(pose, *trips[i], around)
            command = pilot.compute_velocity(tick / 10, pose, around)
            if command is None:
                del pilots[i]
            else:
                assert 0 <= command.linear <= scenario.robot.max_speed
                assert math.fabs(command.angular) <= scenario.robot.max_turn
            world.set_velocity(i, *(command or STOP))
        if not pilots:
            break
        world.step(0.1)
        seen.append(world.measured())
        track.append(world.poses[:, :2].copy())
    return world, np.array(track), set(pilots)
