"""Moving robots' goals to free positions, as their regions fill with parked robots."""

from dataclasses import dataclass

import numpy as np
import shapely

from swarm_tasks.arrays import Array, IntArray, Points, as_xy
from swarm_tasks.floor.floor import Floor
from swarm_tasks.scenario.model import Robot
from swarm_tasks.simulation.navigation.goal_planner import GoalPlanner
from swarm_tasks.simulation.navigation.route_tracker import RouteTracker


@dataclass(frozen=True)
class _Tuning:
    #: How far beyond its stopping distance a robot claims a position, in parking spacings. With
    #: less, it would have to brake hard if its goal turned out to be occupied.
    claim_distance: float = 1.5


_TUNING = _Tuning()


class GoalAdjuster:
    """The part of the navigator that decides when a goal moves. `GoalPlanner` decides where to.

    The arguments `positions` and `speeds` cover all robots, and `active` lists those that have a
    goal and the body `robot`.
    """

    def __init__(
        self, floor: Floor, robot: Robot, tracker: RouteTracker, planner: GoalPlanner
    ) -> None:
        self._floor = floor
        self._robot = robot
        self._tracker = tracker
        self._planner = planner
        #: How full the regions will be, as of the last `update_occupancy`.
        self.occupancy = planner.occupancy(tracker.regions)

    def update_occupancy(self, positions: Points) -> None:
        """Counts each robot in its goal's region, or by position if it is not being navigated."""
        tracker = self._tracker
        regions = tracker.regions.copy()
        unmanaged = tracker.parked() & ~tracker.claimed
        regions[unmanaged] = self._floor.locate_all(as_xy(positions[unmanaged]))
        self.occupancy = self._planner.occupancy(regions)

    def move_enclosed_goals(self, active: IntArray, positions: Points) -> None:
        """Redirects each robot whose goal lies in a parked crowd to the near edge of that crowd."""
        tracker = self._tracker
        unclaimed = active[~tracker.claimed[active]]
        occupied = tracker.occupied_positions(positions)
        for region in self.occupancy.packed.nonzero()[0].tolist():
            robots = unclaimed[tracker.regions[unclaimed] == region]
            separation = self.occupancy.separations[region]
            goals = self._planner.open_goals(
                positions[robots], tracker.goals[robots], region, separation, occupied
            )
            moved = goals != tracker.goals[robots]
            for i, goal in zip(robots[moved].tolist(), goals[moved].tolist(), strict=True):
                tracker.redirect(i, positions[i], goal)

    def claim_positions(self, active: IntArray, positions: Points, speeds: Array) -> None:
        """Lets each robot claim a parking position once it nears its goal, or a crowd before it.

        The robots that arrive first thus get the positions at the back, whenever they were sent.
        """
        tracker, planner = self._tracker, self._planner
        robots = active[~tracker.claimed[active]]
        goals = tracker.goals[robots]
        legs = tracker.legs(robots, positions)
        lookahead = speeds[robots] ** 2 / (2 * self._robot.max_acceleration)
        lookahead += _TUNING.claim_distance * self._floor.spacing.parking_spacing
        near_goal = tracker.remaining(robots, legs) < lookahead
        ahead = np.exp(1j * np.angle(legs)) * np.minimum(lookahead, abs(legs))
        probes = np.where(near_goal, goals, positions[robots] + ahead)
        arriving = near_goal.copy()
        for region in self.occupancy.crowded.nonzero()[0].tolist():
            bound_here = tracker.regions[robots] == region
            shape = self._floor.regions[region]
            arriving[bound_here] |= shapely.intersects_xy(shape, as_xy(probes[bound_here]))
        if not arriving.any():
            return

        robots = robots[arriving]
        goals = goals[arriving]
        probes = probes[arriving]
        near_goal = near_goal[arriving]
        occupied = tracker.occupied_positions(positions)
        occupants = tracker.occupants()
        regions = tracker.regions[robots]
        separations = self.occupancy.separations[regions]
        full = planner.is_full(probes, goals, separations, self.occupancy.packed[regions], occupied)
        for k in (near_goal | full).nonzero()[0].tolist():
            i = robots[k]
            position = planner.free_position(
                positions[i], probes[k], goals[k], regions[k], separations[k], occupied, occupants
            )
            if tracker.redirect(i, positions[i], position) or near_goal[k]:
                tracker.set_claimed(i, True)
                occupied = np.append(occupied, tracker.goals[i])
                occupants = np.append(occupants, i)
