"""Did the robots follow the law? The age of the counts, and transitions against the rates c_e."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from swarm_tasks.analysis.history import SERVING, History
from swarm_tasks.analysis.run import Run, Stretch
from swarm_tasks.analysis.track import latest
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import Law
from swarm_tasks.topics import FORGET_AFTER

#: Robots hear the counts a little before or after the recorder, so the expected moves are unsure
#: by this factor and this many moves. Beyond that, a law-abiding run is doubted this rarely:
#: half of that is for the total, and half is shared among the edges.
SLACK_FACTOR, SLACK_MOVES, FALSE_ALARMS = 1.25, 1.0, 1e-3
#: A run that cannot rule out rates that are wrong by this factor has shown nothing.
GROSS = 2.0
#: From the best to the worst.
VERDICTS = FOLLOWED, TOO_FEW, NOT_FOLLOWED = "followed", "too few moves to tell", "not followed"
#: A count may reach the recorder this many s before the heartbeat that caused it.
_OVERTAKING = 0.25
_CELLS = 500_000

Steps = tuple[Array, IntArray]  # a value that holds from each time to the next


@dataclass(frozen=True)
class Flows:
    """For each edge of a stretch's policy. `exposure` is the robot-seconds free to take it."""

    observed: IntArray
    expected: Array
    exposure: Array

    def deviant(self) -> IntArray:
        """The edges whose moves are too many or too few to be chance."""
        chance = FALSE_ALARMS / 2 / max(len(self.observed), 1)
        low, high = _factors(self.observed, self.expected, chance)
        return np.flatnonzero((low > 1) | (high < 1))

    def factors(self) -> tuple[float, float]:
        """The true rates lie between these multiples of the policy's, by all the moves together."""
        low, high = _factors(self.observed.sum(), self.expected.sum(), FALSE_ALARMS / 2)
        return float(low), float(high)

    def verdict(self) -> str:
        """The law is followed only if the moves rule out both halved and doubled rates."""
        low, high = self.factors()
        if not low <= 1 <= high or len(self.deviant()):
            return NOT_FOLLOWED
        return FOLLOWED if low > 1 / GROSS and high < GROSS else TOO_FEW


def _factors(observed: IntArray, expected: Array, chance: float) -> tuple[Array, Array]:
    """The exact interval of a Poisson count's mean, with the slack, over the expected moves."""
    least = np.where(observed > 0, gammaincinv(np.maximum(observed, 1), chance / 2), 0.0)
    most = gammainccinv(observed + 1, chance / 2)
    expected = np.maximum(expected, 1e-12)
    low = np.maximum(least - SLACK_MOVES, 0) / SLACK_FACTOR / expected
    return low, (most + SLACK_MOVES) * SLACK_FACTOR / expected


def _occupancy(run: Run, when: Callable[[History], np.ndarray | bool]) -> list[Steps]:
    """For each region, exactly when its number of robots in some state changed, and to what."""
    columns = []
    for robot in run.robots:
        regions = np.where(when(robot), robot.regions, -1)
        at = np.flatnonzero(np.diff(regions)) + 1
        ones = np.ones(len(at), dtype=np.int64)
        columns += [(robot.times[at], regions[at], ones), (robot.times[at], regions[at - 1], -ones)]
    times, regions, steps = map(np.concatenate, zip(*columns, strict=True))
    order = np.lexsort((times, regions))
    limits = np.searchsorted(regions[order], np.arange(len(run.scenario.regions) + 1))
    return [
        (np.append(-np.inf, times[rows]), np.append(0, np.cumsum(steps[rows])))
        for rows in np.split(order, limits)[1:-1]
    ]


def _integral(steps: Steps, limits: Array) -> Array:
    """The integral of a step function over each interval between consecutive `limits`."""
    times, values = steps
    inside = times[np.searchsorted(times, limits[0]) : np.searchsorted(times, limits[-1])]
    knots = np.union1d(inside, limits[[0, -1]])
    area = np.append(0, np.cumsum(values[latest(times, knots[:-1])] * np.diff(knots)))
    return np.diff(np.interp(limits, knots, area))


def _changes(steps: Steps) -> Steps:
    keep = np.diff(steps[1], prepend=-1) != 0
    return steps[0][keep], steps[1][keep]


