"""Turning headings into velocity commands that respect the robots' limits and cause no contact."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray, Points, as_points
from swarm_tasks.simulation.navigation.collision_checker import CollisionChecker, Segments
from swarm_tasks.simulation.robot_models import RobotModels


@dataclass(frozen=True)
class _Tuning:
    #: A slow robot has arrived once it would stop within this distance of its goal, in m. With a
    #: smaller value, a robot spends longer on the last millimetres.
    arrival_distance: float = 0.005


_TUNING = _Tuning()


class VelocityController:
    """The controller of all robots with a goal. New headings arrive every `heading_period` s."""

    def __init__(
        self, models: RobotModels, checker: CollisionChecker, heading_period: float
    ) -> None:
        self._models = models
        self._checker = checker
        self._heading_period = heading_period

    def commands(
        self,
        active: IntArray,
        heading_errors: Array,
        remaining: Array,
        speed_limits: Array,
        poses: Array,
        velocities: Array,
        leaving: np.ndarray,
        dt: float,
    ) -> tuple[Array, np.ndarray]:
        """Returns each active robot's velocity after `dt` s, and whether the robot has arrived.

        `heading_errors` (rad), `remaining` (m to the goal) and `speed_limits` (m/s) have one entry
        per active robot. `poses` and `velocities` have one row for each of all robots. A velocity
        is a row of linear and angular speed, and is zero for a robot that must brake. `leaving` is
        whether each of all robots is leaving a closed area.
        """
        acceleration, turn_acceleration = self._models.accelerations[active].T
        positions = as_points(poses[:, :2])
        yaw = poses[active, 2]
        speed, turn_rate = velocities[active].T
        linear, angular = self._desired_velocity(
            active, heading_errors, remaining, speed_limits, speed, turn_rate, dt
        )

        present = _stopping_segments(positions, poses[:, 2], velocities, self._models.accelerations)
        braking_distance = present.lengths[active]
        travelled = (speed + linear) * dt / 2
        # The new turn rate is reached early in the step, which matters at a long segment's end.
        change = angular - turn_rate
        turned = angular * dt - change * abs(change) / (2 * turn_acceleration)
        next_positions = positions[active] + travelled * np.exp(1j * (yaw + turned / 2))
        starts, directions, lengths = _stopping_segments(
            next_positions,
            yaw + turned,
            np.column_stack((linear, angular)),
            self._models.accelerations[active],
        )
        proposed = Segments(
            present.starts.copy(), present.directions.copy(), np.zeros(len(positions))
        )
        proposed.starts[active] = starts - travelled * directions
        proposed.directions[active] = directions
        proposed.lengths[active] = np.maximum(
            np.minimum(travelled + lengths, remaining), braking_distance
        )
        free = self._checker.free_lengths(present, proposed, leaving)[active]

        # This is the speed at the end of the step from which a robot stops within the free length.
        beyond = np.maximum(free - speed * dt / 2, 0)
        max_change = acceleration * dt
        linear = np.sqrt((max_change / 2) ** 2 + 2 * acceleration * beyond) - max_change / 2
        arrived = (remaining < _TUNING.arrival_distance + braking_distance) & (speed <= max_change)
        drives = (free >= braking_distance - 1e-9) & (speed >= 0) & ~arrived
        return np.column_stack((linear, angular)) * drives[:, None], arrived

    def _desired_velocity(
        self,
        active: IntArray,
        error: Array,
        remaining: Array,
        speed_limit: Array,
        speed: Array,
        turn_rate: Array,
        dt: float,
    ) -> tuple[Array, Array]:
        """Returns the linear and angular speeds after `dt`, regardless of collisions."""
        models = self._models
        acceleration, turn_acceleration = models.accelerations[active].T
        top_turn_rate = models.max_turn[active]
        # This turn rate keeps the braking path within 1/12 safety margin of a straight line.
        straight_limit = np.cbrt(
            models.safety_margin[active] / 2 * turn_acceleration**2 / np.maximum(speed, 1e-9)
        )
        overshoot_limit = np.sqrt(turn_acceleration * abs(error))
        max_turn = np.minimum(np.minimum(overshoot_limit, straight_limit), top_turn_rate)
        angular = np.clip(error / (2 * max(dt, self._heading_period)), -max_turn, max_turn)
        # Near its goal a robot must turn more tightly, or it would circle around the goal.
        turn_radius = np.minimum(remaining / 2, models.parking_spacing[active])
        linear = top_turn_rate * turn_radius / np.maximum(2 * abs(error), 1e-9)
        linear = np.minimum(linear, models.max_speed[active] * np.maximum(1 - error**2, 0))
        linear = np.minimum(linear, speed_limit)
        speed_step = acceleration * dt
        turn_step = turn_acceleration * dt
        linear = np.clip(
            linear, np.maximum(speed - speed_step, 0), np.maximum(speed + speed_step, 0)
        )
        return linear, np.clip(angular, turn_rate - turn_step, turn_rate + turn_step)


def _stopping_segments(
    positions: Points, yaws: Array, velocities: Array, accelerations: Array
) -> Segments:
    """Returns the lines on which robots would brake to a stop.

    `velocities` and the limits in `accelerations` have a linear and an angular column. A turning
    robot keeps turning for a moment, which rotates its line and shifts it sideways.
    """
    speeds, turn_rates = velocities.T
    acceleration, turn_acceleration = accelerations.T
    directions = np.exp(1j * (yaws + turn_rates * abs(turn_rates) / (2 * turn_acceleration)))
    drift = -1j * directions * speeds * turn_rates**3 / (6 * turn_acceleration**2)
    lengths = speeds**2 / (2 * acceleration)
    return Segments(positions + drift, np.where(speeds < 0, -directions, directions), lengths)
