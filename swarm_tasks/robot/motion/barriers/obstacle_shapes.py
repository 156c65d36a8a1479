"""Grouping sensed obstacles into bodies, and judging their shapes."""

from dataclasses import dataclass

import numpy as np
import shapely

from swarm_tasks.arrays import Points
from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.geometry.spacing import Spacing


@dataclass(frozen=True)
class _Tuning:
    """Distances are in robot radii unless stated.

    In a mixed fleet, an extent that no robot can have is in radii of the widest robot. A resolution
    or a gap is in radii of the narrowest.
    """

    #: Hits are thinned to one in each square of this side, which bounds the time for a dense scan.
    flat_resolution: float = 0.2
    gap_resolution: float = 0.25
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
    #: Whether an obstacle leaves room to pass is judged this far round it, in parking spacings.
    passing_window: float = 2.0
    #: Free space below this area, in square parking spacings, is a mere nook behind an obstacle.
    min_side_area: float = 0.3


_TUNING = _Tuning()


def thinned(centres: Points, step: float) -> np.ndarray:
    """Returns the indices, in ascending order, of one point in each square of `step` m."""
    return np.sort(np.unique(np.round(centres / step), return_index=True)[1])


def _cluster(centres: Points, seeds: np.ndarray, link: float | np.ndarray) -> np.ndarray:
    """Returns a mask of the points that a chain of steps under `link` m joins to the first seed."""
    linked = abs(centres[:, None] - centres) < link
    members = linked[seeds.argmax()]
    while (grown := linked[members].any(axis=0)).sum() > members.sum():
        members = grown
    return np.asarray(members)


def are_robots(spacing: Spacing, obstacles: Discs, hit_radius: float) -> np.ndarray:
    """Returns which obstacles are whole robots, and not scan hits with a radius of `hit_radius`."""
    is_large = obstacles.radii >= spacing.narrowest_radius
    # A hit is padded for the widest robot, and so may be larger than a narrow robot.
    return is_large if spacing.has_one_size else is_large & (obstacles.radii != hit_radius)


def _on_flat_surface(hits: Points, spacing: Spacing) -> np.ndarray:
    """Returns whether the hits round each hit lie on a line that is longer than a robot is wide."""
    offsets = (hits - hits[:, None]) / spacing.narrowest_radius
    widest = spacing.widest_radius / spacing.narrowest_radius
    near = abs(offsets) < _TUNING.flat_window * widest
    count = near.sum(axis=1)
    offsets = near * (offsets - ((near * offsets).sum(axis=1) / count)[:, None])
    # The principal variances of points z are (mean |z|² ± |mean z²|) / 2.
    total, squares = (abs(offsets) ** 2).sum(axis=1), (offsets**2).sum(axis=1)
    is_flat = (
        (count >= _TUNING.min_flat_hits)
        & (total + abs(squares) > 2 * count * (_TUNING.min_flat_spread * widest) ** 2)
        & (total - abs(squares) < 2 * count * _TUNING.max_flat_deviation**2)
    )
    for k in np.flatnonzero(is_flat):
        along = np.sort((offsets[k, near[k]] * np.exp(-0.5j * np.angle(squares[k]))).real)
        is_flat[k] = np.diff(along).max() < _TUNING.max_flat_gap
    return np.asarray(is_flat)


