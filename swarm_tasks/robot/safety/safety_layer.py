"""The layer between any planner and the wheels. docs/motion.md has the argument in full.

A command passes only if the robot could obey it, then be told to stop, and touch nothing. Until it
stands it stays within a sector: as long as the way from the measurement to rest, and as wide as
the headings on that way. The sector must keep the margin from all that stands still. From what may
move it must also keep the stopping distance at the robot's own recent top speed, so that of any
two robots one has allowed for all that the other drives.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.inputs.values import positive
from swarm_tasks.robot.datatypes import STOP, Velocity
from swarm_tasks.robot.safety.dead_reckoning import DeadReckoning
from swarm_tasks.robot.safety.stopping_sector import Disc, StoppingSector
from swarm_tasks.scenario.model import Robot

DELAY = 0.6  # s: from a measurement until the wheels obey the command after the one based on it
PERIOD = 0.1  # s between two commands
#: The share of `delay` that is there for waiting for the next measurement.
WAITING = 1 / 3
_BEARING_NOISE = 0.04  # rad
_EASE = 0.85  # of the room to another robot that is used, so that the rule seldom brakes hard


class LocalObstacles(NamedTuple):
    """What a robot has measured, in its own frame."""

    moving: Sequence[Disc] = ()  # all that may move
    standing: Sequence[Disc] = ()  # walls, and whatever else is known to stand still
    corners: Sequence[complex] = ()  # round which a robot may come unseen
    sight: float = math.inf  # m: there may be a robot's body anywhere beyond this
    age: float = 0.0  # s since the oldest of its own measurements arrived
    #: For each silent robot that may be right beside this one, the disc that holds its centre.
    unlocated: Sequence[Disc] = ()


class SafetyLayer:
    """Cuts one robot's commands so that it touches nothing. It never reverses."""

    def __init__(self, robot: Robot, delay: float = DELAY, period: float = PERIOD) -> None:
        self._robot = robot
        self.period = positive(period, "period")
        self.delay = max(positive(delay, "delay"), self.period)
        self._margin = Spacing.of(robot.radius).safety_margin
        self._keep = robot.radius + self._margin
        #: The most that it drives from a measurement until it stands, in m.
        self.max_stopping_distance = self.stopping_distance(robot.max_speed)
        self.dead_reckoning = DeadReckoning(robot, memory=4 * self.delay)

    def stopping_distance(self, speed: float, delay: float | None = None) -> float:
        return speed * (delay or self.delay) + speed * speed / (2 * self._robot.max_acceleration)

    def speed_within(self, distance: float, delay: float | None = None) -> float:
        """The inverse of `stopping_distance`."""
        rate = self._robot.max_acceleration
        lost = rate * (delay or self.delay)
        return math.sqrt(lost * lost + 2 * rate * distance) - lost if distance > 0 else 0.0

    def overdue(self, age: float) -> float:
        """By how many seconds a measurement that arrived `age` ago outlasts `delay`."""
        return max(age + self.period - WAITING * self.delay, 0.0)

    def influence_distances(self, age: float) -> tuple[float, float]:
        """The distances beyond which nothing can slow it that may move, or that stands still."""
        reach = self.max_stopping_distance + self._robot.max_speed * self.overdue(age)
        return self._keep + 2 * reach / _EASE, self._keep + reach

    def stop(self, now: float) -> Velocity:
        """Call this for each stop that is sent without passing `limit`."""
        self.dead_reckoning.advance(now)
        self.dead_reckoning.command = STOP
        return STOP

    def limit(self, now: float, wanted: Velocity, around: LocalObstacles) -> Velocity:
        """`wanted`, within the robot's limits and as fast as is safe. Send what this returns."""
        if around.age > self.delay or not math.isfinite(wanted.linear + wanted.angular):
            return self.stop(now)
        self.dead_reckoning.advance(now)
        robot, (speed, turn) = self._robot, self.dead_reckoning.velocity
        # A base that obeys at once is then no quicker than one that ramps.
        gain = robot.max_acceleration * self.period
        swing = robot.max_turn_acceleration * self.period
        linear = min(max(wanted.linear, 0.0), robot.max_speed, speed + gain)
        side = math.copysign(1, wanted.angular)
        angular = side * min(abs(wanted.angular), robot.max_turn, max(side * turn + swing, 0.0))
        command = Velocity(linear, angular)
        self.dead_reckoning.command = self._checked(command, around) if linear or speed else command
        return self.dead_reckoning.command

    def _checked(self, wanted: Velocity, around: LocalObstacles) -> Velocity:
        period, rate, reckoning = self.period, self._robot.max_acceleration, self.dead_reckoning
        delay, speed = self.delay + self.overdue(around.age), reckoning.velocity.linear
        driven, right, left = reckoning.sweep(delay - period, wanted.angular, period)
        driven += min(speed, rate * period) * period / 2
        sector = StoppingSector(right - _BEARING_NOISE, left + _BEARING_NOISE, self._keep)

        creep = self._margin / 2
        room = min((around.sight - self._keep) / 2, 2 * self.max_stopping_distance)
        room = sector.shared_room(around.moving, room, creep)
        linear = min(wanted.linear, self.speed_within(_EASE * room, delay))

        theirs = self.stopping_distance(max(reckoning.top_speed(2 * delay), linear), delay)
        # It may leave what it is too near to: a wall at any speed, another robot at a creep.
        free = min(around.sight - self._keep - theirs, sector.free_length(around.standing))
        if room < theirs:
            free = min(free, sector.free_length(around.moving, theirs, behind_too=theirs > creep))
        if not all(sector.leads_away(*disc) for disc in around.unlocated):
            free = -math.inf
        for corner in around.corners:
            ahead, aside = sector.sees(corner)
            if ahead:
                free = min(free, max(ahead - self._keep, 2 * (aside - self._robot.radius)))

        allowed, slowest = self.speed_within(free - driven, period), max(speed - rate * period, 0.0)
        if allowed >= slowest and free >= driven:
            return Velocity(min(linear, allowed), wanted.angular)
        # The sector that passed last allows for no further turn, so none is made until it stands.
        return Velocity(max(slowest - rate * period, 0.0), 0.0 if speed else wanted.angular)
