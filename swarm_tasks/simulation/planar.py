"""A planar world of differential-drive discs, all stepped at once. It knows nothing of the law."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from swarm_tasks.arrays import Array, IntArray, Points, as_points, as_xy
from swarm_tasks.errors import InputError
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.geometry.plane import normalize_angles
from swarm_tasks.geometry.walls import Walls
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.simulation.navigation.navigator import Navigator
from swarm_tasks.simulation.obstacles import ObstacleSchedule, UnmappedObstacle, robots_near
from swarm_tasks.simulation.robot_models import RobotModels, kind_names
from swarm_tasks.simulation.start_poses import start_poses

__all__ = ["WORLD_TUNING", "World", "WorldTuning", "advance_along_arcs", "start_poses"]


@dataclass(frozen=True)
class WorldTuning:
    """The planar world's scanner, time step and search for contacts."""

    #: The default range of the scanners in m, as for a TurtleBot3's LDS-01.
    scan_range: float = 3.5
    #: The longest integration step, in s. The navigator updates its commands once a step.
    max_step: float = 0.1
    #: Up to this many robots, measuring every pair is faster than building a k-d tree.
    max_robots_without_tree: int = 64


WORLD_TUNING = WorldTuning()


def advance_along_arcs(poses: Array, distances: Array, turns: Array) -> None:
    """Moves each pose in place along an arc of `distances` m, which turns by `turns` rad."""
    chords = distances * np.sinc(turns / math.tau) * np.exp(1j * (poses[:, 2] + turns / 2))
    poses[:, 0] += chords.real
    poses[:, 1] += chords.imag
    poses[:, 2] = normalize_angles(poses[:, 2] + turns)


def _pairs_within(points: Points, distance: float) -> IntArray:
    """Returns the indices (i, j) of the points that are at most `distance` m apart, with i < j."""
    if len(points) > WORLD_TUNING.max_robots_without_tree:
        return cKDTree(as_xy(points)).query_pairs(distance, output_type="ndarray")
    pairs = _all_pairs(len(points))
    return pairs[abs(points[pairs[:, 0]] - points[pairs[:, 1]]) <= distance]


@cache
def _all_pairs(count: int) -> IntArray:
    return np.transpose(np.triu_indices(count, 1))


