"""The starts from which a design is evaluated.

A *start* is the head counts at time 0, shape (regions,). Each `*_starts` function returns a list of
starts.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.baselines.bounds import fewest_moves
from swarm_tasks.baselines.dual_bound import time_lower_bounds
from swarm_tasks.scenario.model import Scenario, apportion


@dataclass(frozen=True)
class TrialStarts:
    """A set of starts, each with the central planner's time and moves to compare a law with."""

    #: The head counts at time 0, shape (regions, trials).
    starts: Array
    #: The target head counts, shape (regions, trials).
    targets: Array
    #: A lower bound on the settling time in s, but at least 0.5 / max_rate, shape (trials,).
    times: Array
    #: The fewest moves, but at least 1, shape (trials,).
    moves: Array

    @classmethod
    def with_bounds(cls, scenario: Scenario, starts: list) -> TrialStarts:
        """Returns `starts`, each with its target and a central planner's time and moves."""
        counts = np.array(starts, dtype=float)
        targets = scenario.target_counts(counts.sum(axis=1)).astype(float)
        times = time_lower_bounds(scenario, counts.T, targets.T)
        moves = np.array([fewest_moves(scenario, start) for start in counts])
        # Costs are divided by the bounds, so a nearly settled start must not get tiny bounds.
        shortest = 0.5 / scenario.control.max_rate
        return cls(counts.T, targets.T, np.maximum(times, shortest), np.maximum(moves, 1.0))

    def sample(self, number: int, random: np.random.Generator) -> TrialStarts:
        """Returns `number` of these trials, drawn at random with replacement."""
        indices = random.integers(len(self.times), size=number)
        return TrialStarts(*(values[..., indices] for values in vars(self).values()))

    def __add__(self, other: TrialStarts) -> TrialStarts:
        return TrialStarts(
            *map(np.hstack, zip(vars(self).values(), vars(other).values(), strict=True))
        )


def typical_starts(scenario: Scenario, number: int, random: np.random.Generator) -> list:
    """Returns `number` starts for a scenario that gives none.

    One is an even spread, up to a third have all robots in one region, and the rest are random.
    """
    num_regions = len(scenario.regions)
    depots = [
        np.eye(1, num_regions, region)[0]
        for region in random.permutation(num_regions)[: number // 3]
    ]
    scattered = random.dirichlet(np.ones(num_regions), number - 1 - len(depots))
    return [
        apportion(shares, scenario.robots) for shares in (np.ones(num_regions), *depots, *scattered)
    ]


def disturbed_starts(scenario: Scenario, number: int, random: np.random.Generator) -> list:
    """Returns up to `number` starts that model a disturbance of the swarm.

    Half are random. The others are the target after the loss of all robots in one region.
    """
    num_regions, target = len(scenario.regions), scenario.target_counts()
    starts = [
        apportion(x, scenario.robots) for x in random.dirichlet(np.ones(num_regions), number // 2)
    ]
    for lost in random.choice(num_regions, number // 2, p=target / target.sum()):
        if target[lost] < scenario.robots:
            starts.append(np.where(np.arange(num_regions) == lost, 0, target))
    return starts


def worst_loss_starts(scenario: Scenario, number: int) -> list:
    """Returns the target without one region's robots, for each of the `number` fullest regions."""
    target = scenario.target_counts()
    starts = (target * (np.arange(len(target)) != lost) for lost in np.argsort(target)[-number:])
    return [start for start in starts if start.any()]


def stray_starts(scenario: Scenario, number: int, random: np.random.Generator) -> list:
    """Returns `number` starts that equal the target, except that one robot is in a wrong region."""
    num_regions, target = len(scenario.regions), scenario.target_counts()
    vacancies = random.choice(num_regions, number, p=target / target.sum())
    elsewhere = (vacancies + random.integers(1, num_regions, number)) % num_regions
    regions = np.arange(num_regions)
    return [
        target - (regions == a) + (regions == b) for a, b in zip(vacancies, elsewhere, strict=True)
    ]
