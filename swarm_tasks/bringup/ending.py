"""How a supervised run has ended."""

from dataclasses import dataclass
from typing import Literal

from swarm_tasks.simulation.lockstep.protocol import Progress


@dataclass(frozen=True)
class Ending:
    cause: Literal["rest", "time limit", "interrupted", "failure", "bad input"]
    message: str
    #: Seconds from the first process until the swarm was enabled, if it ever was.
    start_up: float | None
    #: Simulated seconds over wall seconds, from then on.
    real_time_factor: float | None = None


def ending_of(progress: Progress, limit: float, start_up: float | None) -> Ending:
    """For a run that has come to rest or to its time `limit`, or else was interrupted."""
    factor = progress.real_time_factor
    if progress.ending == "rest":
        return Ending("rest", "the swarm is at rest", start_up, factor)
    if progress.ending:
        return Ending("time limit", f"the time limit of {limit:g} s has passed", start_up, factor)
    return Ending("interrupted", "interrupted", start_up, factor)
