"""Matching a laser scan against another scan, or against the walls of the floor."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
import shapely

from swarm_tasks.arrays import Array, IntArray, Points, as_points
from swarm_tasks.floor.area import Area
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.scan_source import StampedScan


@dataclass(frozen=True)
class _Tuning:
    #: The difference in m that noise may cause between two ranges to the same wall.
    range_noise: float = 0.05
    #: Between two rays, a surface is assumed only within this distance in m of either range limit.
    #: Two very different ranges belong to different obstacles, with nothing between them.
    surface_depth: float = 2.5 * 0.05
    #: The angle in rad between two hits beyond which the space between them is unknown.
    max_bearing_gap: float = 0.3
    #: The possible error in rad between the headings of a scan and of its pose. It is large for a
    #: robot that may be turning, because the two have different ages.
    heading_error: float = 0.6
    heading_error_at_rest: float = 0.1
    #: The angle in rad, beyond that error, between the motion and a wall that can show the motion.
    min_wall_angle: float = 0.15
    #: The longest shift in m that is applied to a wall, so that it stays in the scanned area.
    max_shift: float = 0.7
    #: The step in rad of the search for the rotation between two scans. A finer step costs time.
    rotation_step: float = 0.03
    #: A surface that is straight for this many of the widest radii to each side is no robot.
    straight_radii: float = 1.5
    #: A scan is thinned to at most this many hits, to save time.
    max_hits: int = 60
    #: The fewest hits that count as evidence, so that a few noisy rays decide nothing.
    min_hits: int = 4
    #: The fraction of the wall hits that must be unchanged. Other robots may hide the rest.
    min_unchanged: float = 0.7
    #: The same for the wall hits that the motion would have changed, which are the real evidence.
    min_informative_unchanged: float = 0.8
    #: A hit within this distance in m of the floor's outline is on a wall. It allows for errors in
    #: the map and in the pose.
    wall_tolerance: float = 0.2


_TUNING = _Tuning()


class _PolarScan:
    """A scan's hits, sorted by bearing. All points are in the robot's frame.

    In the sector between two adjacent hits, the surface lies between their two ranges.
    """

    def __init__(self, hits: Points) -> None:
        bearings = np.angle(hits)
        order = bearings.argsort()
        order = np.concatenate((order[-1:], order, order[:1]))  # the scan wraps round at ±π
        self._bearings = bearings[order]
        self._bearings[[0, -1]] += -math.tau, math.tau
        ranges = abs(hits[order])
        known = np.diff(self._bearings) < _TUNING.max_bearing_gap
        noise = _TUNING.range_noise
        self._near = np.where(known, np.minimum(ranges[:-1], ranges[1:]) - noise, -math.inf)
        self._far = np.where(known, np.maximum(ranges[:-1], ranges[1:]) + noise, -math.inf)

    def is_free(self, points: Points) -> np.ndarray:
        """Returns for each point whether the rays have passed through it."""
        return abs(points) < self._near[self._sector(points)]

    def is_on_surface(self, points: Points) -> np.ndarray:
        """Returns for each point whether the scan shows a surface there."""
        sectors, ranges = self._sector(points), abs(points)
        near, far = self._near[sectors], self._far[sectors]
        depth = _TUNING.surface_depth
        close_to_a_hit = (ranges <= near + depth) | (ranges >= far - depth)
        return (near <= ranges) & (ranges <= far) & close_to_a_hit

    def _sector(self, points: Points) -> IntArray:
        return self._bearings[1:-1].searchsorted(np.angle(points))


def _is_on_straight_surface(hits: Points, length: float) -> np.ndarray:
    """Returns for each hit whether the surface is straight for `length` m to each side."""
    found = np.zeros(len(hits), dtype=bool)
    indices = np.arange(len(hits))
    rays = 2
    while 4 * rays < len(hits):
        shifts = np.array([[rays], [-rays], [-rays // 2], [rays // 2]])
        neighbours = hits.take(indices + shifts, mode="wrap") - hits
        end, start = neighbours[:2]
        to_chord_frame = np.exp(-1j * np.angle(end - start))
        deviation = abs((neighbours[1:] * to_chord_frame).imag).max(axis=0)
        is_long = ((start * to_chord_frame).real < -length) & ((end * to_chord_frame).real > length)
        found |= (deviation < _TUNING.range_noise) & is_long
        rays *= 2
    return found


def _wall_hits(scan: StampedScan, ground: Area) -> Points:
    """Returns a sample of the scan's hits on walls, in the robot's frame."""
    stride = len(scan.points) // _TUNING.max_hits + 1
    hits = scan.local[::stride]
    on_map_wall = ~ground.off_walls(as_points(scan.points)[::stride])
    # A pose that is already wrong puts a wall inside the floor, but the wall is still straight.
    straight_length = _TUNING.straight_radii * ground.spacing.widest_radius
    is_straight = _is_on_straight_surface(hits, straight_length)
    return hits[on_map_wall | is_straight]


def _is_informative(
    walls: Points, scan: StampedScan, translation: complex, heading_error: float
) -> np.ndarray:
    """Returns for each of the scan's wall hits whether `translation` would have changed it."""
    shift = cmath.rect(min(abs(translation), _TUNING.max_shift), cmath.phase(translation))
    shifts = shift * np.exp([[1j * heading_error], [-1j * heading_error]])
    polar = _PolarScan(scan.local)
    leaves_surface = polar.is_free(walls - shifts).all(axis=0)
    leaves_surface |= polar.is_free(walls + shifts).all(axis=0)
    # A wall that is parallel to the motion also has free space beyond its end, but shows nothing.
    tangents = (np.roll(walls, -2) - np.roll(walls, 2)) * translation.conjugate()
    min_sine = math.sin(_TUNING.min_wall_angle + heading_error)
    return np.asarray(leaves_surface & (abs(tangents.imag) > min_sine * abs(tangents)))


