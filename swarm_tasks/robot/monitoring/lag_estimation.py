"""Time-delay estimation: by how long a pose lags the robot's motion, and a scan lags the pose.

No stamp is used, so the result does not depend on any other machine's clock. Each lag on a grid is
tried against the last few seconds of motion. A lag is reported only if it explains that motion
well, so a frozen, slipping or foreign pose gets none.
"""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.robot.datatypes import Velocity
from swarm_tasks.robot.monitoring.scan_matching import overlap
from swarm_tasks.robot.sensing.scan_source import StampedScan
from swarm_tasks.scenario.model import Robot

_LAGS = np.arange(51) / 10  # s: the lags that are tried, at the usual period of an agent
_WINDOW = 6.0  # s of motion to explain: a set-out, a halt or a turn test fits into it
#: Seconds after which a motion can no longer be part of an estimate.
MEMORY = _WINDOW + float(_LAGS[-1])

_SPAN = 0.5  # s over which motion is summed: long enough to outweigh noise and jitter
_SAMPLE_EVERY = 0.2  # s between the ends of two spans, which overlap
_LEVER = 0.4  # m that weigh as much as 1 rad, as in the legs of `TrackingCheck`
_GAINS = 0.4, 1.3  # the least and the most of the commanded motion that a sound base makes
_NOISE = 0.015  # m: the least error of a fit that is believed, so that exact data proves no more
_UNEXPLAINED = 0.2  # of the motion's variance at most
_WORSE = 3.0  # times the squared error of a late fit, which every timely fit must exceed

_PAIR_SPAN = 0.7  # s at least between two scans that are compared: a Burger drives 0.15 m
_PAIRS = 4  # that must favour a late scan, since one correction of the pose spoils up to 2
_MOVING_PAIRS = 2  # of those that must show motion: a scanner that thaws shows a single leap
_SCAN_EVERY = 0.35  # s at least between the scans that are kept
_MATCHES = 0.6  # of a scan's hits at least: robots move, walls hide, and ages jitter
_MATCHES_BETTER = 0.12  # of a scan's hits, which is more than noise changes


class Lag(NamedTuple):
    seconds: float
    #: Whether no lag within `delay` can explain the data.
    late: bool


def commanded_motion(commands: Iterable[tuple[float, Velocity]], robot: Robot) -> Array:
    """The times, and the way and the turn so far, of a base that ramps as its limits say.

    Each command comes with the time at which it ended.
    """
    rows: list[tuple[float, float, float]] = []
    speed = turn = way = turned = 0.0
    for now, (linear, angular) in commands:
        if not rows:
            speed, turn = linear, angular
        elapsed = now - rows[-1][0] if rows else 0.0
        gain, swing = robot.max_acceleration * elapsed, robot.max_turn_acceleration * elapsed
        gain, swing = min(max(linear - speed, -gain), gain), min(max(angular - turn, -swing), swing)
        way, turned = way + (speed + gain / 2) * elapsed, turned + (turn + swing / 2) * elapsed
        speed, turn = speed + gain, turn + swing
        rows.append((now, way, turned))
    return np.array(rows).reshape(-1, 3).T


def motion_along(path: Array) -> Array:
    """The times, and the way ahead and the turn so far, of a path's times, x, y and yaw."""
    times, x, y, yaw = path
    headings = (yaw[1:] + yaw[:-1]) / 2
    way = np.zeros(len(times))
    way[1:] = np.cumsum(np.diff(x) * np.cos(headings) + np.diff(y) * np.sin(headings))
    return np.array([times, way, yaw])


