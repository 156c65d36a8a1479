"""Measures the cost of `design_policy`, compared with a plain semidefinite program (SDP).

    python benchmarks/design_cost.py

The scenarios are the bundled ones, and grids of 100 and 1,024 regions with random targets. The peer
is Clarabel, solving the SDP of the fastest mixing chain for a grid of 64 regions. Times are CPU
seconds without the imports. Memory is the peak of the whole process so far, so the SDP runs last.

The columns "time" and "moves" are the design's own forecast divided by the central planner's
bounds, at each scenario's own latency. For the two grids, the bound on time is the lower bound from
the dual problem, and the forecast for 1,024 regions ends before the swarm is exactly at rest.
"""

import resource

import networkx as nx
import numpy as np
from common.families import random_scenario
from common.tables import print_header, print_row
from common.timing import timed

import swarm_tasks as st
from swarm_tasks.design.certified.fastest_mixing import solve_sdp
from swarm_tasks.design.relay import retargeted_relay
from swarm_tasks.scenario import retargeted


def grid_scenario(side, robots):
    graph = nx.grid_2d_graph(side, side)
    return random_scenario(graph, "grid", np.random.default_rng(side), robots)


def retarget(policy):
    """Retargets a `relay` policy as the design node does, to all robots in the last region."""
    scenario = policy.scenario
    target = [f"{scenario.regions[-1]}={scenario.robots}"]
    new_scenario = retargeted(scenario, target, policy.target_counts().tolist())
    return retargeted_relay(policy.law, new_scenario)


def main():
    st.design_policy(st.load_scenario("lab"), "certified", search=False)  # loads the libraries
    bundled = map(st.load_scenario, ("nine_regions", "four_chain", "corridor", "lab"))
    offices = st.load_scenario("offices")
    grid_100, grid_1024 = grid_scenario(10, 5000), grid_scenario(32, 50_000)
    cases = [(scenario, "certified") for scenario in (*bundled, grid_100, grid_1024)]
    cases += [(scenario, law) for law in ("relay", "auto") for scenario in (offices, grid_100)]
    results = []
    for scenario, law in cases:
        seconds, policy = timed(st.design_policy, scenario, law)
        results.append((law, policy, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))

    edges = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8)).edges).T
    sdp_seconds, _ = timed(solve_sdp, edges, np.full(64, 1 / 64))

    print(f"The plain SDP for 64 regions takes {sdp_seconds:.1f} s.\n")
    cost_titles = "seconds", "over the SDP", "MB"
    print_header("scenario", "robots", "law", *cost_titles, "gains by", "time", "moves")
    for law, policy, seconds, peak_kilobytes in results:
        certificate = policy.certificate
        forecast = certificate["expected"]
        print_row(
            policy.scenario.name,
            policy.scenario.robots,
            f"auto: {policy.law.name}" if law == "auto" else law,
            f"{seconds:.1f}",
            f"{seconds / sdp_seconds:.2f}",
            f"{peak_kilobytes / 1024:.0f}",
            certificate["method"],
            f"{(forecast['settling_time'] or np.inf) / certificate['shortest_time']:.2f}",
            f"{forecast['moves'] / certificate['fewest_moves']:.2f}",
        )
    print()
    for law, policy, *_ in results:
        if law == "relay":
            seconds, _ = timed(retarget, policy)
            print(f"A retarget of {policy.scenario.name} under relay takes {seconds:.3f} s.")


if __name__ == "__main__":
    main()
