"""The navigator's choice of heading and speed among nearby robots and walls."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray, Points, as_xy
from swarm_tasks.geometry.plane import candidate_headings, normalize_angles
from swarm_tasks.simulation.navigation.collision_checker import CollisionChecker, kd_tree
from swarm_tasks.simulation.robot_models import RobotModels


@dataclass(frozen=True)
class _Tuning:
    """Costs are in radians of deviation from the preferred heading."""

    #: The number of headings that are tried. The time per robot grows with it.
    headings: int = 24
    #: The share by which a left turn costs more, and a right turn less, so that robots that meet
    #: both keep right.
    left_penalty: float = 0.2
    #: The cost of a heading that is blocked immediately. With a higher cost, a robot deviates
    #: farther to find a clear heading.
    blocked_cost: float = 3.0
    #: The cost per radian away from the present heading, which stops dithering.
    turning_cost: float = 0.15
    #: The gap to keep between bodies, in safety margins. It is a little more than the collision
    #: checker keeps, so that the checker seldom has to stop a robot.
    gap: float = 0.7
    #: The number of robots, and also of wall points, that each heading is tried against. More cost
    #: time, and fewer overlook obstacles in a crowd.
    neighbours: int = 10
    #: The nearest obstacles are sought around a point this many parking spacings ahead, so that few
    #: of them are behind the robot.
    search_offset: float = 0.3
    #: The share of its top speed that a robot is expected to gain before it meets a neighbour.
    #: Without it, a stationary robot would expect every moving neighbour to reach it first.
    expected_speed_gain: float = 0.3
    #: The share of the clear distance on the chosen heading that braking may take. A robot that
    #: needs all of it can only brake in a straight line, and so stops before each obstacle.
    braking_share: float = 0.3
    #: The share of the clear distance on the robot's present heading that braking may take. It
    #: exceeds `braking_share`, because the robot is turning away from that heading.
    braking_share_ahead: float = 0.5
    #: The lowest speed limit as a share of the top speed, so that a robot can always try to move.
    min_speed_share: float = 0.05


_TUNING = _Tuning()
_ANGLES = candidate_headings(_TUNING.headings).astype(np.float32)


class LocalPlanner:
    """A planner that tries candidate headings against the velocity obstacles of nearby robots."""

    def __init__(self, models: RobotModels, checker: CollisionChecker) -> None:
        self._models = models
        self._checker = checker
        #: Each robot ignores obstacles beyond its distance, in m.
        self._horizons = models.parking_spacing + models.max_speed**2 / (
            4 * models.max_acceleration
        )
        self._half_distances = models.half_distances(_TUNING.gap)
        self._wall_clearances = models.radius + _TUNING.gap * models.safety_margin

    def choose(
        self,
        active: IntArray,
        legs: Points,
        positions: Points,
        yaws: Array,
        speeds: Array,
        leaving: np.ndarray,
    ) -> tuple[Array, Array]:
        """Returns a heading in rad and a speed limit in m/s for each robot in `active`.

        `legs` is the vector that each active robot would like to drive. The other arrays cover all
        robots, and `leaving` is whether each is leaving a closed area. A heading is the best
        compromise between following the leg, being clear, and needing little turning.
        """
        models, horizons = self._models, self._horizons[active, None]
        preferred = np.angle(legs)
        lookahead = np.clip(abs(legs)[:, None], 1e-9, horizons)
        clear = self._clear_distances(active, preferred, positions, yaws, speeds, leaving)
        turn = abs(normalize_angles(_ANGLES + (preferred - yaws[active])[:, None]))
        costs = (
            abs(_ANGLES)
            + _TUNING.left_penalty * _ANGLES
            + _TUNING.turning_cost * turn * lookahead / horizons
            - _TUNING.blocked_cost * np.sqrt(np.minimum(clear / lookahead, 1))
        )
        rows = np.arange(len(active))
        best = costs.argmin(axis=1)
        clear[clear >= lookahead] = math.inf
        braking = np.minimum(
            _TUNING.braking_share * clear[rows, best],
            _TUNING.braking_share_ahead * clear[rows, turn.argmin(axis=1)],
        )
        limits = np.sqrt(2 * models.max_acceleration[active] * braking)
        return preferred + _ANGLES[best], np.maximum(
            limits, _TUNING.min_speed_share * models.max_speed[active]
        )

    def _clear_distances(
        self,
        active: IntArray,
        preferred: Array,
        positions: Points,
        yaws: Array,
        speeds: Array,
        leaving: np.ndarray,
    ) -> Array:
        """Returns how far each robot can drive on each heading, if others keep their velocities."""
        parking_spacing = self._models.parking_spacing[active]
        max_speed, horizons = self._models.max_speed[active], self._horizons[active, None]
        origins = positions[active]
        rotations = np.exp(-1j * preferred)
        centres = as_xy(origins + _TUNING.search_offset * parking_spacing * rotations.conj())
        expected_speeds = np.clip(
            speeds[active] + _TUNING.expected_speed_gain * max_speed,
            _TUNING.min_speed_share * max_speed,
            max_speed,
        )

        halves = self._half_distances
        distances, found = kd_tree(positions).query(
            centres, _TUNING.neighbours, distance_upper_bound=horizons.max() + 2 * halves.max()
        )
        exists = (found < len(positions)) & (found != active[:, None])
        found[~exists] = 0
        clearance = halves[active, None] + halves[found]
        exists &= distances <= horizons + clearance
        offsets = (positions[found] - origins[:, None]) * rotations[:, None]
        velocity_ratios = (speeds * np.exp(1j * yaws))[found] * (rotations / expected_speeds)[
            :, None
        ]
        clear = _distances_to_contact(offsets * exists, velocity_ratios, clearance)

        clearance = self._wall_clearances[active, None]
        reach = horizons + clearance
        for walls, applies in (
            (self._checker.all_walls, ~leaving[active]),
            (self._checker.solid_walls, leaving[active]),
        ):
            if not applies.any():
                continue
            distances, found = walls.tree.query(
                centres, _TUNING.neighbours, distance_upper_bound=reach.max()
            )
            exists = distances <= reach
            (rows,) = (exists[:, 0] & applies).nonzero()
            points = walls.points[found[rows] * exists[rows]]
            offsets = (points - origins[rows, None]) * rotations[rows, None] * exists[rows]
            clear[rows] = np.minimum(
                clear[rows], _distances_to_contact(offsets, 0 * offsets, clearance[rows])
            )
        return clear


def _distances_to_contact(offsets: Points, velocity_ratios: Points, clearance: Array) -> Array:
    """Returns the distance on each heading until a robot is within `clearance` of a neighbour.

    The arrays broadcast to the shape (robots, neighbours). An offset of zero means that there is no
    neighbour. `velocity_ratios` are the neighbours' velocities divided by the robot's speed.
    """
    x, y, velocity_x, velocity_y, clearance_squared = (
        part.T.astype(np.float32)[..., None]
        for part in (
            offsets.real,
            offsets.imag,
            velocity_ratios.real,
            velocity_ratios.imag,
            clearance**2,
        )
    )
    dx, dy = np.cos(_ANGLES) - velocity_x, np.sin(_ANGLES) - velocity_y
    along = x * dx + y * dy
    tangent_squared = np.maximum(x * x + y * y - clearance_squared, 1e-12)
    discriminant = along * along - (dx * dx + dy * dy) * tangent_squared
    hits = (along > 0) & (discriminant > 0)
    inverse_distances = (hits * (along + np.sqrt(abs(discriminant))) / tangent_squared).max(axis=0)
    return np.asarray(1 / np.maximum(inverse_distances, 1e-9), dtype=float)
