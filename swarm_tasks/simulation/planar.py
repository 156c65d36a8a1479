"""Differential-drive discs on the scenario's floor, all stepped at once. It knows no law."""

import math

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from swarm_tasks.arrays import Array, IntArray, Places, as_places, as_xy
from swarm_tasks.errors import InputError, ScenarioError
from swarm_tasks.floor.floor import Floor, floor_of
from swarm_tasks.floor.parking import parking_of
from swarm_tasks.geometry.plane import normalize_angles
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.simulation.navigation.navigator import Navigator

SCAN_RANGE = 3.5  # m: a TurtleBot3's LDS-01
_LONGEST_STEP = 0.1  # s


def start_poses(scenario: Scenario, robots: int | None = None, seed: int | None = None) -> Array:
    """Rows of (x, y, yaw) for the scenario's start, region by region.

    Robots stand on parking spots where there are enough, and else as far apart as they can.
    """
    floor, rng = floor_of(scenario), np.random.default_rng(seed)
    places: list[complex] = []
    for region, count in enumerate(scenario.initial_counts(robots).tolist()):
        if count:
            spots = _start_places(floor, region, count, rng)
            if len(spots) < count:
                raise ScenarioError(
                    f"{count} robots of radius {scenario.robot.radius:g} m "
                    f"do not fit in region '{scenario.regions[region]}'"
                )
            places.extend(spots)
    return np.column_stack([as_xy(places), rng.uniform(-math.pi, math.pi, len(places))])


def _start_places(floor: Floor, region: int, count: int, rng: np.random.Generator) -> Places:
    parking = parking_of(floor, region)
    spots, flaws = parking.spots[parking.on_lattice], parking.obstruction_costs[parking.on_lattice]
    if len(spots) >= count:
        return spots[np.argsort(flaws - rng.gumbel(size=len(spots)))[:count]]
    spacing = floor.spacing
    for inset in (spacing.min_wall_distance, 1.05 * spacing.radius):
        room = floor.regions[region].buffer(-inset) & floor.ground_of(region)
        if room.is_empty:
            continue
        left, bottom, right, top = room.buffer(-1e-9).bounds
        for pitch in np.geomspace(spacing.parking_spacing, 2.1 * spacing.radius, 40):
            x, y = np.meshgrid(
                np.arange(left, right, pitch), np.arange(bottom, top, pitch * math.sqrt(0.75))
            )
            x[1::2] += pitch / 2
            spots = (x + 1j * y)[shapely.intersects_xy(room, x, y)]
            if len(spots) >= count:
                return rng.permutation(spots)[:count]
    return spots[:0]


def advance(poses: Array, ways: Array, turns: Array) -> None:
    """Move each pose along an arc of that length and angle."""
    chords = ways * np.sinc(turns / math.tau) * np.exp(1j * (poses[:, 2] + turns / 2))
    poses[:, 0] += chords.real
    poses[:, 1] += chords.imag
    poses[:, 2] = normalize_angles(poses[:, 2] + turns)


