"""The navigator's choice of heading and speed among the robots and walls that are near."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray, Places, as_xy
from swarm_tasks.geometry.plane import candidate_headings, normalize_angles
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.scenario.model import Robot
from swarm_tasks.simulation.navigation.collision_checker import CollisionChecker, tree_of


@dataclass(frozen=True)
class _Tuning:
    """Costs are in radians off the preferred heading."""

    left: float = 0.2  # share by which left costs more, so robots that meet both keep right
    blocked: float = 3.0  # cost of a heading that is blocked at once
    turning: float = 0.15  # cost of a radian off the present heading, which stops dithering
    gap: float = 0.7  # margins between bodies: a little more than the collision checker keeps
    neighbours: int = 10  # robots, and as many points of wall, that a heading is tried against
    ahead: float = 0.3  # pitches ahead of a robot round which those are sought
    speeding_up: float = 0.3  # share of its top speed that a robot is expected to gain
    #: Shares of the clear distance, along the chosen and the present heading, that braking may
    #: take. A robot that needs all of it can only brake straight, and stops before each obstacle.
    braking: float = 0.3
    braking_ahead: float = 0.5
    crawl: float = 0.05  # share of its top speed that a robot may always try


_TUNING = _Tuning()
_ANGLES = candidate_headings(24).astype(np.float32)


class LocalPlanner:
    """It tries a fan of headings against the velocity obstacles of each robot's neighbours."""

    def __init__(self, robot: Robot, spacing: Spacing, checker: CollisionChecker) -> None:
        self._robot, self._spacing, self._checker = robot, spacing, checker
        self._horizon = spacing.parking_spacing + robot.max_speed**2 / (4 * robot.max_acceleration)

    def choose(
        self, going: IntArray, legs: Places, places: Places, yaws: Array, speeds: Array
    ) -> tuple[Array, Array]:
        """The heading and the speed limit of each robot in `going`, which would drive `legs`.

        The heading is the best compromise between straight on, open, and as the robot faces.
        """
        robot, straight = self._robot, np.angle(legs)
        span = np.clip(abs(legs), 1e-9, self._horizon)[:, None]
        clear = self._clear_distances(going, straight, places, yaws, speeds)
        turn = abs(normalize_angles(_ANGLES + (straight - yaws[going])[:, None]))
        costs = (
            abs(_ANGLES)
            + _TUNING.left * _ANGLES
            + _TUNING.turning * turn * span / self._horizon
            - _TUNING.blocked * np.sqrt(np.minimum(clear / span, 1))
        )
        rows, best = np.arange(len(going)), costs.argmin(axis=1)
        clear[clear >= span] = math.inf
        braking = np.minimum(
            _TUNING.braking * clear[rows, best],
            _TUNING.braking_ahead * clear[rows, turn.argmin(axis=1)],
        )
        limits = np.sqrt(2 * robot.max_acceleration * braking)
        return straight + _ANGLES[best], np.maximum(limits, _TUNING.crawl * robot.max_speed)

    def _clear_distances(
        self, going: IntArray, straight: Array, places: Places, yaws: Array, speeds: Array
    ) -> Array:
        """How far each robot gets on each heading, if the others keep their velocities."""
        spacing, top, here = self._spacing, self._robot.max_speed, places[going]
        frames = np.exp(-1j * straight)
        centres = as_xy(here + _TUNING.ahead * spacing.parking_spacing * frames.conj())
        paces = np.clip(speeds[going] + _TUNING.speeding_up * top, _TUNING.crawl * top, top)

        keep = 2 * spacing.radius + _TUNING.gap * spacing.safety_margin
        _, found = tree_of(places).query(
            centres, _TUNING.neighbours, distance_upper_bound=self._horizon + keep
        )
        real = (found < len(places)) & (found != going[:, None])
        found[~real] = 0
        offsets = (places[found] - here[:, None]) * frames[:, None]
        drifts = (speeds * np.exp(1j * yaws))[found] * (frames / paces)[:, None]
        clear = _until_contact(offsets * real, drifts, keep)

        keep, points = (
            spacing.radius + _TUNING.gap * spacing.safety_margin,
            self._checker.wall_points,
        )
        _, found = self._checker.wall_tree.query(
            centres, _TUNING.neighbours, distance_upper_bound=self._horizon + keep
        )
        (rows,) = (found[:, 0] < len(points)).nonzero()
        real = found[rows] < len(points)
        offsets = (points[found[rows] * real] - here[rows, None]) * frames[rows, None] * real
        clear[rows] = np.minimum(clear[rows], _until_contact(offsets, 0 * offsets, keep))
        return clear


def _until_contact(offsets: Places, drifts: Places, keep: float) -> Array:
    """The distance on each heading until a robot is within `keep` of one of its neighbours.

    Both arrays have shape (robots, neighbours). An offset of zero stands for no neighbour, and
    `drifts` are the neighbours' velocities over the robot's own speed.
    """
    x, y, drift_x, drift_y = (
        part.T.astype(np.float32)[..., None]
        for part in (offsets.real, offsets.imag, drifts.real, drifts.imag)
    )
    dx, dy = np.cos(_ANGLES) - drift_x, np.sin(_ANGLES) - drift_y
    along, outside = x * dx + y * dy, np.maximum(x * x + y * y - keep**2, 1e-12)
    discriminant = along * along - (dx * dx + dy * dy) * outside
    hits = (along > 0) & (discriminant > 0)
    nearness = (hits * (along + np.sqrt(abs(discriminant))) / outside).max(axis=0)
    return np.asarray(1 / np.maximum(nearness, 1e-9), dtype=float)
