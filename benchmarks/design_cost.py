"""What `design_policy` costs, beside the plain SDP for 64 regions with Clarabel.

    python benchmarks/design_cost.py

Times are CPU seconds. Memory is the peak of the whole process so far, so the SDP comes last.
"""

import resource

import networkx as nx
import numpy as np
from families import scenario_on
from timing import timed

import swarm_tasks as st
from swarm_tasks.design.certified.fastest_mixing import solve_sdp
from swarm_tasks.design.relay import retargeted_relay
from swarm_tasks.scenario import retargeted


def grid(side, robots):
    return scenario_on(nx.grid_2d_graph(side, side), "grid", np.random.default_rng(side), robots)


def retarget(policy):
    """What the design node does under `relay`: here, for all robots in the last region."""
    before = policy.scenario
    words = [f"{before.regions[-1]}={before.robots}"]
    after = retargeted(before, words, policy.target_counts().tolist())
    return retargeted_relay(policy.law, after)


def main():
    st.design_policy(st.load_scenario("lab"), "certified", search=False)  # loads the libraries
    bundled = map(st.load_scenario, ("nine_regions", "four_chain", "corridor", "lab"))
    offices, hundred = st.load_scenario("offices"), grid(10, 5000)
    cases = [(scenario, "certified") for scenario in (*bundled, hundred, grid(32, 50_000))]
    cases += [(scenario, law) for law in ("relay", "auto") for scenario in (offices, hundred)]
    rows = []
    for scenario, law in cases:
        seconds, policy = timed(st.design_policy, scenario, law)
        rows.append((law, policy, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss))

    links = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 8)).edges).T
    plain, _ = timed(solve_sdp, links, np.full(64, 1 / 64))

    print(f"The plain SDP for 64 regions takes {plain:.1f} s.\n")
    print("| scenario | robots | law | seconds | over the SDP | MB | gains by | time | moves |")
    print("| --- " * 9 + "|")
    for law, policy, seconds, kilobytes in rows:
        scenario, facts = policy.scenario, policy.certificate
        expected = facts["expected"]
        settling = (expected["settling_time"] or np.inf) / facts["shortest_time"]
        chosen = f"auto: {policy.law.name}" if law == "auto" else law
        print(
            f"| {scenario.name} | {scenario.robots} | {chosen} | {seconds:.1f} "
            f"| {seconds / plain:.2f} | {kilobytes / 1024:.0f} | {facts['method']} "
            f"| {settling:.2f} | {expected['moves'] / facts['fewest_moves']:.2f} |"
        )
    print()
    for law, policy, *_ in rows:
        if law == "relay":
            seconds, _ = timed(retarget, policy)
            print(f"A retarget of {policy.scenario.name} under relay takes {seconds:.3f} s.")


if __name__ == "__main__":
    main()
