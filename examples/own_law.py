"""Try a law of your own against `certified`, in simulation. It needs no ROS.

    python examples/own_law.py

A law is a function from the regions' shares to a rate for each edge. A negative rate means a flow
in the opposite direction, and `realise` converts such rates into rates that robots can follow.
The resulting policy holds Python code, so it cannot be sent to robots. docs/architecture.md
explains how to add a law that real robots can run.
"""

import numpy as np

import swarm_tasks as st

scenario = st.load_scenario("nine_regions")
target = np.array(scenario.target)


def downhill(shares: np.ndarray) -> np.ndarray:
    """Returns rates of up to 0.05/s towards regions that are emptier, relative to their target."""
    fullness = shares / target
    return 0.05 * np.tanh(fullness[..., scenario.sources] - fullness[..., scenario.destinations])


policies = {
    "downhill": st.realise(scenario, downhill, vectorised=True),
    "certified": st.design_policy(scenario, "certified"),
}
for name, policy in policies.items():
    start = scenario.initial_counts()
    latency = scenario.control.latency
    runs = st.simulate(policy, start, duration=300, runs=20, seed=1, latency=latency)
    print(f"{name}: {np.median(runs.settling_times):.1f} s, {np.median(runs.moves):.0f} moves")
print(f"planner: {st.shortest_time(scenario):.1f} s, {st.fewest_moves(scenario)} moves")
