"""Small test floors, and a loop that drives robots with motion planners but without agents."""

import math
from pathlib import Path

import numpy as np

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.datatypes import STOP, Pose, Surroundings
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.scenario import Robot, Scenario, load_scenario
from swarm_tasks.simulation.planar import World

#: The surroundings of a robot that senses no obstacle and no other robot.
NOTHING = Surroundings(np.empty((0, 2)), np.empty((0, 2)))


def box(left, bottom, right, top):
    """Returns the corners of a rectangle."""
    return ((left, bottom), (right, bottom), (right, top), (left, top))


def scenario_on(*polygons, edges=None, robots=1, robot=None):
    """Returns a scenario with one region for each polygon, named "0", "1" and so on.

    `edges` are pairs of region indices that are connected in both directions. By default the
    regions form a chain. All robots start in the first region, and the target is an even spread.
    """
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
    """Returns a scenario with two 3 m square rooms, joined by a corridor along y = 1.5.

    The corridor is `width` m wide and `length` m long, and belongs to the first room.
    """
    low, high = 1.5 - width / 2, 1.5 + width / 2
    end = 3 + length
    west = ((0, 0), (3, 0), (3, low), (end, low), (end, high), (3, high), (3, 3), (0, 3))
    return scenario_on(west, box(end, 0, end + 3, 3))


def benchmark_floor(name, **changes):
    """Returns the scenario `name` from benchmarks/floors. `changes` go to `load_scenario`."""
    folder = Path(__file__).parents[2] / "benchmarks" / "floors"
    return load_scenario(folder / f"{name}.yaml", **changes)


def drive(scenario, poses, trips, seconds=300, seed=0, furniture=NOTHING.points):
    """Drives each robot i in `trips` from region trips[i][0] to region trips[i][1].

    The other robots stay parked. Each planner receives all poses 0.2 s late, and the points in
    `furniture` as scan hits. Returns the world, the positions with shape (ticks, robots, 2), and
    the set of robots that have not arrived after `seconds`.
    """
    world = World(scenario, poses=poses, seed=seed, noise=0.005)
    planners = {
        i: MotionPlanner(scenario, floor_of(scenario), np.random.default_rng([seed, i]))
        for i in trips
    }
    measurements = [world.measured()] * 3
    track = [world.poses[:, :2].copy()]
    for tick in range(10 * seconds):
        delayed_poses = measurements[-3]
        for i, planner in list(planners.items()):
            pose = Pose(*delayed_poses[i].tolist())
            surroundings = Surroundings(furniture, np.delete(delayed_poses[:, :2], i, axis=0))
            if tick == 0:
                planner.start_trip(pose, *trips[i], surroundings)
            command = planner.compute_velocity(tick / 10, pose, surroundings)
            if command is None:
                del planners[i]
            else:
                assert 0 <= command.linear <= scenario.robot.max_speed
                assert math.fabs(command.angular) <= scenario.robot.max_turn
            world.set_velocity(i, *(command or STOP))
        if not planners:
            break
        world.step(0.1)
        measurements.append(world.measured())
        track.append(world.poses[:, :2].copy())
    return world, np.array(track), set(planners)
