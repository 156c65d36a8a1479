"""The scenario, the retargets and the jobs of a shift, for `shift.py` and `shift_nodes.py`."""

from pathlib import Path

import numpy as np
import yaml

from swarm_tasks.scenario import config_path

JOB, IDLE = (30, 120), 180  # s: the least and the most of a busy spell, and the mean between two


def scenario_file(folder, spares, wait):
    offices = yaml.safe_load(config_path("offices.yaml").read_text(encoding="utf-8"))
    robots = offices["robots"] + spares
    offices |= {"robots": robots, "initial": {"dock": robots}}
    offices["target"]["dock"] = "rest"
    offices["control"]["law"] = "relay"
    offices["charging"] = {"region": "dock", "below": "20%", "until": "90%", "wait": wait}
    path = Path(folder, "shift.yaml")
    path.write_text(yaml.safe_dump(offices, sort_keys=False), encoding="utf-8")
    return path


def shuffled(scenario, rng):
    """Words for `retarget`: the same head counts, in other offices."""
    posts = {name: n for name, n in zip(scenario.regions, scenario.fixed, strict=True) if n}
    counts = rng.permutation(list(posts.values()))
    return ["dock=rest", *(f"{name}={n}" for name, n in zip(posts, counts, strict=True))]


class Jobs:
    """Task software: each robot at work is busy now and then."""

    def __init__(self, robots, rng):
        self._rng, self._until = rng, np.zeros(robots)

    def busy(self, now, at_work):
        """Call it once a second."""
        starts = at_work & (self._until < now) & (self._rng.random(len(at_work)) < 1 / IDLE)
        self._until[starts] = now + self._rng.uniform(*JOB, starts.sum())
        return self._until > now
