"""The layer between any planner and the wheels. docs/motion.md has the argument in full.

A command passes only if the robot could obey it, then be told to stop, and touch nothing. Until it
stands it stays within a sector: as long as the way from the measurement to rest, and as wide as
the headings on that way. The sector must keep the margin from all that stands still. From what may
move it must also keep the stopping distance at the robot's own recent top speed, so that of any
two robots one has allowed for all that the other drives.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.robot.body import STOP, Pose, Velocity
from swarm_tasks.robot.plane import NOTHING, Discs, Places, Spacing
from swarm_tasks.robot.reckoning import Reckoning
from swarm_tasks.scenario.model import Robot
from swarm_tasks.scenario.values import positive

DELAY = 0.6  # s: from a measurement until the wheels obey the command after the one based on it
PERIOD = 0.1  # s between two commands
#: The share of `delay` that is there for waiting for the next measurement.
WAITING = 1 / 3
_BEARING_NOISE = 0.04  # rad
_EASE = 0.85  # of the room to another robot that is used, so that the rule seldom brakes hard


class Limits(NamedTuple):
    """What a robot must heed besides the things that may move."""

    standing: Discs = NOTHING  # walls, and whatever else is known to stand still
    corners: Places = NOTHING.centres  # that a robot may come round unseen
    sight: float = math.inf  # m: there may be a robot's body anywhere beyond this
    age: float = 0.0  # s since the oldest of its own measurements arrived


class Safety:
    """Cuts one robot's commands so that it touches nothing. It never reverses."""

    def __init__(self, robot: Robot, delay: float = DELAY, period: float = PERIOD) -> None:
        self._robot = robot
        self.period = positive(period, "period")
        self.delay = max(positive(delay, "delay"), self.period)
        self._margin = Spacing.of(robot.radius).margin
        self._keep = robot.radius + self._margin
        #: The most that it drives from a measurement until it stands, in m.
        self.reach = self.stopping_distance(robot.max_speed)
        self.reckoning = Reckoning(robot, memory=4 * self.delay)

    def stopping_distance(self, speed: float, delay: float | None = None) -> float:
        return speed * (delay or self.delay) + speed * speed / (2 * self._robot.max_acceleration)

    def speed_within(self, distance: float, delay: float | None = None) -> float:
        """The inverse of `stopping_distance`."""
        rate = self._robot.max_acceleration
        lost = rate * (delay or self.delay)
        return math.sqrt(lost * lost + 2 * rate * max(distance, 0.0)) - lost

    def overdue(self, age: float) -> float:
        """By how many seconds a measurement that arrived `age` ago outlasts `delay`."""
        return max(age + self.period - WAITING * self.delay, 0.0)

    def stop(self, now: float) -> Velocity:
        """Call this for each stop that is sent without passing `limit`."""
        self.reckoning.note(now, STOP)
        return STOP

    def limit(
        self,
        now: float,
        pose: Pose,
        wanted: Velocity,
        moving: Discs,
        limits: Limits | None = None,
    ) -> Velocity:
        """`wanted`, within the robot's limits and as fast as is safe. Send what this returns."""
        robot, limits = self._robot, limits or Limits()
        if limits.age > self.delay or not math.isfinite(sum(pose) + sum(wanted)):
            return self.stop(now)
        speed, turn = self.reckoning.velocity(now)
        gain, swing = (
            robot.max_acceleration * self.period,
            robot.max_turn_acceleration * self.period,
        )
        linear = min(max(wanted.linear, 0.0), robot.max_speed, speed + gain)
        angular = min(max(wanted.angular, -robot.max_turn), robot.max_turn)
        angular = min(max(angular, min(turn - swing, 0.0)), max(turn + swing, 0.0))
        command = Velocity(linear, angular)
        if linear or speed:
            command = self._checked(now, pose, command, moving, limits)
        self.reckoning.note(now, command)
        return command

    def _checked(
        self, now: float, pose: Pose, wanted: Velocity, moving: Discs, limits: Limits
    ) -> Velocity:
        period, rate = self.period, self._robot.max_acceleration
        delay = self.delay + self.overdue(limits.age)
        speed = self.reckoning.velocity(now).linear
        driven, right, left = self.reckoning.sweep(now, delay - period, wanted.angular, period)
        movers = len(moving.radii)
        things = np.concatenate((moving.centres, limits.standing.centres, limits.corners))
        keep = np.concatenate((moving.radii, limits.standing.radii)) + self._keep
        local = (things - complex(pose.x, pose.y)) * cmath.rect(1, -pose.yaw - (left + right) / 2)
        bearings, distances = np.arctan2(local.imag, local.real), abs(local)
        # Each thing as seen along the nearest heading of the sector. Behind it counts as abeam.
        off = np.maximum(abs(bearings) - ((left - right) / 2 + _BEARING_NOISE), 0.0)
        ahead = np.maximum(distances * np.cos(off), 0.0)
        aside = np.sqrt(distances * distances - ahead * ahead)

        room = (limits.sight - self._keep) / 2
        if movers:
            room = min(room, self._shared_room(ahead[:movers], aside[:movers], keep[:movers]))
        linear = min(wanted.linear, self.speed_within(_EASE * room, delay))

        top = max(self.reckoning.top_speed(now, 2 * delay), linear)
        theirs = self.stopping_distance(top, delay)
        keep[:movers] += theirs
        bodies = len(keep)
        hit = aside[:bodies] < keep
        # It may leave what it is too near to: a wall at any speed, another robot at a creep.
        leaves = movers if theirs > self._margin / 2 else 0
        hit[leaves:] &= ahead[leaves:bodies] > 0
        (blocking,) = hit.nonzero()
        lengths = ahead[blocking] - np.sqrt(keep[blocking] ** 2 - aside[blocking] ** 2)
        free = min([limits.sight - self._keep - theirs, *lengths.tolist()])
        for x, y in zip(ahead[bodies:].tolist(), aside[bodies:].tolist(), strict=True):
            if x:
                free = min(free, max(x, 2 * y))

        driven += min(speed, rate * period) * period / 2
        allowed = self.speed_within(free - driven, period)
        slowest = speed - rate * period
        if allowed >= slowest and free >= driven:
            return Velocity(min(linear, allowed), wanted.angular)
        # Brake in the sector that was last passed. Turning is safe only away from the trouble.
        needed = driven + self.stopping_distance(max(slowest, 0.0), period)
        sides = bearings[blocking[(lengths < needed) & (ahead[blocking] > 0)]]
        at_rest = speed * speed / (2 * rate) <= self._margin / 4
        turns = at_rest or not (sides * wanted.angular > 0).any()
        return Velocity(max(slowest - rate * period, 0.0), wanted.angular * turns)

    def _shared_room(self, ahead: Array, aside: Array, keep: Array) -> float:
        """How far it can drive if each of these may drive as far."""
        beside = aside - keep
        facing = (ahead * ahead + beside * (aside + keep)) / (2 * (ahead + keep))
        room = np.where(ahead > beside, facing, beside)
        return float(np.where(ahead > 0, room, np.maximum(beside, self._margin / 2)).min())
