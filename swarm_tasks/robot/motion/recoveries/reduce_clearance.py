"""The recovery that lets a delayed robot pass closer to other robots."""

from dataclasses import dataclass

from swarm_tasks.robot.motion.path_follower import PathFollower
from swarm_tasks.robot.motion.progress_checker import Progress
from swarm_tasks.robot.motion.recoveries.context import RecoveryContext
from swarm_tasks.robot.motion.recoveries.recovery import Recovery, RecoveryStatus


@dataclass(frozen=True)
class _Tuning:
    #: How long the clearance stays reduced after the robot was last delayed, in s. If it were much
    #: shorter, the robot would stop again before it has passed the other robot.
    duration: float = 2.5


_TUNING = _Tuning()


class ReduceClearance(Recovery):
    """A recovery that drops the extra room which steering normally leaves round other robots.

    The robot keeps the planning clearance, and the safety layer is not affected.
    """

    def __init__(self, follower: PathFollower) -> None:
        self._follower = follower

    def applies_to(self, context: RecoveryContext) -> bool:
        return context.progress is Progress.DELAYED

    def start(self, context: RecoveryContext) -> RecoveryStatus:
        self._follower.reduce_clearance_until(context.now + _TUNING.duration)
        return RecoveryStatus.FINISHED
