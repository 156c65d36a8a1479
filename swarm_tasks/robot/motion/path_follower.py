"""Following one route at a time, from the robot's measurements to a safe velocity command."""

import cmath
import math
from dataclasses import dataclass

from swarm_tasks.arrays import Points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.narrow_passages import Crossing
from swarm_tasks.geometry.plane import frame_transform
from swarm_tasks.robot.datatypes import STOP, Pose, Surroundings, Velocity
from swarm_tasks.robot.motion.lane import Lane
from swarm_tasks.robot.motion.steering import Steering, Swerve
from swarm_tasks.robot.safety.obstacle_tracker import ObstacleTracker
from swarm_tasks.robot.safety.safety_layer import LocalObstacles, SafetyLayer
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class FollowerTuning:
    """The tuned numbers of path following."""

    #: The shortest time between two steering updates, in s. A shorter period costs more CPU time,
    #: and a longer period makes the robot swerve later. The safety layer checks every command.
    steering_period: float = 0.35
    #: A robot farther than this from its lane has left the lane, in parking spacings. Such a
    #: robot steers clear of the walls, and plans again if a wall hides the lane.
    max_lane_deviation: float = 1 / 3
    #: A robot stops this far short of its waiting position at a passage, in robot radii, so that
    #: it does not manoeuvre for an exact point.
    waiting_tolerance: float = 0.5


FOLLOWER_TUNING = FollowerTuning()