class LawCheck:
    """Holds a run's decisions against the counts that the counter published."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.decided = _occupancy(run, lambda robot: True)
        self.serving = _occupancy(run, lambda r: (r.states == SERVING) & (r.duties == 0))
        self.held = _occupancy(run, lambda robot: robot.duties > 0)
        self.on_the_way = _occupancy(run, lambda robot: robot.on_the_way)
        relayed = [steps for name in run.scenario.regions if (steps := run.relayed(name))]
        #: Unless all were recorded, what one counter would have relayed stands in for them.
        self.relayed = relayed if len(relayed) == len(run.scenario.regions) else []
        self.published = [run.published(run.topics.count(name)) for name in run.scenario.regions]
        #: Where counts were not recorded, the robots' own word stands in for them.
        self.heard = [
            _changes(published if len(published[0]) else decided)
            for published, decided in zip(self.published, self.decided, strict=True)
        ]
        self.size = _changes(run.published(run.topics.size))
        switches = [(-np.inf, not run.enabled), *run.enabled]
        self.enabled = (np.array([t for t, _ in switches]), np.array([on for _, on in switches]))

    def flows(self, stretch: Stretch) -> Flows:
        """The moves along each edge, beside their expectation ∫ c_e × robots free to leave dt."""
        scenario, gaps = stretch.policy.scenario, self.run.span.gaps.ravel()
        law = stretch.policy.law
        relayed = (self.relayed or self.on_the_way) if law.uses_relay else []
        changes = [
            times for times, _ in (*self.heard, *relayed, *self.held, self.size, self.enabled)
        ]
        knots = np.concatenate([*changes, gaps, [stretch.start, stretch.end]])
        knots = np.unique(knots.clip(stretch.start, stretch.end))
        expected, exposure = np.zeros((2, len(scenario.edges)))
        block = max(_CELLS // max(len(scenario.edges), 1), 1)
        for first in range(0, len(knots) - 1, block):
            limits = knots[first : first + block + 1]
            times = limits[:-1]
            running = self.enabled[1][latest(self.enabled[0], times)]
            running &= np.searchsorted(gaps, times, side="right") % 2 == 0
            for rates, robots in zip(
                self._rates(law, times), (self.serving, self.on_the_way), strict=True
            ):
                free = np.column_stack([_integral(steps, limits) for steps in robots])
                free = free[:, scenario.sources] * running[:, None]
                expected += (rates * free).sum(axis=0)
                exposure += free.sum(axis=0)
        return Flows(self._observed(stretch), expected, exposure)

    def _rates(self, law: Law, times: Array) -> tuple[Array, Array]:
        """c_e at these times, for a parked robot and for one on its way."""

        def sampled(regions: Sequence[tuple[Array, np.ndarray]]) -> Array:
            return np.stack([values[latest(at, times)] for at, values in regions], -1).astype(float)

        counts = sampled(self.heard)
        size = sampled([self.size])[:, 0] if len(self.size[0]) else counts.sum(axis=1)
        robots, held = size.astype(np.int64), sampled(self.held)
        if not law.uses_relay:
            rates = law.rates(counts, robots)
            return law.compensate_for_held(rates, counts, held), rates
        if self.relayed:
            counts, on_the_way, distances, held_surplus = sampled(self.relayed).swapaxes(0, 1)
        else:
            on_the_way = sampled(self.on_the_way)
            distances, held_surplus = law.relay_values(counts, robots, held)
        parked, travelling = (
            law.rates_given(counts, robots, distances, on_the_way, state, held_surplus)
            for state in (False, True)
        )
        return law.compensate_for_held(parked, counts - on_the_way, held), travelling

    def _observed(self, stretch: Stretch) -> IntArray:
        scenario, moves = stretch.policy.scenario, self.run.moves
        known = (moves["time"] > stretch.start) & (moves["time"] <= stretch.end)
        known &= (moves["moves"] == 1) & (moves["source"] >= 0) & (moves["target"] >= 0)
        for start, end in self.run.span.gaps:  # first heard of after a gap, but made during it
            known &= (moves["time"] < start) | (moves["time"] > end + 1)
        width = len(scenario.regions)
        taken = np.sort(moves["source"][known].astype(np.int64) * width + moves["target"][known])
        edges = scenario.sources * width + scenario.destinations
        return np.searchsorted(taken, edges, side="right") - np.searchsorted(taken, edges)

    def count_ages(self, stretch: Stretch) -> Array:
        """How old each published count was when the next replaced it, in s.

        Its age runs from the last moment, up to its publication, at which the heartbeats added up
        to it. Only a count that has changed shows a delay, so the others serve only if none has.
        """
        ages: list[float] = []
        periods = []
        for (times, values), (changes, truth) in zip(self.published, self.decided, strict=True):
            inside = (times[:-1] >= stretch.start) & (times[1:] <= stretch.end)
            periods.append(np.diff(times)[inside])
            for k in np.flatnonzero(inside & (np.diff(values, prepend=values[:1]) != 0)[:-1]):
                first, last = latest(changes, times[k] + np.array([-FORGET_AFTER, _OVERTAKING]))
                true = first + np.flatnonzero(truth[first : last + 1] == values[k])
                if len(true):
                    ended = changes[true[-1] + 1] if true[-1] < last else np.inf
                    ages.append(times[k + 1] - min(ended, times[k]))
        return np.array(ages) if ages else np.concatenate(periods)
