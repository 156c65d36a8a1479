"""Finds the closest approach of any two robots, assuming straight lines between recorded poses.

In a mixed fleet, the closest pair is that with the narrowest gap between its bodies. Positions and
velocities are complex numbers x + iy.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from swarm_tasks.analysis.track import TRACK_TUNING, Track, latest_index
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: Robots are taken to share a clock if the lags from their stamps to the receipt agree to
    #: within this time, in s. A larger value would treat a clock offset as a network delay.
    shared_clock_tolerance: float = 0.5
    #: A pose has jumped if it moves faster than both this speed, in m/s, and this multiple of the
    #: robot's top speed. A line along a jump could pass through another robot.
    jump_speed: float = 5.0
    jump_speed_factor: float = 3
    #: The shortest interval over which that speed is taken, in s, because poses arrive in bursts.
    min_jump_interval: float = 0.1
    #: An interval of more than this many of a robot's usual pose periods means missing poses. It
    #: lies between 1 and 2, so jitter is tolerated and one missing pose is detected.
    max_pose_periods: float = 1.5
    #: How many positions are interpolated at once, which bounds the memory.
    positions_per_block: int = 100_000
    #: How many segments are searched at once. In a crowd, each segment gives dozens of pairs.
    segments_per_search: int = 10_000
    #: The most frames × robots, and the shortest frame in s. Both bound the search's running time.
    max_positions: int = 4_000_000
    min_frame_duration: float = 0.04


_TUNING = _Tuning()

#: A straight segment of one robot's path, from the time `start` to the time `end`. It lies within
#: one `frame`, which is an interval of the time grid that all robots share.
_SEGMENT_DTYPE = np.dtype(
    [
        ("robot", int),
        ("frame", int),
        ("start", float),
        ("end", float),
        ("position", complex),
        ("velocity", complex),
    ]
)


@dataclass(frozen=True)
class Approach:
    """The `distance` in m between the centres of two `robots`, at `time` in s from the start."""

    distance: float
    time: float
    robots: tuple[str, str]
    #: The distance less both robots' radii, in m. It is negative if the bodies overlap.
    gap: float
    #: How far the two robots together can deviate from the lines between their poses, in m.
    uncertainty: float


class _Candidate(NamedTuple):
    """An approach between two robots, given by index. The closest, then earliest, sorts first.

    `distance` is less the amounts by which the two robots' radii exceed the smallest radius, so
    pairs of any sizes compare as their gaps do.
    """

    distance: float
    time: float
    a: int
    b: int


_NO_CANDIDATE = _Candidate(math.inf, math.inf, 0, 0)


class ApproachSearch:
    """A search for the closest approach among `tracks`. `bodies` has each one's robot, by name.

    Poses that were measured together may reach the recorder so far apart that a robot drives
    several radii in between. Poses are therefore timed by their stamps if all robots share a
    clock, and only otherwise by their receipt. The paths are cut at a common grid of times, so
    that only segments of the same frame need to be compared.
    """

    def __init__(self, tracks: Mapping[str, Track], bodies: Mapping[str, Robot]) -> None:
        self._names = list(tracks)
        self._bodies = [bodies[name] for name in tracks]
        radii = np.array([body.radius for body in self._bodies])
        self._min_radius = float(radii.min())
        self._extra_radii = radii - self._min_radius
        self._times = _common_times(list(tracks.values()))
        self._positions = [track.positions for track in tracks.values()]
        self._periods = [
            float(np.median(np.diff(times))) if len(times) > 1 else 0.0 for times in self._times
        ]
        #: For each pose of each robot, the number of earlier steps along which the path is unknown.
        self._unknown_steps = [
            np.append(0, np.cumsum(~self._path_is_known(index))) for index in range(len(tracks))
        ]

    @property
    def pose_interval(self) -> float:
        """The largest of the robots' median times between two poses while driving, in s."""
        intervals_while_driving = (
            np.diff(times)[abs(np.diff(positions)) >= TRACK_TUNING.deadband]
            for times, positions in zip(self._times, self._positions, strict=True)
        )
        medians = (float(np.median(each)) for each in intervals_while_driving if len(each))
        return max(medians, default=0.0)

    @property
    def uncertainty(self) -> float:
        """The greatest `Approach.uncertainty` that any two of the robots can have, in m."""
        return 2 * max(_deviation(body, self.pose_interval) for body in self._bodies)

    def closest(self, start: float, end: float) -> Approach | None:
        """Returns the closest approach between two times, or None if no two tracks overlap."""
        best = _NO_CANDIDATE
        for segments in self._batches(start, end):
            found = _closest_in_batch(segments, self._extra_radii, best.distance, self._min_radius)
            best = min(best, found)
        if best is _NO_CANDIDATE:
            return None
        interval = self.pose_interval
        return Approach(
            distance=best.distance + float(self._extra_radii[[best.a, best.b]].sum()),
            time=best.time,
            robots=(self._names[best.a], self._names[best.b]),
            gap=best.distance - 2 * self._min_radius,
            uncertainty=sum(_deviation(self._bodies[k], interval) for k in (best.a, best.b)),
        )

    def _path_is_known(self, robot: int) -> np.ndarray:
        """Returns whether a straight line is a fair guess for each step between two poses.

        Across missing poses or a jump it is not, and the line might pass through another robot.
        """
        intervals = np.diff(self._times[robot])
        distances = abs(np.diff(self._positions[robot]))
        top_speed = self._bodies[robot].max_speed
        max_speed = max(_TUNING.jump_speed, _TUNING.jump_speed_factor * top_speed)
        drivable = distances <= max_speed * np.maximum(intervals, _TUNING.min_jump_interval)
        consecutive = intervals <= _TUNING.max_pose_periods * self._periods[robot]
        return (drivable & consecutive) | (distances < TRACK_TUNING.deadband)

    def _interpolate(self, robot: int, instants: Array) -> tuple[np.ndarray, np.ndarray]:
        """Returns the positions at `instants` or NaN, and whether the path to the next is known."""
        times = self._times[robot]
        unknown_steps = self._unknown_steps[robot]
        before = latest_index(times, instants)
        after = np.minimum(before + (instants > times[before]), len(times) - 1)
        known = unknown_steps[after] == unknown_steps[before]
        known &= (instants >= times[0]) & (instants <= times[-1])
        positions = np.where(known, np.interp(instants, times, self._positions[robot]), np.nan)
        connected = known[1:] & (unknown_steps[after[1:]] == unknown_steps[before[:-1]])
        return positions, np.append(connected, False)

    def _segments(self, robot: int, grid: Array) -> np.ndarray:
        """Returns a robot's segments. Where the path ahead is unknown, a segment is one instant."""
        times = self._times[robot]
        first, last = np.searchsorted(times, grid[[0, -1]])
        instants = np.union1d(grid, times[first:last])
        positions, connected = self._interpolate(robot, instants)
        segments = np.zeros(len(instants), _SEGMENT_DTYPE)
        segments["robot"] = robot
        segments["frame"] = latest_index(grid, instants)
        segments["start"] = instants
        segments["end"] = np.where(connected, np.roll(instants, -1), instants)
        segments["position"] = positions
        velocities = np.diff(positions) / np.diff(instants)
        segments["velocity"][:-1] = np.where(connected[:-1], velocities, 0)
        return segments[np.isfinite(positions)]

    def _batches(self, start: float, end: float) -> Iterator[np.ndarray]:
        """Yields the segments of all robots, in batches that consist of whole frames."""
        robots = len(self._names)
        frame_duration = max(
            float(np.median(self._periods)),
            (end - start) * robots / _TUNING.max_positions,
            _TUNING.min_frame_duration,
        )
        grid = np.append(np.arange(start, end, frame_duration), end)
        frames_per_block = max(_TUNING.positions_per_block // robots, 1)
        batch_size = _TUNING.segments_per_search
        for first in range(0, max(len(grid) - 1, 1), frames_per_block):
            block = grid[first : first + frames_per_block + 1]
            segments = np.concatenate([self._segments(robot, block) for robot in range(robots)])
            segments = segments[np.argsort(segments["frame"], kind="stable")]
            cuts = np.searchsorted(segments["frame"], segments["frame"][batch_size::batch_size])
            yield from filter(len, np.split(segments, cuts))


def _deviation(robot: Robot, interval: float) -> float:
    """Returns how far in m a robot can deviate from a line between poses `interval` s apart."""
    acceleration = math.hypot(robot.max_acceleration, robot.max_speed * robot.max_turn)
    return min(acceleration * interval**2 / 8, robot.max_speed * interval / 2)


def _common_times(tracks: list[Track]) -> list[Array]:
    """Returns the time of each pose in s from the run's start, from its stamp where possible."""
    reference = max(tracks, key=lambda track: len(track.times))
    if not all(_shares_clock(track, reference) for track in tracks):
        return [track.times for track in tracks]
    lag = np.median(reference.times - (reference.stamps - reference.stamps[0]))
    return [track.stamps - reference.stamps[0] + lag for track in tracks]


def _shares_clock(track: Track, reference: Track) -> bool:
    """Returns whether the stamps of `track` advance, and lag their receipt as `reference`'s do."""
    lag = np.interp(track.times, reference.times, reference.times - reference.stamps)
    advances = track.stamps[0] != track.stamps[-1] or len(track.stamps) == 1
    if not (advances and (np.diff(track.stamps) >= 0).all()):
        return False
    return bool(abs(np.median(track.times - track.stamps - lag)) < _TUNING.shared_clock_tolerance)


def _closest_in_batch(
    segments: np.ndarray, extra_radii: Array, best_so_far: float, first_radius: float
) -> _Candidate:
    """Returns the closest approach among `segments`, searching no further than `best_so_far` m.

    If `best_so_far` is infinite, the search radius starts at `first_radius` and grows.
    `extra_radii` has the amount by which each robot's radius exceeds the smallest, in m.
    """
    deadband = TRACK_TUNING.deadband
    displacements = segments["velocity"] * (segments["end"] - segments["start"])
    midpoints = segments["position"] + displacements / 2
    lengths = abs(displacements)
    extent = 1 + float(np.ptp(midpoints.real) + np.ptp(midpoints.imag))
    # One tree serves all frames: each frame gets a height that is out of reach of the others.
    heights = segments["frame"] * 2 * (extent + lengths.max())
    points = np.column_stack([midpoints.real, midpoints.imag, heights])
    (moving,) = (lengths >= deadband).nonzero()
    tree = KDTree(points, balanced_tree=False)
    moving_tree = KDTree(points[moving], balanced_tree=False)
    radius = min(best_so_far if best_so_far < math.inf else first_radius, extent)
    while True:
        reach = radius + 2 * extra_radii.max()
        # Only pairs with a moving segment need the radius widened by a segment's length.
        close_pairs = tree.query_pairs(reach + deadband, output_type="ndarray")
        moving_pairs = moving_tree.sparse_distance_matrix(
            tree, reach + lengths.max(), output_type="ndarray"
        )
        a = np.append(close_pairs[:, 0], moving[moving_pairs["i"]])
        b = np.append(close_pairs[:, 1], moving_pairs["j"])
        best = _closest_of_pairs(segments, extra_radii, a, b)
        if radius >= min(best.distance, best_so_far, extent):
            return best
        radius = min(best.distance, 4 * radius, extent)


def _closest_of_pairs(
    segments: np.ndarray, extra_radii: Array, a: IntArray, b: IntArray
) -> _Candidate:
    """Returns the closest approach of any segments `a[k]` and `b[k]`, or the earliest of equals."""
    robots, starts, ends, positions, velocities = (
        np.ascontiguousarray(segments[key])
        for key in ("robot", "start", "end", "position", "velocity")
    )
    overlap_start = np.maximum(starts[a], starts[b])
    overlap_end = np.minimum(ends[a], ends[b])
    (rows,) = ((overlap_start <= overlap_end) & (robots[a] != robots[b])).nonzero()
    if not len(rows):
        return _NO_CANDIDATE
    a, b = a[rows], b[rows]
    overlap_start, overlap_end = overlap_start[rows], overlap_end[rows]
    at_a, at_b = (positions[k] + velocities[k] * (overlap_start - starts[k]) for k in (a, b))
    offsets = at_a - at_b
    relative = velocities[a] - velocities[b]
    # |offset + t × relative velocity| is least at t = −offset · velocity / |velocity|².
    delays = -(offsets * relative.conj()).real / np.maximum(abs(relative) ** 2, 1e-18)
    delays = delays.clip(0, overlap_end - overlap_start)
    extra = extra_radii[robots[a]] + extra_radii[robots[b]]
    distances = (abs(offsets + delays * relative) - extra).round(9)
    times = overlap_start + delays
    row = np.where(distances == distances.min(), times, math.inf).argmin()
    pair = sorted(robots[[a[row], b[row]]].tolist())
    return _Candidate(float(distances[row]), float(times[row]), *pair)
