"""Differential-drive discs on the scenario's floor, all stepped at once. It knows no law."""

import math

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.errors import InputError, ScenarioError
from swarm_tasks.robot.floor import Floor, floor_of
from swarm_tasks.robot.parking import GOAL_TOLERANCE, parking_of
from swarm_tasks.robot.plane import Places, as_places, as_xy
from swarm_tasks.scenario.model import Scenario

SCAN_RANGE = 3.5  # m: a TurtleBot3's LDS-01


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
    spots, flaws = parking.spots[parking.on_lattice], parking.flaws[parking.on_lattice]
    if len(spots) >= count:
        return spots[np.argsort(flaws - rng.gumbel(size=len(spots)))[:count]]
    spacing = floor.spacing
    for inset in (spacing.reach, 1.05 * spacing.radius):
        room = floor.regions[region].buffer(-inset)
        if room.is_empty:
            continue
        left, bottom, right, top = room.buffer(-1e-9).bounds
        for pitch in np.geomspace(spacing.pitch, 2.1 * spacing.radius, 40):
            x, y = np.meshgrid(
                np.arange(left, right, pitch), np.arange(bottom, top, pitch * math.sqrt(0.75))
            )
            x[1::2] += pitch / 2
            spots = (x + 1j * y)[shapely.intersects_xy(room, x, y)]
            if len(spots) >= count:
                return rng.permutation(spots)[:count]
    return spots[:0]


class World:
    """Robots that obey velocities for ever, as a TurtleBot3 does, or that drive to goals.

    Nothing stops a robot: discs pass through each other and through walls, and the world counts it.
    Robots that drive to goals stand in for Nav2's routes, but not for its avoidance, so they are
    left out of `contacts`.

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
        self.scan_range = SCAN_RANGE
        #: How many times two robots have come to touch.
        self.contacts = 0
        #: The least gap in metres that there has been between two robots, if under one diameter.
        self.least_gap = math.inf
        self._touching: set[tuple[int, int]] = set()
        self._navigated = np.zeros(count, dtype=bool)
        self._waypoints = np.full(count, np.nan, dtype=complex)
        self._routes: list[list[complex]] = [[] for _ in range(count)]

    def measured(self) -> Array:
        """Returns `poses` as the robots' own sensors give them."""
        if not self._noise:
            return self.poses.copy()
        return self._rng.normal(self.poses, self._noise)

    def set_velocity(self, i: int, linear: float, angular: float) -> None:
        """Robot `i` keeps `linear` m/s and `angular` rad/s, within its limits. NaN stops it."""
        if not math.isfinite(linear + angular):
            linear = angular = 0.0
        speed, turn = self._robot.max_speed, self._robot.max_turn
        self.velocities[i] = min(max(linear, -speed), speed), min(max(angular, -turn), turn)
        self._navigated[i], self._waypoints[i] = False, np.nan

    def set_goal(self, i: int, x: float, y: float) -> None:
        """Robot `i` drives to `x`, `y` in m, unless it is within Nav2's tolerance or has no way."""
        self.set_velocity(i, 0.0, 0.0)
        self._navigated[i] = True
        start, goal = complex(*self.poses[i, :2]), complex(x, y)
        source, destination = self._floor.locate(start.real, start.imag), self._floor.locate(x, y)
        there = abs(goal - start) <= GOAL_TOLERANCE and source == destination
        if not there and self._floor.contains(x, y):
            goal = self._floor.whole.nearest(goal)
            self._routes[i] = self._floor.way(start, goal, source, destination)[1] or []
            self._next_waypoint(i)

    def step(self, dt: float) -> None:
        """Let `dt` seconds pass. Contacts are looked for at the end of each step."""
        if dt <= 0:
            return
        if self._navigated.any():
            self._navigate(dt)
        linear, angular = self.velocities.T
        turn = angular * dt
        # The chord of the arc, so that the result does not depend on the step.
        chord = linear * dt * np.sinc(turn / math.tau) * np.exp(1j * (self.poses[:, 2] + turn / 2))
        self.poses[:, 0] += chord.real
        self.poses[:, 1] += chord.imag
        self.poses[:, 2] = _wrapped(self.poses[:, 2] + turn)
        self._count_contacts()

    def scans(self, rays: int, robots: ArrayLike | None = None) -> Array:
        """Returns the ranges in m to robots and walls, shape (robots, rays); inf for no return.

        `robots` are indices, by default all. The `rays` go anticlockwise round from the heading.
        """
        who = np.arange(len(self.poses)) if robots is None else np.asarray(robots, dtype=np.int64)
        places = as_places(self.poses[:, :2])
        angles = self.poses[who, 2:] + np.arange(rays) * (math.tau / rays)
        beams = np.exp(1j * angles)
        ranges = np.full(beams.shape, math.inf)
        self._scan_walls(places[who], beams, ranges)
        self._scan_robots(places, who, beams, ranges)
        if self._noise:
            ranges += self._rng.normal(0, self._noise, ranges.shape)
        ranges[ranges > self.scan_range] = math.inf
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
        radius, rays = self._robot.radius, beams.shape[1]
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

    def _navigate(self, dt: float) -> None:
        """Turn on the spot, then drive straight: that keeps a robot exactly on its route."""
        places = as_places(self.poses[:, :2])
        for i in (abs(self._waypoints - places) < 1e-6).nonzero()[0]:
            self._next_waypoint(i)
        (going,) = np.isfinite(self._waypoints).nonzero()
        leg = self._waypoints[going] - places[going]
        error = _wrapped(np.angle(leg) - self.poses[going, 2])
        speed, turn = self._robot.max_speed, self._robot.max_turn
        self.velocities[going, 0] = np.minimum(abs(leg) / dt, speed) * (abs(error) < 1e-6)
        self.velocities[going, 1] = np.clip(error / dt, -turn, turn)

    def _next_waypoint(self, i: int) -> None:
        self._waypoints[i] = self._routes[i].pop(0) if self._routes[i] else np.nan
        self.velocities[i] = 0.0

    def _count_contacts(self) -> None:
        (solid,) = (~self._navigated).nonzero()
        xy, diameter = self.poses[solid, :2], 2 * self._robot.radius
        a, b = cKDTree(xy).query_pairs(2 * diameter, output_type="ndarray").T
        gaps = abs(as_places(xy[a] - xy[b])) - diameter
        least = gaps.min(initial=math.inf)
        self.least_gap = min(self.least_gap, float(least))
        touching = set()
        if least < 0:
            touching = set(zip(solid[a[gaps < 0]], solid[b[gaps < 0]], strict=True))
        self.contacts += len(touching - self._touching)
        self._touching = touching


def _wrapped(angles: Array) -> Array:
    return (angles + math.pi) % math.tau - math.pi
