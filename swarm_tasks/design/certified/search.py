"""Shaping the gains for one scenario, by stochastic gradient descent through a noisy mean field.

Every choice of positive gains is stable, so the search cannot lose a guarantee. It minimises, each
term over its bound: the time and the moves from the planned start; the time to recover from
disturbances; and the end game of the last stray robot. Its effort is counted in operations and its
random numbers are seeded, so a scenario always gets the same gains.
"""

from collections.abc import Callable

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.control.settling import TOLERANCE, settled
from swarm_tasks.design.certified.end_game import end_game
from swarm_tasks.design.certified.rollout import Model
from swarm_tasks.design.latency_margin import DESIGN_MARGIN, damping, design_latency, groups
from swarm_tasks.design.trial_starts import TrialStarts, anywhere, disturbances
from swarm_tasks.scenario.model import Scenario

_SEED = 1703_08243

# The objective. The moves from the planned start have weight 1.
_TIME = 4.0
_RECOVERY_AIM = 4.0  # times the bound; the cost of a recovery is quadratic up to thrice this
_RECOVERY_MOVES = 0.1
_RECOVERY_TAIL = 7.0  # of 1/max_rate: the decay time assumed beyond the horizon
_END_GAME = 0.4
_END_GAME_SLACK = 10.0  # times the planned start's bounds; the cost is logarithmic beyond it
_MOVES_PER_STRAY = 3.0  # charged for each robot that is misplaced at the horizon

# The descent. The limits of the logits keep the gains above zero.
_ROUNDS = 150
_PACE = 0.6
_LOGITS = (-3.0, 5.0)
_PLANNED_RUNS, _DISTURBED_RUNS = 6, 10
_HORIZON = 4.0  # times the bound
_STEPS_PER_BOUND = 80
_LONGEST_STEP = 0.4  # of 1/max_rate
_END_GAME_EVERY = 4

# The effort, in edges × runs × steps.
_STEP_OVERHEAD = 1500
_WORK, _WORK_PER_EDGE = 9e7, 4e4
_MOST_WORK = 3e8
_MOST_CELLS = 8e6  # in one round, which bounds the memory
_FEWEST_ROUNDS = 20
_MOST_PAIR_JUMPS = 6000  # regions × edges, up to which the end game is solved in full


