"""The scenario, the retargets and the jobs of `shift.py`, both with and without ROS."""

from pathlib import Path

import numpy as np
import yaml

from swarm_tasks.scenario import config_path

#: The shortest and the longest time for which a job keeps a robot busy, in s.
JOB_DURATION = (30, 120)
#: The mean time until an idle robot in an office gets its next job, in s.
MEAN_IDLE_TIME = 180


def write_scenario(folder, spares, wait):
    """Writes `offices` with chargers and `spares` extra robots. Returns the file's path.

    `wait` is the time in s for which a robot with a low battery may wait for its replacement.
    """
    offices = yaml.safe_load(config_path("offices.yaml").read_text(encoding="utf-8"))
    robots = offices["robots"] + spares
    offices |= {"robots": robots, "initial": {"dock": robots}}
    offices["target"]["dock"] = "rest"
    offices["control"]["law"] = "relay"
    offices["charging"] = {"region": "dock", "below": "20%", "until": "90%", "wait": wait}
    path = Path(folder, "shift.yaml")
    path.write_text(yaml.safe_dump(offices, sort_keys=False), encoding="utf-8")
    return path


def shuffled_target(scenario, rng):
    """Returns arguments for `retarget` that permute the head counts of the offices."""
    offices = {
        name: count for name, count in zip(scenario.regions, scenario.fixed, strict=True) if count
    }
    counts = rng.permutation(list(offices.values()))
    return ["dock=rest", *(f"{name}={count}" for name, count in zip(offices, counts, strict=True))]


class Jobs:
    """A stand-in for task software, which gives the robots in the offices jobs at random times."""

    def __init__(self, robots, rng):
        self._rng = rng
        self._busy_until = np.zeros(robots)

    def step(self, now, in_office):
        """Starts new jobs, and returns a mask of the busy robots. Call it once a second.

        `in_office` is a mask of the robots that are serving in an office.
        """
        idle = in_office & (self._busy_until < now)
        starting = idle & (self._rng.random(len(in_office)) < 1 / MEAN_IDLE_TIME)
        self._busy_until[starting] = now + self._rng.uniform(*JOB_DURATION, starting.sum())
        return self._busy_until > now
