"""Which way to head among other robots, and the wheel speeds that take a robot that way.

The safety layer slows robots that are near each other, so a crowd that packs closely all but
stops. Here each robot pushes the others aside, as in models of pedestrians, and stays back from
the one ahead. A crowd then spreads over the width of a corridor and keeps moving.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, Places
from swarm_tasks.geometry.plane import Discs, candidate_headings, ray_entry_distances
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.datatypes import Velocity
from swarm_tasks.robot.safety.safety_layer import SafetyLayer
from swarm_tasks.scenario.model import Robot

_ANGLES = candidate_headings(32)
_AXES = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)

_PUSH = 2.3  # rad by which a robot that touches on one side turns another away
_PUSH_RANGE = 0.36  # pitches of gap over which that falls to 1/e
_MOST_PUSH = 1.4  # rad
_PRESSING = 0.4  # of the push that a robot heeds while it presses on
_KEEP_RIGHT = 0.06  # pitches to the left that others seem to be, so that robots pass on the right
_SLOWING = 0.3  # of the top speed, for each robot close ahead
_STANDOFF = 0.28  # pitches of gap at which it waits behind another
_WIDE = 0.2  # pitches of gap, besides the berth, at which it would rather pass another
_LOOK = 0.55  # pitches for which a heading must be clear
_AWAY = 0.15  # rad: how clearly it must head away from what it is too near to
# Costs, in radians off the heading that it prefers.
_BLOCKED = 4.0
_WALLED = 10.0

_TURN_GAIN = 3.5  # 1/s
_MOST_TURN = 1.5  # rad/s: a scan taken in a faster turn is smeared and misplaced
_ALIGNED = 1.5  # rad off its heading at which a robot turns on the spot
_APPROACH = 0.15  # s: slows a robot before its goal, which it would overshoot on a late pose


class Swerve(NamedTuple):
    angle: float = 0.0  # rad, to the left of the straight line
    speed: float = math.inf  # m/s at most


class Steering:
    def __init__(self, robot: Robot, safety: SafetyLayer) -> None:
        self._robot, self._safety = robot, safety
        self._spacing = Spacing.of(robot.radius)
        #: How far ahead a heading must be clear to count as open.
        self.lookahead = _LOOK * self._spacing.parking_spacing
        #: No robot farther than this from its centre makes it swerve.
        self.range = 2 * self._spacing.parking_spacing

    def swerve(
        self,
        place: complex,
        aim: complex,
        remaining: float,
        others: list[complex],
        obstacles: Discs,
        walls: Places,
        pressing: bool = False,
        single_file: bool = False,
    ) -> Swerve:
        """How to leave the line to `aim`, among the `others` in range and all `obstacles`.

        A robot that has waited too long is `pressing`, and keeps only the berth. Any other
        that is in `single_file` leaves the left to those who come the other way.
        """
        spacing = self._spacing
        pitch, touching = spacing.parking_spacing, 2 * spacing.radius + spacing.safety_margin
        to_aim, straight = cmath.polar(aim - place)
        turn = cmath.rect(1, -straight)
        near = [(other - place) * turn for other in others]
        # Its spot is a pitch from the others', and they must not push it off that.
        ease = min(remaining / pitch, 1.0)
        push = slowing = 0.0
        for other in near:
            distance = abs(other)
            weight = math.exp((touching - distance) / (_PUSH_RANGE * pitch))
            weight *= ease * (1 + other.real / distance) / distance
            push -= (
                _PUSH * (_PRESSING if pressing else 1) * weight * (other.imag + _KEEP_RIGHT * pitch)
            )
            slowing += _SLOWING * weight * max(other.real, 0.0)
        off = abs(_ANGLES - min(max(push, -_MOST_PUSH), _MOST_PUSH))
        cost = off + off * off / 2
        if single_file and not pressing:
            cost[_ANGLES > 0] = math.inf
        if span := min(remaining, self.lookahead):
            keep = (
                obstacles.radii + spacing.min_wall_distance + _WIDE * pitch * ease * (not pressing)
            )
            cost -= _BLOCKED * self._clear((obstacles.centres - place) * turn, keep, span)
            keep = np.full(len(walls), spacing.min_wall_distance)
            cost -= _WALLED * self._clear((walls - place) * turn, keep, min(to_aim, span) or span)
        angle = float(_ANGLES[cost.argmin()])

        speed = self._robot.max_speed * max(1 - slowing, 0.1)
        turn, width = cmath.rect(1, -angle), touching + spacing.safety_margin / 4
        for other in () if pressing else near:
            ahead, aside = (other * turn).real, (other * turn).imag / width
            if 0 < ahead < remaining + touching and abs(aside) < 1:
                gap = ahead - (touching + _STANDOFF * pitch) * math.sqrt(1 - aside * aside)
                speed = min(speed, self._safety.speed_within(2 * gap))
        return Swerve(angle, speed)

    def _clear(self, things: Places, keep: Array, span: float) -> Array | float:
        """The share of `span` for which each heading keeps that far from these things."""
        distances = abs(things)
        (near,) = (distances < span + keep).nonzero()
        if not len(near):
            return 1.0
        distances = distances[near]
        along = _AXES @ things[near].view(float).reshape(-1, 2).T
        tangents = np.sqrt(np.maximum(distances**2 - keep[near] ** 2, 0))
        # A robot that is too near to something already may go any way that leads off.
        hit = along > tangents - _AWAY * distances * (distances < self._spacing.min_wall_distance)
        clear = np.where(hit, ray_entry_distances(along, tangents), span).min(axis=1, initial=span)
        return np.maximum(clear, 0) / span

    def velocity(self, yaw: float, heading: float, speed: float, remaining: float) -> Velocity:
        """Turn to `heading`, and drive at up to `speed`: the faster, the better it faces there."""
        robot, error = self._robot, math.remainder(heading - yaw, math.tau)
        most = min(_MOST_TURN, robot.max_turn)
        # A robot that turns slowly must line up better, or its arcs swing wide.
        speed *= max(1 - (error * _MOST_TURN / most / _ALIGNED) ** 2, 0.0)
        speed = min(speed, self._safety.speed_within(remaining, _APPROACH))
        if error:  # or it would circle round its goal
            speed = min(speed, most * remaining / (3 * abs(error)))
        stoppable = math.sqrt(robot.max_turn_acceleration * abs(error))
        return Velocity(speed, math.copysign(min(_TURN_GAIN * abs(error), most, stoppable), error))