def search_gains(scenario: Scenario, progress: Callable[[str], None]) -> Certified:
    """The shaped law. Raises ArithmeticError if the scenario is too large to search."""
    objective = _Objective(scenario, np.random.default_rng(_SEED))
    rounds = objective.affordable_rounds()
    if rounds < _FEWEST_ROUNDS:
        raise ArithmeticError("the graph is too large, or its distances too long")
    group = groups(scenario)

    def over_group(values: Array) -> Array:
        return np.bincount(group.ravel(), values.ravel()).astype(float)[group]

    def shares(logits: Array) -> Array:
        """Of each group's allowance. The 1 is the part left unused, so the rule always holds."""
        return np.exp(logits) / (1 + over_group(np.exp(logits)))

    logits = np.ones(group.shape)
    momentum, power, usual = np.zeros(group.shape), np.zeros(group.shape), 0.0
    for done in range(rounds):
        if done % (rounds // 4 + 1) == 0:
            progress(f"shaping the gains: {100 * done // rounds}%")
        share = shares(logits)
        slope = objective.gradient(objective.allowance * share, done)
        slope -= share * over_group(slope)
        # Adam, with the rare huge gradient of an unlucky run cut down to the usual size.
        size = np.sqrt((slope**2).sum()) + 1e-30
        if not np.isfinite(size):
            raise ArithmeticError("its gradient is not finite")
        usual = 0.9 * usual + 0.1 * min(size, 3 * usual) if done else size
        slope *= min(1, 2 * usual / size)
        momentum, power = 0.8 * momentum + 0.2 * slope, 0.95 * power + 0.05 * slope**2
        spread = np.sqrt(power / (1 - 0.95 ** (done + 1)))
        change = _PACE * (1 - done / rounds) * momentum / (spread + 0.1 * spread.mean() + 1e-30)
        logits = np.clip(logits - change, *_LOGITS)
    return Certified(
        scenario, objective.allowance * shares(logits), objective.lone, objective.match
    )


class _Objective:
    """Draws trials, and differentiates what they cost."""

    def __init__(self, scenario: Scenario, random: np.random.Generator) -> None:
        self._scenario, self._random = scenario, random
        max_rate, edges = scenario.control.max_rate, len(scenario.edges)
        # A large graph averages over its many edges, so it needs fewer trials and runs.
        thinning = 1 + min(edges // 120, 3)
        self._runs = (_PLANNED_RUNS // thinning, _DISTURBED_RUNS // thinning)
        start = scenario.initial_counts()
        known = scenario.initial is not None and not settled(start, scenario.target_counts())
        planned = [start] if known else anywhere(scenario, 24 // thinning, random)
        self._planned = TrialStarts.of(scenario, planned)
        self._disturbances = TrialStarts.of(
            scenario, disturbances(scenario, 48 // thinning, random)
        )

        self._time = float(max(self._planned.times.mean(), np.median(self._disturbances.times) / 2))
        # Longer steps mean lower gains, which a long journey hardly notices.
        resolution = _STEPS_PER_BOUND // (1 + min(edges // 60, 1))
        step = min(self._time / resolution, _LONGEST_STEP / max_rate)
        self._step = max(step, 2 * design_latency(scenario))
        self._steps = max(int((_HORIZON * self._time + 2 / max_rate) / self._step), 30)
        self.allowance = DESIGN_MARGIN / (self._step / 2)
        self.lone, self.match = damping(scenario, self.allowance)
        self._model = Model(scenario, max_rate * self._step, self.lone)
        self._end_game = np.zeros((4, edges))

    def affordable_rounds(self) -> int:
        edges = len(self._scenario.edges)
        cells = self._steps * edges * sum(self._runs)
        if cells > _MOST_CELLS:
            return 0
        work = min(_WORK + _WORK_PER_EDGE * edges, _MOST_WORK)
        return min(_ROUNDS, int(work / (cells + self._steps * _STEP_OVERHEAD)))

    def gradient(self, gains: Array, done: int) -> Array:
        """The derivative of the cost in log(gains), on fresh trials."""
        if done % _END_GAME_EVERY == 0:
            self._end_game = self._end_game_gradient(gains * self.lone)
        return self._end_game + self._trial_gradient(gains * self._step)

    def _trial_gradient(self, gains: Array) -> Array:
        random, (planned_runs, disturbed_runs) = self._random, self._runs
        trials = self._planned.draw(planned_runs, random) + self._disturbances.draw(
            disturbed_runs, random
        )
        planned = np.arange(planned_runs + disturbed_runs) < planned_runs
        shape = (self._steps, gains.shape[1], len(planned))
        noise = 2 * random.integers(2, size=shape, dtype=np.int8) - 1
        runs = self._model.run(gains, trials.starts, trials.targets, noise)

        # A smooth settling time: each step counts by how far it is from settled, and what is
        # left at the horizon decays at max_rate, or more slowly after a disturbance.
        tolerance = np.floor(TOLERANCE * trials.starts.sum(axis=0)) + 0.5
        level = runs.misplaced / tolerance
        unsettled = level**2 / (1 + level**2)
        tail = np.where(planned, 1, _RECOVERY_TAIL) / self._scenario.control.max_rate
        seconds = self._step * unsettled[:-1].sum(axis=0) + tail * np.log1p(level[-1] ** 2) / 2
        per_misplaced = self._step * 2 * level / (1 + level**2) ** 2 / tolerance
        per_misplaced[-1] = tail * level[-1] / (1 + level[-1] ** 2) / tolerance

        aim = _RECOVERY_AIM * np.maximum(trials.times, 1 / self._scenario.control.max_rate)
        per_misplaced *= np.where(
            planned,
            _TIME / trials.times / planned_runs,
            np.minimum(seconds / aim, 3) / aim / disturbed_runs,
        )
        per_move = np.where(
            planned,
            1 / trials.moves / planned_runs,
            _RECOVERY_MOVES / np.maximum(trials.moves, self._planned.moves.mean()) / disturbed_runs,
        )
        per_misplaced[-1] += _MOVES_PER_STRAY * per_move
        return gains * self._model.gradient(gains, runs, per_misplaced, per_move)

    def _end_game_gradient(self, gains: Array) -> Array:
        scenario = self._scenario
        vacancies: IntArray | None = None
        if len(scenario.regions) * len(scenario.edges) > _MOST_PAIR_JUMPS:
            vacancies = self._random.choice(np.flatnonzero(scenario.target), 8)
        slack = _END_GAME_SLACK * self._time
        cost, slope = end_game(scenario, gains, slack / self._planned.moves.mean(), vacancies)
        return _END_GAME * slope / (cost + slack)
