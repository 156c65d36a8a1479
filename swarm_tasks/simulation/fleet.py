"""Running a whole swarm without ROS until it rests, and judging it by the true poses."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.inputs.values import read_positive
from swarm_tasks.simulation.swarm import TICK, Conditions, Sensing, Swarm

__all__ = ["TICK", "Conditions", "FleetRun", "Sensing", "run_fleet"]


@dataclass(frozen=True)
class FleetRun:
    """What happened, judged by the true poses."""

    poses: Array  # (ticks of 0.1 s, robots, 3): x and y in m, yaw in rad
    final: IntArray  # head counts by position
    on_target: bool  # every robot parked, and `final` the target
    moves: int
    given_up: int  # trips
    contacts: int
    least_gap: float  # m between two robots; inf if they never came within a diameter
    least_wall_gap: float  # m between a robot and the floor's outline; negative is off the floor
    alarms: tuple[str, ...] = ()  # each time that a robot doubted its senses, or made no progress

    @property
    def duration(self) -> float:
        return (len(self.poses) - 1) * TICK


def run_fleet(
    policy: Policy,
    duration: float = 1800.0,
    sensing: Sensing = "scan",
    seed: int | None = None,
    conditions: Conditions | None = None,
    poses: ArrayLike | None = None,
    simulator: str = "builtin",
) -> FleetRun:
    """Drive the swarm of `policy` until it rests on target. Returns what happened.

    Args:
        duration: the time limit, in s.
        sensing: how robots see each other: `scan`, `nearby` (traded poses), `both` or `none`.
        seed: the same one gives the same run.
        conditions: the noise and the delays; by default `Conditions()`.
        poses: the start, shape (robots, 3): x and y in m, yaw in rad. By default the scenario's.
        simulator: `builtin`, or `mujoco` for rigid bodies between walls.
    """
    ticks = round(read_positive(duration, "duration") / TICK)
    swarm = Swarm(policy, sensing, seed, conditions, poses, simulator)
    world, floor = swarm.world, floor_of(policy.scenario)
    track = [world.poses.copy()]
    for _ in range(ticks):
        swarm.step()
        track.append(world.poses.copy())
        if swarm.at_rest():
            break
    poses = np.array(track)
    moved = np.concatenate([poses[0], poses[1:][np.diff(poses[..., :2], axis=0).any(axis=-1)]])
    depth = shapely.distance(floor.whole.outline, shapely.points(moved[:, :2]))
    depth[~shapely.intersects_xy(floor.whole.shape, moved[:, :2])] *= -1
    return FleetRun(
        poses=poses,
        final=swarm.standing(),
        on_target=swarm.at_rest(),
        moves=sum(agent.decider.moves for agent in swarm.agents),
        given_up=sum(agent.trips_given_up for agent in swarm.agents),
        contacts=world.contacts,
        least_gap=world.least_gap,
        least_wall_gap=float(depth.min()) - floor.spacing.radius,
        alarms=tuple(swarm.alarms.elements()),
    )
