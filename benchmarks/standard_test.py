"""Compares the laws with a central planner, on the exact jump process without travel.

    python benchmarks/standard_test.py [bundled] [main] [held_out] [dense] [sweep]

All parts together take about half an hour. `bundled` has five bundled scenarios. `main`, `held_out`
and `dense` are the generated families of common/families.py, with 500 robots each. `sweep` runs
`certified` on `nine_regions` with older and older counts, for up to 60 times the planner's time.

Elsewhere `max_rate` is 0.2/s, and every robot acts on values that are 0.2 s old. A cell is "time,
moves": the medians of 21 runs, divided by the planner's `shortest_time` and `fewest_moves`. The
seed differs from those of the design. The bound on time is for the mean field, so a small swarm can
beat it. The design's search is sensitive to rounding, so a single scenario's figures can differ by
a tenth with another processor or other libraries.

A recovery cell has two times, each divided by the bound for its own start. The first is from one
random start. The second is the worse of two starts, in each of which one of the two fullest regions
has lost all its robots.

The paper's laws run in their scaled variants, such as `lmi_scaled`, whose peak rate is
`max_rate`. "-" marks a law that is not defined because a target is empty, and "unsettled" a law
that did not settle within 30 times the planner's time. A family's summary of a column leaves out
such scenarios.
"""

import argparse
import math
from dataclasses import replace

import numpy as np
from common.families import FAMILIES, STANDARD_CONTROL, family
from common.tables import print_header, print_row

import swarm_tasks as st
from swarm_tasks import law_table
from swarm_tasks.control.settling import settled
from swarm_tasks.scenario import Control, apportion

RUNS = 21
#: The seed of all runs. It differs from the seeds on which the design tests its gains.
SEED = 20_261
OUR_LAWS = ("certified", "relay")
PAPER_LAWS = ("proportional", "lmi", "open_loop")
#: The time limits of runs, as multiples of the planner's time.
OUR_TIME_LIMIT = 1000
PAPER_TIME_LIMIT = 30
SWEEP_TIME_LIMIT = 60
PARTS = ("bundled", *FAMILIES, "sweep")


def measure_from(policy, start, latency, time_limit=OUR_TIME_LIMIT):
    """Returns the ratios (time, moves), and how many runs ended at rest and exactly on target.

    `start` is the initial head counts, and `latency` is the age of the counts in s.
    """
    scenario = policy.scenario
    shortest_time = st.shortest_time(scenario, start)
    duration = time_limit * max(shortest_time, 1 / scenario.control.max_rate)
    result = st.simulate(policy, start, duration, RUNS, SEED, latency=latency)
    # The last two samples lie further apart than the latency, so no stale count is left to act on.
    at_rest = (result.counts[:, -2:] == policy.target_counts(start.sum())).all(axis=(1, 2))
    medians = np.array([np.median(result.settling_times), np.median(result.moves)])
    bounds = np.array([shortest_time or math.nan, st.fewest_moves(scenario, start)])
    return medians / bounds, at_rest.sum()


def measure_paper_law(scenario, law):
    """Returns the ratios (time, moves): inf if the law does not settle, NaN if it is undefined."""
    try:
        policy = st.design_policy(scenario, law_table.LAWS[law].scaled)
    except st.InputError:
        return np.full(2, math.nan)
    start = scenario.initial_counts()
    shortest_time = st.shortest_time(scenario)
    duration, latency = PAPER_TIME_LIMIT * shortest_time, STANDARD_CONTROL.latency
    # Under constant rates the robots never rest, which makes the exact process slow. Such rates
    # ignore the counts, so fixed time steps are enough.
    step = latency if law == "open_loop" else None
    result = st.simulate(policy, start, duration, RUNS, SEED, latency=latency, step=step)
    stayed_settled = settled(result.counts[:, -20:], policy.target_counts()).all(axis=1)
    time = np.median(np.where(stayed_settled, result.settling_times, math.inf))
    moves = np.median(result.moves) if time < math.inf else math.inf
    return np.array([time / shortest_time, moves / st.fewest_moves(scenario)])


def measure_recovery(policy):
    """Returns the time ratios (random start, loss of a region), and the number of runs at rest."""
    target = policy.target_counts()
    random_shares = np.random.default_rng(SEED).dirichlet(np.ones(len(target)))
    starts = [apportion(random_shares, target.sum())]
    for lost_region in np.argsort(target)[-2:]:
        starts.append(np.where(np.arange(len(target)) == lost_region, 0, target))
    results = [measure_from(policy, start, STANDARD_CONTROL.latency) for start in starts]
    random_time, *loss_times = (ratios[0] for ratios, _ in results)
    return np.array([random_time, np.nanmax(loss_times)]), sum(at_rest for _, at_rest in results)


