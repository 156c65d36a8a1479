"""What scans say of a pose: that the robot has not moved, or where on the floor it stands."""

import cmath
import math

import numpy as np
import shapely

from swarm_tasks.arrays import Array, IntArray, Points, as_points
from swarm_tasks.floor.area import Area
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.scan_source import StampedScan

_NOISE = 0.05  # m between two ranges to one wall
_EDGE = 2.5 * _NOISE
_GAP = 0.3  # rad between two hits, beyond which nothing is known of what lies between them
_SKEW, _SKEW_AT_REST = 0.6, 0.1  # rad between the headings of a scan and of its pose
_ACROSS = 0.15  # rad more than that, by which a wall must lie across the way
_FARTHEST = 0.7  # m by which a wall is shifted, so that it stays in the part that was seen
_TURN_STEP = 0.03  # rad
_STRAIGHT = 1.5  # radii
_TRIED = 60  # hits
_TELLING = 4  # of them at least must be such that moving would have changed them
_SAME, _SAME_TELLING = 0.7, 0.8  # the shares of all and of those that must be unchanged
_ON_OUTLINE = 0.2  # m


class _Ranges:
    """A scan by bearing. Between two rays, a surface lies between their two ranges."""

    def __init__(self, hits: Points) -> None:
        bearings = np.angle(hits)
        order = bearings.argsort()
        order = np.concatenate((order[-1:], order, order[:1]))
        self._bearings, ranges = bearings[order], abs(hits[order])
        self._bearings[[0, -1]] += -math.tau, math.tau
        known = np.diff(self._bearings) < _GAP
        self._near = np.where(known, np.minimum(ranges[:-1], ranges[1:]) - _NOISE, -math.inf)
        self._far = np.where(known, np.maximum(ranges[:-1], ranges[1:]) + _NOISE, -math.inf)

    def _between(self, places: Points) -> IntArray:
        return (self._bearings.searchsorted(np.angle(places)) - 1).clip(0, len(self._near) - 1)

    def empty(self, places: Points) -> np.ndarray:
        """Which places the rays have passed through."""
        return abs(places) < self._near[self._between(places)]

    def hit(self, places: Points) -> np.ndarray:
        rays, ranges = self._between(places), abs(places)
        near, far = self._near[rays], self._far[rays]
        # Across an edge there is no surface between the two.
        by_one = (ranges <= near + _EDGE) | (ranges >= far - _EDGE)
        return (near <= ranges) & (ranges <= far) & by_one


def _straight(hits: Points, length: float) -> np.ndarray:
    """Which hits lie on a straight surface that goes on for `length` to either side."""
    found = np.zeros(len(hits), dtype=bool)
    rays = 2
    while 4 * rays < len(hits):
        start, end = np.roll(hits, rays) - hits, np.roll(hits, -rays) - hits
        along = np.exp(-1j * np.angle(end - start))
        between = np.roll(hits, rays // 2) - hits, np.roll(hits, -rays // 2) - hits, start
        flat = np.max([abs((each * along).imag) for each in between], axis=0) < _NOISE
        found |= flat & ((start * along).real < -length) & ((end * along).real > length)
        rays *= 2
    return found


def stood_still(
    before: StampedScan, after: StampedScan, way: complex, ground: Area, at_rest: bool = False
) -> bool:
    """Whether the scans show that the robot has not gone `way`, which is in the frame of `before`.

    It may have turned. Only walls count, since other robots may keep pace with it, and only those
    that face the way, since a corridor looks the same all along. In doubt the answer is no.
    `at_rest` says that the robot stood at the first scan, whose heading is then sure.
    """
    if min(len(before.points), len(after.points)) < _TELLING:
        return False
    every = len(before.points) // _TRIED + 1
    # The pose may be off already, and put a wall within the floor. No robot is long and straight.
    hits, straight = before.local[::every], _STRAIGHT * ground.spacing.radius
    walls = hits[~ground.off_walls(as_points(before.points)[::every]) | _straight(hits, straight)]
    turned = math.remainder(after.pose.yaw - before.pose.yaw, math.tau)
    turns = np.arange(min(-turned, 0) - _SKEW, max(-turned, 0) + _SKEW, _TURN_STEP)
    turned_by, seen = np.exp(1j * turns)[:, None], _Ranges(after.local)
    same = seen.hit(turned_by * walls)
    same = same[same.sum(axis=1).argmax()]
    if same.sum() < max(_SAME * len(walls), _TELLING):
        return False
    skew = 1j * (_SKEW_AT_REST if at_rest else _SKEW)
    ways = cmath.rect(min(abs(way), _FARTHEST), cmath.phase(way)) * np.exp([[skew], [-skew]])
    ranges = _Ranges(before.local)
    telling = ranges.empty(walls - ways).all(axis=0) | ranges.empty(walls + ways).all(axis=0)
    # A wall that runs along the way also has open space past its end.
    along = (np.roll(walls, -2) - np.roll(walls, 2)) * way.conjugate()
    telling &= abs(along.imag) > math.sin(_ACROSS + skew.imag) * abs(along)
    if same[telling].sum() < max(_SAME_TELLING * telling.sum(), _TELLING):
        return False
    had_it_gone = seen.hit(turned_by * (walls - way)).sum(axis=1).max()
    return bool(had_it_gone + _TELLING <= same.sum())


def overlap(before: StampedScan, after: StampedScan, ways: Points, turns: Array) -> Array:
    """For each motion between two scans, the share of the first one's hits that the second shows.

    A motion is a way in the frame of `before`, and a turn.
    """
    if min(len(before.points), len(after.points)) < _TELLING:
        return np.zeros(len(ways))
    hits = before.local[:: 2 * len(before.local) // _TRIED + 1]
    moved = (hits - ways[:, None]) * np.exp(-1j * turns)[:, None]
    return np.asarray(_Ranges(after.local).hit(moved).mean(axis=1))


def fit(scan: StampedScan, pose: Pose, ground: Area) -> float:
    """The share of the hits that lie on the floor's outline, if the robot stands at `pose`."""
    some = scan.local[:: len(scan.local) // _TRIED + 1]
    hits = complex(pose.x, pose.y) + cmath.rect(1, pose.yaw) * some
    near = shapely.dwithin(ground.outline, shapely.points(hits.real, hits.imag), _ON_OUTLINE)
    return float(near.mean()) if len(some) else 0.0
