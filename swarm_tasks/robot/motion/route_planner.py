"""Global planning for one trip: which parking spot to drive to, and by which route."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.restricted_floor import RestrictedFloor
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.motion.barriers.barrier_map import BarrierMap
from swarm_tasks.robot.motion.path_follower import PathFollower
from swarm_tasks.robot.motion.progress_checker import ProgressChecker
from swarm_tasks.robot.motion.spot_selector import SpotSelector


@dataclass(frozen=True)
class _Tuning:
    #: How far along its lane a robot looks for the door that it is blocked at, in parking
    #: spacings. A door that is much farther ahead has nothing to do with the blockage.
    door_lookahead: float = 2.0


_TUNING = _Tuning()


class RoutePlanner:
    """The global planner, which holds the current trip's regions, parking spot and route.

    Each new route is passed to `follower`, and resets `progress_checker`. Regions are indices.
    """

    def __init__(
        self,
        floor: Floor,
        follower: PathFollower,
        progress_checker: ProgressChecker,
        rng: np.random.Generator,
    ) -> None:
        self.floor = floor
        self._follower = follower
        self._progress_checker = progress_checker
        self._rng = rng
        #: The region that the robot is in. Only a direct trip updates it after the start.
        self.current_region = 0
        self.destination = 0
        #: Whether the trip takes the shortest path that the edges allow, through any regions.
        self.is_direct = False
        #: Whether this robot is in a stream: a crowd that navigators drive to the same region.
        self.in_stream = False
        #: The part of the floor that the trip may use, regardless of any sensed obstacles.
        self.area = floor.whole
        #: The floor without the barriers that the trip avoids, or None if there are none.
        self.restricted_floor: RestrictedFloor | None = None
        #: Whether barriers, or doors that are too narrow, leave no route to the destination.
        self.is_cut_off = False
        #: The start and the waypoints of the last route to the spot, and of the current route.
        self.paths: tuple[list[complex], list[complex]] = [], []
        #: The area and the goal by which the robot leaves a closed area, while it is inside.
        self._way_out: tuple[Area, complex] | None = None
        self._barriers = BarrierMap(floor)
        self._previous_region = 0
        self._spot_selector: SpotSelector | None = None
        self._reconsider_spot_on_entry = False

    @property
    def spot_selector(self) -> SpotSelector:
        """The selector that holds the current trip's parking spot."""
        if self._spot_selector is None:
            raise RuntimeError("there is no parking spot until start_trip has been called")
        return self._spot_selector

    @property
    def route(self) -> list[complex]:
        """The waypoints that the robot is following. The list is empty if no route was found."""
        return self._follower.route

    @property
    def is_leaving_closure(self) -> bool:
        """Whether the route leads out of a closed area, and not yet to the spot."""
        return self._way_out is not None

    @property
    def exit_position(self) -> complex | None:
        """Where the robot leaves the closed area that it is in, or None."""
        return self._way_out[1] if self._way_out else None

    def reachable(self, position: complex, points: Points) -> np.ndarray:
        """Returns whether the walls and the barriers let the robot reach each of the points."""
        if self.restricted_floor:
            return self.restricted_floor.reachable(position, points)
        return self.area.in_free_space(points)

    def start_trip(
        self,
        pose: Pose,
        source: int,
        destination: int,
        obstacles: Discs,
        *,
        direct: bool = False,
        preferred_spot: Pose | None = None,
        expected_occupants: int = 1,
        blind_navigator: bool = False,
        barriers: BarrierMap | None = None,
    ) -> None:
        """Selects a spot and plans a route. `MotionPlanner.start_trip` explains the options."""
        floor, position = self.floor, complex(pose.x, pose.y)
        region = floor.nearest_region(pose.x, pose.y)
        self.current_region = source if region is None else region
        self._previous_region = self.current_region
        self.destination = destination
        self.is_direct = direct
        selector = SpotSelector(floor, destination, expected_occupants, self._rng)
        self._spot_selector = selector
        outside_destination = self.current_region != destination
        self.in_stream = blind_navigator and selector.expects_crowd and outside_destination
        self._reconsider_spot_on_entry = False
        self.restricted_floor, self._way_out = None, None
        self.is_cut_off = floor.is_out_of_reach(position, destination)
        if barriers:
            start = self._avoid(barriers, position)
            if preferred_spot and not self.reachable(
                start, np.array([complex(*preferred_spot[:2])])
            ):
                preferred_spot = None

        if preferred_spot and floor.locate(preferred_spot.x, preferred_spot.y) == destination:
            spot = floor.passable.nearest_free(complex(preferred_spot.x, preferred_spot.y))
            selector.set_spot(position, spot, obstacles)
        elif self.in_stream:
            selector.select_for_stream(position, self.current_region, obstacles)
        elif direct and outside_destination:
            costs = selector.parking.costs_from_afar(position, expected_occupants)
            selector.select_at_random(position, costs, obstacles)
            self._reconsider_spot_on_entry = expected_occupants > 0
        elif source != destination and not len(obstacles.radii):
            selector.select_at_random(position, selector.parking.obstruction_costs, obstacles)
        else:
            selector.select_nearby(position, obstacles)
        self.plan_route_to_spot(position)

    def update_region(self, position: complex) -> None:
        """Tracks the region that the robot is in, because a direct trip may cross several."""
        if not self.is_direct:
            return
        region = self.floor.nearest_region(position.real, position.imag, self.current_region)
        if region is not None and region != self.current_region:
            self._previous_region = self.current_region
            self.current_region = region

    def revise_spot(self, now: float, position: complex, obstacles: Discs) -> None:
        """Changes the spot and the route if another robot has taken the spot.

        A spot that was selected from outside the destination is also compared with the other
        spots once, when the robot enters the destination and can sense the robots there.
        """
        selector, found_better = self.spot_selector, False
        if self._reconsider_spot_on_entry and self.current_region == self.destination:
            self._reconsider_spot_on_entry = False
            found_better = selector.switch_if_better(position, obstacles)
        if found_better or selector.switch_if_taken(now, position, obstacles):
            self.plan_route_to_spot(position)

    def plan_route_to_spot(self, position: complex) -> None:
        """Plans and follows a route to the parking spot that avoids only walls and barriers."""
        floor, spot = self.restricted_floor or self.floor, self.spot_selector.position
        if self._way_out:
            self.area, exit_position = self._way_out
            route = self.area.route(position, exit_position)
        elif self.is_cut_off:
            route = None
        else:
            find_route = floor.shortest_route if self.is_direct else floor.route
            self.area, route = find_route(position, spot, self.current_region, self.destination)
            self.is_cut_off = bool(self.restricted_floor and not route)
        self.paths = [position, *(route or ())], []
        self._follow(self.area, position, route)

    def plan_route_within(self, area: Area, position: complex, goal: complex) -> None:
        """Plans and follows a route to any `goal`, such as a recovery needs, within `area`."""
        self._follow(area, position, area.route(position, goal))

    def plan_way_out(self, position: complex, obstacles: Discs) -> None:
        """Plans and follows the shortest way out of a closed area past the obstacles, if any."""
        area, exit_position = self._barriers.nearest_exit(position, obstacles)
        if exit_position is not None:
            self._way_out = area, exit_position
            self.plan_route_to_spot(position)

    def regions_at_door(self, position: complex) -> tuple[int, int]:
        """Returns the regions before and beyond the door that the robot is at or has passed."""
        if not self.is_direct:
            return self._previous_region, self.destination
        lookahead = _TUNING.door_lookahead * self.floor.spacing.parking_spacing
        path = [position, *self._follower.points_ahead(position)]
        for region in self.floor.regions_crossed(path, within=lookahead):
            if region != self.current_region:
                return self.current_region, region
        return self._previous_region, self.current_region

    def _avoid(self, barriers: BarrierMap, position: complex) -> complex:
        """Selects the floor and the spots that the barriers leave.

        Returns where the route on that floor will start, which is outside any closed area.
        """
        self._barriers = barriers
        if barriers.is_in_closure(position):
            area, exit_position = barriers.nearest_exit(position)
            if exit_position is None:
                self.is_cut_off = True
                return position
            self._way_out, position = (area, exit_position), exit_position
        self.restricted_floor = floor = barriers.floor_for(position, self.destination)
        selector = self.spot_selector
        if floor and (reachable := floor.reachable(position, selector.parking.spots)).any():
            selector.restrict_to(reachable, floor.barriers)
        else:
            self.is_cut_off = True
        return position

    def _follow(self, area: Area, position: complex, route: list[complex] | None) -> None:
        self.paths = self.paths[0], [position, *(route or ())]
        self._follower.follow(area, route)
        self._progress_checker.reset()
