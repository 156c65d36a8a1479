"""Finding a blockage among the obstacles that stay where they are, on a robot's route.

A scan cannot tell a robot in a queue from a dead one, except by waiting. It can tell that a flat
surface, such as a door or a cart, is no robot. So a flat obstacle is a blockage after a short time.
Any other is one only after a longer time, and only if it leaves no room to pass.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely

from swarm_tasks.arrays import as_xy
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.blockage import MAX_POINTS, Blockage
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.motion.barriers.obstacle_history import ObstacleHistory
from swarm_tasks.robot.motion.barriers.obstacle_shapes import (
    are_robots,
    bodies_at,
    flat_obstacle,
    impassable_group,
    thinned,
)
from swarm_tasks.robot.motion.barriers.sensor_view import SensorView
from swarm_tasks.topics import MAX_RADIUS


@dataclass(frozen=True)
class _Tuning:
    #: The time in s for which a flat obstacle must be seen. A door that swings shut and opens again
    #: then causes no detour.
    flat_time: float = 4.0
    #: The time in s for which any other obstacle must be seen. It outlasts most queues, and a
    #: person who pauses in a doorway.
    other_time: float = 15.0
    #: That time where robots have met head-on, and one side must first back out.
    standoff_time: float = 50.0
    #: A gap that only just fits a robot is rarely passed. Such an obstacle is therefore taken to be
    #: wider, by the first number of safety margins, and by the second after `widening_time` s more.
    widening: tuple[float, float] = (1.0, 3.0)
    widening_time: float = 30.0
    #: An obstacle that stays within this many robot radii has not moved. It absorbs noise.
    match_distance: float = 0.8
    #: The least radius of a blockage's discs, in m, which gives a surface some thickness.
    min_radius: float = 0.02


_TUNING = _Tuning()


class TripPlanner(Protocol):
    """The members of `MotionPlanner` that the detector reads. `MotionPlanner` describes them."""

    @property
    def expects_standoff(self) -> bool: ...
    @property
    def ground(self) -> Area: ...
    @property
    def obstacles(self) -> Discs: ...
    @property
    def hit_radius(self) -> float: ...
    @property
    def paths(self) -> Sequence[Sequence[complex]]: ...


class BlockageDetector:
    """The search for blockages by one robot. Call `update` regularly while the robot drives."""

    def __init__(self, spacing: Spacing) -> None:
        self._spacing = spacing
        self.history = ObstacleHistory(_TUNING.match_distance * spacing.radius)

    def update(self, now: float, view: SensorView, planner: TripPlanner) -> list[Blockage]:
        """Takes the obstacles that the robot senses, and returns any blockage on its routes."""
        obstacles, paths, standoff = planner.obstacles, planner.paths, planner.expects_standoff
        durations = self.history.update(now, obstacles.centres, view)
        is_fixed = durations >= _TUNING.flat_time
        if not is_fixed.any():
            return []
        fixed, durations = obstacles.only(is_fixed), durations[is_fixed]
        lines = shapely.MultiLineString([as_xy(path) for path in paths if len(path) > 1])
        gaps = self._gaps(fixed, lines)
        on_path = gaps < self._spacing.min_wall_distance - self._spacing.safety_margin / 2
        is_robot = are_robots(self._spacing, obstacles, planner.hit_radius)
        if on_path.any() and (
            flat := flat_obstacle(self._spacing, obstacles.only(~is_robot), fixed.centres[on_path])
        ):
            return self._as_blockages(flat, lines, planner.hit_radius)
        # A route may squeeze past an obstacle that leaves no real room.
        near_path = self._spacing.min_wall_distance + self._spacing.radius
        is_old = durations >= (_TUNING.standoff_time if standoff else _TUNING.other_time)
        if not (is_old & (gaps < near_path)).any():
            return []
        overdue = durations[gaps < near_path].max() - _TUNING.other_time
        margins = np.interp(overdue, (0, _TUNING.widening_time), _TUNING.widening)
        widening = float(margins) * self._spacing.safety_margin
        bodies = bodies_at(self._spacing, obstacles, is_robot, fixed.centres[is_old], view.position)
        barrier = impassable_group(
            planner.ground, bodies, self._gaps(bodies, lines) < near_path, widening
        )
        # One more margin keeps routes out of the gap, although they are planned on coarser shapes.
        widening += self._spacing.safety_margin
        return self._as_blockages(barrier, lines, planner.hit_radius, widening) if barrier else []

    @staticmethod
    def _gaps(discs: Discs, lines: shapely.MultiLineString) -> np.ndarray:
        """Returns the distance from the edge of each disc to the lines, in m."""
        return shapely.distance(lines, shapely.points(as_xy(discs.centres))) - discs.radii

    def _as_blockages(
        self,
        obstacles: Discs,
        lines: shapely.MultiLineString,
        hit_radius: float,
        widening: float = 0.0,
    ) -> list[Blockage]:
        """Returns one blockage for each robot among the obstacles, and one for the other hits.

        Of too many hits, those nearest to `lines` are kept. Each radius grows by `widening` m.
        """
        spacing = self._spacing
        is_robot = are_robots(spacing, obstacles, hit_radius)
        robots, hits = obstacles.only(is_robot), obstacles.only(~is_robot)
        hits = hits.only(thinned(hits.centres, spacing.radius * _TUNING.match_distance))
        nearest = shapely.distance(lines, shapely.points(as_xy(hits.centres))).argsort(
            kind="stable"
        )
        groups = [robots.only(np.array([k])) for k in range(len(robots.radii))]
        groups += [hits.only(nearest[:MAX_POINTS])] if len(nearest) else []
        return [
            Blockage(
                tuple(np.round(centres, 3).tolist()),
                min(max(round(float(radii.max()) + widening, 3), _TUNING.min_radius), MAX_RADIUS),
            )
            for centres, radii in groups
        ]