class PathFollower:
    """The controller that drives a robot along a route and round other robots.

    Call `follow` for each new route. Then call `advance` and `compute_velocity` at every control
    step, and `update_steering` between the two once in each steering period.
    """

    def __init__(
        self, floor: Floor, robot: Robot, safety: SafetyLayer, tracker: ObstacleTracker
    ) -> None:
        self._robot = robot
        self._floor = floor
        self._spacing = floor.spacing
        self._safety = safety
        self._tracker = tracker
        self._steering = Steering(robot, safety)
        #: The waypoints of the current route. The list is empty if no route was found.
        self.route: list[complex] = []
        #: The centres of the other robots within the steering range.
        self.neighbours: list[complex] = []
        self._area = floor.whole
        self._lane: Lane | None = None
        self._crossings: list[Crossing] = []
        #: Where the robot waits for its turn at a passage, or None if it may drive on.
        self._waiting_position: complex | None = None
        self._swerve = Swerve()
        self._reduced_clearance_until = -math.inf
        # The safety layer uses these three from one steering update until the next.
        self._wall_points: list[complex] = []
        self._blind_corners: list[complex] = []
        self._sensing_range = math.inf

    @property
    def neighbour_count(self) -> int:
        return len(self.neighbours)

    @property
    def is_waiting(self) -> bool:
        """Whether the robot is waiting for its turn at a passage."""
        return self._waiting_position is not None

    def follow(self, area: Area, route: list[complex] | None) -> None:
        """Starts to follow a route through `area`. With no route, the robot stops."""
        self._area = area
        self.route = route or []
        self._lane = None
        self._waiting_position = None

    def reduce_clearance_until(self, time: float) -> None:
        """Lets the robot pass closer to other robots until `time`. See `Steering.swerve`."""
        self._reduced_clearance_until = time

    def advance(self, position: complex) -> None:
        """Records how far along the lane the robot has come."""
        self._ensure_lane(position).advance(position)

    def remaining_distance(self, position: complex) -> float:
        """Returns the distance along the lane to the end of the route, in m."""
        return self._ensure_lane(position).remaining_distance(position)

    def points_ahead(self, position: complex) -> Points:
        """Returns the points of the lane that the robot has not passed yet."""
        return self._ensure_lane(position).points_ahead()

    def crossings(self, position: complex) -> list[Crossing]:
        """Returns where the lane leads through narrow passages, including those already passed."""
        self._ensure_lane(position)
        return self._crossings

    def is_at_end(self, position: complex) -> bool:
        """Returns whether the robot would stop at the end of the route if it braked now."""
        return self._would_stop_within_tolerance(self.remaining_distance(position))

    def update_steering(
        self, now: float, position: complex, surroundings: Surroundings, has_turn: bool = False
    ) -> None:
        """Decides how to swerve, and whether to wait at a passage, until the next update.

        `has_turn` is whether the robot need not take turns by sight at the next passage.
        """
        lane, area = self._ensure_lane(position), self._area
        wall_points = self._update_nearby_geometry(position, surroundings)
        max_deviation = self._spacing.parking_spacing * FOLLOWER_TUNING.max_lane_deviation
        is_off_lane = bool(self.route) and lane.deviation(position) > max_deviation
        if (
            is_off_lane
            and len(wall_points)
            and not self.is_waiting
            and not area.has_line_of_sight(position, lane.lookahead_point())
        ):
            self.follow(area, area.route(position, self.route[-1]) or self.route)
            lane = self._ensure_lane(position)

        robots = self._tracker.likely_robots(position)
        neighbours = self._steering.neighbours_among(robots, position)
        self.neighbours = [centre for centre, _ in neighbours]
        passage = None if has_turn else lane.next_passage()
        self._waiting_position = None
        if passage:
            self._waiting_position = passage.update(now, position, [centre for centre, _ in robots])

        reduced_clearance = now < self._reduced_clearance_until
        self._swerve = Swerve()
        if neighbours or is_off_lane or reduced_clearance or self.is_waiting:
            lookahead_point, remaining = self._lookahead(position)
            self._swerve = self._steering.swerve(
                position,
                lookahead_point,
                remaining,
                neighbours,
                self._tracker.in_floor_frame(),
                wall_points,
                reduced_clearance,
                lane.is_single_file,
            )

    def compute_velocity(self, now: float, pose: Pose, predicted: Pose, age: float) -> Velocity:
        """Returns the command to send, which has passed the safety layer.

        `pose` is the measured pose, and `age` the time in s since the oldest measurement arrived.
        `predicted` is the pose that the robot will have when the command takes effect.
        """
        desired = self._desired_velocity(predicted)
        return self._safety.limit(now, desired, self._local_obstacles(pose, age))

    def _ensure_lane(self, position: complex) -> Lane:
        """Returns the route's lane, which is built from `position` on first use.

        A robot that a navigator drives never needs a lane, and so never pays for building it.
        """
        if self._lane is None:
            self._lane = Lane(self._robot, self._area, position, self.route)
            passages = self._floor.narrow_passages
            self._crossings = passages.crossings(self._lane.points, self._tracker.apparent_radius)
        return self._lane

    def _desired_velocity(self, pose: Pose) -> Velocity:
        position = complex(pose.x, pose.y)
        lookahead_point, remaining = self._lookahead(position)
        if self._would_stop_within_tolerance(remaining):
            return STOP
        heading = self._tracker.escape_heading(position)
        if heading is None:
            heading = cmath.phase(lookahead_point - position) + self._swerve.angle
        speed = min(self._ensure_lane(position).speed_limit, self._swerve.speed)
        return self._steering.velocity(pose.yaw, heading, speed, remaining)

    def _local_obstacles(self, pose: Pose, age: float) -> LocalObstacles:
        sensed = self._tracker.local_obstacles(pose, age)
        origin, rotation = frame_transform(pose)
        walls = [((point - origin) * rotation, 0.0) for point in self._wall_points]
        corners = [(point - origin) * rotation for point in self._blind_corners]
        return sensed._replace(
            stationary=[*sensed.stationary, *walls],
            blind_corners=corners,
            sensing_range=self._sensing_range,
        )

    def _lookahead(self, position: complex) -> tuple[complex, float]:
        """Returns the point to head for, and the distance in m after which the robot must stop."""
        if self._waiting_position is not None:
            tolerance = self._spacing.radius * FOLLOWER_TUNING.waiting_tolerance
            distance = abs(self._waiting_position - position)
            return self._waiting_position, max(distance - tolerance, 0.0)
        lane = self._ensure_lane(position)
        return lane.lookahead_point(), lane.remaining_distance(position)

    def _would_stop_within_tolerance(self, remaining: float) -> bool:
        """Returns whether braking now would leave at most the parking tolerance of `remaining` m.

        A base may brake harder than it must, so the braking distance counts only within twice the
        tolerance.
        """
        tolerance = self._spacing.parking_tolerance
        if not tolerance < remaining < 2 * tolerance:
            return remaining <= tolerance
        speed = self._safety.dead_reckoning.velocity.linear
        return remaining <= tolerance + speed * speed / (2 * self._robot.max_acceleration)

    def _update_nearby_geometry(self, position: complex, surroundings: Surroundings) -> Points:
        """Stores the walls, blind corners and sensing range that the safety layer needs.

        Returns the wall points for steering, which may look farther ahead than the safety layer.
        """
        floor, safety, spacing = self._floor, self._safety, self._spacing
        max_travel = self._robot.max_speed * (FOLLOWER_TUNING.steering_period + safety.period)
        _, stationary_range = safety.influence_distances(surroundings.age)
        safety_range = stationary_range + max_travel
        wall_range = max(safety_range, spacing.min_wall_distance + self._steering.lookahead)
        points = self._area.wall_points(position, wall_range, wall_range)
        self._wall_points = []
        if len(points):
            self._wall_points = points[abs(points - position) < safety_range].tolist()

        has_scan = surroundings.scanned_from is not None
        self._sensing_range = surroundings.scan_range
        relies_on_poses = not has_scan or surroundings.partial_scan
        if (
            relies_on_poses
            and (region := floor.nearest_region(position.real, position.imag)) is not None
        ):
            pose_range = floor.pose_exchange_range(region, position) - spacing.widest_radius
            self._sensing_range = min(self._sensing_range, pose_range)

        self._blind_corners = []
        if has_scan and self._wall_points:
            corners = floor.whole.blind_corners
            self._blind_corners = corners[abs(corners - position) < safety_range].tolist()
        return points
