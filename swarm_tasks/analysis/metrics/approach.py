"""How close two robots came, if each drove in a straight line from one pose to the next."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from swarm_tasks.analysis.track import DEADBAND, Track, latest
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.scenario.model import Robot

#: Robots whose headers lag the recorder alike, to within this many s, are taken to share a clock.
SHARED_CLOCK = 0.5
#: A pose that moves faster than this many m/s, and than thrice the top speed, has jumped.
_JUMP = 5.0
_BLOCK = 100_000  # positions in one search
_MOST_POSITIONS = 4_000_000
_FINALISTS = 20


@dataclass(frozen=True)
class Approach:
    """Two robots, and the distance in m between their centres."""

    distance: float
    time: float
    robots: tuple[str, str]


class ApproachSearch:
    """Compares the robots' positions at the same instants.

    A burst of poses reaches the recorder over a time in which a robot drives several radii. So
    poses are matched by their stamps where the robots share a clock, and by receipt otherwise.
    All pairs are ranked on one grid of times, and the closest then measured on their own poses.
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
        ranks: dict[tuple[int, int], float] = {}
        for distance, pair in self._near_pairs(start, end):
            ranks[pair] = min(distance, ranks.get(pair, math.inf))
        finalists = sorted(ranks, key=ranks.__getitem__)[:_FINALISTS]
        approaches = [self._between(*pair, start, end) for pair in finalists]
        return min(approaches, key=lambda approach: approach.distance, default=None)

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

    def _legs(self, robot: int, instants: Array) -> tuple[np.ndarray, np.ndarray]:
        """Where it is at each instant, and its way to the next; NaN for what is unknown."""
        places, straight = self._at(robot, instants)
        return places, np.where(straight, np.diff(places, append=places[-1]), np.nan)

    def _near_pairs(self, start: float, end: float) -> Iterator[tuple[float, tuple[int, int]]]:
        robots = len(self.tracks)
        step = max(float(np.median(self._periods)), (end - start) * robots / _MOST_POSITIONS, 0.04)
        grid = np.append(np.arange(start, end, step), end)
        reach, frames = math.inf, max(_BLOCK // robots, 1)
        for first in range(0, max(len(grid) - 1, 1), frames):
            legs = [self._legs(robot, grid[first : first + frames + 1]) for robot in range(robots)]
            places, ways = (np.column_stack(part) for part in zip(*legs, strict=True))
            frame, robot = np.nonzero(np.isfinite(places))
            if len(frame) < 2:
                continue
            places, ways = places[frame, robot], ways[frame, robot]
            a, b = _neighbours(places, np.nan_to_num(abs(ways)), frame, reach)
            distances, _ = _least(places[a] - places[b], ways[a] - ways[b])
            reach = min(reach, distances.min(initial=math.inf))
            pairs = np.minimum(robot[a], robot[b]) * robots + np.maximum(robot[a], robot[b])
            order = np.argsort(distances, kind="stable")
            firsts = np.sort(np.unique(pairs[order], return_index=True)[1])[:_FINALISTS]
            for row in order[firsts].tolist():
                yield float(distances[row]), divmod(int(pairs[row]), robots)

    def _between(self, a: int, b: int, start: float, end: float) -> Approach:
        instants = np.unique(np.concatenate([self.clocks[a], self.clocks[b]]).clip(start, end))
        (here, way), (there, other) = self._legs(a, instants), self._legs(b, instants)
        distances, shares = _least(here - there, way - other)
        row = int(np.nan_to_num(distances, nan=math.inf).round(9).argmin())
        time = np.interp(row + shares[row], np.arange(len(instants)), instants)
        return Approach(float(distances[row]), float(time), (self.names[a], self.names[b]))


def _least(offsets: np.ndarray, ways: np.ndarray) -> tuple[Array, Array]:
    """The least of |offset + share × way| for a share from 0 to 1, and that share."""
    ways = np.nan_to_num(ways)
    shares = (-(offsets * ways.conj()).real / np.maximum(abs(ways) ** 2, 1e-18)).clip(0, 1)
    return abs(offsets + shares * ways), shares


def _neighbours(
    places: np.ndarray, lengths: Array, frames: IntArray, reach: float
) -> tuple[IntArray, IntArray]:
    """Pairs of rows in one frame: each with its nearest, and all that may pass nearer than that."""
    width = 1 + float(np.ptp(places.real) + np.ptp(places.imag))
    # One search serves every frame: each lies on a plane of its own, out of reach.
    points = np.column_stack([places.real, places.imag, frames * 4 * (width + lengths.max())])
    tree = KDTree(points, balanced_tree=False)
    distances, nearest = tree.query(points, 2, distance_upper_bound=min(2 * reach + 1e-9, width))
    (found,) = np.isfinite(distances[:, 1]).nonzero()
    reach = min(reach, width, distances[:, 1].min())
    (moving,) = (lengths >= DEADBAND).nonzero()
    movers = KDTree(points[moving], balanced_tree=False)
    near = movers.sparse_distance_matrix(tree, reach + 2 * lengths.max(), output_type="ndarray")
    a = np.concatenate([nearest[found, 0], moving[near["i"]]])
    b = np.concatenate([nearest[found, 1], near["j"]])
    return a[a != b], b[a != b]
