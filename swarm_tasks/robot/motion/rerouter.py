"""Choosing another region for a robot that barriers keep from its own."""

import math
from dataclasses import dataclass

from swarm_tasks.robot.deciding.decider import Decider
from swarm_tasks.robot.motion.barriers.barrier_map import BarrierMap
from swarm_tasks.robot.motion.motion_stack import MotionStack
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class _Tuning:
    #: A robot that has found its only way blocked waits this long in s before it turns back, in
    #: case the way opens again.
    patience: float = 15.0
    #: A surplus robot that the law sends nowhere for this time in s returns to where it came from.
    #: The time outlasts the spread of new counts.
    idle_time: float = 4.0
    #: The least time in s between two attempts to drive out of a closed area or a doorway.
    parking_interval: float = 5.0
    #: The distance in m after which a robot checks again which regions it can reach.
    recheck_distance: float = 0.5


_TUNING = _Tuning()


class Rerouter:
    """The rules by which a robot turns back, returns, or makes room. It starts no trip itself."""

    def __init__(self, scenario: Scenario, stack: MotionStack, decider: Decider) -> None:
        #: The regions that the robot cannot reach, by the barriers that it is certain of.
        self.unreachable: frozenset[str] = frozenset()
        #: The barriers and the position for which `unreachable` was computed.
        self._unreachable_from: tuple[BarrierMap | None, complex] = None, 0j
        #: The regions to which a trip has found no route between the present barriers.
        self._failed: set[str] = set()
        self._names = scenario.regions
        self._stack = stack
        self._decider = decider
        #: The region that the robot last served, or in which it started.
        self._home: str | None = None
        self._has_turned_back = False
        self._was_interrupted = False
        self._cut_off_since = self._idle_since = math.inf
        self._last_parking = -math.inf

    @property
    def _position(self) -> complex:
        return complex(*self._stack.locator.pose[:2])

    def update_unreachable(self) -> frozenset[str]:
        """Returns `unreachable`, which is computed anew if the barriers or the position differ."""
        barriers, (mapped, checked_at) = self._stack.barriers.map, self._unreachable_from
        if barriers is not mapped:
            self._failed.clear()
        # A robot that is carried can get to the other side of a barrier.
        elif not barriers or abs(self._position - checked_at) < _TUNING.recheck_distance:
            return self.unreachable
        self._unreachable_from = barriers, self._position
        regions = barriers.unreachable_regions(self._position)
        self.unreachable = frozenset(self._names[region] for region in regions) | self._failed
        return self.unreachable

    def on_trip_started(self, source: str) -> None:
        self._home = self._home or source
        self._was_interrupted = False

    def on_arrival(self, region: str) -> None:
        """Makes the region the robot's home, if the robot is needed there."""
        if self._is_wanted(region) and not (self._has_turned_back and self._decider.has_surplus):
            self._home, self._has_turned_back = region, False

    def on_trip_interrupted(self) -> None:
        """Records that the robot was stopped on its way, possibly in a doorway."""
        self._was_interrupted = True

    def must_turn_back(self, now: float, is_cut_off: bool) -> bool:
        """Returns whether a robot whose trip `is_cut_off` has waited for long enough."""
        self._cut_off_since = min(self._cut_off_since, now) if is_cut_off else math.inf
        # Only a robot that stands before the blockage would notice at once that it has gone.
        watches = self._stack.drive == "velocity" and self._stack.barriers.memory.is_in_sight(now)
        return now - self._cut_off_since >= _TUNING.patience * watches

    def turn_back(self, destination: str) -> str | None:
        """Returns the nearest region that the robot can reach, other than `destination`."""
        self._cut_off_since = math.inf
        self._has_turned_back = True
        floor, position = self._stack.floor, self._position
        self._failed.add(destination)
        self.unreachable |= self._failed
        if (here := self._stack.locator.region(None)) and here not in self.unreachable:
            return here
        distances = {
            name: abs(floor.middle(region) - position)
            for region, name in enumerate(self._names)
            if name not in self.unreachable
        }
        return min(distances, key=distances.__getitem__, default=None)

    def region_to_return_to(self, now: float) -> str | None:
        """Returns where a robot that barriers have left stranded on its way should go, or None.

        That is the region which it came from, or else the rest region.
        """
        decider, home = self._decider, self._home
        region = decider.region
        if not (region and decider.is_stranded):
            self._idle_since = math.inf
            return None
        self._idle_since = min(self._idle_since, now)
        is_passing = self._has_turned_back or not self._is_wanted(region)
        if not is_passing or now - self._idle_since < _TUNING.idle_time:
            return None
        self._has_turned_back = False
        assert decider.policy
        choices = (home, decider.policy.scenario.rest)
        choice = next((name for name in choices if name and name not in self.unreachable), None)
        return None if choice == region else choice

    def must_park_again(self, now: float) -> bool:
        """Returns whether a robot without a trip stands in a closed area, or in others' way."""
        stack = self._stack
        may_be_misplaced = stack.barriers.map or self._was_interrupted
        if not may_be_misplaced or 0 <= now - self._last_parking < _TUNING.parking_interval:
            return False
        self._last_parking = now
        position, region = self._position, self._decider.region
        if stack.barriers.map.distance_to_closures(position) < stack.floor.spacing.radius:
            return True
        was_interrupted, self._was_interrupted = self._was_interrupted, False
        if stack.barriers.obstructs or not (region and was_interrupted):
            return stack.barriers.obstructs
        return stack.floor.parking(self._names.index(region)).blocks_traffic(position)

    def _is_wanted(self, region: str) -> bool:
        policy = self._decider.policy
        assert policy
        scenario = policy.scenario
        return region == scenario.rest or scenario.target[scenario.index[region]] > 0