def motion_lag(cause: Array, effect: Array, delay: float) -> Lag | None:
    """The lag L for which effect(t) = gain · cause(t − L) fits best, or None if none fits well.

    Each has times, a way and a turn. The fit is by least squares on the motion in each `_SPAN`, so
    a correction of the pose spoils only a few samples.
    """
    (cause_times, *causes), (times, *effects) = cause, effect
    if not (len(cause_times) and len(times)):
        return None
    ends = np.arange(times[-1], max(times[-1] - _WINDOW, times[0] + _SPAN), -_SAMPLE_EVERY)
    if not len(ends):
        return None
    spans = np.array([ends, ends - _SPAN])
    errors, variance = np.full(len(_LAGS), len(ends) * _NOISE**2), 0.0
    for weight, caused, shown in zip((1.0, _LEVER), causes, effects, strict=True):
        measured = np.subtract(*np.interp(spans, times, shown))
        expected = np.subtract(*np.interp(spans[:, None] - _LAGS[:, None], cause_times, caused))
        gains = (expected @ measured / ((expected**2).sum(axis=1) + 1e-12)).clip(*_GAINS)
        errors += weight**2 * ((gains[:, None] * expected - measured) ** 2).sum(axis=1)
        variance += weight**2 * float(((measured - measured.mean()) ** 2).sum())
    best = errors.argmin()
    if errors[best] > _UNEXPLAINED * variance:
        return None
    return Lag(float(_LAGS[best]), bool(errors[_timely(delay)].min() > _WORSE * errors[best]))


class ScanLag:
    """Finds the stretch of the pose's path that carries one scan onto a later one."""

    def __init__(self) -> None:
        self._scans: deque[StampedScan] = deque()

    def add(self, scan: StampedScan) -> None:
        scans = self._scans
        if not scans or scan.received - scans[-1].received >= _SCAN_EVERY:
            scans.append(scan)
            while scans[0].received < scan.received - _WINDOW:
                scans.popleft()

    def estimate(self, path: Array, allowed: float, thorough: bool) -> float | None:
        """The scans' lag behind the poses, if it is clearly more than the `allowed` seconds.

        `path` has the times, x, y and yaw of the poses. Unless the search is to be `thorough`, it
        ends at the newest pair of scans if that pair is on time.
        """
        pairs = self._pairs()
        if not (thorough or _count_late(self._telling(pairs[:1], path), allowed)):
            return None
        telling = self._telling(pairs, path)
        if _count_late(telling, allowed) < _PAIRS:
            return None
        mean = np.mean(telling, axis=0)
        best = mean.argmax()
        # A robot that is stuck has scans that never move, which no lag explains.
        moving = [each for each in telling if each[best] > each[-1] + _MATCHES_BETTER]
        explained = mean[best] >= _MATCHES and _count_late(moving, allowed) >= _MOVING_PAIRS
        return float(_LAGS[best]) if explained and _count_late([mean], allowed) else None

    def behind(self, path: Array, allowed: float) -> bool:
        """Whether the scans fail to show in the `allowed` seconds a motion that the poses show."""
        telling = self._telling(self._pairs(), path)
        return bool(telling) and _count_late([np.mean(telling, axis=0)], allowed) > 0

    def _telling(self, pairs: list[tuple[StampedScan, StampedScan]], path: Array) -> list[Array]:
        """The `_shares` of those pairs whose match depends on the lag."""
        shares = (self._shares(*pair, path) for pair in pairs)
        return [each for each in shares if np.ptp(each) > _MATCHES_BETTER]

    def _pairs(self) -> list[tuple[StampedScan, StampedScan]]:
        """Each scan with the newest that is at least `_PAIR_SPAN` older. The newest come first."""
        scans, pairs = list(reversed(self._scans)), []
        for index, after in enumerate(scans):
            older = (scan for scan in scans[index:] if after.received - scan.received >= _PAIR_SPAN)
            if before := next(older, None):
                pairs.append((before, after))
        return pairs

    def _shares(self, before: StampedScan, after: StampedScan, path: Array) -> Array:
        """How well the two scans match under each lag, and lastly if the robot has stood still."""
        times = np.array([[before.received], [after.received]]) - _LAGS
        x, y, yaw = (np.interp(times, path[0], values) for values in path[1:])
        ways = (x[1] - x[0] + 1j * (y[1] - y[0])) * np.exp(-1j * yaw[0])
        return overlap(before, after, np.append(ways, 0), np.append(yaw[1] - yaw[0], 0))


def _count_late(matches: list[Array], allowed: float) -> int:
    """How many of these results of `ScanLag._shares` are clearly worse at every allowed lag."""
    timely = _timely(allowed)
    return sum(each.max() > each[:-1][timely].max() + _MATCHES_BETTER for each in matches)


def _timely(allowed: float) -> np.ndarray:
    """Which of the lags are allowed."""
    return max(allowed, 0.0) + 1e-6 >= _LAGS