class World:
    """Robots that obey velocities for ever, as a TurtleBot3 does, or that drive to goals.

    Both speed up and brake within `max_acceleration`. Those with a goal avoid all others. Nothing
    stops the rest: discs pass through each other and through walls, and the world counts contacts.

    Args:
        scenario: gives the floor and the bodies, and the start for `robots` or for its own size.
        seed: for the start and the noise.
        noise: the standard deviation of each measurement, in m or rad.
        poses: another start, shape (robots, 3): x and y in m, yaw in rad.
    """

    def __init__(
        self,
        scenario: Scenario,
        robots: int | None = None,
        seed: int | None = None,
        noise: float = 0.0,
        poses: ArrayLike | None = None,
    ) -> None:
        if not 0 <= noise < math.inf:
            raise InputError(f"noise must be 0 or more, not {noise}")
        self._floor = floor_of(scenario)
        self._robot = scenario.robot
        self._noise = noise
        self._rng = np.random.default_rng(seed).spawn(1)[0]
        #: The true (x, y, yaw) of each robot. Write to it to carry one elsewhere.
        self.poses = np.array(
            start_poses(scenario, robots, seed) if poses is None else poses, dtype=float
        )
        if self.poses.shape[1:] != (3,) or not np.isfinite(self.poses).all():
            raise InputError("poses must be rows of finite x, y and yaw")
        count = len(self.poses)
        #: Each robot's (linear, angular) velocity.
        self.velocities = np.zeros((count, 2))
        self._commands = np.zeros((count, 2))
        #: Whether each robot's motors have power.
        self.powered = np.ones(count, dtype=bool)
        self.scan_range = SCAN_RANGE
        #: The radius of that part of a robot which the scans of the others meet, in m.
        self.visible_radius = scenario.robot.radius
        #: How many times two robots have come to touch.
        self.contacts = 0
        #: The least gap in metres that there has been between two robots, if under one diameter.
        self.least_gap = math.inf
        self._touching: set[tuple[int, int]] = set()
        self._scenario = scenario
        self._navigator: Navigator | None = None  # made for the first goal

    def measured(self) -> Array:
        """Returns `poses` as the robots' own sensors give them."""
        if not self._noise:
            return self.poses.copy()
        return self._rng.normal(self.poses, self._noise)

    def set_velocity(self, i: int, linear: float, angular: float) -> None:
        """Tell robot `i` `linear` m/s and `angular` rad/s, within its limits. NaN stops it."""
        if not math.isfinite(linear + angular):
            linear = angular = 0.0
        speed, turn = self._robot.max_speed, self._robot.max_turn
        self._commands[i] = min(max(linear, -speed), speed), min(max(angular, -turn), turn)
        if self._navigator:
            self._navigator.cancel(i)

    def set_goal(self, i: int, x: float, y: float) -> None:
        """Robot `i` drives to `x`, `y` in m, or nearby if another robot has that place.

        It stops instead if it is within Nav2's tolerance already, or has no way. In a crowded
        region it may park short of the goal. Once parked, it steps aside for others with a goal.
        """
        self._commands[i] = 0.0
        if not self._navigator:
            self._navigator = Navigator(self._scenario, len(self.poses), self._rng.spawn(1)[0])
        self._navigator.set_goal(i, complex(x, y), self.poses)

    def step(self, dt: float) -> None:
        """Let `dt` seconds pass. A contact counts however short it is."""
        steps = math.ceil(dt / _LONGEST_STEP - 1e-9)
        for _ in range(steps):
            if self._navigator and self._navigator.busy:
                robots, commands = self._navigator.commands(self.poses, self.velocities, dt / steps)
                self._commands[robots] = commands
            self._commands[~self.powered] = 0.0
            self._move(dt / steps)

    def scans(self, rays: int, robots: ArrayLike | None = None) -> Array:
        """Returns the ranges in m to robots and walls, shape (robots, rays); inf for no return.

        `robots` are indices, by default all. The `rays` go anticlockwise round from the heading.
        """
        who = np.arange(len(self.poses)) if robots is None else np.asarray(robots, dtype=np.int64)
        ranges = self._ranges(rays, who)
        if self._noise:
            ranges += self._rng.normal(0, self._noise, ranges.shape)
        ranges[ranges > self.scan_range] = math.inf
        return ranges

    def _move(self, dt: float) -> None:
        most = np.array([self._robot.max_acceleration, self._robot.max_turn_acceleration]) * dt
        before = self.velocities.copy()
        self.velocities[:] = np.clip(self._commands, before - most, before + most)
        change = self.velocities - before
        starts = as_places(self.poses[:, :2]).copy()
        advance(self.poses, *((self.velocities - change * abs(change) / (2 * most)) * dt).T)
        touching = self._overlaps(starts)
        self.contacts += len(touching - self._touching)
        self._touching = touching

    def _ranges(self, rays: int, who: IntArray) -> Array:
        places = as_places(self.poses[:, :2])
        beams = np.exp(1j * (self.poses[who, 2:] + np.arange(rays) * (math.tau / rays)))
        ranges = np.full(beams.shape, math.inf)
        self._scan_walls(places[who], beams, ranges)
        self._scan_robots(places, who, beams, ranges)
        return ranges

    def _scan_walls(self, places: Places, beams: Places, ranges: Array) -> None:
        starts, directions, lengths = self._floor.whole.walls
        local = (places[:, None] - starts) * directions.conj()
        away = abs(local - np.clip(local.real, 0, lengths))
        row, wall = ((local.imag > 0) & (away < self.scan_range)).nonzero()
        origin = local[row, wall, None]
        rays = beams[row] * directions[wall, None].conj()
        reach = origin.imag / np.maximum(-rays.imag, 1e-12)
        along = origin.real + reach * rays.real
        reach[(along < -1e-9) | (along > lengths[wall, None] + 1e-9)] = math.inf
        rows, first = np.unique(row, return_index=True)
        if len(rows):
            ranges[rows] = np.minimum.reduceat(reach, first)

    def _scan_robots(self, places: Places, who: IntArray, beams: Places, ranges: Array) -> None:
        """Each robot in range is tried only against the few rays that can hit it."""
        radius, rays = self.visible_radius, beams.shape[1]
        offsets = places - places[who, None]
        distances = abs(offsets)
        row, other = ((distances > radius) & (distances < self.scan_range + radius)).nonzero()
        offset = offsets[row, other]
        bearing = np.angle(offset * beams[row, 0].conj()) * (rays / math.tau)
        half = np.arcsin(radius / distances[row, other]) * (rays / math.tau)
        first = np.ceil(bearing - half).astype(np.int64)
        count = np.floor(bearing + half).astype(np.int64) - first + 1
        pair = np.repeat(np.arange(len(row)), count)
        ray = (np.arange(len(pair)) + (first + count - np.cumsum(count))[pair]) % rays
        local = offset[pair] * beams[row[pair], ray].conj()
        reach = local.real - np.sqrt(np.maximum(radius**2 - local.imag**2, 0))
        np.minimum.at(ranges.reshape(-1), row[pair] * rays + ray, reach)

    def _overlaps(self, starts: Places) -> set[tuple[int, int]]:
        """The pairs of discs that overlapped on their way here. It keeps `least_gap` too."""
        xy, diameter = self.poses[:, :2], 2 * self._robot.radius
        ends = as_places(xy)
        within = 2 * diameter + 2 * abs(ends - starts).max(initial=0.0)
        pairs = cKDTree(xy).query_pairs(within, output_type="ndarray")
        a, b = pairs.T
        apart = starts[a] - starts[b]
        change = ends[a] - ends[b] - apart
        nearest = -(apart * change.conj()).real / np.maximum(abs(change) ** 2, 1e-18)
        gaps = abs(apart + np.clip(nearest, 0, 1) * change) - diameter
        if (least := float(gaps.min(initial=math.inf))) <= diameter:
            self.least_gap = min(self.least_gap, least)
        return set(map(tuple, pairs[gaps < 0].tolist()))