def bodies_at(
    spacing: Spacing, obstacles: Discs, is_robot: np.ndarray, old: Points, viewpoint: complex
) -> Discs:
    """Returns the obstacles that have a part at one of the positions `old`.

    A scan shows only the near side of an obstacle. One that is no wider than a robot is taken
    to be a robot, and is returned as a disc. `is_robot` is the result of `are_robots`.
    """
    widest = spacing.widest_radius
    is_old = np.isin(obstacles.centres, old)
    robots = obstacles.only(is_robot)
    bodies = obstacles.only(is_robot & is_old)
    on_body = np.minimum(robots.radii, widest) + spacing.planning_clearance
    is_hit = np.asarray((abs(obstacles.centres[:, None] - robots.centres) > on_body).all(axis=1))
    hits, unseen = obstacles.only(is_hit), is_old[is_hit]
    while unseen.any():
        members = _cluster(hits.centres, unseen, spacing.radius)
        unseen &= ~members
        body = hits.only(members)
        width = abs(body.centres[:, None] - body.centres).max()
        if width < _TUNING.max_robot_width * widest:
            radius = spacing.radius_of_width(width + 2 * body.radii.max())
            middle = body.centres.mean()
            depth = _TUNING.centre_depth * max(radius - body.radii.max(), 0.0)
            centre = middle + depth * np.exp(1j * np.angle(middle - viewpoint))
            body = Discs(np.array([centre]), np.array([radius]))
        bodies = bodies.joined(body)
    return bodies


def flat_obstacle(spacing: Spacing, hits: Discs, suspects: Points) -> Discs | None:
    """Returns the `hits` on an obstacle with a flat side that one of the `suspects` lies on."""
    radius = spacing.narrowest_radius
    if len(hits.radii) < _TUNING.min_flat_hits:
        return None
    hits = hits.only(thinned(hits.centres, _TUNING.flat_resolution * radius))
    unseen = abs(hits.centres[:, None] - suspects).min(axis=1) < radius / 2
    while unseen.any():
        members = _cluster(hits.centres, unseen, _TUNING.max_flat_gap * radius)
        unseen &= ~members
        body = hits.only(members)
        if len(body.radii) < _TUNING.min_flat_hits:
            continue
        if (is_flat := _on_flat_surface(body.centres, spacing)).any():
            return hits.only(members | _in_line(spacing, hits.centres, body.centres, is_flat))
    return None


def _in_line(spacing: Spacing, hits: Points, body: Points, is_flat: np.ndarray) -> np.ndarray:
    """Returns which hits continue a flat side of `body`, where rays strike it farther apart."""
    radius, start = spacing.narrowest_radius, body[is_flat.argmax()]
    side = body[abs(body - start) < _TUNING.flat_window * spacing.widest_radius]
    direction = np.exp(0.5j * np.angle(((side - side.mean()) ** 2).sum()))
    offsets = abs(((hits - side.mean()) / direction).imag)
    in_line = (offsets < _TUNING.max_line_offset * radius) | (hits == start)
    in_line[in_line] = _cluster(
        hits[in_line], hits[in_line] == start, 2 * spacing.min_wall_distance
    )
    return in_line


def impassable_group(
    ground: Area, obstacles: Discs, on_path: np.ndarray, widening: float
) -> Discs | None:
    """Returns a group of obstacles that is on the path and leaves no room to pass, if any.

    Each obstacle counts as `widening` m larger in radius.
    """
    spacing = ground.spacing
    kept = thinned(obstacles.centres, _TUNING.gap_resolution * spacing.radius)
    obstacles, unseen = obstacles.only(kept), on_path[kept]
    wide = Discs(obstacles.centres, obstacles.radii + widening)
    too_narrow = wide.radii[:, None] + wide.radii + 2 * spacing.min_wall_distance
    while unseen.any():
        members = _cluster(obstacles.centres, unseen, too_narrow)
        if _cuts_free_space(ground, wide.only(members)):
            return obstacles.only(members)
        unseen &= ~members
    return None


def _cuts_free_space(ground: Area, obstacles: Discs) -> bool:
    parking_spacing = ground.spacing.parking_spacing
    blocked = ground.blocked_by(obstacles)
    window = blocked.envelope.buffer(_TUNING.passing_window * parking_spacing, quad_segs=1)
    free = ground.free & window

    def count_sides(space: shapely.Polygon) -> int:
        least = _TUNING.min_side_area * parking_spacing**2
        return sum(part.area > least for part in polygons_of(space))

    return count_sides(free - blocked) > count_sides(free)
