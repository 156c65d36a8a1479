"""Checks whether the robots followed their law.

The check compares the moves along each edge e with the number that the law's rate c_e predicts. It
also measures how old the counts were on which the robots acted. Times at which barriers
altered the rates are left out. In a mixed fleet, each kind is also checked against its own rates.
"""

import math
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import gammainccinv, gammaincinv

from swarm_tasks.analysis.access_history import merged_intervals
from swarm_tasks.analysis.history import SERVING
from swarm_tasks.analysis.metrics.kind_rates import KindRates
from swarm_tasks.analysis.metrics.steps import integral, occupancy, sample, without_repeats
from swarm_tasks.analysis.run import Run, Stretch
from swarm_tasks.analysis.track import latest_index
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.laws.mixed_relay import MixedRelay
from swarm_tasks.control.laws.region_values import RegionValues
from swarm_tasks.errors import LawError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.topics import FORGET_AFTER

FOLLOWED = "followed"
TOO_FEW = "too few moves to tell"
NOT_CHECKED = "not checked"
NOT_FOLLOWED = "not followed"
#: The values of the summary's `law_verdict`, from the best to the worst.
VERDICTS = (FOLLOWED, TOO_FEW, NOT_CHECKED, NOT_FOLLOWED)

#: Up to this many robot-seconds are the rounding error of an integral.
_NO_TIME = 1e-6

#: Gives c_e at some times, shape (times, edges), for a parked robot and for a travelling robot.
_RatesAt = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True)
class _Tuning:
    #: The expected moves may be off by this factor and by this many moves, because the robots
    #: receive the counts a little earlier or later than the recorder.
    slack_factor: float = 1.25
    slack_moves: float = 1.0
    #: The largest probability that a run which follows the law is judged not to. Half of it goes to
    #: the test of all moves together, and the tests of the edges share the other half. In a
    #: mixed fleet these tests get half as much, and the same tests for each kind share the rest.
    false_alarm_probability: float = 1e-3
    #: The verdict is `followed` only if the moves exclude rates that are wrong by this factor. A
    #: smaller factor needs more moves.
    detectable_factor: float = 2.0
    #: How long before the heartbeat that caused it a count may reach the recorder, in s. With a
    #: shorter time, such a count would be matched with older heartbeats, and seem stale.
    max_count_lead: float = 0.25
    #: A move that is received within this time after a gap in the recording, in s, may have been
    #: made during the gap, for which no moves are expected. Such a move is ignored.
    gap_margin: float = 1.0
    #: The time in s before and after a period with closed edges that is left out too. A robot acts
    #: on a barrier a little before the counter reports it, and learns of its end a little later.
    barrier_margin: float = 2.0
    #: The most entries in one array of rates, of shape (times, edges). It bounds the memory.
    cells_per_block: int = 500_000


_TUNING = _Tuning()


@dataclass(frozen=True)
class Flows:
    """The observed and expected moves of one stretch, with an entry for each edge."""

    observed: IntArray
    expected: Array
    #: The robot-seconds for which robots were free to take each edge.
    exposure: Array
    #: The highest rate at which the law asked a robot to leave its region, in 1/s.
    peak_rate: float = math.nan
    #: Why the rates of a user's law are unknown, if they are. `expected` is then NaN.
    unchecked_cause: str = ""
    #: The flows of each kind of a mixed fleet, of which these are the sum.
    by_kind: tuple["Flows", ...] = ()
    #: The share of the probability of a false alarm that the tests of these flows may use.
    alarm_share: float = 1.0

    @classmethod
    def of_kinds(cls, by_kind: Sequence["Flows"]) -> "Flows":
        """Returns the flows of a whole fleet, given those of each of its kinds."""
        if len(by_kind) == 1:
            return by_kind[0]
        return cls(
            np.sum([each.observed for each in by_kind], axis=0),
            np.sum([each.expected for each in by_kind], axis=0),
            np.sum([each.exposure for each in by_kind], axis=0),
            max(each.peak_rate for each in by_kind),
            by_kind=tuple(replace(each, alarm_share=0.5 / len(by_kind)) for each in by_kind),
            alarm_share=0.5,
        )

    def deviant_edges(self) -> IntArray:
        """Returns the indices of the edges with more or fewer moves than chance can explain."""
        probability = self._error_probability / max(len(self.observed), 1)
        low, high = _rate_factors(self.observed, self.expected, probability)
        of_kinds = (each.deviant_edges() for each in self.by_kind)
        return np.unique(np.concatenate([np.flatnonzero((low > 1) | (high < 1)), *of_kinds]))

    def rate_factors(self) -> tuple[float, float]:
        """Returns a confidence interval for the true rates, in multiples of the policy's rates."""
        low, high = _rate_factors(self.observed.sum(), self.expected.sum(), self._error_probability)
        return float(low), float(high)

    def verdict(self) -> str:
        """Returns one of `VERDICTS`. FOLLOWED means that halved and doubled rates are excluded."""
        if self.unchecked_cause:
            return NOT_CHECKED
        low, high = self.rate_factors()
        a_kind_deviates = any(each.verdict() == NOT_FOLLOWED for each in self.by_kind)
        if not low <= 1 <= high or len(self.deviant_edges()) or a_kind_deviates:
            return NOT_FOLLOWED
        factor = _TUNING.detectable_factor
        return FOLLOWED if low > 1 / factor and high < factor else TOO_FEW

    @property
    def _error_probability(self) -> float:
        return _TUNING.false_alarm_probability * self.alarm_share / 2