class World:
    """Simulated robots on a scenario's floor, which follow velocity commands or drive to goals.

    A robot keeps its last velocity command indefinitely, as a TurtleBot3 does. Each robot has
    the size and the limits of its kind. A robot with a goal avoids all other robots.
    Nothing stops a robot under a velocity command: it passes through robots, obstacles and walls.
    The world counts its contacts with robots and with obstacles.

    Args:
        scenario: gives the floor, the robots' size and limits, and their start regions.
        robots: the number of robots, if not the scenario's. It cannot be changed in a mixed fleet.
        seed: the random seed for the start poses and the noise.
        noise: the standard deviation of each measurement, in m or rad.
        poses: explicit start poses, shape (robots, 3): x and y in m, yaw in rad.
        obstacles: the obstacles that are not on the map. Scans show them while they are present.
        kinds: the name of the kind of each of the `poses`. By default a mixed fleet has all its
            robots, in the order of the scenario's `kinds`.
    """

    def __init__(
        self,
        scenario: Scenario,
        robots: int | None = None,
        seed: int | None = None,
        noise: float = 0.0,
        poses: ArrayLike | None = None,
        obstacles: Sequence[UnmappedObstacle] = (),
        kinds: Sequence[str] | None = None,
    ) -> None:
        if not 0 <= noise < math.inf:
            raise InputError(f"noise must be 0 or more, not {noise}")
        #: The floor on which the robots drive. In a mixed fleet, it is that of the narrowest kind.
        self.floor = floor_of(scenario)
        #: The time in s by which the `obstacles` come and go. Set it below 0 to delay the start.
        self.time = 0.0
        #: The obstacles that are in place. Scans show exactly these, and each step updates them.
        self.present_obstacles: tuple[UnmappedObstacle, ...] = ()
        self._scenario = scenario
        self._noise = noise
        self._rng = np.random.default_rng(seed).spawn(1)[0]
        #: The true (x, y, yaw) of each robot. Write to a row to teleport that robot.
        self.poses = np.array(
            start_poses(scenario, robots, seed) if poses is None else poses, dtype=float
        )
        if self.poses.shape[1:] != (3,) or not np.isfinite(self.poses).all():
            raise InputError("poses must be rows of finite x, y and yaw")
        count = len(self.poses)
        if kinds is not None and poses is None:
            raise InputError(
                "kinds: they need `poses`, which say where each of these robots starts"
            )
        #: The name of each robot's kind. The names are empty if the scenario has no kinds.
        self.kinds = kind_names(scenario, count, kinds)
        #: The size and the limits of each robot.
        self.models = RobotModels.of(scenario, self.kinds)
        #: All obstacles that are not on the map. Use `add_obstacle` and `remove_obstacle`.
        self.obstacles = ObstacleSchedule(self.floor, self.models)
        #: Each robot's (linear, angular) velocity, in m/s and rad/s.
        self.velocities = np.zeros((count, 2))
        self._commands = np.zeros((count, 2))
        #: Whether each robot's motors have power.
        self.powered = np.ones(count, dtype=bool)
        #: The range of the scanners, in m.
        self.scan_range = WORLD_TUNING.scan_range
        #: The radius that a robot has in the scans of other robots, in m. It is one number for all
        #: robots, or an array with one for each.
        self.visible_radius: float | Array = (
            self.models.radius.copy() if scenario.kinds else scenario.robot.radius
        )
        #: How many contacts of a robot with another robot or an obstacle have begun so far.
        self.contacts = 0
        #: The smallest gap between two robots so far, in m. Gaps that are wider than the widest
        #: robot are ignored.
        self.least_gap = math.inf
        self._touching: set[tuple[int, int]] = set()
        self._navigator: Navigator | None = None  # created when the first goal is set
        #: Whether each robot's command came from the navigator, and so lasts for one step only.
        self._navigated = np.zeros(count, dtype=bool)
        self._touching_obstacles: set[tuple[int, UnmappedObstacle]] = set()
        self._closed_areas: tuple[shapely.Polygon, ...] = ()
        for obstacle in obstacles:
            self.add_obstacle(obstacle)

    @property
    def waiting_obstacles(self) -> list[UnmappedObstacle]:
        """The obstacles that are due, but wait for a robot to leave their place."""
        return [
            each for each in self.obstacles.due(self.time) if each not in self.present_obstacles
        ]

    def add_obstacle(self, obstacle: UnmappedObstacle) -> None:
        """Adds an obstacle. If it is due and its place is free, it appears at once.

        Raises InputError if the obstacle is off the floor.
        """
        self.obstacles.add(obstacle)
        self._update_obstacles()

    def remove_obstacle(self, obstacle: UnmappedObstacle) -> None:
        """Takes an obstacle away at once. Raises InputError if the world does not have it."""
        self.obstacles.remove(obstacle)
        self._update_obstacles()

    def set_closed_areas(self, areas: Iterable[shapely.Polygon]) -> None:
        """Keeps robots with a goal out of these areas, as Nav2's keepout filter would.

        A robot that is in one first drives out by the shortest way. Scans do not show the areas.
        """
        self._closed_areas = tuple(areas)
        self._update_keep_out()

    def measured(self) -> Array:
        """Returns a copy of `poses` with measurement noise added."""
        if not self._noise:
            return self.poses.copy()
        return self.poses + self._rng.normal(0, self._noise, self.poses.shape)

    def set_velocity(self, i: int, linear: float, angular: float) -> None:
        """Commands robot `i` to drive at `linear` m/s and turn at `angular` rad/s.

        Both are clipped to the robot's limits, and a value that is not finite stops the robot. Any
        goal is cancelled.
        """
        if not math.isfinite(linear + angular):
            linear = angular = 0.0
        speed, turn = self.models[i].max_speed, self.models[i].max_turn
        self._commands[i] = min(max(linear, -speed), speed), min(max(angular, -turn), turn)
        if self._navigator:
            self._navigated[i] = False
            self._navigator.cancel(i)

    def set_goal(self, i: int, x: float, y: float) -> None:
        """Sends robot `i` to the position `x`, `y` in m, or near it if the position is taken.

        The robot stops instead if it is already within Nav2's goal tolerance, or if there is no
        path. In a crowded region it may park short of the goal. Once parked, it moves aside for
        other robots that have a goal.
        """
        self._commands[i] = 0.0
        if not self._navigator:
            rng = self._rng.spawn(1)[0]
            seen_by = map(self._scenario.for_kind, dict.fromkeys(self.kinds))
            floors = {scenario.robot: floor_of(scenario) for scenario in seen_by}
            self._navigator = Navigator(floors, self.models, rng)
            self._update_keep_out()
        self._navigator.set_goal(i, complex(x, y), self.poses)

    def step(self, dt: float) -> None:
        """Advances the world by `dt` seconds. Even a contact shorter than `dt` is counted."""
        steps = math.ceil(dt / WORLD_TUNING.max_step - 1e-9)
        for _ in range(steps):
            # The navigator may have ended a trip because a barrier has cut it off.
            self._commands[self._navigated] = 0.0
            self._navigated[:] = False
            if self._navigator and self._navigator.busy:
                robots, commands = self._navigator.commands(self.poses, self.velocities, dt / steps)
                self._commands[robots] = commands
                self._navigated[robots] = True
            self._commands[~self.powered] = 0.0
            self._move(dt / steps)
            self.time += dt / steps
            self._update_obstacles()

    def scans(self, rays: int, robots: ArrayLike | None = None) -> Array:
        """Returns the ranges in m to whatever is solid, shape (robots, rays); inf for no return.

        `robots` holds the indices of the scanning robots, by default all. The `rays` are evenly
        spaced over a full turn, anticlockwise from the heading.
        """
        scanning = (
            np.arange(len(self.poses)) if robots is None else np.asarray(robots, dtype=np.int64)
        )
        ranges = self._ranges(rays, scanning)
        if self._noise:
            ranges += self._rng.normal(0, self._noise, ranges.shape)
        ranges[ranges > self.scan_range] = math.inf
        return ranges

    def _update_obstacles(self) -> None:
        before = self.present_obstacles
        present = self.obstacles.present(self.time, before, self.poses, self.velocities[:, 0])
        if present != before:
            self.present_obstacles = present
            self._update_keep_out()

    def _update_keep_out(self) -> None:
        if self._navigator:
            shapes = [obstacle.shape for obstacle in self.present_obstacles]
            self._navigator.set_barriers(shapes, self._closed_areas, self.poses)

    def _move(self, dt: float) -> None:
        max_change = self.models.accelerations * dt
        before = self.velocities.copy()
        self.velocities[:] = self._commands.clip(before - max_change, before + max_change)
        change = self.velocities - before
        starts = as_points(self.poses[:, :2]).copy()
        # The velocity ramps at the acceleration limit, and is constant for the rest of the step.
        mean_velocities = self.velocities - change * abs(change) / (2 * max_change)
        motions = mean_velocities * dt
        advance_along_arcs(self.poses, motions[:, 0], motions[:, 1])
        touching = self._measure_gaps(starts)
        self.contacts += len(touching - self._touching)
        self._touching = touching
        self._count_obstacle_contacts(starts)

    def _count_obstacle_contacts(self, starts: Points) -> None:
        """Counts the overlaps with obstacles that began while the robots moved from `starts`."""
        touching = {
            (i, obstacle)
            for obstacle in self.present_obstacles
            for i in robots_near(obstacle, starts, as_points(self.poses[:, :2]), self.models.radius)
        }
        self.contacts += len(touching - self._touching_obstacles)
        self._touching_obstacles = touching

    def _ranges(self, rays: int, scanning: IntArray) -> Array:
        positions = as_points(self.poses[:, :2])
        beams = np.exp(1j * (self.poses[scanning, 2:] + np.arange(rays) * (math.tau / rays)))
        ranges = np.full(beams.shape, math.inf)
        self._scan_walls(self.floor.whole.walls, positions[scanning], beams, ranges)
        for obstacle in self.present_obstacles:
            self._scan_walls(obstacle.walls, positions[scanning], beams, ranges)
        if len(positions) > 1:
            self._scan_robots(positions, scanning, beams, ranges)
        return ranges

    def _scan_walls(self, walls: Walls, positions: Points, beams: Points, ranges: Array) -> None:
        """Shortens `ranges` where one of the `beams` hits one of the `walls`."""
        starts, directions, lengths = walls
        # In each wall's frame, the wall lies along the real axis and the floor is above it.
        local = (positions[:, None] - starts) * directions.conj()
        wall_distance = abs(local - np.minimum(np.maximum(local.real, 0), lengths))
        row, wall = ((local.imag > 0) & (wall_distance < self.scan_range)).nonzero()
        origin = local[row, wall, None]
        rays = beams[row] * directions[wall, None].conj()
        hit_range = origin.imag / np.maximum(-rays.imag, 1e-12)
        along = origin.real + hit_range * rays.real
        hit_range[(along < -1e-9) | (along > lengths[wall, None] + 1e-9)] = math.inf
        (rows,) = np.bincount(row).nonzero()
        if len(rows):
            first = row.searchsorted(rows)
            ranges[rows] = np.minimum(ranges[rows], np.minimum.reduceat(hit_range, first))

    def _scan_robots(
        self, positions: Points, scanning: IntArray, beams: Points, ranges: Array
    ) -> None:
        """Shortens `ranges` where a ray hits another robot.

        For speed, each robot in range is tested only against the few rays that can hit it.
        """
        radii = np.broadcast_to(self.visible_radius, len(positions))
        rays = beams.shape[1]
        offsets = positions - positions[scanning, None]
        distances = abs(offsets)
        row, other = ((distances > radii) & (distances < self.scan_range + radii)).nonzero()
        offset, radius = offsets[row, other], radii[other]
        # The bearing and half-width of each disc are measured in rays.
        bearing = np.angle(offset * beams[row, 0].conj()) * (rays / math.tau)
        half_width = np.arcsin(radius / distances[row, other]) * (rays / math.tau)
        first = np.ceil(bearing - half_width).astype(np.int64)
        count = np.floor(bearing + half_width).astype(np.int64) - first + 1
        pair = np.repeat(np.arange(len(row)), count)
        ray = (np.arange(len(pair)) + (first + count - np.cumsum(count))[pair]) % rays
        local = offset[pair] * beams[row[pair], ray].conj()
        hit_range = local.real - np.sqrt(np.maximum(radius[pair] ** 2 - local.imag**2, 0))
        np.minimum.at(ranges.reshape(-1), row[pair] * rays + ray, hit_range)

    def _measure_gaps(self, starts: Points) -> set[tuple[int, int]]:
        """Updates `least_gap`, and returns the pairs that overlapped while moving from `starts`."""
        if len(starts) < 2:
            return set()
        radii = self.models.radius
        diameter = 2 * radii.max()
        ends = as_points(self.poses[:, :2])
        search_radius = 2 * diameter + 2 * abs(ends - starts).max(initial=0.0)
        pairs = _pairs_within(ends, search_radius)
        if not len(pairs):
            return set()
        a, b = pairs[:, 0], pairs[:, 1]
        separation = starts[a] - starts[b]
        change = ends[a] - ends[b] - separation
        # The share of the step at which each pair is closest, if both move in straight lines.
        closest_at = -(separation * change.conj()).real / np.maximum(abs(change) ** 2, 1e-18)
        gaps = abs(separation + closest_at.clip(0, 1) * change) - (radii[a] + radii[b])
        if (least := float(gaps.min(initial=math.inf))) <= diameter:
            self.least_gap = min(self.least_gap, least)
        return set(map(tuple, pairs[gaps < 0].tolist()))
