"""Running a whole swarm without ROS until it is at rest, and evaluating the true poses."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.inputs.values import read_positive
from swarm_tasks.simulation.obstacles import UnmappedObstacle
from swarm_tasks.simulation.planar import World
from swarm_tasks.simulation.swarm import TICK, Conditions, Sensing, Swarm

__all__ = ["TICK", "Conditions", "FleetRun", "Sensing", "UnmappedObstacle", "run_fleet"]


@dataclass(frozen=True)
class FleetRun:
    """The result of `run_fleet`. All positions and gaps are true values, without noise.

    Attributes:
        poses: the pose of each robot at the start and after every tick of 0.1 s, shape (ticks + 1,
            robots, 3): x and y in m, yaw in rad.
        final: the number of robots in each region at the end, by position.
        on_target: whether the swarm ended at rest, with `final` equal to the target. With kinds or
            priorities, no assignment of the robots may fill more places.
        moves: the number of moves that all robots have made.
        given_up: the number of trips that were given up.
        contacts: the number of contacts of a robot with another robot or with an obstacle that is
            not on the map. In MuJoCo, contacts with walls count too.
        least_gap: the smallest gap between two robots, in m. It is inf if no gap was ever as small
            as the widest robot's diameter.
        least_wall_gap: the smallest gap between a robot and the floor's outline, in m. It is
            negative if a robot has crossed the outline.
        alarms: a message for each time that a robot doubted its sensors or made no progress.
        kinds: the name of each robot's kind. The names are empty if the scenario has no kinds.
        final_by_kind: `final` for each kind, with shape (regions, kinds), in the order of the
            scenario's `kinds`. It has one column if there are none.
    """

    poses: Array
    final: IntArray
    on_target: bool
    moves: int
    given_up: int
    contacts: int
    least_gap: float
    least_wall_gap: float
    alarms: tuple[str, ...] = ()
    kinds: tuple[str, ...] = ()
    final_by_kind: IntArray = field(default_factory=lambda: np.zeros((0, 0), dtype=np.int64))

    @property
    def duration(self) -> float:
        """The simulated time of the run, in s."""
        return (len(self.poses) - 1) * TICK


def run_fleet(
    policy: Policy,
    duration: float = 1800.0,
    sensing: Sensing = "scan",
    seed: int | None = None,
    conditions: Conditions | None = None,
    poses: ArrayLike | None = None,
    simulator: str = "builtin",
    obstacles: Sequence[UnmappedObstacle] = (),
) -> FleetRun:
    """Simulates a swarm until it is at rest on its target. Returns a `FleetRun`.

    Each robot runs the agent's own code and steers itself. A robot that travels receives its pose
    and sends a command at 10 Hz. A parked robot is stepped, and receives its measurements, at only
    2.5 Hz until it is about to leave.

    Args:
        policy: the policy that all robots follow. Its scenario must have a floor.
        duration: the limit on the simulated time, in s. The default is 1800.
        sensing: how the robots detect each other. With `scan`, the default, each robot has a
            scanner with 120 rays over a full turn and a range of 3.5 m, at 5 Hz. With `nearby`,
            each robot receives the positions of the robots in its own and the touching regions, at
            5 Hz. `both` gives it both. With `none`, the robots do not detect each other, and may
            collide.
        seed: the random seed. The same seed gives the same run. With the default of None, each run
            differs.
        conditions: the noise, the delays and the battery life. The default is `Conditions()`.
        poses: the start poses, shape (robots, 3): x and y in m, yaw in rad. By default, the robots
            start at random positions in the scenario's initial regions. The robots of a mixed fleet
            are in the order of the scenario's `kinds`.
        simulator: `builtin`, the default, for discs that pass through whatever they hit, or
            `mujoco` for rigid bodies between walls.
        obstacles: an `UnmappedObstacle` for each obstacle that is not on the map, such as a shut
            door. By default there are none. Robots detect them only with `scan` or `both`.
    """
    ticks = round(read_positive(duration, "duration") / TICK)
    swarm = Swarm(policy, sensing, seed, conditions, poses, simulator, obstacles=obstacles)
    world = swarm.world
    track = [world.poses.copy()]
    for _ in range(ticks):
        swarm.step()
        track.append(world.poses.copy())
        if swarm.at_rest():
            break
    poses = np.array(track)
    return FleetRun(
        poses=poses,
        final=swarm.standing(),
        on_target=swarm.at_rest(),
        moves=sum(agent.decider.moves for agent in swarm.agents),
        given_up=sum(agent.trips_given_up for agent in swarm.agents),
        contacts=world.contacts,
        least_gap=world.least_gap,
        least_wall_gap=_least_wall_gap(world, poses),
        alarms=tuple(swarm.alarms.elements()),
        kinds=world.kinds,
        final_by_kind=swarm.standing_by_kind(),
    )


def _least_wall_gap(world: World, poses: Array) -> float:
    """Returns the smallest gap in m between the floor's outline and a robot at any of its poses."""
    distinct = np.ones(poses.shape[:2], dtype=bool)
    distinct[1:] = np.diff(poses[..., :2], axis=0).any(axis=-1)
    xy, ground = poses[distinct][:, :2], world.floor.whole
    distances = shapely.distance(ground.outline, shapely.points(xy))
    distances[~shapely.intersects_xy(ground.shape, xy)] *= -1
    return float((distances - world.models.radius[distinct.nonzero()[1]]).min())
