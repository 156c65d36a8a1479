"""Keeping a navigator to the edges. It knows only the floor, so it may need a goal on the way."""

import cmath

from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.parking import GOAL_TOLERANCE
from swarm_tasks.robot.datatypes import Pose

#: A robot this near to such a goal, in m, is ready for the next.
PASSED = 2 * GOAL_TOLERANCE


def intermediate_goal(floor: Floor, place: complex, route: list[complex]) -> Pose | None:
    """The farthest middle of a region on `route` that a navigator would reach by the edges.

    None if it can be sent straight to the route's end.
    """
    if not route:
        return None
    middles = map(floor.middle, floor.regions_crossed([place, *route])[1:-1])
    stops = [*(middle for middle in middles if abs(middle - place) > PASSED), route[-1]]
    stop = next((stop for stop in stops[::-1] if floor.navigable(place, stop)), stops[0])
    return None if stop == route[-1] else Pose(stop.real, stop.imag, cmath.phase(stop - place))
