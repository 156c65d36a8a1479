"""The work that many runs share: a scenario's bounds and time limit, and a law's design."""

from __future__ import annotations

import contextlib
import math
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from swarm_tasks.baselines.bounds import fewest_moves, shortest_time
from swarm_tasks.bringup.run_result import time_limit
from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.policy import Policy
from swarm_tasks.design import design_policy
from swarm_tasks.errors import InputError
from swarm_tasks.markov.peak_rate import peak_rate
from swarm_tasks.markov.study import default_step
from swarm_tasks.scenario import Scenario


@dataclass(frozen=True)
class _Tuning:
    """The default time limit. It must not depend on the laws, or adding one would change it."""

    #: The limit is at least this many times the planner's time. A law that is slower still counts
    #: as unsettled. A law that never rests costs computing time in proportion to the limit.
    planner_times: int = 30
    #: The limit is rounded up to a multiple of this many seconds, so that it is easy to type.
    rounding: int = 10


_TUNING = _Tuning()
#: The solver is not known to be safe in several threads at once.
_DESIGN_LOCK = threading.Lock()


class Bounds(NamedTuple):
    """What all laws and levels share on one scenario. Each field is a column of runs.csv."""

    shortest_time: float
    fewest_moves: int
    time_limit: float


class DesignFigures(NamedTuple):
    """What a design adds to the rows of its runs. Each field is a column of runs.csv."""

    peak_rate: float
    rate_scale: float
    #: The time step of the level `jump` in s, or None for the exact process.
    step: float | None


@dataclass(frozen=True)
class PortablePolicy:
    """A policy as the text of its file, with the code of a user's law. Any worker can load it.

    A run always loads its policy from this text, so it is the same before and after a restart.
    """

    text: str
    law_file: LawFile | None

    def load(self) -> Policy:
        return _load_policy(self)


@lru_cache(maxsize=64)
def _load_policy(portable: PortablePolicy) -> Policy:
    policy = Policy.from_json(portable.text)
    return policy.with_code([portable.law_file]) if portable.law_file else policy


def find_bounds(scenario: Scenario, duration: float | None) -> Bounds:
    """Returns the central planner's bounds, and the time limit, which is `duration` if given."""
    planner_time = shortest_time(scenario)
    if duration is None:
        wanted = max(time_limit(scenario), _TUNING.planner_times * planner_time)
        duration = float(_TUNING.rounding * math.ceil(wanted / _TUNING.rounding))
    return Bounds(round(planner_time, 3), fewest_moves(scenario), duration)


def design(
    scenario: Scenario, law: str, law_file: LawFile | None, duration: float
) -> tuple[str, DesignFigures]:
    """Returns the text of a law's policy, and its figures for runs of `duration` s."""
    with _DESIGN_LOCK, law_on_disk(law_file) as path:
        policy = design_policy(scenario.with_law(path or law))
    start, latency = scenario.initial_counts(), scenario.control.latency
    step = None if scenario.kinds else default_step(policy, start, duration, latency)
    return policy.to_json(), DesignFigures(peak_rate(policy), policy.law.scale, step)


@contextlib.contextmanager
def law_on_disk(file: LawFile | None) -> Iterator[str | None]:
    """Yields the path of a file with the law's text, or None for a built-in law.

    It is a temporary copy if this computer lacks the original, or if that has been edited since.
    """
    if file is None or _is_unchanged(file):
        yield str(file.path) if file else None
        return
    with tempfile.TemporaryDirectory(prefix="swarm_tasks_law_") as folder:
        copy = Path(folder, file.path.name)
        copy.write_bytes(file.text.encode())
        yield str(copy)


def _is_unchanged(file: LawFile) -> bool:
    try:
        return LawFile.read(file.path) == file
    except InputError:
        return False
