"""How close two robots came."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from swarm_tasks.analysis.track import DEADBAND, Track, latest
from swarm_tasks.arrays import Array

#: Robots whose headers lag the recorder alike, to within this many s, are taken to share a clock.
SHARED_CLOCK = 0.5
_BLOCK = 200_000  # positions in one search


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
    """

    def __init__(self, tracks: Mapping[str, Track]) -> None:
        self.names, self.tracks = list(tracks), list(tracks.values())
        self.best = max(range(len(tracks)), key=lambda robot: len(self.tracks[robot].times))
        self.clocks = [track.times for track in self.tracks]
        if all(self._shares_clock(track) for track in self.tracks):
            self.clocks = [track.stamps - self.tracks[self.best].stamps[0] for track in self.tracks]
        gaps = [np.diff(clock) for clock in self.clocks]
        self.longest = [1.5 * float(np.median(gap)) if len(gap) else 0.0 for gap in gaps]

    def _shares_clock(self, track: Track) -> bool:
        reference = self.tracks[self.best]
        lag = np.interp(track.times, reference.times, reference.times - reference.stamps)
        ticks = track.stamps[0] != track.stamps[-1] or len(track.stamps) == 1
        ordered = ticks and (np.diff(track.stamps) >= 0).all()
        return bool(ordered and abs(np.median(track.times - track.stamps - lag)) < SHARED_CLOCK)

    def closest(self, start: float, end: float) -> Approach | None:
        """The closest approach at the instants at which the best-recorded robot has a pose."""
        times = self.tracks[self.best].times
        frames = np.flatnonzero((times >= start) & (times <= end))
        closest = None
        for block in np.array_split(frames, 1 + len(frames) * len(self.tracks) // _BLOCK):
            instants = self.clocks[self.best][block]
            points = np.stack([self._at(robot, instants) for robot in range(len(self.tracks))], 1)
            frame, robot = np.nonzero(np.isfinite(points[..., 0]))
            if len(frame) < 2:
                continue
            # One search serves every frame: each lies on a plane of its own, out of reach.
            reach = closest.distance if closest else 1 + 2 * float(np.ptp(points[frame, robot]))
            stacked = np.column_stack([points[frame, robot], frame * 2 * (reach + 1)])
            tree = KDTree(stacked, balanced_tree=False)
            distances, nearest = tree.query(stacked, 2, distance_upper_bound=reach)
            first = int(distances[:, 1].argmin())
            if math.isfinite(distances[first, 1]):
                a, b = (self.names[r] for r in sorted(robot[nearest[first]]))
                time = float(times[block[frame[first]]])
                closest = Approach(float(distances[first, 1]), time, (a, b))
        return closest

    def _at(self, robot: int, instants: Array) -> Array:
        """x and y; NaN where poses are missing, since a guessed path may run through a robot."""
        clock, points = self.clocks[robot], self.tracks[robot].poses[:, :2]
        before = latest(clock, instants)
        after = np.minimum(before + 1, len(clock) - 1)
        sure = clock[after] - clock[before] <= self.longest[robot]
        sure |= np.hypot(*(points[after] - points[before]).T) < DEADBAND
        sure |= instants == clock[before]
        sure &= (instants >= clock[0]) & (instants <= clock[-1])
        guess = np.column_stack([np.interp(instants, clock, column) for column in points.T])
        return np.where(sure[:, None], guess, np.nan)
