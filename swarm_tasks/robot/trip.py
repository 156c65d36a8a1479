"""Making a trip: what the base is told until the robot has arrived, whoever does the driving."""

from typing import Literal

import numpy as np

from swarm_tasks.robot.body import STOP, Pose, Velocity
from swarm_tasks.robot.locator import Locator
from swarm_tasks.robot.pilot import Pilot
from swarm_tasks.robot.senses import Senses

#: `velocity`: the agent steers. `goal`: a navigator does. `none`: the user's own software does.
Drive = Literal["velocity", "goal", "none"]

_BLIND_AFTER = 0.6  # s: the wheels pause on a pose or scan this old, before it counts as stale
_RESEND_AFTER = 5.0  # s without moving, after which the navigator has likely missed its goal
_MOVED = 0.05  # m or rad


class Trip:
    """One trip, for which the `pilot` has been set. One within a region only looks for a spot."""

    def __init__(
        self, source: str, destination: str, pilot: Pilot, senses: Senses, locator: Locator
    ) -> None:
        self.parking = source == destination
        self.arrived = False
        #: Seconds until it should be given up.
        self.time_left = pilot.time_limit
        self._destination, self._pilot = destination, pilot
        self._senses, self._locator = senses, locator
        self._sent: tuple[float, Pose] | None = None  # when the goal last had an effect, and where

    def step(self, now: float, drive: Drive, under_way: bool) -> Velocity | Pose | None:
        """What to tell the base, if anything. `under_way`: it still obeys the last order."""
        if drive == "velocity":
            return self._steer(now)
        if drive == "goal":
            return self._navigate(now, under_way)
        self.arrived = self._locator.region(self._destination) == self._destination
        return None

    def _steer(self, now: float) -> Velocity | None:
        if self._senses.age(now) > _BLIND_AFTER:
            return STOP
        velocity = self._pilot.steer(now, self._locator.pose, self._senses.surroundings(now))
        self.arrived = velocity is None
        return velocity

    def _navigate(self, now: float, under_way: bool) -> Pose | None:
        senses, pose = self._senses, self._locator.pose
        if senses.sees and self._pilot.revise(now, pose, senses.surroundings(now)):
            self._sent = None
        if self._sent and self._pilot.arrived(pose):
            self.arrived = True
            return None
        if self._sent and under_way:
            if max(map(abs, np.subtract(pose, self._sent[1]))) > _MOVED:
                self._sent = now, pose
            if now - self._sent[0] < _RESEND_AFTER:
                return None
        self._sent = now, pose
        return self._pilot.goal
