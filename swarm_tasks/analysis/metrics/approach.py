"""How close two robots came, if each drove in a straight line from one pose to the next."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from swarm_tasks.analysis.track import DEADBAND, Track, latest
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.scenario.model import Robot

#: Robots whose headers lag the recorder alike, to within this many s, are taken to share a clock.
SHARED_CLOCK = 0.5
#: A pose that moves faster than this many m/s, and than thrice the top speed, has jumped.
_JUMP = 5.0
#: Positions worked out at once, and searched at once: in a crowd, each gives dozens of pairs.
_BLOCK, _SEARCH = 100_000, 10_000
_MOST_POSITIONS = 4_000_000
#: A straight piece of one robot's path, within one `frame` of a grid of times.
_PIECE = np.dtype(
    [
        *(("robot", int), ("frame", int), ("start", float), ("end", float)),
        *(("place", complex), ("velocity", complex)),
    ]
)


@dataclass(frozen=True)
class Approach:
    """Two robots, and the distance in m between their centres."""

    distance: float
    time: float
    robots: tuple[str, str]


class _Meeting(NamedTuple):
    """An approach by the robots' numbers, which sorts from the closest and earliest."""

    distance: float
    time: float
    a: int
    b: int


_NONE = _Meeting(math.inf, math.inf, 0, 0)


