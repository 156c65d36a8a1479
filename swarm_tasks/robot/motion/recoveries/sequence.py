"""The order in which the recoveries are tried."""

import math

import numpy as np

from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.motion.passage_turns import PassageTurns
from swarm_tasks.robot.motion.path_follower import PathFollower
from swarm_tasks.robot.motion.progress_checker import Progress, ProgressChecker
from swarm_tasks.robot.motion.recoveries.back_off import BackOff
from swarm_tasks.robot.motion.recoveries.back_out import BackOut
from swarm_tasks.robot.motion.recoveries.context import RecoveryContext
from swarm_tasks.robot.motion.recoveries.recovery import Recovery, RecoveryStatus
from swarm_tasks.robot.motion.recoveries.reduce_clearance import ReduceClearance
from swarm_tasks.robot.motion.recoveries.replan_around_obstacles import ReplanAroundObstacles
from swarm_tasks.robot.motion.recoveries.take_other_exit import TakeOtherExit
from swarm_tasks.robot.motion.route_planner import RoutePlanner
from swarm_tasks.scenario.model import Robot


class RecoverySequence:
    """A robot's recoveries, with the counts by which they escalate during a trip.

    Call `reset` at the start of each trip, and `run` whenever the progress is not NORMAL.
    """

    def __init__(
        self,
        robot: Robot,
        route_planner: RoutePlanner,
        follower: PathFollower,
        progress_checker: ProgressChecker,
        turns: PassageTurns,
        rng: np.random.Generator,
    ) -> None:
        #: The first that applies is used. The first two are for special places, and the others go
        #: from the mildest to the most disruptive.
        self._recoveries: tuple[Recovery, ...] = (
            TakeOtherExit(route_planner),
            BackOut(route_planner.floor, turns, follower, progress_checker),
            ReduceClearance(follower),
            ReplanAroundObstacles(route_planner),
            BackOff(robot, route_planner, follower, progress_checker, rng),
        )
        self._route_planner = route_planner
        self._running: Recovery | None = None
        self._stuck_count = 0
        self._suspension_count = 0
        self._last_stuck_position = complex(math.inf)

    def reset(self) -> None:
        """Abandons any running recovery, and clears the counts."""
        self._running = None
        self._stuck_count = 0
        self._suspension_count = 0
        self._last_stuck_position = complex(math.inf)

    def abandon(self) -> None:
        """Abandons any running recovery, and keeps the counts, because the trip goes on."""
        self._running = None

    def run(
        self, now: float, position: complex, obstacles: Discs, progress: Progress
    ) -> RecoveryStatus:
        """Starts or continues a recovery. Returns RUNNING for as long as the trip is suspended.

        While a recovery is running, STUCK goes to that recovery alone. DELAYED still goes through
        the list, because the robot can be delayed on the recovery's route too.
        """
        is_stuck = progress is Progress.STUCK
        if is_stuck and self._running is None:
            self._count_stuck(position)
        context = RecoveryContext(
            now,
            position,
            obstacles,
            progress,
            self._stuck_count,
            self._suspension_count,
            self._route_planner,
        )
        if is_stuck and self._running is not None:
            self._continue(self._running, context)
        else:
            self._start_first_applicable(context)
        return RecoveryStatus.FINISHED if self._running is None else RecoveryStatus.RUNNING

    def _count_stuck(self, position: complex) -> None:
        """Increments the stuck count.

        The count restarts if the robot has come over a parking spacing nearer to its spot since it
        was last stuck.
        """
        spot = self._route_planner.spot_selector.position
        parking_spacing = self._route_planner.floor.spacing.parking_spacing
        if abs(spot - position) < abs(spot - self._last_stuck_position) - parking_spacing:
            self._stuck_count = 0
        self._stuck_count += 1
        self._last_stuck_position = position

    def _start_first_applicable(self, context: RecoveryContext) -> None:
        for recovery in self._recoveries:
            if recovery.applies_to(context):
                if recovery.start(context) is RecoveryStatus.RUNNING:
                    self._running = recovery
                    self._suspension_count += 1
                return

    def _continue(self, recovery: Recovery, context: RecoveryContext) -> None:
        if recovery.update(context) is RecoveryStatus.FINISHED:
            self._running = None
            self._stuck_count = 0
