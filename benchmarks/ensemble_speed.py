"""`simulate` beside GillesPy2's compiled SSA solver: `proportional` on nine_regions, 1,000 runs.

    pip install gillespy2      # needs a C++ compiler
    python benchmarks/ensemble_speed.py

The two take turns, on one core each. Times are CPU seconds, the solver's child process included
and its compilation left out. The mean counts are compared, to show that the model is the same.
"""

import statistics

import gillespy2
import numpy as np
from timing import timed

import swarm_tasks as st

RUNS, DURATION, SAMPLES, REPEATS = 1000, 300.0, 101, 5


def peer_model(scenario):
    """Since k_ẽ = −k_e, the realised propensity of edge e is max(k_e, 0) · (n_S + n_T)."""
    model = gillespy2.Model(name="swarm")
    share = dict(zip(scenario.regions, scenario.target, strict=True))
    for name, count in zip(scenario.regions, scenario.initial_counts(), strict=True):
        model.add_species(gillespy2.Species(name=name, initial_value=int(count), mode="discrete"))
    for s, t in scenario.edges:
        k = f"({share[t] / scenario.robots:.12f}*{s} - {share[s] / scenario.robots:.12f}*{t})"
        model.add_reaction(
            gillespy2.Reaction(
                name=f"from_{s}_to_{t}",
                reactants={s: 1},
                products={t: 1},
                propensity_function=f"0.5*({k} + abs({k}))*({s} + {t})",
            )
        )
    model.timespan(np.linspace(0, DURATION, SAMPLES))
    return model


def main():
    scenario = st.load_scenario("nine_regions")
    policy = st.design_policy(scenario, "proportional")
    start = scenario.initial_counts()
    solver = gillespy2.SSACSolver(model=peer_model(scenario))
    solver.run(number_of_trajectories=1, seed=1)  # compiles

    ours, theirs = [], []
    for seed in range(1, REPEATS + 1):
        spent, ensemble = timed(st.simulate, policy, start, DURATION, RUNS, seed, samples=SAMPLES)
        ours.append(spent)
        spent, results = timed(solver.run, number_of_trajectories=RUNS, seed=seed)
        theirs.append(spent)

    peer = np.array([[run[name] for name in scenario.regions] for run in results]).swapaxes(1, 2)
    gap = np.abs(peer.mean(axis=0) - ensemble.counts.mean(axis=0)).max()
    error = np.sqrt((peer.var(axis=0) + ensemble.counts.var(axis=0)).max() / RUNS)
    ours, theirs = statistics.median(ours), statistics.median(theirs)
    print(f"swarm_tasks.simulate        {ours:.2f} s")
    print(f"GillesPy2 {gillespy2.__version__} SSACSolver  {theirs:.2f} s")
    print(f"speed ratio                 {theirs / ours:.2f}")
    print(f"largest gap in mean counts  {gap:.2f} robots (standard error up to {error:.2f})")


if __name__ == "__main__":
    main()