def measure_scenario(scenario):
    """Returns a row's ratios, the runs at rest for each of `OUR_LAWS`, and the law of `auto`."""
    auto_policy = st.design_policy(scenario, "auto")
    auto_law = auto_policy.law.name
    pairs_by_law, runs_at_rest = {}, []
    for law in OUR_LAWS:
        policy = auto_policy if law == auto_law else st.design_policy(scenario, law)
        ratios, at_rest = measure_from(policy, scenario.initial_counts(), STANDARD_CONTROL.latency)
        recovery_ratios, recovered = measure_recovery(policy)
        pairs_by_law[law] = [ratios, recovery_ratios]
        runs_at_rest.append(at_rest + recovered)
    pairs = [pair for law in (*OUR_LAWS, auto_law) for pair in pairs_by_law[law]]
    pairs += [measure_paper_law(scenario, law) for law in PAPER_LAWS]
    return np.array(pairs), runs_at_rest, auto_law


def cell(pair):
    """Returns the text for a pair of ratios."""
    if np.isnan(pair).all():
        return "-"
    return "unsettled" if np.isinf(pair).all() else f"{pair[0]:.2f}, {pair[1]:.2f}"


def print_table(scenarios):
    """Prints a row for each scenario. Returns the ratios, with shape (scenarios, columns, 2)."""
    titles = [title for law in (*OUR_LAWS, "auto") for title in (law, "recovery: random, loss")]
    at_rest_title = f"at rest of {4 * RUNS}: certified, relay"
    print_header("scenario", *titles, *PAPER_LAWS, "auto is", at_rest_title)
    rows = []
    for scenario in scenarios:
        pairs, runs_at_rest, auto_law = measure_scenario(scenario)
        rows.append(pairs)
        name = f"{scenario.name}, {scenario.robots}"
        print_row(name, *map(cell, pairs), auto_law, ", ".join(map(str, runs_at_rest)))
    return np.array(rows)


def print_summary(rows):
    """Prints the geometric mean and the worst of each column's finite pairs."""
    columns = [column[np.isfinite(column).all(axis=1)] for column in rows.swapaxes(0, 1)]
    for name, reduce in [
        ("geometric mean", lambda column: np.exp(np.log(column).mean(axis=0))),
        ("worst", lambda column: column.max(axis=0)),
    ]:
        cells = (cell(reduce(column)) if len(column) else "-" for column in columns)
        print_row(name, *cells, "", "")
    print_row("scenarios counted", *map(len, columns), "", "")


def bundled_scenario(name, robots=None):
    """Returns a bundled scenario with the `max_rate` and the `latency` of this benchmark."""
    return replace(st.load_scenario(name, robots=robots), control=STANDARD_CONTROL)


def print_latency_sweep():
    """Compares, at each latency, a policy designed for that latency with one designed for 0.2 s."""
    scenario = bundled_scenario("nine_regions")
    start = scenario.initial_counts()
    fixed_policy = st.design_policy(scenario)
    print(f"The fixed policy tolerates {fixed_policy.certificate['tolerated_latency']:.2f} s.\n")
    print_header("max_rate × latency", "designed for it", "at rest", "designed for 0.04", "at rest")
    for product in (0.01, 0.04, 0.06, 0.12, 0.25, 0.5, 1.0):
        latency = product / STANDARD_CONTROL.max_rate
        matched_policy = st.design_policy(replace(scenario, control=Control(latency=latency)))
        cells = []
        for policy in (matched_policy, fixed_policy):
            ratios, at_rest = measure_from(policy, start, latency, SWEEP_TIME_LIMIT)
            cells += [cell(ratios), f"{at_rest} of {RUNS}"]
        print_row(f"{product:g}", *cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    for part in parts:
        print(f"\n## {part}\n")
        if part == "bundled":
            large = map(bundled_scenario, ("nine_regions", "four_chain", "corridor"))
            print_table([*large, bundled_scenario("nine_regions", 50), bundled_scenario("lab")])
        elif part == "sweep":
            print_latency_sweep()
        else:
            print_summary(print_table(family(part)))


if __name__ == "__main__":
    main()
