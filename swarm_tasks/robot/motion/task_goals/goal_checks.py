"""Testing a task goal against the floor, and finding the ground that its route should keep to."""

import math
from functools import lru_cache

import shapely

from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.plane import format_position
from swarm_tasks.inputs.values import short_repr
from swarm_tasks.robot.motion.barriers.barrier_map import BarrierMap
from swarm_tasks.topics import FRAME, Reason, TaskGoal, TaskGoalCode


def check_message(goal: TaskGoal) -> Reason | None:
    """Returns why no robot could follow the goal, or None."""
    if not all(map(math.isfinite, (goal.x, goal.y, goal.yaw or 0.0))):
        return TaskGoalCode.NOT_FINITE.reason()
    if goal.frame.lstrip("/") not in ("", FRAME):
        return TaskGoalCode.FOREIGN_FRAME.reason(frame=short_repr(goal.frame))
    return None


def check_position(barriers: BarrierMap, region: int, name: str, goal: complex) -> Reason | None:
    """Returns why a robot of the region with this index and `name` cannot stand at `goal`, or None.

    The blockages are not tested, because they count only if a route must avoid them.
    """
    floor, position = barriers.floor, format_position(goal)
    gap = floor.spacing.min_wall_distance
    if floor.locate(goal.real, goal.imag) != region:
        return TaskGoalCode.OUTSIDE_REGION.reason(position=position, region=name)
    if not floor.passable.in_free_space(goal):
        return TaskGoalCode.IN_OBSTACLE.reason(position=position, gap=gap)
    if barriers.distance_to_closures(goal) < gap:
        return TaskGoalCode.IN_CLOSED_AREA.reason(position=position, gap=gap)
    return None


@lru_cache(maxsize=64)  # the robots in one process share their floor, and so these areas
def confined_to(area: Area, region: shapely.Polygon) -> Area:
    """Returns the part of `area` on which a robot's centre stays inside the region."""
    spacing = area.spacing
    # The new walls lie so far outside that the free space reaches the region's border.
    kept = region.buffer(spacing.min_wall_distance + spacing.safety_margin / 4, join_style="mitre")
    return area.without(area.shape.envelope.buffer(spacing.radius, join_style="mitre") - kept)
