"""Compares the speed of `simulate` with that of GillesPy2's compiled SSA solver.

    pip install gillespy2      # needs a C++ compiler
    python benchmarks/ensemble_speed.py

The model is the law `proportional` on `nine_regions` with 500 robots. Each simulator makes 1,000
exact runs of 300 s, with 101 samples each. The two alternate five times, on one core each, and the
figure is the median CPU time. GillesPy2's time includes its solver's child process, but not the
compilation. The mean counts are compared, to show that both simulate the same model.
"""

import statistics

import gillespy2
import numpy as np
from common.timing import timed

import swarm_tasks as st

RUNS = 1000
DURATION = 300.0  # s
SAMPLES = 101
REPEATS = 5


def peer_model(scenario):
    """Returns the law `proportional` as a GillesPy2 model, with one reaction for each edge.

    The signed rate k of an edge is the negative of its reverse edge's rate. The realised propensity
    of the edge is therefore max(k, 0) times the number of robots in its two regions.
    """
    model = gillespy2.Model(name="swarm")
    share = dict(zip(scenario.regions, scenario.target, strict=True))
    for name, count in zip(scenario.regions, scenario.initial_counts(), strict=True):
        model.add_species(gillespy2.Species(name=name, initial_value=int(count), mode="discrete"))
    for source, destination in scenario.edges:
        forward = f"{share[destination] / scenario.robots:.12f}*{source}"
        backward = f"{share[source] / scenario.robots:.12f}*{destination}"
        rate = f"({forward} - {backward})"
        model.add_reaction(
            gillespy2.Reaction(
                name=f"from_{source}_to_{destination}",
                reactants={source: 1},
                products={destination: 1},
                propensity_function=f"0.5*({rate} + abs({rate}))*({source} + {destination})",
            )
        )
    model.timespan(np.linspace(0, DURATION, SAMPLES))
    return model


def main():
    scenario = st.load_scenario("nine_regions")
    policy = st.design_policy(scenario, "proportional")
    start = scenario.initial_counts()
    solver = gillespy2.SSACSolver(model=peer_model(scenario))
    solver.run(number_of_trajectories=1, seed=1)  # compiles the solver

    our_times, peer_times = [], []
    for seed in range(1, REPEATS + 1):
        seconds, ensemble = timed(st.simulate, policy, start, DURATION, RUNS, seed, samples=SAMPLES)
        our_times.append(seconds)
        seconds, results = timed(solver.run, number_of_trajectories=RUNS, seed=seed)
        peer_times.append(seconds)

    by_region = np.array([[run[name] for name in scenario.regions] for run in results])
    peer_counts = by_region.swapaxes(1, 2)  # shape (runs, samples, regions)
    gap = np.abs(peer_counts.mean(axis=0) - ensemble.counts.mean(axis=0)).max()
    error = np.sqrt((peer_counts.var(axis=0) + ensemble.counts.var(axis=0)).max() / RUNS)
    our_time, peer_time = statistics.median(our_times), statistics.median(peer_times)
    print(f"swarm_tasks.simulate        {our_time:.2f} s")
    print(f"GillesPy2 {gillespy2.__version__} SSACSolver  {peer_time:.2f} s")
    print(f"speed ratio                 {peer_time / our_time:.2f}")
    print(f"largest gap in mean counts  {gap:.2f} robots (standard error up to {error:.2f})")


if __name__ == "__main__":
    main()