def _rate_factors(
    observed: IntArray, expected: Array, error_probability: float
) -> tuple[Array, Array]:
    """Returns the confidence interval for the true mean number of moves, divided by `expected`.

    It is the exact two-sided interval for a Poisson count, widened by the slack.
    """
    tail = error_probability / 2
    lowest_mean = np.where(observed > 0, gammaincinv(np.maximum(observed, 1), tail), 0.0)
    highest_mean = gammainccinv(observed + 1, tail)
    expected = np.maximum(expected, 1e-12)
    low = np.maximum(lowest_mean - _TUNING.slack_moves, 0) / _TUNING.slack_factor / expected
    high = (highest_mean + _TUNING.slack_moves) * _TUNING.slack_factor / expected
    return low, high


def _plain_table(values: Sequence[RegionValues]) -> Array:
    """Returns a row of `RelayValues` for each message. Values by kind show no vacancy there."""
    return np.array(
        [(each.robots, each.on_the_way, each.distance, each.held_surplus) for each in values]
    )


class LawCheck:
    """A comparison of a run's moves with the law's rates for the counts that were published."""

    def __init__(self, run: Run) -> None:
        self._run = run
        regions = run.scenario.regions
        # These three have a step function for each region, and come from the heartbeats.
        self._decided = occupancy(run, lambda robot: True)
        self._held = occupancy(run, lambda robot: robot.duties > 0)
        self._on_the_way = occupancy(run, lambda robot: robot.on_the_way)
        #: For each kind, the parked and the travelling robots that are free to decide, likewise.
        self._free = [
            (
                occupancy(run, lambda robot: (robot.states == SERVING) & (robot.duties == 0), kind),
                occupancy(run, lambda robot: robot.on_the_way, kind),
            )
            for kind in range(len(run.scenario.fleet))
        ]
        relayed = [(log[0], _plain_table(log[1])) for name in regions if (log := run.relayed(name))]
        #: Empty unless every relay topic was recorded. The values are then computed from the
        #: counts, as a single counter would have computed them.
        self._relayed = relayed if len(relayed) == len(regions) else []
        self._published = [run.published(run.topics.count(region)) for region in regions]
        #: The counts that the robots acted on. The heartbeats replace any that were not recorded.
        self._received_counts = [
            without_repeats(published if len(published[0]) else decided)
            for published, decided in zip(self._published, self._decided, strict=True)
        ]
        self._size = without_repeats(run.published(run.topics.size))
        # If the enabled topic was not recorded, the swarm is taken to be enabled throughout.
        times, values = zip((-np.inf, not run.enabled), *run.enabled, strict=True)
        self._enabled = (np.array(times), np.array(values))
        margins = np.array([-1, 1]) * _TUNING.barrier_margin
        altered = run.access.with_altered_rates
        if run.scenario.kinds and not (self._relayed and any(map(run.blockages, regions))):
            # A barrier may have closed an edge to only some kinds, which the bag does not show.
            altered = np.concatenate([altered, run.access.with_barriers])
        self._unchecked = merged_intervals((altered + margins).tolist())

    def unchecked_time(self, stretch: Stretch) -> float:
        """Returns how long barriers altered the rates, in s. `flows` leaves that time out."""
        return float(np.diff(self._unchecked.clip(stretch.start, stretch.end)).sum())

    def flows(self, stretch: Stretch) -> Flows:
        """Returns the moves on each edge, and their expectation ∫ c_e × robots free to leave dt."""
        law = stretch.policy.law
        if isinstance(law, MixedRelay):
            rates = KindRates(self._run, stretch, law)
            return Flows.of_kinds(
                [
                    self._flows(stretch, partial(rates.at, kind), [rates.changes], kind)
                    for kind in range(len(self._free))
                ]
            )
        relayed = (self._relayed or self._on_the_way) if law.uses_relay else []
        inputs = (*self._received_counts, *relayed, *self._held, self._size)
        changes = [times for times, _ in inputs]
        if law.has_code:
            try:
                return self._flows(stretch, partial(self._rates, law), changes)
            except LawError as error:
                cause = str(error)
        else:
            missing = self._run.missing_laws[law.digest]
            option = f"--law {shlex.quote(f'{law.name}.py')}"
            cause = f"{missing}; to check the law, run analyze again with {option}"
        unknown = np.full(len(law.scenario.edges), math.nan)
        flows = self._flows(stretch, lambda times: (unknown, unknown), changes)
        return Flows(flows.observed, unknown, flows.exposure, unchecked_cause=cause)

    def _flows(
        self, stretch: Stretch, rates_at: _RatesAt, changes: Sequence[Array], kind: int = 0
    ) -> Flows:
        """Returns `flows` for one kind. `changes` has the times at which its rates may change."""
        scenario = stretch.policy.scenario
        law = stretch.policy.law
        skipped = merged_intervals([*self._run.span.gaps, *self._unchecked]).ravel()
        enabled_times, enabled = self._enabled
        # A knot is a time at which any input of the rates changes, so the rates are constant
        # between two knots.
        knots = np.concatenate([*changes, enabled_times, skipped, [stretch.start, stretch.end]])
        knots = np.unique(knots.clip(stretch.start, stretch.end))
        expected, exposure = np.zeros((2, len(scenario.edges)))
        peak_rate = 0.0
        block = max(_TUNING.cells_per_block // max(len(scenario.edges), 1), 1)
        for first in range(0, len(knots) - 1, block):
            limits = knots[first : first + block + 1]
            times = limits[:-1]
            checked = np.searchsorted(skipped, times, side="right") % 2 == 0
            running = enabled[latest_index(enabled_times, times)] & checked
            for rates, free in zip(rates_at(times), self._free[kind], strict=True):
                robot_seconds = np.column_stack([integral(steps, limits) for steps in free])
                robot_seconds = robot_seconds[:, scenario.sources] * running[:, None]
                expected += (rates * robot_seconds).sum(axis=0)
                exposure += robot_seconds.sum(axis=0)
                leaving_rates = law.reduce_by_source(np.add, rates * (robot_seconds > _NO_TIME))
                peak_rate = max(peak_rate, float(leaving_rates.max()))
        return Flows(self._observed_moves(stretch, kind), expected, exposure, peak_rate)

    def count_ages(self, stretch: Stretch) -> Array:
        """Returns how old each published count was when the next count replaced it, in s.

        A count's age runs from the last moment, up to its publication, at which the heartbeats
        added up to that count. Only a count that differs from the previous count reveals a delay.
        If no count does, the result is the intervals between the publications. It is empty if a
        simulation has spoiled the counts, since they then cannot be matched with the heartbeats.
        """
        warnings = self._run.health_warnings
        if any(health.fault.code is FaultCode.IMPERFECT_COUNTS for health, _, _ in warnings):
            return np.array([])
        ages: list[float] = []
        periods = []
        search_window = np.array([-FORGET_AFTER, _TUNING.max_count_lead])
        for (times, counts), (true_times, true_counts) in zip(
            self._published, self._decided, strict=True
        ):
            inside = (times[:-1] >= stretch.start) & (times[1:] <= stretch.end)
            periods.append(np.diff(times)[inside])
            changed = np.diff(counts, prepend=counts[:1]) != 0
            for k in np.flatnonzero(inside & changed[:-1]):
                first, last = latest_index(true_times, times[k] + search_window)
                matches = first + np.flatnonzero(true_counts[first : last + 1] == counts[k])
                if len(matches):
                    true_until = true_times[matches[-1] + 1] if matches[-1] < last else np.inf
                    ages.append(times[k + 1] - min(true_until, times[k]))
        return np.array(ages) if ages else np.concatenate(periods)

    def _rates(self, law: Law, times: Array) -> tuple[Array, Array]:
        """Returns c_e, shape (times, edges), for a parked robot and for a travelling robot."""
        counts = sample(self._received_counts, times)
        size = sample([self._size], times)[:, 0] if len(self._size[0]) else counts.sum(axis=1)
        robots = size.astype(np.int64)
        held = sample(self._held, times)
        if not law.uses_relay:
            rates = law.rates(counts, robots)
            return law.compensate_for_held(rates, counts, held), rates
        if self._relayed:
            relayed = sample(self._relayed, times)
            counts, on_the_way, distances, held_surplus = relayed.swapaxes(0, 1)
        else:
            on_the_way = sample(self._on_the_way, times)
            distances, held_surplus = law.relay_values(counts, robots, held)
        parked, travelling = (
            law.rates_given(counts, robots, distances, on_the_way, is_travelling, held_surplus)
            for is_travelling in (False, True)
        )
        return law.compensate_for_held(parked, counts - on_the_way, held), travelling

    def _observed_moves(self, stretch: Stretch, kind: int) -> IntArray:
        """Returns a kind's moves on each edge, of those whose edge and time are known."""
        scenario = stretch.policy.scenario
        moves = self._run.moves
        known = (moves["time"] > stretch.start) & (moves["time"] <= stretch.end)
        known &= (moves["moves"] == 1) & (moves["source"] >= 0) & (moves["target"] >= 0)
        known &= self._run.move_kinds == kind
        for start, end in self._run.span.gaps:
            known &= (moves["time"] < start) | (moves["time"] > end + _TUNING.gap_margin)
        known &= np.searchsorted(self._unchecked.ravel(), moves["time"], side="right") % 2 == 0
        # Each pair of regions is encoded as one integer, so that the pairs can be sorted.
        base = len(scenario.regions)
        taken = np.sort(moves["source"][known].astype(np.int64) * base + moves["target"][known])
        edges = scenario.sources * base + scenario.destinations
        return np.searchsorted(taken, edges, side="right") - np.searchsorted(taken, edges)
