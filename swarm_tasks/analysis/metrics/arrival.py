"""By stopwatch: when the last robot stood still, and what a dispatcher would have needed."""

import math

import numpy as np

from swarm_tasks.analysis.run import Run, Stretch
from swarm_tasks.analysis.track import Track
from swarm_tasks.baselines.dispatcher import Dispatch, dispatch
from swarm_tasks.errors import InputError

_STILL = 0.02  # m from where it ends, within which a robot stands, beside the noise of its pose
_NOISE_WIDTHS = 3.0  # of the median second difference, which is 2.9 standard deviations
_SEEN_STILL = 0.5  # s for which it must have stood before the end


def _counted(run: Run, stretch: Stretch) -> list[Track | None]:
    """The tracks of the robots that count at the stretch's end."""
    end = np.array([stretch.end])
    return [robot.track for robot in run.robots if robot.region_at(end)[0] >= 0]


def _stops_at(track: Track, start: float, end: float) -> float:
    """From when it stays where it ends; inf if it is still driving then."""
    first, last = np.searchsorted(track.times, [start, end], side="right")
    rows = slice(max(first - 1, 0), last)
    times, places = track.times[rows], track.poses[rows, 0] + 1j * track.poses[rows, 1]
    if len(times) < 2:
        return start
    noise = np.median(abs(np.diff(places[-41:], 2))) if len(places) > 10 else 0.0
    (away,) = (abs(places - places[-1]) > _STILL + _NOISE_WIDTHS * noise).nonzero()
    if not len(away):
        return start
    stopped = float(times[away[-1] + 1])
    return stopped if stopped <= end - _SEEN_STILL else math.inf


def arrival_time(run: Run, stretch: Stretch) -> float:
    """Seconds from the stretch's start; inf if a robot drives on, or has no poses."""
    tracks = _counted(run, stretch)
    times = [_stops_at(t, stretch.start, stretch.end) if t else math.inf for t in tracks]
    return max(times, default=math.inf) - stretch.start


def dispatcher(run: Run, stretch: Stretch) -> Dispatch:
    """For the robots that count at the end, from where they stood at the start.

    Raises InputError, with the cause, if there is none.
    """
    tracks, scenario = _counted(run, stretch), stretch.policy.scenario
    places = [track.at(np.array([stretch.start]))[0, :2] for track in tracks if track]
    if not scenario.polygons:
        raise InputError("the regions have no place to drive to")
    if len(places) < len(tracks):
        raise InputError(f"{len(tracks) - len(places)} of the robots have no poses")
    return dispatch(scenario, places)
