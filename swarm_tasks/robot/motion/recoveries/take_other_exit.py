"""The recovery for a robot whose way out of a closed area is blocked."""

from swarm_tasks.robot.motion.progress_checker import Progress
from swarm_tasks.robot.motion.recoveries.context import RecoveryContext
from swarm_tasks.robot.motion.recoveries.recovery import Recovery, RecoveryStatus
from swarm_tasks.robot.motion.route_planner import RoutePlanner


class TakeOtherExit(Recovery):
    """A recovery that leaves by the nearest way that no obstacle blocks.

    It takes the place of the other recoveries, whose routes could lead right across the area.
    """

    def __init__(self, route_planner: RoutePlanner) -> None:
        self._route_planner = route_planner

    def applies_to(self, context: RecoveryContext) -> bool:
        return context.progress is Progress.STUCK and self._route_planner.is_leaving_closure

    def start(self, context: RecoveryContext) -> RecoveryStatus:
        self._route_planner.plan_way_out(context.position, context.obstacles)
        return RecoveryStatus.FINISHED
