"""The time limits of a simulation run, and the result that records why the run ended."""

import math
from dataclasses import dataclass
from typing import Literal

from swarm_tasks.scenario import Scenario
from swarm_tasks.simulation.lockstep.protocol import Progress


@dataclass(frozen=True)
class RunTuning:
    """The time limits and the polling of a simulation run, with or without ROS."""

    #: The wall-clock time between two progress reports to the caller, in s. On ROS, a crashed
    #: process may go unnoticed for this long.
    poll_period: float = 0.5
    #: The time after which a swarm has failed to start, in s. On ROS it is counted from the last
    #: change in the number of robots, because discovery of a large swarm is slow. Without ROS it is
    #: simulated time since the first step.
    start_timeout: float = 120.0
    #: The shortest default time limit, in s, which is the duration used in the paper.
    min_time_limit: int = 300
    #: The part of the default time limit that is allowed for the law to settle, in units of 1 /
    #: `max_rate`. With too little, a slow law's run would be cut off.
    decision_times: int = 40
    #: The part that is allowed for driving, in crossings of the floor's diagonal at the top
    #: speed of the slowest robot. It is generous because robots take detours and queue at doors.
    floor_crossings: int = 10


RUN_TUNING = RunTuning()


@dataclass(frozen=True)
class RunResult:
    """Why a run ended, with a message for the user and the run's timing."""

    cause: Literal["rest", "time limit", "interrupted", "failure", "bad input"]
    message: str
    #: The wall-clock seconds from launch until the swarm was enabled, or None if it never was.
    start_up: float | None
    #: Simulated seconds per wall-clock second, since the swarm was enabled.
    real_time_factor: float | None = None


def failed_start(counted_robots: int) -> RunResult:
    """Returns the result of a run whose swarm was not enabled within the start timeout."""
    return RunResult("failure", f"the swarm did not start: {counted_robots} counted", None)


def time_limit(scenario: Scenario) -> float:
    """Returns the default time limit of a run in s, for the law to settle and robots to arrive."""
    corners = [corner for polygon in scenario.polygons or [[(0.0, 0.0)]] for corner in polygon]
    diagonal = math.hypot(*(max(axis) - min(axis) for axis in zip(*corners, strict=True)))
    if zones := scenario.zones:  # paths between zones may lead far outside them
        diagonal = math.dist(zones.free.bounds[:2], zones.free.bounds[2:])
    deciding = RUN_TUNING.decision_times / scenario.control.max_rate
    slowest = min(kind.robot.max_speed for kind in scenario.fleet if kind.robots)
    driving = RUN_TUNING.floor_crossings * diagonal / slowest
    return max(RUN_TUNING.min_time_limit, round(deciding + driving))


def result_from_progress(progress: Progress, limit: float, start_up: float | None) -> RunResult:
    """Returns the result of a run that came to rest, reached `limit` s, or was interrupted."""
    factor = progress.real_time_factor
    if progress.ending == "rest":
        return RunResult("rest", "the swarm is at rest", start_up, factor)
    if progress.ending:
        return RunResult(
            "time limit", f"the time limit of {limit:g} s has passed", start_up, factor
        )
    return RunResult("interrupted", "interrupted", start_up, factor)
