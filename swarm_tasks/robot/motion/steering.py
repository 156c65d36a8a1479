"""Choosing a heading among other robots, and the velocity command that follows the heading.

The safety layer slows robots that are near each other, so a tightly packed crowd almost stops. To
prevent that, nearby robots repel each other, as in social force models of pedestrians, and each
robot keeps its distance from the robot ahead. A crowd then spreads over the width of a corridor
and keeps moving.
"""

import cmath
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, Points
from swarm_tasks.geometry.plane import Discs, candidate_headings, ray_entry_distances
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.datatypes import Velocity
from swarm_tasks.robot.safety.safety_layer import SafetyLayer
from swarm_tasks.robot.safety.stopping_sector import Disc
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    """Distances are in parking spacings unless stated."""

    #: The number of candidate headings. More give finer steering, and cost more CPU time.
    heading_count: int = 32
    #: Robots beyond this distance are ignored, because their repulsion is negligible.
    neighbour_range: float = 2.0
    #: The angle by which a robot that almost touches on one side deflects the heading, in rad.
    #: With less repulsion, a crowd packs more tightly and the safety layer slows it more.
    repulsion: float = 2.3
    #: The gap between two robots over which their repulsion falls to 1/e. It sets how widely a
    #: crowd spreads.
    repulsion_decay: float = 0.36
    #: The largest total deflection, in rad. It is below 90°, so the robot still makes progress.
    max_deflection: float = 1.4
    #: The share of the repulsion that remains with reduced clearance, so that a delayed robot can
    #: pass between others.
    reduced_repulsion_share: float = 0.4
    #: Other robots are treated as being this much farther to the left, so that two robots that
    #: meet head-on both swerve to the right.
    keep_right_bias: float = 0.06
    #: The weight with which each robot close ahead reduces the speed, as a share of the top
    #: speed. The slowdown opens up gaps in a crowd.
    slowdown_per_neighbour: float = 0.3
    #: The share of the top speed that remains however many robots are ahead, so that this
    #: slowdown alone never stops a robot.
    min_speed_share: float = 0.1
    #: The gap at which a robot stops behind another robot. The gap leaves both room to turn.
    following_gap: float = 0.28
    #: The extra sideways gap within which a robot ahead is in the path, in safety margins. With a
    #: larger gap, a robot would stop behind robots that it can pass.
    path_padding: float = 0.25
    #: The gap that a robot prefers when it passes an obstacle, on top of the planning clearance.
    #: With a smaller gap, the safety layer slows the robot more.
    extra_passing_gap: float = 0.2
    #: A heading is free if it is clear for this distance. With a longer distance, few headings
    #: would be free in a crowd.
    lookahead: float = 0.55
    #: A robot that is already too near to an obstacle must head away from it by about this angle,
    #: in rad, so that the robot gains distance and does not merely drive alongside.
    min_escape_angle: float = 0.15
    #: The costs of a heading that an obstacle or a wall blocks completely, in rad of deviation
    #: from the preferred heading. A wall costs more because it will never move.
    obstacle_cost: float = 4.0
    wall_cost: float = 10.0

    #: The turn rate for each rad of heading error, in 1/s. With a late pose, a higher gain makes
    #: the heading oscillate.
    turn_gain: float = 3.5
    #: The highest turn rate, in rad/s. A scan taken in a faster turn is smeared and misplaced.
    max_turn_rate: float = 1.5
    #: From this heading error on, the robot turns on the spot, in rad, because driving would
    #: bring it hardly any nearer.
    turn_in_place_error: float = 1.5
    #: The reaction time that is assumed when braking for the goal, in s. Without it, a robot with
    #: a late pose would overshoot.
    goal_reaction_time: float = 0.15
    #: The remaining drive must last at least this many times as long as the remaining turn, or
    #: the robot would circle round its goal.
    min_drive_to_turn_ratio: float = 3.0


_TUNING = _Tuning()

