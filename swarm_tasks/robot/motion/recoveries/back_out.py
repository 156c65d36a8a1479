"""The recovery that takes a stuck robot back out of a long passage, so that another can leave."""

import math
from dataclasses import dataclass

from swarm_tasks.floor.floor import Floor
from swarm_tasks.robot.motion.passage_turns import PassageTurns
from swarm_tasks.robot.motion.path_follower import PathFollower
from swarm_tasks.robot.motion.progress_checker import Progress, ProgressChecker
from swarm_tasks.robot.motion.recoveries.context import RecoveryContext
from swarm_tasks.robot.motion.recoveries.recovery import Recovery, RecoveryStatus


@dataclass(frozen=True)
class _Tuning:
    #: The stuck count at which a robot with the right of way backs out too. By then an oncoming
    #: convoy would have begun to back out, and a dead robot would have been found to be a blockage.
    stuck_limit_with_right_of_way: int = 6
    #: The stuck count from which a robot with the right of way tries to squeeze past.
    stuck_limit_for_clearance: int = 3
    #: An obstacle blocks the robot if it is on the lane within this many parking spacings.
    lookahead: float = 1.5
    #: A robot that is stuck this often on its way out drives on again.
    max_stuck_on_the_way_out: int = 8
    #: The bounds of the wait outside, in progress timeouts. The other robot is close behind.
    wait: tuple[float, float] = (1.0, 3.0)


_TUNING = _Tuning()


class BackOut(Recovery):
    """A recovery for robots that have met in a long passage, in spite of taking turns.

    A robot has the right of way if the counter has given it the turn, or else if it drives towards
    the mouth with the higher index. Two oncoming robots agree on that without any message.
    """

    def __init__(
        self,
        floor: Floor,
        turns: PassageTurns,
        follower: PathFollower,
        progress_checker: ProgressChecker,
    ) -> None:
        self._floor = floor
        self._turns = turns
        self._follower = follower
        self._progress_checker = progress_checker
        self._times_stuck = 0
        self._wait_until = math.inf

    def applies_to(self, context: RecoveryContext) -> bool:
        crossing = self._turns.crossing
        if not (self._turns.is_in_long_passage and crossing) or crossing.entry is None:
            return False
        if not self._is_blocked_ahead(context):
            return False
        if not self._has_right_of_way:
            return True
        if context.progress is Progress.STUCK:
            return not context.has_usable_spot
        # With less clearance, the robot would leave an oncoming robot no room to turn.
        return context.stuck_count < _TUNING.stuck_limit_for_clearance

    def start(self, context: RecoveryContext) -> RecoveryStatus:
        if self._has_right_of_way and context.stuck_count < _TUNING.stuck_limit_with_right_of_way:
            return RecoveryStatus.FINISHED  # the robot stands its ground
        self._turns.drive_to_waiting_spot(context.position, context.obstacles)
        self._times_stuck = 0
        self._wait_until = math.inf
        return RecoveryStatus.RUNNING

    def update(self, context: RecoveryContext) -> RecoveryStatus:
        self._times_stuck += 1
        is_outside = not (self._turns.request and self._turns.request.inside)
        if is_outside and self._wait_until == math.inf:
            self._wait_until = self._progress_checker.draw_deadline(context.now, *_TUNING.wait)
        if context.now > self._wait_until or self._times_stuck > _TUNING.max_stuck_on_the_way_out:
            return RecoveryStatus.FINISHED
        return RecoveryStatus.RUNNING

    @property
    def _has_right_of_way(self) -> bool:
        request = self._turns.request
        return self._turns.is_granted or bool(request and request.entry < request.exit)

    def _is_blocked_ahead(self, context: RecoveryContext) -> bool:
        spacing, position = self._floor.spacing, context.position
        lane = self._follower.points_ahead(position)
        lane = lane[abs(lane - position) < _TUNING.lookahead * spacing.parking_spacing]
        centres, radii = context.obstacles
        return bool((abs(lane[1:, None] - centres) - radii < spacing.min_wall_distance).any())
