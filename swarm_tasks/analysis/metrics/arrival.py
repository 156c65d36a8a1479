"""When the last robot came to a stop, and how an ideal dispatcher would have done the same job."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.analysis.history import TRAVELLING, History
from swarm_tasks.analysis.run import Run, Stretch
from swarm_tasks.analysis.track import Track
from swarm_tasks.arrays import as_points
from swarm_tasks.baselines.dispatcher import Dispatch, dispatch
from swarm_tasks.errors import InputError


@dataclass(frozen=True)
class _Tuning:
    #: A robot has stopped once it stays within this distance of its final position, in m, plus an
    #: allowance for the noise of its pose. A larger value dates the arrival too early.
    stop_radius: float = 0.02
    #: That allowance, in multiples of the median second difference of the positions. For Gaussian
    #: noise, this median is 2.9 standard deviations.
    noise_factor: float = 3.0
    #: The noise is estimated from at most this many final poses, when the robot should be parked.
    noise_window: int = 41
    #: With fewer poses than this, driving could be mistaken for noise, so no allowance is made.
    min_noise_poses: int = 11
    #: How long before the end a robot must have stopped, in s. Without this margin a robot that is
    #: still driving would seem to arrive with its last pose.
    min_stop_duration: float = 0.5


_TUNING = _Tuning()


def _counted_at_end(run: Run, stretch: Stretch) -> list[History]:
    """Returns the robots that are counted at the stretch's end."""
    end = np.array([stretch.end])
    return [robot for robot in run.robots if robot.region_at(end)[0] >= 0]


def _stop_time(track: Track, start: float, end: float) -> float:
    """Returns from when the robot stays at its position at `end`, or inf if it is still driving."""
    first, last = np.searchsorted(track.times, [start, end], side="right")
    rows = slice(max(first - 1, 0), last)
    times, positions = track.times[rows], as_points(track.poses[rows, :2])
    if len(times) < 2:
        return start
    noise = 0.0
    if len(positions) >= _TUNING.min_noise_poses:
        noise = float(np.median(abs(np.diff(positions[-_TUNING.noise_window :], 2))))
    radius = _TUNING.stop_radius + _TUNING.noise_factor * noise
    (outside,) = (abs(positions - positions[-1]) > radius).nonzero()
    if not len(outside):
        return start
    stopped = float(times[outside[-1] + 1])
    return stopped if stopped <= end - _TUNING.min_stop_duration else math.inf


def _parking_time(robot: History, stretch: Stretch) -> float:
    """Returns when a robot stopped after its last trip. Its drives to task goals do not count."""
    if robot.track is None:
        return math.inf
    trips = np.flatnonzero((robot.states == TRAVELLING) & (robot.times <= stretch.end))
    trip_ends = np.append(robot.times, math.inf)[trips + 1]
    parked = trip_ends.max(initial=stretch.start)
    starts, ends = robot.task_drives.T
    set_out = max(starts[ends > parked].min(initial=math.inf), parked)
    if set_out > stretch.end:
        return _stop_time(robot.track, stretch.start, stretch.end)
    return min(_stop_time(robot.track, stretch.start, set_out), set_out)


def arrival_time(run: Run, stretch: Stretch) -> float:
    """Returns when the last robot parked, in s from the stretch's start.

    Returns inf if a robot is still driving at the stretch's end, or has no poses.
    """
    stop_times = [_parking_time(robot, stretch) for robot in _counted_at_end(run, stretch)]
    return max(stop_times, default=math.inf) - stretch.start


def dispatcher(run: Run, stretch: Stretch) -> Dispatch:
    """Returns the dispatcher's plan for the robots that are counted at the stretch's end.

    The plan begins at their positions at the stretch's start. Raises InputError, with the cause,
    if there is no plan.
    """
    scenario = stretch.policy.scenario
    robots = _counted_at_end(run, stretch)
    tracks = [robot.track for robot in robots]
    positions = [track.at(np.array([stretch.start]))[0, :2] for track in tracks if track]
    if not scenario.polygons:
        raise InputError("the regions have no polygons to drive to")
    if len(positions) < len(tracks):
        raise InputError(f"{len(tracks) - len(positions)} of the robots have no poses")
    return dispatch(scenario, positions, [robot.kind for robot in robots])