#: The candidate headings in rad, relative to the straight line, and their unit vectors.
_HEADINGS = candidate_headings(_TUNING.heading_count)
_HEADING_VECTORS = np.stack([np.cos(_HEADINGS), np.sin(_HEADINGS)], axis=1)


class Swerve(NamedTuple):
    """A deviation from driving straight to the lookahead point at the lane's speed."""

    #: The angle to the left of the straight line, in rad.
    angle: float = 0.0
    #: The speed limit, in m/s.
    speed: float = math.inf


class Steering:
    """The local planner, which avoids other robots and turns a heading into a velocity command."""

    def __init__(self, robot: Robot, safety: SafetyLayer) -> None:
        self._robot = robot
        self._safety = safety
        self._spacing = Spacing.of(robot.radius)
        #: The distance for which a heading must be clear to count as free, in m.
        self.lookahead = _TUNING.lookahead * self._spacing.parking_spacing
        #: The distance between centres within which a robot of equal size is a neighbour, in m.
        self.range = _TUNING.neighbour_range * self._spacing.parking_spacing

    def neighbours_among(self, robots: list[Disc], position: complex) -> list[Disc]:
        """Returns the robots whose bodies are near enough to `position` to affect the steering."""
        return [
            (centre, radius)
            for centre, radius in robots
            if 0 < abs(centre - position) < self.range + (radius - self._spacing.radius)
        ]

    def swerve(
        self,
        position: complex,
        lookahead_point: complex,
        remaining: float,
        neighbours: list[Disc],
        obstacles: Discs,
        wall_points: Points,
        reduced_clearance: bool = False,
        single_file: bool = False,
    ) -> Swerve:
        """Returns how to deviate from the straight line from `position` to `lookahead_point`.

        `remaining` is the distance in m after which the robot must stop. `neighbours` come
        from `neighbours_among`, and `obstacles` include those robots.

        With `reduced_clearance`, the robot keeps only the planning clearance. Otherwise a robot in
        `single_file` never swerves to the left, which belongs to the oncoming robots.
        """
        spacing = self._spacing
        point_distance, bearing = cmath.polar(lookahead_point - position)
        rotation = cmath.rect(1, -bearing)
        # Each is padded to the distance between centres at which the gap is one safety margin.
        local_neighbours = [
            ((centre - position) * rotation, radius + spacing.radius + spacing.safety_margin)
            for centre, radius in neighbours
        ]
        # The spot is one parking spacing from parked robots, which must not push the robot off it.
        goal_fade = min(remaining / spacing.parking_spacing, 1.0)
        deflection, slowdown = self._repulsion(local_neighbours, goal_fade, reduced_clearance)

        deviations = abs(_HEADINGS - deflection)
        costs = deviations + deviations * deviations / 2
        if single_file and not reduced_clearance:
            costs[_HEADINGS > 0] = math.inf
        if horizon := min(remaining, self.lookahead):
            clearances = obstacles.radii + spacing.min_wall_distance
            if not reduced_clearance:
                clearances += _TUNING.extra_passing_gap * spacing.parking_spacing * goal_fade
            centres = (obstacles.centres - position) * rotation
            costs -= _TUNING.obstacle_cost * self._free_shares(centres, clearances, horizon)

            clearances = np.full(len(wall_points), spacing.min_wall_distance)
            centres = (wall_points - position) * rotation
            wall_horizon = min(point_distance, horizon) or horizon
            costs -= _TUNING.wall_cost * self._free_shares(centres, clearances, wall_horizon)
        angle = float(_HEADINGS[costs.argmin()])

        speed = self._robot.max_speed * max(1 - slowdown, _TUNING.min_speed_share)
        if not reduced_clearance:
            speed = min(speed, self._following_speed(local_neighbours, angle, remaining))
        return Swerve(angle, speed)

    def velocity(self, yaw: float, heading: float, speed: float, remaining: float) -> Velocity:
        """Returns the command that turns the robot from `yaw` to `heading`, at up to `speed`.

        The robot drives more slowly the larger its heading error is, and brakes so as to stop
        after `remaining` m.
        """
        robot, error = self._robot, math.remainder(heading - yaw, math.tau)
        max_turn_rate = min(_TUNING.max_turn_rate, robot.max_turn)
        # A robot that turns slowly must be better aligned, or its arcs swing wide.
        misalignment = error * _TUNING.max_turn_rate / max_turn_rate / _TUNING.turn_in_place_error
        speed *= max(1 - misalignment**2, 0.0)
        speed = min(speed, self._safety.speed_within(remaining, _TUNING.goal_reaction_time))
        if error:
            ratio = _TUNING.min_drive_to_turn_ratio
            speed = min(speed, max_turn_rate * remaining / (ratio * abs(error)))
        stoppable_turn_rate = math.sqrt(robot.max_turn_acceleration * abs(error))
        turn_rate = min(_TUNING.turn_gain * abs(error), max_turn_rate, stoppable_turn_rate)
        return Velocity(speed, math.copysign(turn_rate, error))

    def _repulsion(
        self, neighbours: list[Disc], scale: float, reduced_clearance: bool
    ) -> tuple[float, float]:
        """Returns the deflection to the left in rad, and the share of the top speed to give up.

        `neighbours` are relative to the robot, with the real axis towards the lookahead point.
        """
        decay = _TUNING.repulsion_decay * self._spacing.parking_spacing
        bias = _TUNING.keep_right_bias * self._spacing.parking_spacing
        repulsion = _TUNING.repulsion
        if reduced_clearance:
            repulsion *= _TUNING.reduced_repulsion_share
        deflection = slowdown = 0.0
        for neighbour, contact_distance in neighbours:
            distance = abs(neighbour)
            weight = math.exp((contact_distance - distance) / decay)
            # A robot straight ahead counts twice, and a robot straight behind not at all.
            weight *= scale * (1 + neighbour.real / distance) / distance
            deflection -= repulsion * weight * (neighbour.imag + bias)
            slowdown += _TUNING.slowdown_per_neighbour * weight * max(neighbour.real, 0.0)
        return min(max(deflection, -_TUNING.max_deflection), _TUNING.max_deflection), slowdown

    def _following_speed(self, neighbours: list[Disc], angle: float, remaining: float) -> float:
        """Returns the speed limit that keeps the robot behind the neighbours at heading `angle`."""
        rotation = cmath.rect(1, -angle)
        padding = self._spacing.safety_margin * _TUNING.path_padding
        following_gap = _TUNING.following_gap * self._spacing.parking_spacing
        speed = math.inf
        for neighbour, contact_distance in neighbours:
            half_width = contact_distance + padding
            following_distance = contact_distance + following_gap
            local = neighbour * rotation
            ahead, aside = local.real, local.imag / half_width
            if 0 < ahead < remaining + contact_distance and abs(aside) < 1:
                gap = ahead - following_distance * math.sqrt(1 - aside * aside)
                speed = min(speed, self._safety.speed_within(2 * gap))
        return speed

    def _free_shares(self, centres: Points, clearances: Array, horizon: float) -> Array | float:
        """Returns the share of `horizon` m that the robot can drive along each candidate heading.

        The robot must stay `clearances` m away from `centres`, which are relative to the robot.
        """
        distances = abs(centres)
        (near,) = (distances < horizon + clearances).nonzero()
        if not len(near):
            return 1.0
        distances = distances[near]
        along = _HEADING_VECTORS @ centres[near].view(float).reshape(-1, 2).T
        tangents = np.sqrt(np.maximum(distances**2 - clearances[near] ** 2, 0))
        # A robot that is already too near to an obstacle may take any heading that leads away.
        is_too_near = distances < self._spacing.min_wall_distance
        is_blocked = along > tangents - _TUNING.min_escape_angle * distances * is_too_near
        free_lengths = np.where(is_blocked, ray_entry_distances(along, tangents), horizon)
        return np.maximum(free_lengths.min(axis=1, initial=horizon), 0) / horizon
