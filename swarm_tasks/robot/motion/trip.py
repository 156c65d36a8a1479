"""Making a trip: what the base is told until the robot has arrived, whoever does the driving."""

import math
from typing import Literal

import numpy as np

from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.robot.motion.silent_neighbours import forget_departed
from swarm_tasks.robot.sensing.goal_status import Outcome
from swarm_tasks.robot.sensing.region_locator import RegionLocator
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario.model import Scenario

#: `velocity`: the agent steers. `goal`: a navigator does. `none`: the user's own software does.
Drive = Literal["velocity", "goal", "none"]

_RESEND_AFTER = 5.0  # s without moving, after which the navigator has likely missed its goal
_STOPPED_AFTER = 1.5  # s without moving, after which a navigator near its goal has finished
_GOAL_EVERY = 1.0  # s at least: each new goal makes Nav2 plan again
_MOVED = 0.05  # m or rad
_TRIES = 3  # of a goal that has no effect, before another spot is tried
_PROGRESS = 0.5  # m from where it was
#: Seconds without progress after which it says so, and after which it gives up.
_STALLED_AFTER, _STUCK_AFTER = 45.0, 75.0
_QUEUEING = 0.5  # of a second, as which one counts in a crowd


class Trip:
    """From setting out until parking. One within a region only looks for a spot.

    A `direct` trip takes the shortest way that the edges allow, and `destination` may change.
    `last_goal` is when the navigator was last sent a goal, on this trip or the one before. It
    leaves room for the target's robots, or for `company` if that is more.
    """

    def __init__(
        self,
        scenario: Scenario,
        source: str,
        destination: str,
        pilot: MotionPlanner,
        senses: SensorState,
        locator: RegionLocator,
        direct: bool,
        last_goal: float,
        company: int = 0,
    ) -> None:
        self.destination, self.direct, self.last_goal = destination, direct, last_goal
        self.parking = source == destination
        self.arrived = False
        #: What the navigator did with its goal, in the step that finds that it has failed.
        self.trouble = ""
        self._time_left = math.inf
        self._standing = 0.0, locator.pose  # for how long it has made no progress, and where
        self._patience = (
            4 * _PROGRESS / scenario.robot.max_speed + math.tau / scenario.robot.max_turn
        )
        self._company = company
        self._steers_itself = False
        self._scenario, self._source = scenario, source
        self._pilot, self._senses, self._locator = pilot, senses, locator
        self._planned: str | None = None  # the destination that the pilot has
        #: Where it stood, which it goes back to if the law calls it back.
        self._home = None if self.parking else locator.pose
        self._goal: Pose | None = None  # the navigator's
        self._effect = -math.inf, locator.pose  # when that last had an effect, and where
        self._stops = 0  # in the destination, short of that goal
        self._tries = 0  # of that goal, with no effect
        self._failures = 0  # of any goals
        self._retry = -math.inf  # when the next may follow one that has failed

    @property
    def stalled(self) -> bool:
        """Whether it has made no progress for longer than anything should hold it up."""
        return self._standing[0] > max(_STALLED_AFTER, self._patience)

    def goes_on(self, elapsed: float) -> bool:
        """Whether it is worth going on, after another `elapsed` s in which it was free to drive."""
        self._time_left -= elapsed
        (stood, where), pose = self._standing, self._locator.pose
        if self._steers_itself or math.dist(pose[:2], where[:2]) > _PROGRESS:
            self._standing = 0.0, pose
        else:
            self._standing = stood + elapsed * (_QUEUEING if self._pilot.in_crowd else 1), where
        return self._time_left >= 0 and stood <= max(_STUCK_AFTER, 2 * self._patience)

    def start_again(self) -> None:
        self._time_left, self._standing = self._pilot.time_limit, (0.0, self._locator.pose)

    def step(self, now: float, drive: Drive, under_way: bool) -> Velocity | Pose | None:
        """What to tell the base, if anything. `under_way`: it still obeys the last order."""
        self.trouble = ""
        if drive == "goal" and now < max(self._retry, self.last_goal + _GOAL_EVERY * self.direct):
            return None
        forget_departed(now, self._senses, self._pilot)
        if self._planned != self.destination:
            self._plan(now, drive)
        if drive == "velocity":
            return self._steer(now)
        if drive == "goal":
            return self._navigate(now, under_way)
        self._steers_itself = True  # and may take its time to set out
        self.arrived = self._locator.within(self.destination)
        return None

    def _plan(self, now: float, drive: Drive) -> None:
        self.parking &= self._planned is None
        self._planned, pose = self.destination, self._locator.pose
        source, destination = (self._scenario.index[r] for r in (self._source, self.destination))
        self._pilot.start_trip(
            pose,
            source,
            destination,
            self._senses.surroundings(now),
            direct=self.direct,
            spot=self._home if destination == source else None,
            company=max(int(self._scenario.target_counts()[destination]), self._company),
            blind_navigator=drive == "goal" and not self._senses.sees,
        )
        self._time_left = self._pilot.time_limit

    def _steer(self, now: float) -> Velocity | None:
        velocity = self._pilot.compute_velocity(
            now, self._locator.pose, self._senses.surroundings(now)
        )
        self.arrived = velocity is None
        return velocity

    def _navigate(self, now: float, under_way: bool) -> Pose | None:
        senses, pose = self._senses, self._locator.pose
        if senses.sees:
            self._pilot.move_goal_if_taken(now, pose, senses.surroundings(now))
        goal = self._pilot.next_goal(pose)
        if self._goal and goal[:2] == self._goal[:2]:
            if max(map(abs, np.subtract(pose, self._effect[1]))) > _MOVED:
                self._effect, self._tries = (now, pose), 0
            self.arrived = self._pilot.arrived(pose, now - self._effect[0] > _STOPPED_AFTER)
            if self.arrived or (under_way and not self._needs_another(now, pose)):
                return None
            goal = self._pilot.next_goal(pose)
        elif self._goal:  # else it is the first, or the last has failed
            self._stops = self._tries = 0
        self._goal, self._effect, self.last_goal = goal, (now, pose), now
        senses.goal_status.sent(now)
        return goal

    def _needs_another(self, now: float, pose: Pose) -> bool:
        """Whether to send a goal now. A new one would start Nav2's recoveries afresh."""
        outcome = self._senses.goal_status.outcome(now)
        failed = outcome in (Outcome.ABORTED, Outcome.REJECTED)
        if outcome is Outcome.ACTIVE or not (failed or now - self._effect[0] >= _RESEND_AFTER):
            return False
        # A navigator that stops in the region a second time can get no nearer. Where a
        # crowd parks, it is expected to stop short, so the first time will do.
        self._stops += self._locator.within(self.destination)
        self.arrived = self._stops >= (1 if self._pilot.in_stream else 2)
        self._tries += 1
        if failed or self._tries >= _TRIES:  # it may lie where the navigator will not go
            self._pilot.reject_goal(pose)
            self._tries = 0
        if failed:
            self.trouble, self._goal = outcome.value, None
            self._failures += 1
            self._retry = self.last_goal + min(self._failures * _GOAL_EVERY, _RESEND_AFTER)
        return not (failed or self.arrived)
