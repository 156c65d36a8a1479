"""Finding a blockage among the obstacles that stay where they are, on a robot's route.

A scan cannot tell a robot in a queue from a dead one, except by waiting. It can tell that a flat
surface, such as a door or a cart, is no robot. So a flat obstacle is a blockage after a short time.
Any other is one only after a longer time, and only if it leaves no room to pass.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import shapely

from swarm_tasks.arrays import Points, as_xy
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.blockage import MAX_POINTS, Blockage
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.plane import NO_DISCS, Discs
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.motion.barriers.sensor_view import SensorView
from swarm_tasks.topics import MAX_RADIUS


@dataclass(frozen=True)
class _Tuning:
    """Distances are in robot radii unless stated."""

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
    #: The most time in s that one observation counts for.
    max_observation_time: float = 2.0
    #: A place that is out of sight is forgotten after this time in s. The time lets a robot back
    #: out of a long corridor and return.
    memory_time: float = 180.0
    #: The most places to remember. It bounds the time of an update.
    max_places: int = 300
    #: An obstacle within this distance of a remembered place has not moved. It absorbs noise.
    match_distance: float = 0.8
    #: Flatness is judged from the hits within this distance of a hit, if there are enough of them.
    flat_window: float = 2.4
    min_flat_hits: int = 6
    #: The least standard deviation of those hits along their line. A round robot gives at most 0.6.
    min_flat_spread: float = 0.9
    #: Their largest standard deviation across that line. A round robot gives about 0.2.
    max_flat_deviation: float = 0.13
    #: The largest gap between them. The fronts of two robots can lie on one line, but with a gap.
    max_flat_gap: float = 0.9
    #: A hit within this distance of that line's extension belongs to the same obstacle.
    max_line_offset: float = 0.6
    #: The hits on one robot span less than this, with noise.
    max_robot_width: float = 2.3
    #: A robot's centre lies this far behind the mean of the hits on it, which is π/4 for a disc.
    centre_depth: float = 0.8
    #: The least radius of a blockage's discs, in m, which gives a surface some thickness.
    min_radius: float = 0.02
    #: Whether an obstacle leaves room to pass is judged this far round it, in parking spacings.
    passing_window: float = 2.0
    #: Free space below this area, in square parking spacings, is a mere nook behind an obstacle.
    min_side_area: float = 0.3


_TUNING = _Tuning()


def _cluster(centres: Points, seeds: np.ndarray, link: float | np.ndarray) -> np.ndarray:
    """Returns a mask of the points that a chain of steps under `link` m joins to the first seed."""
    linked = abs(centres[:, None] - centres) < link
    members = linked[seeds.argmax()]
    while (grown := linked[members].any(axis=0)).sum() > members.sum():
        members = grown
    return np.asarray(members)


def _on_flat_surface(hits: Points, radius: float) -> np.ndarray:
    """Returns whether the hits round each hit lie on a line that is longer than a robot is wide."""
    offsets = (hits - hits[:, None]) / radius
    near = abs(offsets) < _TUNING.flat_window
    count = near.sum(axis=1)
    offsets = near * (offsets - ((near * offsets).sum(axis=1) / count)[:, None])
    # The principal variances of points z are (mean |z|² ± |mean z²|) / 2.
    total, squares = (abs(offsets) ** 2).sum(axis=1), (offsets**2).sum(axis=1)
    is_flat = (
        (count >= _TUNING.min_flat_hits)
        & (total + abs(squares) > 2 * count * _TUNING.min_flat_spread**2)
        & (total - abs(squares) < 2 * count * _TUNING.max_flat_deviation**2)
    )
    for k in np.flatnonzero(is_flat):
        along = np.sort((offsets[k, near[k]] * np.exp(-0.5j * np.angle(squares[k]))).real)
        is_flat[k] = np.diff(along).max() < _TUNING.max_flat_gap
    return np.asarray(is_flat)


class TripPlanner(Protocol):
    """The members of `MotionPlanner` that the detector reads. `MotionPlanner` describes them."""

    @property
    def expects_standoff(self) -> bool: ...
    @property
    def ground(self) -> Area: ...
    @property
    def obstacles(self) -> Discs: ...
    @property
    def paths(self) -> Sequence[Sequence[complex]]: ...


class BlockageDetector:
    """A record of how long each obstacle near a robot has stayed in its place."""

    def __init__(self, spacing: Spacing) -> None:
        self._spacing = spacing
        self._places = NO_DISCS.centres
        #: For each place, how long it has been seen occupied, and when it was seen last, in s.
        self._durations = self._last_seen = NO_DISCS.radii
        self._last_update = -math.inf

    def forget(self, blockage: Blockage) -> None:
        """Restarts the time of the obstacles at a blockage, which has proved to be none."""
        self._keep(np.array([not blockage.is_at(place) for place in self._places], dtype=bool))

    def update(self, now: float, view: SensorView, planner: TripPlanner) -> list[Blockage]:
        """Takes the obstacles that the robot senses, and returns any blockage on its routes."""
        obstacles, paths, standoff = planner.obstacles, planner.paths, planner.expects_standoff
        durations = self._track(now, obstacles.centres, view)
        is_fixed = durations >= _TUNING.flat_time
        if not is_fixed.any():
            return []
        fixed, durations = obstacles.only(is_fixed), durations[is_fixed]
        lines = shapely.MultiLineString([as_xy(path) for path in paths if len(path) > 1])
        gaps = self._gaps(fixed, lines)
        on_path = gaps < self._spacing.min_wall_distance - self._spacing.safety_margin / 2
        if on_path.any() and (flat := self._flat_obstacle(obstacles, fixed.centres[on_path])):
            return self._as_blockages(flat, lines)
        # A route may squeeze past an obstacle that leaves no real room.
        near_path = self._spacing.min_wall_distance + self._spacing.radius
        is_old = durations >= (_TUNING.standoff_time if standoff else _TUNING.other_time)
        if not (is_old & (gaps < near_path)).any():
            return []
        overdue = durations[gaps < near_path].max() - _TUNING.other_time
        margins = np.interp(overdue, (0, _TUNING.widening_time), _TUNING.widening)
        widening = float(margins) * self._spacing.safety_margin
        bodies = self._bodies(obstacles, fixed.centres[is_old], view.position)
        barrier = self._barrier(
            planner.ground, bodies, self._gaps(bodies, lines) < near_path, widening
        )
        # One more margin keeps routes out of the gap, although they are planned on coarser shapes.
        widening += self._spacing.safety_margin
        return self._as_blockages(barrier, lines, widening) if barrier else []

    def _track(self, now: float, centres: Points, view: SensorView) -> np.ndarray:
        """Updates the places, and returns for how long each of `centres` has stayed, in s."""
        elapsed = min(max(now - self._last_update, 0.0), _TUNING.max_observation_time)
        self._last_update = now
        tolerance = _TUNING.match_distance * self._spacing.radius
        matches = abs(self._places[:, None] - centres) < tolerance
        occupied = matches.any(axis=1)
        self._durations = self._durations + elapsed * occupied
        self._last_seen = np.where(occupied, now, self._last_seen)
        durations = (matches * self._durations[:, None]).max(axis=0, initial=0.0)
        kept = now - self._last_seen < _TUNING.memory_time
        if not occupied.all():
            kept[~occupied] &= ~view.shows_free(self._places[~occupied], from_poses=True)
        new = centres[~matches.any(axis=0)]
        new = new[np.unique(np.round(new / tolerance), return_index=True)[1]]
        self._places = np.concatenate((self._places[kept], new))
        self._durations = np.concatenate((self._durations[kept], np.zeros(len(new))))
        self._last_seen = np.concatenate((self._last_seen[kept], np.full(len(new), now)))
        if len(self._places) > _TUNING.max_places:
            self._keep(np.argsort(-self._last_seen, kind="stable")[: _TUNING.max_places])
        return np.asarray(durations)

    def _keep(self, which: np.ndarray) -> None:
        self._places = self._places[which]
        self._durations, self._last_seen = self._durations[which], self._last_seen[which]

    @staticmethod
    def _gaps(discs: Discs, lines: shapely.MultiLineString) -> np.ndarray:
        """Returns the distance from the edge of each disc to the lines, in m."""
        return shapely.distance(lines, shapely.points(as_xy(discs.centres))) - discs.radii

    def _bodies(self, obstacles: Discs, old: Points, viewpoint: complex) -> Discs:
        """Returns the obstacles that have a part at one of the positions `old`.

        A scan shows only the near side of an obstacle. One that is no wider than a robot is taken
        to be a robot, and is returned as a disc.
        """
        radius = self._spacing.radius
        is_robot, is_old = obstacles.radii >= radius, np.isin(obstacles.centres, old)
        robots = obstacles.only(is_robot)
        bodies = obstacles.only(is_robot & is_old)
        to_robots = abs(obstacles.centres[:, None] - robots.centres).min(axis=1, initial=math.inf)
        is_hit = to_robots > self._spacing.min_wall_distance
        hits, unseen = obstacles.only(is_hit), is_old[is_hit]
        while unseen.any():
            members = _cluster(hits.centres, unseen, radius)
            unseen &= ~members
            body = hits.only(members)
            if abs(body.centres[:, None] - body.centres).max() < _TUNING.max_robot_width * radius:
                middle = body.centres.mean()
                depth = _TUNING.centre_depth * max(radius - body.radii.max(), 0.0)
                centre = middle + depth * np.exp(1j * np.angle(middle - viewpoint))
                body = Discs(np.array([centre]), np.array([radius]))
            bodies = bodies.joined(body)
        return bodies

    def _flat_obstacle(self, obstacles: Discs, suspects: Points) -> Discs | None:
        """Returns the hits on an obstacle with a flat side that one of the `suspects` lies on."""
        radius = self._spacing.radius
        hits = obstacles.only(obstacles.radii < radius)  # the larger discs are published poses
        if len(hits.radii) < _TUNING.min_flat_hits:
            return None
        hits, _ = self._thinned(hits, hits.radii, radius / 5)
        unseen = abs(hits.centres[:, None] - suspects).min(axis=1) < radius / 2
        while unseen.any():
            members = _cluster(hits.centres, unseen, _TUNING.max_flat_gap * radius)
            unseen &= ~members
            body = hits.only(members)
            if len(body.radii) < _TUNING.min_flat_hits:
                continue
            if (is_flat := _on_flat_surface(body.centres, radius)).any():
                return hits.only(members | self._in_line(hits.centres, body.centres, is_flat))
        return None

    def _in_line(self, hits: Points, body: Points, is_flat: np.ndarray) -> np.ndarray:
        """Returns which hits continue a flat side of `body`, where rays strike it farther apart."""
        radius, start = self._spacing.radius, body[is_flat.argmax()]
        side = body[abs(body - start) < _TUNING.flat_window * radius]
        direction = np.exp(0.5j * np.angle(((side - side.mean()) ** 2).sum()))
        offsets = abs(((hits - side.mean()) / direction).imag)
        in_line = (offsets < _TUNING.max_line_offset * radius) | (hits == start)
        in_line[in_line] = _cluster(
            hits[in_line], hits[in_line] == start, 2 * self._spacing.min_wall_distance
        )
        return in_line

    def _barrier(
        self, ground: Area, old: Discs, on_path: np.ndarray, widening: float
    ) -> Discs | None:
        """Returns a group of obstacles that is on the path and leaves no room to pass, if any."""
        spacing = self._spacing
        old, unseen = self._thinned(old, on_path, spacing.radius / 4)
        wide = Discs(old.centres, old.radii + widening)
        too_narrow = wide.radii[:, None] + wide.radii + 2 * spacing.min_wall_distance
        while unseen.any():
            members = _cluster(old.centres, unseen, too_narrow)
            if self._cuts_free_space(ground, wide.only(members)):
                return old.only(members)
            unseen &= ~members
        return None

    def _cuts_free_space(self, ground: Area, obstacles: Discs) -> bool:
        parking_spacing = self._spacing.parking_spacing
        blocked = ground.blocked_by(obstacles)
        window = blocked.envelope.buffer(_TUNING.passing_window * parking_spacing, quad_segs=1)
        free = ground.free & window

        def count_sides(space: shapely.Polygon) -> int:
            least = _TUNING.min_side_area * parking_spacing**2
            return sum(part.area > least for part in polygons_of(space))

        return count_sides(free - blocked) > count_sides(free)

    @staticmethod
    def _thinned(discs: Discs, flags: np.ndarray, step: float) -> tuple[Discs, np.ndarray]:
        """Returns one disc for each square of `step` m, and those discs' `flags`."""
        kept = np.sort(np.unique(np.round(discs.centres / step), return_index=True)[1])
        return discs.only(kept), flags[kept]

    def _as_blockages(
        self, obstacles: Discs, lines: shapely.MultiLineString, widening: float = 0.0
    ) -> list[Blockage]:
        """Returns one blockage for each robot among the obstacles, and one for the other hits.

        Of too many hits, those nearest to `lines` are kept. Each radius grows by `widening` m.
        """
        spacing = self._spacing
        is_robot = obstacles.radii >= spacing.radius
        robots, hits = obstacles.only(is_robot), obstacles.only(~is_robot)
        hits, _ = self._thinned(hits, hits.radii, spacing.radius * _TUNING.match_distance)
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
