"""The safety layer between any planner and the wheels. docs/safety.md has the full argument.

A command passes only if the robot could obey it, then be commanded to stop, and touch nothing.
Until the robot has stopped, it stays within a sector. The sector is as long as the distance from
the measurement to rest, and as wide as the range of headings along that distance.

The sector must keep the safety margin from every stationary obstacle. From an obstacle that may
move, the sector must also keep the stopping distance at the robot's own recent top speed. When two
robots meet, the one with the higher recent top speed has therefore left room for the other's whole
stopping distance. If the other robot has weaker brakes, both the distance and the recent top speed
are those that this robot would have with such brakes.

A robot that is too near already may still turn on the spot, drive away from a wall, and creep away
from another robot.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.inputs.values import read_positive
from swarm_tasks.robot.datatypes import STOP, Velocity
from swarm_tasks.robot.safety.dead_reckoning import DeadReckoning
from swarm_tasks.robot.safety.stopping_sector import Disc, StoppingSector
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class SafetyTuning:
    """The tuned numbers of the safety layer."""

    #: The default `delay` in s: the longest time from a measurement until the wheels obey a
    #: command that is based on the next measurement. If the true delay is longer, robots can
    #: touch. A larger value makes robots slow down from farther away.
    default_delay: float = 0.6
    #: The default time between two commands, in s. A longer period costs speed near obstacles,
    #: and a shorter period costs CPU time.
    default_period: float = 0.1
    #: The share of `delay` that is reserved for the wait for the next measurement. The rest covers
    #: the measurement's age on arrival and the command's transport to the base.
    measurement_wait_share: float = 1 / 3
    #: The largest error in a measured heading or bearing that is allowed for, in rad. The sector
    #: is widened by this angle on each side, so a larger value costs speed along walls.
    max_bearing_error: float = 0.04
    #: The share of `StoppingSector.shared_room` within which the robot plans to stop. The rest is a
    #: reserve, so that the layer seldom has to brake hard.
    usable_room_share: float = 0.85
    #: How far a robot may plan to drive away from another robot that is too near already, in
    #: safety margins. At zero, two such robots could never separate.
    creep_distance: float = 0.5
    #: The duration of the command history, as a multiple of `delay`. The history must cover two
    #: delays, each of which late data can lengthen.
    history_in_delays: float = 4.0


SAFETY_TUNING = SafetyTuning()


def stopping_distance(speed: float, delay: float, braking: float) -> float:
    """Returns the distance in m to stop from `speed` at `braking` m/s², after `delay` s."""
    return speed * delay + speed * speed / (2 * braking)


def _speed_within(distance: float, delay: float, braking: float) -> float:
    """Returns the highest speed whose `stopping_distance` is at most `distance` m."""
    if not distance > 0:
        return 0.0
    offset = braking * delay
    return math.sqrt(offset * offset + 2 * braking * distance) - offset


class LocalObstacles(NamedTuple):
    """The obstacles that a robot has measured, in the robot's own frame."""

    #: The obstacles that may move, and may brake as weakly as any robot of the fleet.
    moving: Sequence[Disc] = ()
    #: The walls, and any other obstacles that are known to be stationary.
    stationary: Sequence[Disc] = ()
    #: The corners from behind which an undetected robot may appear.
    blind_corners: Sequence[complex] = ()
    #: The sensing range in m. There may be an undetected robot anywhere beyond it.
    sensing_range: float = math.inf
    #: The time since the oldest of the robot's own measurements arrived, in s.
    age: float = 0.0
    #: For each neighbour whose pose is overdue and that may be right beside this robot, a disc that
    #: contains the neighbour's centre.
    unlocated: Sequence[Disc] = ()
    #: Further moving robots, whose brakes are known, by their deceleration in m/s².
    by_braking: Mapping[float, Sequence[Disc]] = MappingProxyType({})


class _MovingGroup(NamedTuple):
    """Moving obstacles for which the same brakes are assumed."""

    discs: Sequence[Disc]
    #: The weaker of their deceleration and the robot's own, in m/s².
    braking: float
    #: How far the robot can drive until an undetected obstacle of the group may be too near, in m.
    visible_length: float
    #: The sector's `shared_room` in m, within which none of the `discs` needs checking.
    room: float


