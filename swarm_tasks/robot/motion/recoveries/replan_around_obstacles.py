"""The recovery that plans a new route round everything that a stuck robot senses."""

from dataclasses import dataclass

from swarm_tasks.robot.motion.progress_checker import Progress
from swarm_tasks.robot.motion.recoveries.context import RecoveryContext
from swarm_tasks.robot.motion.recoveries.recovery import Recovery, RecoveryStatus
from swarm_tasks.robot.motion.route_planner import RoutePlanner


@dataclass(frozen=True)
class _Tuning:
    #: A robot that has another route keeps replanning until its `stuck_count` is this far
    #: above its `stuck_limit`, and then backs off. Without a bound, robots that keep blocking each
    #: other's new routes would never back off.
    extra_attempts: int = 2


_TUNING = _Tuning()


class ReplanAroundObstacles(Recovery):
    """A recovery that treats all sensed obstacles as walls, and drives to a reachable spot."""

    def __init__(self, route_planner: RoutePlanner) -> None:
        self._route_planner = route_planner

    def applies_to(self, context: RecoveryContext) -> bool:
        return (
            context.progress is Progress.STUCK
            and context.stuck_count < context.stuck_limit + _TUNING.extra_attempts
            and context.has_usable_spot
        )

    def start(self, context: RecoveryContext) -> RecoveryStatus:
        position, selector = context.position, self._route_planner.spot_selector
        selector.select_nearby(position, context.obstacles, context.usable_spot_costs)
        self._route_planner.plan_route_within(context.reachable_area, position, selector.position)
        return RecoveryStatus.FINISHED
