"""What `design_policy` costs, beside the plain SDP for 64 regions with Clarabel.

    python benchmarks/design_cost.py

Times are CPU seconds. Memory is the peak of the whole process so far, so the SDP comes last.
"""

import resource
import time

import networkx as nx
import numpy as np
from families import scenario_on

import swarm_tasks as st
from swarm_tasks.design.spectral import solve_sdp


def grid(side, robots):
    return scenario_on(nx.grid_2d_graph(side, side), "grid", np.random.default_rng(side), robots)


def main():
    st.design_policy(st.load_scenario("lab"), "certified", search=False)  # loads the libraries
    bundled = map(st.load_scenario, ("nine_regions", "four_chain", "corridor", "lab"))
    rows = []
    for scenario in (*bundled, grid(10, 5000), grid(32, 50_000)):
        began = time.process_time()
        facts = st.design_policy(scenario, "certified").certificate
        seconds = time.process_time() - began
        rows.append((scenario, facts, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))

    links = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8)).edges).T
    began = time.process_time()
    solve_sdp(links, np.full(64, 1 / 64))
    plain = time.process_time() - began

    print(f"The plain SDP for 64 regions takes {plain:.1f} s.\n")
    print("| scenario | robots | seconds | over the SDP | MB | gains by | time | moves |")
    print("| --- " * 8 + "|")
    for scenario, facts, seconds, kilobytes in rows:
        expected = facts["expected"]
        settling = (expected["settling_time"] or np.inf) / facts["shortest_time"]
        print(
            f"| {scenario.name} | {scenario.robots} | {seconds:.1f} | {seconds / plain:.2f} "
            f"| {kilobytes / 1024:.0f} | {facts['method']} | {settling:.2f} "
            f"| {expected['moves'] / facts['fewest_moves']:.2f} |"
        )


if __name__ == "__main__":
    main()
