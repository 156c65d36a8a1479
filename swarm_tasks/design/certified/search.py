"""The search for the gains of `certified`, by stochastic gradient descent on a noisy mean field.

All positive gains are stable, so the search cannot lose a guarantee. It minimises the sum of these
costs, each relative to a central planner's bound:

- the settling time and the moves from the planned start;
- the time and the moves to recover from disturbances;
- the time and the moves that the last misplaced robot needs to reach the vacancy (the end game).

The effort is counted in operations and the random numbers are seeded, so a scenario always gets the
same gains.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.certified import Certified, gain_groups
from swarm_tasks.control.settling import TOLERANCE, settled
from swarm_tasks.design.certified.end_game import end_game
from swarm_tasks.design.certified.rollout import NoisyMeanField
from swarm_tasks.design.latency_margin import LATENCY_TUNING, damping, design_latency
from swarm_tasks.design.trial_starts import TrialStarts, disturbed_starts, typical_starts
from swarm_tasks.scenario.model import Scenario

_SEED = 1703_08243


@dataclass(frozen=True)
class _Tuning:
    """The cost, the optimiser and the effort of the search.

    The *planned start* is the scenario's `initial`. A *recovery* is a run from a disturbed start. A
    start's *time bound* is a central planner's settling time from that start. The *horizon* is the
    end of a run. A *logit* is the search's variable for one gain, and a *cell* is the unit of work:
    one edge in one step of one run. Weights have no unit.
    """

    #: The weight of the settling time from the planned start, whose moves have the weight 1. A
    #: larger weight gives a faster swarm that wastes more moves.
    time_weight: float = 4.0
    #: The intended settling time of a recovery, as a multiple of its time bound. A smaller value
    #: favours recoveries over the planned start.
    recovery_time: float = 4.0
    #: A recovery's cost is quadratic up to this multiple of the intended time, and then linear, so
    #: that one slow recovery cannot dominate.
    max_recovery_ratio: float = 3
    #: The weight of the moves of a recovery. It is small, so that a recovery is judged mainly by
    #: its time.
    recovery_moves_weight: float = 0.1
    #: The time constant with which a recovery's error is assumed to decay after the horizon, in
    #: units of 1/max_rate. A larger value penalises an unfinished recovery more.
    recovery_tail: float = 7.0
    #: The weight of the end game, in which one last misplaced robot must find the vacancy. Without
    #: this cost, the gains could trap that robot; see `end_game.py`.
    end_game_weight: float = 0.4
    #: The end game's cost is linear up to this multiple of the planned start's bounds, and then
    #: logarithmic, so that a trapped robot cannot dominate the gradient.
    end_game_slack: float = 10.0
    #: The moves that are charged for each robot that is still misplaced at the horizon. Otherwise
    #: gains could save moves by leaving robots misplaced.
    moves_per_stray: float = 3.0

    #: The rounds of gradient descent, if the budget allows them. More rounds give better gains, and
    #: take longer.
    max_rounds: int = 150
    #: The search is refused if the budget allows fewer rounds than this, because the gains would
    #: hardly be optimised.
    min_rounds: int = 20
    #: The step size: about how much a logit changes per round under a steady gradient. It falls
    #: linearly to 0 over the rounds, so that the noisy search converges.
    learning_rate: float = 0.6
    #: The limits of the logits, which keep every gain above zero.
    logit_range: tuple[float, float] = (-3.0, 5.0)
    #: The weights of the old and the new value in Adam's moving average of the gradient. The
    #: average smooths the noise of the random runs.
    momentum_weights: tuple[float, float] = (0.8, 0.2)
    #: The weights of the old and the new value in the moving average of the squared gradient, whose
    #: root scales each logit's step.
    power_weights: tuple[float, float] = (0.95, 0.05)
    #: The weights of the old and the new value in the moving average of the gradient's norm. That
    #: average is the typical norm, against which gradients are clipped.
    norm_weights: tuple[float, float] = (0.9, 0.1)
    #: A norm enters that average as at most this multiple of the typical norm, so that one outlier
    #: does not loosen the clipping.
    max_norm_sample: float = 3
    #: A gradient is clipped to this multiple of the typical norm, because an unlucky run
    #: occasionally gives a huge one.
    max_norm: float = 2
    #: This fraction of the mean scale is added to each of Adam's scales, so that a gain with a tiny
    #: gradient takes small steps.
    scale_floor: float = 0.1
    #: The end game is solved only once in this many rounds, to save time.
    end_game_period: int = 4

    #: The number of typical starts that stand in if the scenario has no planned start. Each start
    #: costs the time to compute its bounds.
    planned_starts: int = 24
    #: The number of disturbed starts to draw from. With fewer, the gains would fit only those
    #: starts.
    disturbed_starts: int = 48
    #: The runs from a planned start in each round. More runs give a less noisy gradient.
    planned_runs: int = 6
    #: The runs from a disturbed start in each round. More runs give a less noisy gradient, and
    #: leave the budget fewer rounds.
    disturbed_runs: int = 10
    #: The numbers of starts and of runs above are divided by 1 + edges // `edges_per_thinning`,
    #: because a large graph averages the noise over its many edges.
    edges_per_thinning: int = 120
    #: The upper limit of that divisor, which keeps at least one run of each kind in a round.
    max_thinning: int = 4
    #: The duration of a run, as a multiple of the time bound. A shorter run would end before the
    #: swarm settles, and a longer run costs more work.
    horizon: float = 4.0
    #: The fewest steps in a run, so that a long latency, which makes the steps long, still leaves
    #: enough steps to settle.
    min_steps: int = 30
    #: The number of steps within the time bound. More steps allow higher gains, and cost more.
    steps_per_bound: int = 80
    #: From this many edges on, `steps_per_bound` is halved, to leave the budget more rounds.
    coarse_edges: int = 60
    #: The longest step in units of 1/max_rate, unless the latency needs a longer step. It is below
    #: `MAX_LEAVING_SHARE`, above which the model would cap the rates too low.
    max_step: float = 0.4

    #: The basic budget of cells over all rounds, which bounds the computing time.
    work: float = 9e7
    #: The cells added to `work` for each edge, because a round costs more on a larger graph.
    work_per_edge: float = 4e4
    #: The largest budget in cells, which bounds the computing time on the largest graphs.
    max_work: float = 3e8
    #: The Python overhead of one step, in cells. It dominates on a small graph.
    step_overhead: int = 1500
    #: The most cells in one round, which bounds the memory.
    max_cells: float = 8e6
    #: The end game is solved in full up to this many regions × edges. Beyond that size, its
    #: regions² states take too long to solve.
    max_end_game_size: int = 6000
    #: A larger end game is solved for this many random vacancies. More vacancies give a less noisy
    #: gradient, and take longer.
    sampled_vacancies: int = 8


_TUNING = _Tuning()


def search_gains(scenario: Scenario, progress: Callable[[str], None]) -> Certified:
    """Returns the law with optimised gains.

    Raises ArithmeticError if the scenario is too large to search, or if the gradient is not finite.
    """
    objective = _Objective(scenario, np.random.default_rng(_SEED))
    rounds = objective.affordable_rounds()
    if rounds < _TUNING.min_rounds:
        raise ArithmeticError("the graph is too large, or its distances too long")
    group = gain_groups(scenario)

    def group_sums(values: Array) -> Array:
        return np.bincount(group.ravel(), values.ravel()).astype(float)[group]

    def shares(logits: Array) -> Array:
        """Returns each gain's share of its group's allowance, as a softmax of the logits.

        The 1 in the denominator leaves a part unused, so the stale-count rule always holds.
        """
        return np.exp(logits) / (1 + group_sums(np.exp(logits)))

    logits = np.ones(group.shape)
    optimiser = _ClippedAdam(group.shape, rounds)
    for round_index in range(rounds):
        if round_index % (rounds // 4 + 1) == 0:
            progress(f"shaping the gains: {100 * round_index // rounds}%")
        share = shares(logits)
        gradient = objective.sample_gradient(objective.allowance * share, round_index)
        # The chain rule through the softmax, from log(gains) to the logits.
        gradient -= share * group_sums(gradient)
        logits = np.clip(logits - optimiser.step(gradient, round_index), *_TUNING.logit_range)
    return Certified(
        scenario, objective.allowance * shares(logits), objective.lone, objective.match
    )


class _ClippedAdam:
    """The optimiser Adam, with gradient clipping and a learning rate that falls over `rounds`."""

    def __init__(self, shape: tuple[int, ...], rounds: int) -> None:
        self._rounds = rounds
        self._momentum = np.zeros(shape)
        self._power = np.zeros(shape)
        self._typical_norm = 0.0

    def step(self, gradient: Array, round_index: int) -> Array:
        """Updates the moving averages, and returns the change to subtract from the parameters."""
        norm = np.sqrt((gradient**2).sum()) + 1e-30
        if not np.isfinite(norm):
            raise ArithmeticError("its gradient is not finite")
        if round_index == 0:
            self._typical_norm = norm
        else:
            old, new = _TUNING.norm_weights
            sample = min(norm, _TUNING.max_norm_sample * self._typical_norm)
            self._typical_norm = old * self._typical_norm + new * sample
        gradient = gradient * min(1, _TUNING.max_norm * self._typical_norm / norm)

        old, new = _TUNING.momentum_weights
        self._momentum = old * self._momentum + new * gradient
        old, new = _TUNING.power_weights
        self._power = old * self._power + new * gradient**2
        scale = np.sqrt(self._power / (1 - old ** (round_index + 1)))
        learning_rate = _TUNING.learning_rate * (1 - round_index / self._rounds)
        return learning_rate * self._momentum / (scale + _TUNING.scale_floor * scale.mean() + 1e-30)


class _Objective:
    """The cost that the search minimises, evaluated on random trials."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self._scenario = scenario
        self._random = random
        max_rate = scenario.control.max_rate
        edges = len(scenario.edges)
        thinning = min(1 + edges // _TUNING.edges_per_thinning, _TUNING.max_thinning)
        self._runs = (_TUNING.planned_runs // thinning, _TUNING.disturbed_runs // thinning)
        start = scenario.initial_counts()
        if scenario.initial is not None and not settled(start, scenario.target_counts()):
            planned = [start]
        else:
            planned = typical_starts(scenario, _TUNING.planned_starts // thinning, random)
        self._planned = TrialStarts.with_bounds(scenario, planned)
        disturbed = disturbed_starts(scenario, _TUNING.disturbed_starts // thinning, random)
        self._disturbed = TrialStarts.with_bounds(scenario, disturbed)

        recovery_bound = np.median(self._disturbed.times)
        self._time_bound = float(max(self._planned.times.mean(), recovery_bound / 2))
        # Longer steps mean lower gains, which hardly slow a swarm that has far to go.
        resolution = _TUNING.steps_per_bound // (2 if edges >= _TUNING.coarse_edges else 1)
        step = min(self._time_bound / resolution, _TUNING.max_step / max_rate)
        self._step = max(step, 2 * design_latency(scenario))
        duration = _TUNING.horizon * self._time_bound + 2 / max_rate
        self._steps = max(int(duration / self._step), _TUNING.min_steps)
        #: The limit on the sum of each group of gains, in 1/s. The model's counts are on average
        #: half a step old, so that is the latency in the stale-count rule.
        self.allowance = LATENCY_TUNING.design_margin / (self._step / 2)
        self.lone, self.match = damping(scenario, self.allowance)
        self._model = NoisyMeanField(scenario, max_rate * self._step, self.lone)
        self._end_game_slope = np.zeros((4, edges))

    def affordable_rounds(self) -> int:
        """Returns how many rounds fit into the budget, or 0 if one round needs too much memory."""
        edges = len(self._scenario.edges)
        cells = self._steps * edges * sum(self._runs)
        if cells > _TUNING.max_cells:
            return 0
        work = min(_TUNING.work + _TUNING.work_per_edge * edges, _TUNING.max_work)
        return min(_TUNING.max_rounds, int(work / (cells + self._steps * _TUNING.step_overhead)))

    def sample_gradient(self, gains: Array, round_index: int) -> Array:
        """Draws new trials, and returns the cost's gradient with respect to log(gains)."""
        if round_index % _TUNING.end_game_period == 0:
            self._end_game_slope = self._end_game_gradient(gains * self.lone)
        return self._end_game_slope + self._trial_gradient(gains * self._step)

    def _trial_gradient(self, gains: Array) -> Array:
        """Returns the trials' part of the gradient, for `gains` per step."""
        random = self._random
        max_rate = self._scenario.control.max_rate
        planned_runs, disturbed_runs = self._runs
        trials = self._planned.sample(planned_runs, random)
        trials += self._disturbed.sample(disturbed_runs, random)
        planned = np.arange(planned_runs + disturbed_runs) < planned_runs
        shape = (self._steps, gains.shape[1], len(planned))
        noise = 2 * random.integers(2, size=shape, dtype=np.int8) - 1
        runs = self._model.run(gains, trials.starts, trials.targets, noise)

        # `seconds` is a smooth stand-in for the settling time, which has no gradient. Each step
        # adds its duration times `unsettled`, which rises from 0 to 1 as the misplaced robots
        # exceed the tolerance. The last term is the time that the remaining error needs after the
        # run: it decays at max_rate from a planned start, and more slowly from a disturbed start.
        tolerance = np.floor(TOLERANCE * trials.starts.sum(axis=0)) + 0.5
        level = runs.misplaced / tolerance
        unsettled = level**2 / (1 + level**2)
        tail = np.where(planned, 1, _TUNING.recovery_tail) / max_rate
        seconds = self._step * unsettled[:-1].sum(axis=0) + tail * np.log1p(level[-1] ** 2) / 2
        # The derivative of `seconds` with respect to the misplaced robots at each step.
        per_misplaced = self._step * 2 * level / (1 + level**2) ** 2 / tolerance
        per_misplaced[-1] = tail * level[-1] / (1 + level[-1] ** 2) / tolerance

        intended_time = _TUNING.recovery_time * np.maximum(trials.times, 1 / max_rate)
        recovery_ratio = np.minimum(seconds / intended_time, _TUNING.max_recovery_ratio)
        per_misplaced *= np.where(
            planned,
            _TUNING.time_weight / trials.times / planned_runs,
            recovery_ratio / intended_time / disturbed_runs,
        )
        recovery_moves = np.maximum(trials.moves, self._planned.moves.mean())
        per_move = np.where(
            planned,
            1 / trials.moves / planned_runs,
            _TUNING.recovery_moves_weight / recovery_moves / disturbed_runs,
        )
        per_misplaced[-1] += _TUNING.moves_per_stray * per_move
        return gains * self._model.gradient(gains, runs, per_misplaced, per_move)

    def _end_game_gradient(self, gains: Array) -> Array:
        """Returns the end game's part of the gradient, for `gains` in 1/s on a single robot."""
        scenario = self._scenario
        vacancies: IntArray | None = None
        if len(scenario.regions) * len(scenario.edges) > _TUNING.max_end_game_size:
            vacancies = self._random.choice(
                np.flatnonzero(scenario.target), _TUNING.sampled_vacancies
            )
        slack = _TUNING.end_game_slack * self._time_bound
        cost, slope = end_game(scenario, gains, slack / self._planned.moves.mean(), vacancies)
        return _TUNING.end_game_weight * slope / (cost + slack)
