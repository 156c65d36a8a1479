"""Time-delay estimation: by how long a pose lags the robot's motion, and a scan lags the pose.

No stamp is used, so the result does not depend on any other machine's clock. Each lag on a grid is
tried against the last few seconds of motion. A lag is reported only if it explains that motion
well. That test is meant to reject a frozen pose, slipping wheels and the pose of another robot.

A *path* is an array with four rows: time, x, y and unwrapped yaw. A *motion* is an array with three
rows: time, cumulative forward distance and cumulative turn.
"""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.robot.datatypes import Velocity
from swarm_tasks.robot.monitoring.scan_matching import overlap
from swarm_tasks.robot.sensing.scan_source import StampedScan
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: The longest lag that is tried, in s. A longer one needs a longer history.
    max_lag: float = 5.0
    #: The number of lags that are tried per second, which is the usual rate of an agent.
    lags_per_second: int = 10
    #: The time in s of the motion that a lag must explain. A start, a halt or a turn test fits in.
    window: float = 6.0

    #: The time in s over which motion is summed for one sample, to outweigh noise and jitter.
    sample_span: float = 0.5
    #: The time in s between two samples. It is shorter than their span, so that they overlap.
    sample_interval: float = 0.2
    #: The distance in m that weighs as much as a turn of 1 rad, as in `TrackingCheck`'s segments.
    metres_per_radian: float = 0.4
    #: The smallest and the largest fraction of the commanded motion that a working base makes.
    gain_limits: tuple[float, float] = (0.4, 1.3)
    #: The error in m that is added to each sample, so that noiseless data is not overtrusted.
    noise_floor: float = 0.015
    #: The fraction of the motion's variance that a fit may leave unexplained. Beyond it, the fault
    #: is something other than a lag.
    max_unexplained: float = 0.2
    #: Data counts as late only if every lag up to `delay` fits much worse than the best lag. This
    #: is the ratio of their squared errors that must be exceeded.
    min_error_ratio: float = 3.0

    #: The shortest time in s between two scans that are compared. A Burger drives 0.15 m in it.
    min_pair_span: float = 0.7
    #: The number of pairs that must favour a late scan. One correction of the pose affects up to 2.
    min_late_pairs: int = 4
    #: How many of those must show motion. A frozen scanner that recovers shows a single jump.
    min_moving_pairs: int = 2
    #: The shortest time in s between two stored scans, which limits the cost of an estimate.
    scan_interval: float = 0.35
    #: The fraction of a scan's hits that must match. Robots move, walls hide hits, and ages jitter.
    min_overlap: float = 0.6
    #: The difference between two overlaps that is significant, because noise causes less.
    overlap_margin: float = 0.12


_TUNING = _Tuning()
_LAGS = np.arange(round(_TUNING.max_lag * _TUNING.lags_per_second) + 1) / _TUNING.lags_per_second
#: The length in s of the history that an estimate needs. Older samples can be dropped.
HISTORY_DURATION = _TUNING.window + _TUNING.max_lag

_ScanPair = tuple[StampedScan, StampedScan]


class Lag(NamedTuple):
    """An estimated lag."""

    seconds: float
    #: Whether no lag within `delay` can explain the data.
    late: bool


def commanded_motion(commands: Iterable[tuple[float, Velocity]], robot: Robot) -> Array:
    """Returns the motion of a base that follows the commands at the robot's acceleration limits.

    Each command comes with the time at which it ended.
    """
    rows: list[tuple[float, float, float]] = []
    speed = turn_rate = distance = turn = 0.0
    for now, (linear, angular) in commands:
        if not rows:
            speed, turn_rate = linear, angular
        elapsed = now - rows[-1][0] if rows else 0.0
        max_speed_change = robot.max_acceleration * elapsed
        max_rate_change = robot.max_turn_acceleration * elapsed
        speed_change = min(max(linear - speed, -max_speed_change), max_speed_change)
        rate_change = min(max(angular - turn_rate, -max_rate_change), max_rate_change)
        distance += (speed + speed_change / 2) * elapsed
        turn += (turn_rate + rate_change / 2) * elapsed
        speed += speed_change
        turn_rate += rate_change
        rows.append((now, distance, turn))
    return np.array(rows).reshape(-1, 3).T


def motion_along(path: Array) -> Array:
    """Returns the motion of a robot that follows `path`. Lateral steps are left out."""
    times, x, y, yaw = path
    headings = (yaw[1:] + yaw[:-1]) / 2
    distance = np.zeros(len(times))
    distance[1:] = np.cumsum(np.diff(x) * np.cos(headings) + np.diff(y) * np.sin(headings))
    return np.array([times, distance, yaw])


