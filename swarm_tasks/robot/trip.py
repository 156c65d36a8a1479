"""Making a trip: what the base is told until the robot has arrived, whoever does the driving."""

import math
from typing import Literal

import numpy as np

from swarm_tasks.robot.body import Pose, Velocity
from swarm_tasks.robot.locator import Locator
from swarm_tasks.robot.pilot import Pilot
from swarm_tasks.robot.senses import Senses
from swarm_tasks.scenario.model import Scenario

#: `velocity`: the agent steers. `goal`: a navigator does. `none`: the user's own software does.
Drive = Literal["velocity", "goal", "none"]

_RESEND_AFTER = 5.0  # s without moving, after which the navigator has likely missed its goal
_STOPPED_AFTER = 1.5  # s without moving, after which a navigator near its goal has finished
_GOAL_EVERY = 1.0  # s at least: each new goal makes Nav2 plan again
_SILENT_AFTER = 0.6  # s
_MOVED = 0.05  # m or rad


class Trip:
    """From setting out until parking. One within a region only looks for a spot.

    A `direct` trip takes the shortest way that the edges allow, and `destination` may change.
    `last_goal` is when the navigator was last sent a goal, on this trip or the one before.
    """

    def __init__(
        self,
        scenario: Scenario,
        source: str,
        destination: str,
        pilot: Pilot,
        senses: Senses,
        locator: Locator,
        direct: bool,
        last_goal: float,
    ) -> None:
        self.destination, self.direct, self.last_goal = destination, direct, last_goal
        self.parking = source == destination
        self.arrived = False
        #: Seconds until it should be given up.
        self.time_left = math.inf
        self._scenario, self._source = scenario, source
        self._pilot, self._senses, self._locator = pilot, senses, locator
        self._planned: str | None = None  # the destination that the pilot has
        #: Where it stood, which it goes back to if the law calls it back.
        self._home = None if self.parking else locator.pose
        self._goal: Pose | None = None  # the navigator's
        self._effect = -math.inf, locator.pose  # when that last had an effect, and where
        self._stops = 0  # in the destination, short of that goal

    def step(self, now: float, drive: Drive, under_way: bool) -> Velocity | Pose | None:
        """What to tell the base, if anything. `under_way`: it still obeys the last order."""
        if drive == "goal" and self.direct and now < self.last_goal + _GOAL_EVERY:
            return None
        self._senses.forget_neighbours(now - _SILENT_AFTER, self._may_have_left)
        if self._planned != self.destination:
            self._plan(now)
        if drive == "velocity":
            return self._steer(now)
        if drive == "goal":
            return self._navigate(now, under_way)
        self.arrived = self._locator.within(self.destination)
        return None

    def _may_have_left(self, place: complex) -> bool:
        """Whether a robot that was last heard there is silent only because nobody listens."""
        return self._senses.has_scanner or self._pilot.out_of_earshot(self._locator.pose, place)

    def _plan(self, now: float) -> None:
        self.parking &= self._planned is None
        self._planned, pose = self.destination, self._locator.pose
        source, destination = (self._scenario.index[r] for r in (self._source, self.destination))
        self._pilot.go(
            pose,
            source,
            destination,
            self._senses.surroundings(now),
            direct=self.direct,
            spot=self._home if destination == source else None,
            company=int(self._scenario.target_counts()[destination]),
        )
        self.time_left = self._pilot.time_limit

    def _steer(self, now: float) -> Velocity | None:
        velocity = self._pilot.steer(now, self._locator.pose, self._senses.surroundings(now))
        self.arrived = velocity is None
        return velocity

    def _navigate(self, now: float, under_way: bool) -> Pose | None:
        senses, pose = self._senses, self._locator.pose
        if senses.sees:
            self._pilot.revise(now, pose, senses.surroundings(now))
        goal = self._pilot.next_goal(pose)
        if self._goal and goal[:2] == self._goal[:2]:
            if max(map(abs, np.subtract(pose, self._effect[1]))) > _MOVED:
                self._effect = now, pose
            self.arrived = self._pilot.arrived(pose, now - self._effect[0] > _STOPPED_AFTER)
            if self.arrived or (under_way and now - self._effect[0] < _RESEND_AFTER):
                return None
            # A navigator that stops in the region a second time can get no nearer.
            self._stops += under_way and self._locator.within(self.destination)
            if self._stops > 1:
                self.arrived = True
                return None
        else:
            self._stops = 0
        self._goal, self._effect, self.last_goal = goal, (now, pose), now
        return goal
