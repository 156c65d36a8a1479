"""Following one route at a time: from what a robot senses to the command for its wheels."""

import cmath
import math

from swarm_tasks.robot.area import Area
from swarm_tasks.robot.body import STOP, Pose, Surroundings, Velocity
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.robot.lane import Lane
from swarm_tasks.robot.obstacles import Obstacles, Sorter
from swarm_tasks.robot.plane import NOTHING
from swarm_tasks.robot.safety import Limits, Safety
from swarm_tasks.robot.steering import Steering, Swerve
from swarm_tasks.scenario.model import Scenario

#: Seconds between two calls of `look`, at least. The safety layer sees every command.
LOOK_PERIOD = 0.25


class Driver:
    """Call `follow`, then `look` every `LOOK_PERIOD` and `command` at every step."""

    def __init__(self, scenario: Scenario, safety: Safety, sorter: Sorter) -> None:
        self._robot, self._floor = scenario.robot, floor_of(scenario)
        self._spacing = self._floor.spacing
        self._safety, self._sorter = safety, sorter
        self._steering = Steering(scenario.robot, safety)
        #: The waypoints that it was given; none if there is no way.
        self.route: list[complex] = []
        #: Where it waits for its turn at a passage, if it does.
        self.waiting: complex | None = None
        #: How many others are close by.
        self.crowd = 0
        self._area = self._floor.whole
        self._lane: Lane | None = None
        self._swerve, self._limits = Swerve(), Limits()

    def follow(self, area: Area, route: list[complex] | None) -> None:
        self._area, self.route, self._lane, self.waiting = area, route or [], None, None

    def lane(self, place: complex) -> Lane:
        """It is made when it is first needed, which under a navigator is never."""
        self._lane = self._lane or Lane(self._robot, self._area, place, self.route)
        return self._lane

    def at_end(self, now: float, place: complex) -> bool:
        return self._within_tolerance(now, self.lane(place).remaining(place))

    def look(
        self,
        now: float,
        place: complex,
        surroundings: Surroundings,
        obstacles: Obstacles,
        pressing: bool,
    ) -> None:
        """Choose the heading until the next look. `pressing` is as for `Steering.swerve`."""
        lane, area = self.lane(place), self._area
        strayed = self.route and lane.aside(place) > self._spacing.pitch / 3
        if strayed and self.waiting is None and not area.sees(place, lane.aim()):
            self.follow(area, area.route(place, self.route[-1]) or self.route)
            lane = self.lane(place)
        self._limits = self._from_map(place, surroundings)
        others = self._sorter.bodies(place, surroundings)
        others = [other for other in others if other != place]
        self.crowd = sum(abs(other - place) < self._steering.range for other in others)
        passage = lane.passage()
        self.waiting = passage.wait_at(now, place, others) if passage else None
        self._swerve = Swerve()
        if self.crowd or strayed or pressing or self.waiting is not None:
            aim, remaining = self._aim(place)
            walls = self._limits.standing.centres
            self._swerve = self._steering.swerve(
                place, aim, remaining, others, obstacles.placed, walls, pressing, lane.single_file
            )

    def command(
        self, now: float, pose: Pose, expected: Pose, obstacles: Obstacles, age: float
    ) -> Velocity:
        """`pose` is as measured `age` s ago, and `expected` where the robot will be."""
        place, wanted = complex(expected.x, expected.y), STOP
        aim, remaining = self._aim(place)
        if not self._within_tolerance(now, remaining):
            heading = cmath.phase(aim - place) + self._swerve.angle
            speed = min(self.lane(place).speed, self._swerve.speed)
            wanted = self._steering.velocity(expected.yaw, heading, speed, remaining)
        walls, corners, sight, _ = self._limits
        limits = Limits(obstacles.standing.joined(walls), corners, sight, age)
        return self._safety.limit(now, pose, wanted, obstacles.moving, limits)

    def _aim(self, place: complex) -> tuple[complex, float]:
        """The point to head for, and the way until it should stand."""
        if self.waiting is not None:
            return self.waiting, max(abs(self.waiting - place) - self._spacing.radius / 2, 0.0)
        lane = self.lane(place)
        return lane.aim(), lane.remaining(place)

    def _within_tolerance(self, now: float, remaining: float) -> bool:
        """Whether it would be, if it stopped now. A base may brake harder than it must."""
        tolerance = self._spacing.tolerance
        if not tolerance < remaining < 2 * tolerance:
            return remaining <= tolerance
        speed = self._safety.reckoning.velocity(now).linear
        return remaining <= tolerance + speed * speed / (2 * self._robot.max_acceleration)

    def _from_map(self, place: complex, surroundings: Surroundings) -> Limits:
        """What the map says of the ground that it can reach before it looks again."""
        floor, safety = self._floor, self._safety
        driven = self._robot.max_speed * (LOOK_PERIOD + safety.period)
        within = self._spacing.reach + max(safety.reach + driven, self._steering.lookahead)
        walls = NOTHING.with_points(self._area.wall_points(place, within, within))
        corners, sight = NOTHING.centres, surroundings.scan_range
        if surroundings.scanned_from is None:
            here = floor.locate(place.real, place.imag)
            sight = math.inf if here is None else floor.earshot(here, place) - self._spacing.radius
        elif safety.reach > 2 * self._spacing.radius:  # or no corner is near enough to matter
            corners = floor.whole.blind_corners[abs(floor.whole.blind_corners - place) < within]
        return Limits(walls, corners, sight)