def motion_lag(cause: Array, effect: Array, delay: float) -> Lag | None:
    """Returns the lag L for which effect(t) = gain · cause(t − L) fits best, if any lag fits well.

    `cause` and `effect` are motions, and `delay` is the allowed lag in s. The fit is by least
    squares on the motion within short spans, so a correction of the pose affects few samples.
    """
    cause_times, *cause_rows = cause
    times, *effect_rows = effect
    if not (len(cause_times) and len(times)):
        return None
    earliest_end = max(times[-1] - _TUNING.window, times[0] + _TUNING.sample_span)
    ends = np.arange(times[-1], earliest_end, -_TUNING.sample_interval)
    if not len(ends):
        return None
    spans = np.array([ends, ends - _TUNING.sample_span])
    errors = np.full(len(_LAGS), len(ends) * _TUNING.noise_floor**2)
    variance = 0.0
    weights = 1.0, _TUNING.metres_per_radian
    for weight, cause_row, effect_row in zip(weights, cause_rows, effect_rows, strict=True):
        measured = np.subtract(*np.interp(spans, times, effect_row))
        expected = np.subtract(*np.interp(spans[:, None] - _LAGS[:, None], cause_times, cause_row))
        gains = expected @ measured / ((expected**2).sum(axis=1) + 1e-12)
        gains = gains.clip(*_TUNING.gain_limits)
        errors += weight**2 * ((gains[:, None] * expected - measured) ** 2).sum(axis=1)
        variance += weight**2 * float(((measured - measured.mean()) ** 2).sum())
    best = errors.argmin()
    if errors[best] > _TUNING.max_unexplained * variance:
        return None
    late = errors[_is_allowed(delay)].min() > _TUNING.min_error_ratio * errors[best]
    return Lag(float(_LAGS[best]), bool(late))


class ScanLagEstimator:
    """An estimator of the time by which the scans lag the poses.

    For pairs of scans, it finds the part of the poses' `path` that maps the first scan onto the
    second. Each `allowed` argument is the longest acceptable lag, in s.
    """

    def __init__(self) -> None:
        self._scans: deque[StampedScan] = deque()

    def add(self, scan: StampedScan) -> None:
        scans = self._scans
        if not scans or scan.received - scans[-1].received >= _TUNING.scan_interval:
            scans.append(scan)
            while scans[0].received < scan.received - _TUNING.window:
                scans.popleft()

    def estimate(self, path: Array, allowed: float, thorough: bool) -> float | None:
        """Returns the scans' lag in s if it is clearly more than `allowed`, and otherwise None.

        Unless the search is `thorough`, it ends early if the newest pair of scans is not late.
        """
        pairs = self._pairs()
        if not (thorough or _count_late(_informative_overlaps(pairs[:1], path), allowed)):
            return None
        overlaps = _informative_overlaps(pairs, path)
        if _count_late(overlaps, allowed) < _TUNING.min_late_pairs:
            return None
        mean = np.mean(overlaps, axis=0)
        best = mean.argmax()
        # The scans of a robot that is stuck never change, which no lag explains.
        moving = [row for row in overlaps if row[best] > row[-1] + _TUNING.overlap_margin]
        explained = (
            mean[best] >= _TUNING.min_overlap
            and _count_late(moving, allowed) >= _TUNING.min_moving_pairs
        )
        return float(_LAGS[best]) if explained and _count_late([mean], allowed) else None

    def is_behind(self, path: Array, allowed: float) -> bool:
        """Returns whether the scans fail to show the poses' motion within the `allowed` time."""
        overlaps = _informative_overlaps(self._pairs(), path)
        return bool(overlaps) and _count_late([np.mean(overlaps, axis=0)], allowed) > 0

    def _pairs(self) -> list[_ScanPair]:
        """Pairs each scan with the newest scan that is older by `min_pair_span`, newest first."""
        scans = list(reversed(self._scans))
        pairs = []
        for index, after in enumerate(scans):
            for before in scans[index:]:
                if after.received - before.received >= _TUNING.min_pair_span:
                    pairs.append((before, after))
                    break
        return pairs


def _overlap_by_lag(before: StampedScan, after: StampedScan, path: Array) -> Array:
    """Returns the overlap of two scans for each lag, followed by their overlap for no motion."""
    times = np.array([[before.received], [after.received]]) - _LAGS
    x, y, yaw = (np.interp(times, path[0], values) for values in path[1:])
    translations = (x[1] - x[0] + 1j * (y[1] - y[0])) * np.exp(-1j * yaw[0])
    return overlap(before, after, np.append(translations, 0), np.append(yaw[1] - yaw[0], 0))


def _informative_overlaps(pairs: list[_ScanPair], path: Array) -> list[Array]:
    """Returns `_overlap_by_lag` for each pair whose overlap depends on the lag."""
    overlaps = (_overlap_by_lag(*pair, path) for pair in pairs)
    return [row for row in overlaps if np.ptp(row) > _TUNING.overlap_margin]


def _count_late(overlaps: list[Array], allowed: float) -> int:
    """Counts the results of `_overlap_by_lag` in which each allowed lag is clearly not the best."""
    is_allowed = _is_allowed(allowed)
    return sum(row.max() > row[:-1][is_allowed].max() + _TUNING.overlap_margin for row in overlaps)


def _is_allowed(allowed: float) -> np.ndarray:
    """Returns for each lag on the grid whether it is at most `allowed` s. A lag of 0 always is."""
    return max(allowed, 0.0) + 1e-6 >= _LAGS