def shows_no_translation(
    before: StampedScan,
    after: StampedScan,
    translation: complex,
    ground: Area,
    at_rest: bool = False,
) -> bool:
    """Returns whether two scans prove that the robot has stayed in place. It may have turned.

    Only walls count, since other robots may move along with this one. Of the walls, only those that
    face the motion count, since a corridor looks the same along its length.

    Args:
        translation: the motion to refute, as x + iy in m, in the robot's frame at `before`.
        at_rest: whether the robot was stationary at `before`, so that its heading is accurate.
    """
    min_hits = _TUNING.min_hits
    if min(len(before.points), len(after.points)) < min_hits:
        return False
    walls = _wall_hits(before, ground)
    turn = math.remainder(after.pose.yaw - before.pose.yaw, math.tau)
    error = _TUNING.heading_error
    angles = np.arange(min(-turn, 0) - error, max(-turn, 0) + error, _TUNING.rotation_step)
    rotations = np.exp(1j * angles)[:, None]
    later = _PolarScan(after.local)
    matches = later.is_on_surface(rotations * walls)
    unchanged = matches[matches.sum(axis=1).argmax()]
    if unchanged.sum() < max(_TUNING.min_unchanged * len(walls), min_hits):
        return False
    heading_error = _TUNING.heading_error_at_rest if at_rest else error
    informative = _is_informative(walls, before, translation, heading_error)
    needed = max(_TUNING.min_informative_unchanged * informative.sum(), min_hits)
    if unchanged[informative].sum() < needed:
        return False
    matches_if_moved = later.is_on_surface(rotations * (walls - translation)).sum(axis=1).max()
    return bool(matches_if_moved + min_hits <= unchanged.sum())


def overlap(before: StampedScan, after: StampedScan, translations: Points, turns: Array) -> Array:
    """Returns for each candidate motion the fraction of the hits of `before` that `after` shows.

    A motion is a translation in the robot's frame at `before`, and a turn in rad.
    """
    if min(len(before.points), len(after.points)) < _TUNING.min_hits:
        return np.zeros(len(translations))
    hits = before.local[:: 2 * len(before.local) // _TUNING.max_hits + 1]
    moved = (hits - translations[:, None]) * np.exp(-1j * turns)[:, None]
    return np.asarray(_PolarScan(after.local).is_on_surface(moved).mean(axis=1))


def wall_fit(scan: StampedScan, pose: Pose, ground: Area) -> float:
    """Returns the fraction of the hits on the floor's outline, if the robot is at `pose`."""
    sample = scan.local[:: len(scan.local) // _TUNING.max_hits + 1]
    hits = complex(pose.x, pose.y) + cmath.rect(1, pose.yaw) * sample
    points = shapely.points(hits.real, hits.imag)
    on_wall = shapely.dwithin(ground.outline, points, _TUNING.wall_tolerance)
    return float(on_wall.mean()) if len(sample) else 0.0
