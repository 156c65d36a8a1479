"""The motion planner, which joins route planning, path following, recoveries and safety."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.mesh import path_length
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.datatypes import Pose, Surroundings, Velocity
from swarm_tasks.robot.motion.barriers.barrier_map import BarrierMap
from swarm_tasks.robot.motion.navigator_goals import NavigatorGoals
from swarm_tasks.robot.motion.passage_turns import PassageTurns, Turn
from swarm_tasks.robot.motion.path_follower import FOLLOWER_TUNING, PathFollower
from swarm_tasks.robot.motion.progress_checker import Progress, ProgressChecker
from swarm_tasks.robot.motion.recoveries.recovery import RecoveryStatus
from swarm_tasks.robot.motion.recoveries.sequence import RecoverySequence
from swarm_tasks.robot.motion.route_planner import RoutePlanner
from swarm_tasks.robot.safety.obstacle_tracker import ObstacleTracker, worst_case_body
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING, SafetyLayer, stopping_distance
from swarm_tasks.scenario.model import Robot, Scenario

_TIME_EPSILON = 1e-9  # s


@dataclass(frozen=True)
class _Tuning:
    #: The part of a trip's time limit that does not depend on its length, in s. It leaves time
    #: for a few recoveries on even the shortest trip.
    base_time_limit: float = 45.0
    #: The time limit also allows this multiple of the driving time at top speed, because a robot
    #: slows down in bends and near other robots.
    driving_time_factor: float = 4.0
    #: The time limit also allows this many progress timeouts for each parking spacing of the
    #: route, because a queue may have a robot at each.
    timeouts_per_spacing: float = 2.0
    #: A robot with more neighbours than this in its steering range is in a crowd, where slow
    #: progress is normal.
    max_neighbours_outside_crowd: int = 2


_TUNING = _Tuning()


class PlannerState(Enum):
    """The states of a `MotionPlanner`. Each transition is a method of the planner.

    `start_trip`:     any state                    -> FOLLOWING_ROUTE
    `_suspend_trip`:  FOLLOWING_ROUTE              -> RECOVERING
    `_wait_for_turn`: FOLLOWING_ROUTE              -> WAITING_FOR_TURN
    `_resume_trip`:   RECOVERING, WAITING_FOR_TURN -> FOLLOWING_ROUTE
    """

    #: No trip has been started yet.
    IDLE = auto()
    #: The robot's route leads to its parking spot.
    FOLLOWING_ROUTE = auto()
    #: A recovery has sent the robot elsewhere, so the end of the route is not the trip's end.
    RECOVERING = auto()
    #: The route leads to a spot outside a narrow passage, where the robot waits for its turn.
    WAITING_FOR_TURN = auto()


class MotionPlanner:
    """The planner that takes one robot to a parking spot, one trip at a time.

    Call `start_trip`, and then `compute_velocity` every `period` seconds. If an external navigator
    drives the robot, send the navigator `update_goal` instead.

    `delay` is the longest time in s from a measurement until the wheels act on the next one.
    `overhang` is how far another robot's body extends beyond the part that a scan detects, in m.
    If `overhang` is None, it is derived from the radius of the fleet's widest robot.
    """

    def __init__(
        self,
        scenario: Scenario,
        floor: Floor,
        rng: np.random.Generator,
        delay: float = SAFETY_TUNING.default_delay,
        overhang: float | None = 0.0,
        period: float = SAFETY_TUNING.default_period,
    ) -> None:
        self._robot = scenario.robot
        self._floor = floor
        floor.prepare()
        #: The lowest top speed in the fleet, in m/s. Any robot may have to follow such a robot.
        self._convoy_speed = min(kind.robot.max_speed for kind in scenario.fleet)
        weakest_braking = worst_case_body(scenario).max_acceleration
        self.safety = SafetyLayer(scenario.robot, delay, period, weakest_braking)
        self._tracker = ObstacleTracker(scenario, floor, self.safety, overhang)
        if floor.whole.plans_on_mesh:  # a map has too many walls to do this within a control step
            floor.narrow_passages.prepare(self._tracker.apparent_radius)
        self._follower = PathFollower(floor, scenario.robot, self.safety, self._tracker)
        self._progress_checker = ProgressChecker(floor.spacing.safety_margin, delay, rng)
        self._route_planner = RoutePlanner(floor, self._follower, self._progress_checker, rng)
        self.turns = PassageTurns(scenario, self._route_planner, self._follower, rng)
        self._turn = Turn.GO
        #: The area that the route keeps to, where that is smaller than the route planner's.
        self._confinement: Area | None = None
        self._recoveries = RecoverySequence(
            scenario.robot,
            self._route_planner,
            self._follower,
            self._progress_checker,
            self.turns,
            rng,
        )
        self._navigator_goals = NavigatorGoals(self._route_planner, self._tracker)
        self.state = PlannerState.IDLE
        #: The time after which the current trip should be given up, in s from its start.
        self.time_limit = 0.0
        self._next_update_time = -math.inf

    @property
    def goal(self) -> Pose:
        """The parking spot at which the current trip ends."""
        return self._route_planner.spot_selector.goal

    @property
    def is_cut_off(self) -> bool:
        """Whether barriers leave no route to the destination. The robot then stands still."""
        return self._route_planner.is_cut_off and not self.is_leaving_closure

    @property
    def is_leaving_closure(self) -> bool:
        """Whether the robot drives out of a closed area. Outside, start the trip again."""
        return self._route_planner.is_leaving_closure

    @property
    def expects_standoff(self) -> bool:
        """Whether the robot is in a long passage out of turn, where it may meet oncoming robots."""
        return self.turns.is_in_long_passage and not self.turns.is_granted

    @property
    def ground(self) -> Area:
        """The floor without the barriers that the trip avoids."""
        return (self._route_planner.restricted_floor or self._floor).whole

    @property
    def obstacles(self) -> Discs:
        """The obstacles that the robot last sensed on its trip, without the walls."""
        return self._tracker.in_floor_frame()

    @property
    def hit_radius(self) -> float:
        """The radius in m that the scan hits among the `obstacles` have."""
        return self._tracker.overhang

    @property
    def paths(self) -> tuple[list[complex], list[complex]]:
        """The last route to the spot and the current route, each from its start."""
        return self._route_planner.paths

    @property
    def in_stream(self) -> bool:
        """Whether this robot is one of many that navigators drive to the same region."""
        return self._route_planner.in_stream

    @property
    def in_crowd(self) -> bool:
        """Whether so many robots are nearby, or on the same trip, that slow progress is normal."""
        neighbour_count = self._follower.neighbour_count
        return self.in_stream or neighbour_count > _TUNING.max_neighbours_outside_crowd

    @property
    def silent_halt_time(self) -> float:
        """How long a neighbour is assumed to keep driving after its last pose arrived, in s."""
        return self._tracker.halt_time

    def start_trip(
        self,
        pose: Pose,
        source: int,
        destination: int,
        surroundings: Surroundings,
        *,
        direct: bool = False,
        spot: Pose | None = None,
        expected_occupants: int = 1,
        blind_navigator: bool = False,
        barriers: BarrierMap | None = None,
        continues: bool = False,
    ) -> None:
        """Starts a trip to a free spot in the region `destination`, which may equal `source`.

        If the floor consists of polygons and the two regions share a door, the route stays within
        those regions where it can. On a map, the route may use the whole floor. A `direct` trip
        instead takes the shortest path that the edges allow. `spot` is the spot to try first, and
        `expected_occupants` is the number of robots that will park in the destination.
        `blind_navigator` is true if a navigator will drive and the agent cannot sense other robots.
        If there are `barriers`, the route avoids them, through any regions. A trip that only
        `continues` between new barriers keeps its count of recoveries.
        """
        self.state = PlannerState.FOLLOWING_ROUTE
        self._next_update_time = -math.inf
        if continues:
            self._recoveries.abandon()
        else:
            self._recoveries.reset()
        self._navigator_goals.reset()
        self._confinement = None
        self._tracker.update(surroundings)
        self._route_planner.start_trip(
            pose,
            source,
            destination,
            self._tracker.in_floor_frame(),
            direct=direct,
            preferred_spot=spot,
            expected_occupants=expected_occupants,
            blind_navigator=blind_navigator,
            barriers=barriers,
        )
        length = path_length([complex(pose.x, pose.y), *self._route_planner.route])
        self.time_limit = self._time_limit_for(length)

    def keep_spot(self, pose: Pose, within: Area | None = None) -> None:
        """Makes the trip that has just started end at `goal`, however crowded that spot gets.

        If an area is given, it must hold a route to the spot. Only a recovery then leaves the area.
        """
        self._route_planner.spot_selector.keep()
        self._confinement = within
        if within:
            position = complex(pose.x, pose.y)
            self._route_planner.plan_route_within(within, position, complex(*self.goal[:2]))
            length = path_length([position, *self._route_planner.route])
            self.time_limit = self._time_limit_for(length)

    def compute_velocity(
        self, now: float, pose: Pose, surroundings: Surroundings
    ) -> Velocity | None:
        """Returns the command to send now, or None once the robot should stop on its spot."""
        safety, follower = self.safety, self._follower
        if (
            not math.isfinite(sum(pose))
            or surroundings.age > safety.delay
            or surroundings.missed_by_neighbour
            or self.is_cut_off
        ):
            return safety.stop(now)
        safety.dead_reckoning.advance(now)
        self._tracker.update(surroundings)
        # When this command takes effect, the pose will be about half a delay old.
        predicted_pose = safety.dead_reckoning.update_prediction(pose, safety.delay / 2)
        position = complex(predicted_pose.x, predicted_pose.y)
        follower.advance(position)
        if self._is_update_due(now):
            self._next_update_time = now + FOLLOWER_TUNING.steering_period
            self._update_plan(now, position)
            follower.update_steering(now, position, surroundings, self.turns.is_settled)
        if self._has_reached_spot(pose, position):
            return None
        if self._turn is Turn.HOLD:
            return safety.stop(now)
        return follower.compute_velocity(now, pose, predicted_pose, surroundings.age)

    def update_goal(self, pose: Pose) -> Pose:
        """Returns the goal to send to a navigator. See `NavigatorGoals.update_goal`."""
        return self._navigator_goals.update_goal(pose)

    def has_arrived(self, pose: Pose, stopped: bool = False) -> bool:
        """Returns whether a navigator has finished the trip. See `NavigatorGoals.has_arrived`."""
        return self._navigator_goals.has_arrived(pose, stopped)

    def move_goal_if_taken(self, now: float, pose: Pose, surroundings: Surroundings) -> bool:
        """Moves a navigator's `goal` if another robot occupies it. Returns whether it moved."""
        return self._navigator_goals.move_goal_if_taken(now, pose, surroundings)

    def reject_goal(self, pose: Pose) -> None:
        """Moves `goal` well away from a position to which a navigator refuses to drive."""
        self._navigator_goals.reject_goal(pose)

    def may_be_out_of_range(
        self, pose: Pose, position: complex, silent_for: float = 0.0, body: Robot | None = None
    ) -> bool:
        """Returns whether a neighbour may have left the range in which its poses are received.

        This robot is at `pose`, and the neighbour's last known position is `position`. The
        neighbour may have driven on for `silent_for` s more than one or two lost poses explain.
        `body` is the neighbour's body, if it has stated one.
        """
        floor = self._floor
        own_region = floor.nearest_region(pose.x, pose.y)
        if own_region is None:
            return False
        other_region = floor.nearest_region(position.real, position.imag)
        if other_region is not None and other_region not in floor.touching_regions(own_region):
            return True
        body = body or self._tracker.unknown_body
        driving_time = self.safety.delay + silent_for
        max_distance = stopping_distance(body.max_speed, driving_time, body.max_acceleration)
        return floor.pose_exchange_range(own_region, position) < max_distance

    def _time_limit_for(self, length: float) -> float:
        """Returns the time limit in s for a route that is `length` m long."""
        driving_time = length / self._convoy_speed + math.tau / self._robot.max_turn
        timeouts = _TUNING.timeouts_per_spacing * length / self._floor.spacing.parking_spacing
        return (
            _TUNING.base_time_limit
            + _TUNING.driving_time_factor * driving_time
            + timeouts * self._progress_checker.timeout
        )

    def _is_update_due(self, now: float) -> bool:
        """Returns whether a steering period has passed, or the clock has jumped backwards."""
        time_left = self._next_update_time - now
        return not 0 < time_left <= FOLLOWER_TUNING.steering_period + _TIME_EPSILON

    def _has_reached_spot(self, pose: Pose, predicted_position: complex) -> bool:
        route_planner = self._route_planner
        return (
            self._follower.is_at_end(predicted_position)
            and bool(route_planner.route)
            and not route_planner.is_leaving_closure
            and self.state is PlannerState.FOLLOWING_ROUTE
            and not route_planner.spot_selector.is_taken(self._tracker.in_floor_frame())
            and self._floor.locate(pose.x, pose.y) == route_planner.destination
        )

    def _update_plan(self, now: float, position: complex) -> None:
        """Revises the spot, checks the progress, and runs the recoveries if there is none."""
        follower, obstacles = self._follower, self._tracker.in_floor_frame()
        self._route_planner.update_region(position)
        if self.state is PlannerState.FOLLOWING_ROUTE:
            self._route_planner.revise_spot(now, position, obstacles)
        self._take_turns(now, position, obstacles)
        progress = self._progress_checker.update(
            now,
            follower.remaining_distance(position),
            follower.neighbour_count,
            follower.is_waiting or self._turn is Turn.HOLD,
        )
        if progress is Progress.NORMAL:
            return
        if self.state is PlannerState.WAITING_FOR_TURN:  # the robot may stay short of its spot
            progress = Progress.DELAYED
        status = self._recoveries.run(now, position, obstacles, progress)
        if self.state is PlannerState.FOLLOWING_ROUTE and status is RecoveryStatus.RUNNING:
            self._suspend_trip()
        elif self.state is PlannerState.RECOVERING and status is RecoveryStatus.FINISHED:
            self._resume_trip(position)

    def _take_turns(self, now: float, position: complex, obstacles: Discs) -> None:
        """Asks for the next narrow passage, and obeys the answer unless a recovery is running."""
        is_waiting = self.state is PlannerState.WAITING_FOR_TURN
        turn = self.turns.update(now, position, is_waiting)
        self._turn = Turn.GO if self.state is PlannerState.RECOVERING else turn
        if self._turn is Turn.WAIT:
            self._wait_for_turn(position, obstacles)
        elif is_waiting:
            self._resume_trip(position)

    def _wait_for_turn(self, position: complex, obstacles: Discs) -> None:
        self.state = PlannerState.WAITING_FOR_TURN
        self.turns.drive_to_waiting_spot(position, obstacles)

    def _suspend_trip(self) -> None:
        self.state = PlannerState.RECOVERING

    def _resume_trip(self, position: complex) -> None:
        self.state = PlannerState.FOLLOWING_ROUTE
        self._recoveries.abandon()
        self._route_planner.plan_route_to_spot(position)
        area = self._confinement
        if area and area.in_free_space(position):
            self._route_planner.plan_route_within(area, position, complex(*self.goal[:2]))