class ApproachSearch:
    """Compares the robots' positions at the same instants.

    A burst of poses reaches the recorder over a time in which a robot drives several radii. So
    poses are matched by their stamps where the robots share a clock, and by receipt otherwise.
    Paths are cut at a grid of times, so that only the pieces of one frame need be compared.
    """

    def __init__(self, tracks: Mapping[str, Track], robot: Robot) -> None:
        self.names, self.tracks = list(tracks), list(tracks.values())
        self.best = max(range(len(tracks)), key=lambda robot: len(self.tracks[robot].times))
        self.clocks = [track.times for track in self.tracks]
        if all(self._shares_clock(track) for track in self.tracks):
            best = self.tracks[self.best]
            lag = np.median(best.times - (best.stamps - best.stamps[0]))
            self.clocks = [track.stamps - best.stamps[0] + lag for track in self.tracks]
        self._robot = robot
        self._places = [track.poses[:, 0] + 1j * track.poses[:, 1] for track in self.tracks]
        self._periods = [float(np.median(np.diff(c))) if len(c) > 1 else 0.0 for c in self.clocks]
        #: For each robot, how many of its steps so far are unknown ways.
        self._breaks = [np.append(0, np.cumsum(~self._known(k))) for k in range(len(tracks))]

    @property
    def pose_interval(self) -> float:
        """The usual seconds between two poses of the robot that has the fewest while it drives."""
        driving = (
            np.diff(clock)[abs(np.diff(places)) >= DEADBAND]
            for clock, places in zip(self.clocks, self._places, strict=True)
        )
        return max((float(np.median(gaps)) for gaps in driving if len(gaps)), default=0.0)

    @property
    def uncertainty(self) -> float:
        """How far two robots, within their limits, can stray from those lines between them."""
        robot, interval = self._robot, self.pose_interval
        acceleration = math.hypot(robot.max_acceleration, robot.max_speed * robot.max_turn)
        return 2 * min(acceleration * interval**2 / 8, robot.max_speed * interval / 2)

    def closest(self, start: float, end: float) -> Approach | None:
        best = _NONE
        for pieces in self._batches(start, end):
            best = min(best, _closest(pieces, best.distance, self._robot.radius))
        if best is _NONE:
            return None
        return Approach(best.distance, best.time, (self.names[best.a], self.names[best.b]))

    def _shares_clock(self, track: Track) -> bool:
        reference = self.tracks[self.best]
        lag = np.interp(track.times, reference.times, reference.times - reference.stamps)
        ticks = track.stamps[0] != track.stamps[-1] or len(track.stamps) == 1
        ordered = ticks and (np.diff(track.stamps) >= 0).all()
        return bool(ordered and abs(np.median(track.times - track.stamps - lag)) < SHARED_CLOCK)

    def _known(self, robot: int) -> np.ndarray:
        """For each step. Across missing poses or a jump, a guessed way may run through a robot."""
        gaps, ways = np.diff(self.clocks[robot]), abs(np.diff(self._places[robot]))
        drivable = ways <= max(_JUMP, 3 * self._robot.max_speed) * np.maximum(gaps, 0.1)
        return (drivable & (gaps <= 1.5 * self._periods[robot])) | (ways < DEADBAND)

    def _at(self, robot: int, instants: Array) -> tuple[np.ndarray, np.ndarray]:
        """Its places, NaN where unknown; and whether it went straight on from each to the next."""
        clock, breaks = self.clocks[robot], self._breaks[robot]
        before = latest(clock, instants)
        after = np.minimum(before + (instants > clock[before]), len(clock) - 1)
        known = (breaks[after] == breaks[before]) & (instants >= clock[0]) & (instants <= clock[-1])
        places = np.where(known, np.interp(instants, clock, self._places[robot]), np.nan)
        return places, np.append(known[1:] & (breaks[after[1:]] == breaks[before[:-1]]), False)

    def _pieces(self, robot: int, grid: Array) -> np.ndarray:
        """Where the way on from a place is unknown, its piece lasts no time."""
        clock = self.clocks[robot]
        instants = np.union1d(grid, clock[slice(*np.searchsorted(clock, grid[[0, -1]]))])
        places, straight = self._at(robot, instants)
        pieces = np.zeros(len(instants), _PIECE)
        pieces["robot"], pieces["frame"] = robot, latest(grid, instants)
        pieces["start"], pieces["place"] = instants, places
        pieces["end"] = np.where(straight, np.roll(instants, -1), instants)
        pieces["velocity"][:-1] = np.where(straight[:-1], np.diff(places) / np.diff(instants), 0)
        return pieces[np.isfinite(places)]

    def _batches(self, start: float, end: float) -> Iterator[np.ndarray]:
        """The pieces of all robots, some whole frames at a time."""
        robots = len(self.tracks)
        step = max(float(np.median(self._periods)), (end - start) * robots / _MOST_POSITIONS, 0.04)
        grid = np.append(np.arange(start, end, step), end)
        frames = max(_BLOCK // robots, 1)
        for first in range(0, max(len(grid) - 1, 1), frames):
            block = grid[first : first + frames + 1]
            pieces = np.concatenate([self._pieces(robot, block) for robot in range(robots)])
            pieces = pieces[np.argsort(pieces["frame"], kind="stable")]
            cuts = np.searchsorted(pieces["frame"], pieces["frame"][_SEARCH::_SEARCH])
            yield from filter(len, np.split(pieces, cuts))


def _closest(pieces: np.ndarray, reach: float, guess: float) -> _Meeting:
    """Of those within `reach`. While that is infinite, the search widens from `guess`."""
    ways = pieces["velocity"] * (pieces["end"] - pieces["start"])
    middles, lengths = pieces["place"] + ways / 2, abs(ways)
    width = 1 + float(np.ptp(middles.real) + np.ptp(middles.imag))
    # One search serves every frame: each lies on a plane of its own, out of reach.
    height = pieces["frame"] * 2 * (width + lengths.max())
    points = np.column_stack([middles.real, middles.imag, height])
    (moving,) = (lengths >= DEADBAND).nonzero()
    tree, movers = (KDTree(part, balanced_tree=False) for part in (points, points[moving]))
    radius = min(reach if reach < math.inf else guess, width)
    while True:
        still = tree.query_pairs(radius + DEADBAND, output_type="ndarray")
        near = movers.sparse_distance_matrix(tree, radius + lengths.max(), output_type="ndarray")
        a, b = np.append(still[:, 0], moving[near["i"]]), np.append(still[:, 1], near["j"])
        best = _least(pieces, a, b)
        if radius >= min(best.distance, reach, width):
            return best
        radius = min(best.distance, 4 * radius, width)


def _least(pieces: np.ndarray, a: IntArray, b: IntArray) -> _Meeting:
    """The closest of these pairs of pieces, while both last; the earliest among equals."""
    robots, starts, ends, places, velocities = (
        np.ascontiguousarray(pieces[key]) for key in ("robot", "start", "end", "place", "velocity")
    )
    first, last = np.maximum(starts[a], starts[b]), np.minimum(ends[a], ends[b])
    (rows,) = ((first <= last) & (robots[a] != robots[b])).nonzero()
    if not len(rows):
        return _NONE
    a, b, first, last = a[rows], b[rows], first[rows], last[rows]
    here, there = (places[k] + velocities[k] * (first - starts[k]) for k in (a, b))
    offsets, closing = here - there, velocities[a] - velocities[b]
    waits = -(offsets * closing.conj()).real / np.maximum(abs(closing) ** 2, 1e-18)
    waits = waits.clip(0, last - first)
    distances, times = abs(offsets + waits * closing).round(9), first + waits
    row = np.where(distances == distances.min(), times, math.inf).argmin()
    pair = sorted(robots[[a[row], b[row]]].tolist())
    return _Meeting(float(distances[row]), float(times[row]), *pair)
