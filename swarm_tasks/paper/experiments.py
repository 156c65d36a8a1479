"""The experiments of arXiv 1703.08243, and its claims as numbers."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.paper import SignedLaw
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import settled
from swarm_tasks.markov.ensemble import Ensemble, simulate
from swarm_tasks.markov.mean_field import exit_time, mean_field

#: The paper's cases in order, each with a time in s by which the chain is well into steady state.
CASES = {"open_loop": 4.0, "proportional": 1000.0, "lmi": 60.0}
SIZES = (50, 500)
NINE_REGIONS_DURATION = 300.0
_FOLLOWED = {"open_loop": 30.0, "proportional": 300.0, "lmi": 30.0}  # s
_LONG_RUN = 5000.0  # s: fifty time constants of the slowest law here


@dataclass(frozen=True)
class SteadyState:
    """One law and swarm size on the chain, over all runs."""

    law: str
    robots: int
    duration: float
    variance: float  # of the shares at the end, summed over the regions
    independent_variance: float  # the same for robots that ignore each other: Σ x*(1 − x*) / N
    switches_per_robot: float  # over the whole duration
    final_switch_rate: float  # per robot and second, at the end


@dataclass(frozen=True)
class DistantStarts:
    """One law's mean field from starts that are uniform on the simplex."""

    scenario: str
    law: str
    starts: int
    left_simplex: int  # the signed law drove a share below zero
    missed_target: int  # the realised law, which cannot, ended unsettled


def run_case(policy: Policy, robots: int, runs: int, random: np.random.Generator) -> Ensemble:
    """The chain experiment."""
    start, duration = policy.scenario.initial_counts(robots), CASES[policy.law.name]
    return simulate(policy, start, duration, runs, random, samples=801)


def follow_robot(policy: Policy, random: np.random.Generator) -> tuple[Array, IntArray]:
    """Times, and the region of one robot of the smaller swarm that starts in the first."""
    start, duration = policy.scenario.initial_counts(SIZES[0]), _FOLLOWED[policy.law.name]
    run = simulate(policy, start, duration, seed=random, samples=6001, trace=policy.regions[:1])
    return run.times, run.traces[0, :, 0]


def steady_state(policy: Policy, ensemble: Ensemble) -> SteadyState:
    final, target = ensemble.final, np.array(policy.scenario.target)
    robots = int(final[0].sum())
    flows = policy.rates(final) * final[:, policy.scenario.sources]
    return SteadyState(
        law=policy.law.name,
        robots=robots,
        duration=float(ensemble.times[-1]),
        variance=float(final.var(axis=0, ddof=1).sum() / robots**2),
        independent_variance=float(target @ (1 - target) / robots),
        switches_per_robot=float(ensemble.moves.mean() / robots),
        final_switch_rate=float(flows.sum(axis=1).mean() / robots),
    )


def distant_starts(policy: Policy, starts: int, seed: int) -> DistantStarts:
    """The same seed gives each law the same starts."""
    scenario, law = policy.scenario, policy.law
    assert isinstance(law, SignedLaw)
    points = np.random.default_rng(seed).dirichlet(np.ones(len(scenario.regions)), starts)
    left = sum(exit_time(law, point, _LONG_RUN) < np.inf for point in points)
    ends = [mean_field(policy, point, [_LONG_RUN])[0] for point in points]
    missed = int((~settled(ends, scenario.target)).sum())
    return DistantStarts(scenario.name, law.name, starts, left, missed)