class SafetyLayer:
    """A filter that slows one robot's commands so that the robot touches nothing.

    `delay` and `period` are in s, as `SafetyTuning` defines them. `weakest_braking` is the least
    `max_acceleration` in the fleet, in m/s². The output never reverses.
    """

    def __init__(
        self,
        robot: Robot,
        delay: float = SAFETY_TUNING.default_delay,
        period: float = SAFETY_TUNING.default_period,
        weakest_braking: float = math.inf,
    ) -> None:
        self._robot = robot
        self._weakest_braking = weakest_braking = min(weakest_braking, robot.max_acceleration)
        self.period = read_positive(period, "period")
        self.delay = max(read_positive(delay, "delay"), self.period)
        margin = Spacing.of(robot.radius).safety_margin
        #: The distance that the robot's centre keeps from any surface, in m.
        self._clearance = robot.radius + margin
        self._creep_distance = margin * SAFETY_TUNING.creep_distance
        #: The longest distance that the robot drives from a measurement until it stops, in m.
        self.max_stopping_distance = self.stopping_distance(robot.max_speed)
        #: The longest distance that is allowed for another robot's motion, in m.
        self._max_allowance = stopping_distance(robot.max_speed, self.delay, weakest_braking)
        history = SAFETY_TUNING.history_in_delays * self.delay
        if weakest_braking < robot.max_acceleration:
            history += robot.max_speed / weakest_braking
        self.dead_reckoning = DeadReckoning(robot, history)

    def stopping_distance(self, speed: float, delay: float | None = None) -> float:
        """Returns the distance in m to stop from `speed`, if braking starts after `delay` s.

        The default is the layer's own `delay`.
        """
        return stopping_distance(speed, delay or self.delay, self._robot.max_acceleration)

    def speed_within(self, distance: float, delay: float | None = None) -> float:
        """Returns the highest speed whose `stopping_distance` is at most `distance` m."""
        return _speed_within(distance, delay or self.delay, self._robot.max_acceleration)

    def overdue(self, age: float) -> float:
        """Returns the time in s to add to `delay` for a measurement that arrived `age` s ago."""
        return max(age + self.period - SAFETY_TUNING.measurement_wait_share * self.delay, 0.0)

    def influence_distances(self, age: float) -> tuple[float, float]:
        """Returns the ranges in m within which moving and stationary obstacles can slow the robot.

        `age` is the time in s since the oldest measurement arrived.
        """
        late = self._robot.max_speed * self.overdue(age)
        stopping, allowance = self.max_stopping_distance + late, self._max_allowance + late
        moving_range = self._clearance + 2 * allowance / SAFETY_TUNING.usable_room_share
        return moving_range, self._clearance + stopping

    def stop(self, now: float) -> Velocity:
        """Records and returns a stop. Call this for every stop that does not come from `limit`."""
        self.dead_reckoning.advance(now)
        self.dead_reckoning.record_command(STOP)
        return STOP

    def limit(self, now: float, desired: Velocity, obstacles: LocalObstacles) -> Velocity:
        """Returns `desired`, reduced to the robot's limits and to a safe speed.

        The layer assumes that the returned command is sent to the base.
        """
        if obstacles.age > self.delay or not math.isfinite(desired.linear + desired.angular):
            return self.stop(now)
        self.dead_reckoning.advance(now)
        command = self._limit_to_dynamics(desired)
        if command.linear or self.dead_reckoning.velocity.linear:
            command = self._limit_to_free_space(command, obstacles)
        self.dead_reckoning.record_command(command)
        return command

    def _limit_to_dynamics(self, desired: Velocity) -> Velocity:
        """Applies the robot's limits on speed, turn rate and the increase of both.

        A base that obeys at once is then no faster than a base that accelerates gradually.
        """
        robot = self._robot
        speed, turn_rate = self.dead_reckoning.velocity
        reachable_speed = speed + robot.max_acceleration * self.period
        linear = min(max(desired.linear, 0.0), robot.max_speed, reachable_speed)
        sign = math.copysign(1, desired.angular)
        reachable_turn_rate = max(sign * turn_rate + robot.max_turn_acceleration * self.period, 0.0)
        angular = sign * min(abs(desired.angular), robot.max_turn, reachable_turn_rate)
        return Velocity(linear, angular)

    def _limit_to_free_space(self, desired: Velocity, obstacles: LocalObstacles) -> Velocity:
        """Slows the command until its stopping sector is clear, or brakes if none would be."""
        period, dead_reckoning = self.period, self.dead_reckoning
        delay = self.delay + self.overdue(obstacles.age)
        speed = dead_reckoning.velocity.linear
        speed_step = self._robot.max_acceleration * period
        driven, right, left = dead_reckoning.sweep(delay - period, desired.angular, period)
        # A base that slows down gradually drives this much farther than its next command says.
        driven += min(speed, speed_step) * period / 2
        bearing_error = SAFETY_TUNING.max_bearing_error
        sector = StoppingSector(right - bearing_error, left + bearing_error, self._clearance)

        # First slow down early enough to avoid hard braking, as if every other robot drove as far
        # as this robot.
        groups = self._moving_groups(sector, obstacles)
        linear = desired.linear
        for group in groups:
            usable_room = SAFETY_TUNING.usable_room_share * group.room
            linear = min(linear, _speed_within(usable_room, delay, group.braking))

        # Then apply the rule that prevents contact.
        free_length = self._length_among_stationary(sector, obstacles)
        for group in groups:
            top_speed = max(dead_reckoning.lingering_speed(2 * delay, group.braking), linear)
            allowance = stopping_distance(top_speed, delay, group.braking)
            free_length = min(free_length, self._length_among_moving(sector, group, allowance))
        safe_speed = self.speed_within(free_length - driven, period)
        lowest_speed = max(speed - speed_step, 0.0)
        if safe_speed >= lowest_speed and free_length >= driven:
            return Velocity(min(linear, safe_speed), desired.angular)
        # No speed that the robot can reach is safe, so it brakes. The stopping sector of the last
        # safe command included no further turn, so a moving robot must brake in a straight line.
        return Velocity(max(lowest_speed - speed_step, 0.0), 0.0 if speed else desired.angular)

    def _moving_groups(
        self, sector: StoppingSector, obstacles: LocalObstacles
    ) -> list[_MovingGroup]:
        """Returns the moving obstacles by their brakes. An undetected robot has the weakest."""

        def group(braking: float, discs: Sequence[Disc], sensing_range: float) -> _MovingGroup:
            braking = min(braking, self._robot.max_acceleration)
            visible = sensing_range - self._clearance
            room = min(visible / 2, 2 * self._max_allowance)
            room = sector.shared_room(discs, room, self._creep_distance)
            return _MovingGroup(discs, braking, visible, room)

        return [
            group(self._weakest_braking, obstacles.moving, obstacles.sensing_range),
            *(group(*known, math.inf) for known in obstacles.by_braking.items()),
        ]

    def _length_among_moving(
        self, sector: StoppingSector, group: _MovingGroup, allowance: float
    ) -> float:
        """Returns the sector's greatest safe length in m, if each robot may drive `allowance` m."""
        length = group.visible_length - allowance
        if group.room >= allowance:
            return length
        # A robot that is too near already may creep away.
        include_behind = allowance > self._creep_distance
        return min(length, sector.free_length(group.discs, allowance, include_behind))

    def _length_among_stationary(self, sector: StoppingSector, obstacles: LocalObstacles) -> float:
        """Returns the greatest safe length in m that walls, corners and silent robots leave."""
        # A robot that is too near already may leave a wall at any speed.
        length = sector.free_length(obstacles.stationary)
        if not all(sector.leads_away(*disc) for disc in obstacles.unlocated):
            return -math.inf
        for corner in obstacles.blind_corners:
            ahead, aside = sector.offsets(corner)
            if ahead:
                # Either stop before the corner, or keep the sector's length below twice the
                # sideways gap between the robot's body and the corner.
                gap = aside - self._robot.radius
                length = min(length, max(ahead - self._clearance, 2 * gap))
        return length
