"""Following one route at a time: from what a robot senses to the command for its wheels."""

import cmath
import math

from swarm_tasks.arrays import Places
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.plane import frame_transform
from swarm_tasks.robot.datatypes import STOP, Pose, Surroundings, Velocity
from swarm_tasks.robot.motion.lane import Lane
from swarm_tasks.robot.motion.steering import Steering, Swerve
from swarm_tasks.robot.safety.obstacle_tracker import ObstacleTracker
from swarm_tasks.robot.safety.safety_layer import LocalObstacles, SafetyLayer
from swarm_tasks.scenario.model import Robot

#: Seconds between two calls of `look`, at least. The safety layer sees every command.
REPLAN_PERIOD = 0.35


class PathFollower:
    """Call `follow`, then `look` every `REPLAN_PERIOD` and `command` at every step."""

    def __init__(
        self, floor: Floor, robot: Robot, safety: SafetyLayer, obstacles: ObstacleTracker
    ) -> None:
        self._robot, self._floor = robot, floor
        self._spacing = self._floor.spacing
        self._safety, self._obstacles = safety, obstacles
        self._steering = Steering(robot, safety)
        #: The waypoints that it was given; none if there is no way.
        self.route: list[complex] = []
        #: Where it waits for its turn at a passage, if it does.
        self.waiting: complex | None = None
        #: How many others are close by.
        self.crowd = 0
        self._area = self._floor.whole
        self._lane: Lane | None = None
        self._swerve = Swerve()
        self._walls: list[complex] = []
        self._corners: list[complex] = []
        self._sight = math.inf

    def follow(self, area: Area, route: list[complex] | None) -> None:
        self._area, self.route, self._lane, self.waiting = area, route or [], None, None

    def lane(self, place: complex) -> Lane:
        """It is made when it is first needed, which under a navigator is never."""
        self._lane = self._lane or Lane(self._robot, self._area, place, self.route)
        return self._lane

    def at_end(self, place: complex) -> bool:
        return self._within_tolerance(self.lane(place).remaining(place))

    def look(self, now: float, place: complex, surroundings: Surroundings, pressing: bool) -> None:
        """Choose the heading until the next look. `pressing` is as for `Steering.swerve`."""
        lane, area, walls = self.lane(place), self._area, self._read_map(place, surroundings)
        strayed = self.route and lane.aside(place) > self._spacing.parking_spacing / 3
        if (
            strayed
            and len(walls)
            and self.waiting is None
            and not area.has_line_of_sight(place, lane.aim())
        ):
            self.follow(area, area.route(place, self.route[-1]) or self.route)
            lane = self.lane(place)
        others = self._obstacles.robot_centres(place)
        near = [other for other in others if 0 < abs(other - place) < self._steering.range]
        self.crowd, passage = len(near), lane.passage()
        self.waiting = passage.wait_at(now, place, others) if passage else None
        self._swerve = Swerve()
        if near or strayed or pressing or self.waiting is not None:
            aim, remaining = self._aim(place)
            obstacles = self._obstacles.placed()
            self._swerve = self._steering.swerve(
                place, aim, remaining, near, obstacles, walls, pressing, lane.single_file
            )

    def command(self, now: float, pose: Pose, expected: Pose, age: float) -> Velocity:
        """`pose` arrived `age` s ago, and `expected` is where the robot will be."""
        place, wanted = complex(expected.x, expected.y), STOP
        aim, remaining = self._aim(place)
        if not self._within_tolerance(remaining):
            heading = cmath.phase(aim - place) + self._swerve.angle
            speed = min(self.lane(place).speed, self._swerve.speed)
            if (way_out := self._obstacles.escape_heading(place)) is not None:
                heading = way_out
            wanted = self._steering.velocity(expected.yaw, heading, speed, remaining)
        moving, standing = self._obstacles.near(pose, age)
        place, turn = frame_transform(pose)
        walls = [((point - place) * turn, 0.0) for point in self._walls]
        corners = [(point - place) * turn for point in self._corners]
        unlocated = self._obstacles.unlocated(pose)
        around = LocalObstacles(moving, standing + walls, corners, self._sight, age, unlocated)
        return self._safety.limit(now, wanted, around)

    def _aim(self, place: complex) -> tuple[complex, float]:
        """The point to head for, and the way until it should stand."""
        if self.waiting is not None:
            return self.waiting, max(abs(self.waiting - place) - self._spacing.radius / 2, 0.0)
        lane = self.lane(place)
        return lane.aim(), lane.remaining(place)

    def _within_tolerance(self, remaining: float) -> bool:
        """Whether it would be, if it stopped now. A base may brake harder than it must."""
        tolerance = self._spacing.parking_tolerance
        if not tolerance < remaining < 2 * tolerance:
            return remaining <= tolerance
        speed = self._safety.dead_reckoning.velocity.linear
        return remaining <= tolerance + speed * speed / (2 * self._robot.max_acceleration)

    def _read_map(self, place: complex, surroundings: Surroundings) -> Places:
        """Note what the safety layer needs until the next look, and give the walls for steering."""
        floor, safety, spacing = self._floor, self._safety, self._spacing
        driven = self._robot.max_speed * (REPLAN_PERIOD + safety.period)
        within = safety.influence_distances(surroundings.age)[1] + driven
        look = max(within, spacing.min_wall_distance + self._steering.lookahead)
        walls = self._area.wall_points(place, look, look)
        self._walls = walls[abs(walls - place) < within].tolist() if len(walls) else []
        self._corners, self._sight = [], surroundings.scan_range
        scanned = surroundings.scanned_from is not None
        needs_poses = not scanned or surroundings.partial_scan
        if needs_poses and (here := floor.nearest(place.real, place.imag)) is not None:
            self._sight = min(self._sight, floor.pose_exchange_range(here, place) - spacing.radius)
        if scanned and self._walls:
            corners = floor.whole.blind_corners
            self._corners = corners[abs(corners - place) < within].tolist()
        return walls
