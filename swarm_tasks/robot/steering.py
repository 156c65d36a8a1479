"""Which way to head for the next few seconds, and the wheel speeds that take a robot that way."""

import cmath
import math

import numpy as np

from swarm_tasks.robot.body import Velocity
from swarm_tasks.robot.plane import Discs, Spacing
from swarm_tasks.scenario.model import Robot

# The headings to choose from, measured from the straight line: finest near to it.
_SPREAD = np.linspace(-1, 1, 40, endpoint=False)
_ANGLES = math.pi * _SPREAD * (0.45 + 0.55 * _SPREAD**2)
_HEADINGS = np.exp(1j * _ANGLES)
_AHEAD = abs(_ANGLES) < 0.6
_AXES = np.stack([_HEADINGS.real, _HEADINGS.imag], axis=1)

# Costs, in radians off the straight line. Left costs more, so robots that meet both keep right.
_DETOUR = np.where(_ANGLES > 0, 1.15, 0.85) * abs(_ANGLES)
_BLOCKED = 3.0
_CRAMPED = 3.0
_TURNING = 0.45  # keeps a robot to the side of an obstacle that it has chosen

_TURN_GAIN = 2.0  # 1/s
_MOST_TURN = 1.5  # rad/s: a scan taken in a faster turn is smeared and misplaced
_APPROACH = 0.8  # s: slows a robot before its goal, which it would overshoot on a late pose


class Steering:
    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._spacing = Spacing.of(robot.radius)
        self._ample = self._spacing.pitch / 2
        #: How far ahead a heading must be clear to count as open.
        self.lookahead = 1.2 * self._spacing.pitch

    def heading(self, place: complex, yaw: float, aim: complex, obstacles: Discs) -> float:
        """The best compromise between straight at `aim`, open, roomy and as the robot faces."""
        span, straight = cmath.polar(aim - place)
        span = min(span, self.lookahead)
        local = (obstacles.centres - place) * cmath.rect(1, -straight)
        distances = abs(local)
        near = distances < self.lookahead + self._spacing.radius + self._spacing.reach
        if not near.any() or not span:
            return straight
        local, distances, radii = local[near], distances[near], obstacles.radii[near]
        along = _AXES @ local.view(float).reshape(-1, 2).T
        # A robot that is too near to something already may go any way that is not nearer.
        tangent = np.maximum(distances**2 - (radii + self._spacing.reach) ** 2, 0)
        hit = along > np.sqrt(tangent)
        entry = along - np.sqrt(np.maximum(along * along - tangent, 0))
        clear = np.where(hit, entry, span).min(axis=1, initial=span)
        # The safety layer slows a robot that grazes things, so room is worth a detour.
        step = min(span, self.lookahead / 2)
        room = (np.sqrt(abs(distances**2 + step**2 - 2 * step * along)) - radii).min(axis=1)
        # No more is asked for than lies ahead, or a robot would shy away from every narrow door.
        room = np.minimum(room, min(room[_AHEAD].max(), self._ample))
        roominess = room * (span / self.lookahead / self._ample)
        turn = abs((_ANGLES + (straight - yaw + math.pi)) % math.tau - math.pi)
        cost = _DETOUR + _TURNING * turn - _BLOCKED / span * clear - _CRAMPED * roominess
        return straight + float(_ANGLES[cost.argmin()])

    def velocity(self, yaw: float, heading: float, remaining: float) -> Velocity:
        """Turn to `heading`, and drive the faster the better the robot faces it."""
        error = math.remainder(heading - yaw, math.tau)
        speed = min(self._robot.max_speed, remaining / _APPROACH)
        most = min(_MOST_TURN, self._robot.max_turn)
        # A robot that turns slowly must line up better, or its arcs swing wide.
        aligned = max(1 - (error * _MOST_TURN / most) ** 2, 0.0)
        return Velocity(speed * aligned, min(max(_TURN_GAIN * error, -most), most))
