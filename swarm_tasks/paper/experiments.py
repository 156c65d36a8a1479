"""The experiments of arXiv 1703.08243, and measurements of its claims."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import settled
from swarm_tasks.markov.ensemble import Ensemble, simulate
from swarm_tasks.markov.mean_field import exit_time, mean_field

#: The laws of the paper's Cases 1 to 3, each with a time in s by which the swarm on the chain of
#: four regions is well into its steady state.
CASES = {"open_loop": 4.0, "proportional": 1000.0, "lmi": 60.0}
#: For each case, how long one robot is traced, in s.
TRACE_DURATIONS = {"open_loop": 30.0, "proportional": 300.0, "lmi": 30.0}
#: The paper's swarm sizes.
SIZES = (50, 500)
#: The duration of the paper's run on nine regions, in s.
NINE_REGIONS_DURATION = 300.0
#: How long a mean field is given to converge, in s: fifty time constants of the slowest law here.
_CONVERGENCE_TIME = 5000.0


@dataclass(frozen=True)
class SteadyState:
    """The statistics over all runs of one law and one swarm size, on the chain of four regions."""

    law: str
    robots: int
    #: The simulated time, in s.
    duration: float
    #: The variance of the final shares, summed over the regions.
    variance: float
    #: The value of `variance` for N independent robots with the target shares x*: Σ x*(1 − x*) / N.
    independent_variance: float
    #: The mean number of moves by one robot, over the whole duration.
    switches_per_robot: float
    #: The mean rate at which one robot moves at the end of the runs, in 1/s.
    final_switch_rate: float


@dataclass(frozen=True)
class DistantStarts:
    """How often one law's mean field fails, from starts drawn uniformly from all distributions."""

    scenario: str
    law: str
    starts: int
    #: The number of starts from which a share fell below zero, if the law's negative rates are
    #: applied as they are.
    left_simplex: int
    #: The number of starts from which the swarm did not settle, if each negative rate is replaced
    #: by a flow in the opposite direction; see `Realisation`.
    missed_target: int


def run_case(
    policy: Policy, robots: int, duration: float, runs: int, random: np.random.Generator
) -> Ensemble:
    """Simulates a swarm of `robots` from the scenario's start, for `duration` seconds."""
    start = policy.scenario.initial_counts(robots)
    return simulate(policy, start, duration, runs, random, samples=801)


def follow_robot(
    policy: Policy, duration: float, random: np.random.Generator
) -> tuple[Array, IntArray]:
    """Returns times in s, and the region of one robot at each time.

    The robot belongs to the smaller of the paper's swarms, and starts in the first region.
    """
    start = policy.scenario.initial_counts(SIZES[0])
    run = simulate(policy, start, duration, seed=random, samples=6001, trace=policy.regions[:1])
    return run.times, run.traces[0, :, 0]


def steady_state(policy: Policy, ensemble: Ensemble) -> SteadyState:
    """Returns the statistics of the final state of `ensemble`, which ran under `policy`."""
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
    """Integrates a signed law from `starts` random starts, which depend only on `seed`."""
    scenario, law = policy.scenario, policy.law
    points = np.random.default_rng(seed).dirichlet(np.ones(len(scenario.regions)), starts)
    left = sum(exit_time(law, point, _CONVERGENCE_TIME) < np.inf for point in points)
    ends = [mean_field(policy, point, [_CONVERGENCE_TIME])[0] for point in points]
    missed = int((~settled(ends, scenario.target)).sum())
    return DistantStarts(scenario.name, law.name, starts, left, missed)
