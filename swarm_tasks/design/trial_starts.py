"""The starts that designs are tried from, each with its two bounds."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.baselines.bounds import fewest_moves
from swarm_tasks.baselines.dual_bound import time_lower_bounds
from swarm_tasks.scenario.model import Scenario, apportion


@dataclass(frozen=True)
class TrialStarts:
    """Head counts (regions, trials), and the seconds and moves that they are judged against."""

    starts: Array
    targets: Array
    times: Array
    moves: Array

    @classmethod
    def of(cls, scenario: Scenario, starts: list) -> TrialStarts:
        counts = np.array(starts, dtype=float)
        targets = scenario.target_counts(counts.sum(axis=1)).astype(float)
        times = time_lower_bounds(scenario, counts.T, targets.T)
        moves = np.array([fewest_moves(scenario, start) for start in counts])
        # A start that is all but settled must not outweigh the rest by its tiny bounds.
        shortest = 0.5 / scenario.control.max_rate
        return cls(counts.T, targets.T, np.maximum(times, shortest), np.maximum(moves, 1.0))

    def draw(self, number: int, random: np.random.Generator) -> TrialStarts:
        picks = random.integers(len(self.times), size=number)
        return TrialStarts(*(values[..., picks] for values in vars(self).values()))

    def __add__(self, other: TrialStarts) -> TrialStarts:
        return TrialStarts(
            *map(np.hstack, zip(vars(self).values(), vars(other).values(), strict=True))
        )


def anywhere(scenario: Scenario, number: int, random: np.random.Generator) -> list:
    """Likely starts where none is given: an even spread, all in one region, and random ones."""
    size = len(scenario.regions)
    depots = [np.eye(1, size, region)[0] for region in random.permutation(size)[: number // 3]]
    scattered = random.dirichlet(np.ones(size), number - 1 - len(depots))
    return [apportion(shares, scenario.robots) for shares in (np.ones(size), *depots, *scattered)]


def disturbances(scenario: Scenario, number: int, random: np.random.Generator) -> list:
    """Starts that nobody planned: random ones, and the target with one region's robots lost."""
    size, target = len(scenario.regions), scenario.target_counts()
    starts = [apportion(x, scenario.robots) for x in random.dirichlet(np.ones(size), number // 2)]
    for lost in random.choice(size, number // 2, p=target / target.sum()):
        if target[lost] < scenario.robots:
            starts.append(np.where(np.arange(size) == lost, 0, target))
    return starts


def worst_losses(scenario: Scenario, number: int) -> list:
    """The target without the robots of one of the fullest regions."""
    target = scenario.target_counts()
    bereft = (target * (np.arange(len(target)) != lost) for lost in np.argsort(target)[-number:])
    return [start for start in bereft if start.any()]


def strays(scenario: Scenario, number: int, random: np.random.Generator) -> list:
    """The target, but for one robot that stands in another region."""
    size, target = len(scenario.regions), scenario.target_counts()
    vacancies = random.choice(size, number, p=target / target.sum())
    elsewhere = (vacancies + random.integers(1, size, number)) % size
    one = np.arange(size)
    return [target - (one == a) + (one == b) for a, b in zip(vacancies, elsewhere, strict=True)]
