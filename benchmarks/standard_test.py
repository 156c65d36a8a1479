"""The laws against a central planner, in the standard test.

    python benchmarks/standard_test.py [bundled] [main] [held_out] [dense] [sweep]

`max_rate` is 0.2/s, every robot acts on counts 0.2 s old, and there is no travel time. A cell is
"time, moves": medians of 21 runs of the exact jump process, over the two bounds. The paper's laws
are sped up or slowed down until their peak rate along the mean field is `max_rate`.
"""

import argparse
import math
from dataclasses import replace

import numpy as np
from families import FAMILIES, STANDARD, family

import swarm_tasks as st
from swarm_tasks.control.settling import settled
from swarm_tasks.scenario import Control, apportion

RUNS, SEED = 21, 20_261  # the design's own seeds are others
PAPER_LAWS = ("proportional", "lmi", "open_loop")
PATIENCE = 30  # times the bound, for the paper's laws
PARTS = ("bundled", *FAMILIES, "sweep")
OURS = ("certified", "relay", "auto")


def ratios_from(policy, start, latency, runs=RUNS, patience=1000):
    """(time, moves) over the bounds, and the runs that ended at rest, exactly on target."""
    scenario = policy.scenario
    bound = st.shortest_time(scenario, start)
    duration = patience * max(bound, 1 / scenario.control.max_rate)
    result = st.simulate(policy, start, duration, runs, SEED, latency=latency)
    # The last two samples lie further apart than the latency, so no stale count is left to act on.
    exact = (result.counts[:, -2:] == policy.target_counts(start.sum())).all(axis=(1, 2))
    ratios = np.median(result.settling_times), np.median(result.moves)
    return ratios / np.array([bound or math.nan, st.fewest_moves(scenario, start)]), exact.sum()


def paper(scenario, law):
    """(time, moves) over the bounds; inf if it does not settle, NaN if the law is not defined."""
    try:
        policy = st.design_policy(scenario, law)
    except st.InputError:
        return np.full(2, math.nan)
    start, bound = scenario.initial_counts(), st.shortest_time(scenario)
    path = st.mean_field(policy, start, [0, *np.geomspace(1e-3, 1e4, 200)]) * scenario.robots
    rates = policy.rates(path, scenario.robots) * (path[:, scenario.sources] >= 1)
    speed = STANDARD.max_rate / max(np.bincount(scenario.sources, row).max() for row in rates)
    duration, latency = PATIENCE * bound * speed, STANDARD.latency * speed
    # Constant rates ignore the counts, and never resting makes the exact process slow.
    step = latency if law == "open_loop" else None
    result = st.simulate(policy, start, duration, RUNS, SEED, latency=latency, step=step)
    target = policy.target_counts()
    stayed = settled(result.counts[:, -20:], target).all(axis=1)
    time = np.median(np.where(stayed, result.settling_times, math.inf)) / speed
    moves = np.median(result.moves) if time < math.inf else math.inf
    return np.array([time / bound, moves / st.fewest_moves(scenario)])


def recoveries(policy):
    """Time over the bound from a random start, and the worse of losing either fullest region."""
    target = policy.target_counts()
    scattered = apportion(np.random.default_rng(SEED).dirichlet(np.ones(len(target))), target.sum())
    bereft = [target * (np.arange(len(target)) != lost) for lost in np.argsort(target)[-2:]]
    results = [ratios_from(policy, start, STANDARD.latency) for start in (scattered, *bereft)]
    times = [ratios[0] for ratios, _ in results]
    return np.array([times[0], np.nanmax(times[1:])]), sum(exact for _, exact in results)


def measure(scenario):
    """The table's cells, how many runs of each of our laws came to rest, and what `auto` chose."""
    chosen = st.design_policy(scenario, "auto")
    pairs, rested = {}, {}
    for law in OURS[:-1]:
        policy = chosen if chosen.law.name == law else st.design_policy(scenario, law)
        ratios, exact = ratios_from(policy, scenario.initial_counts(), STANDARD.latency)
        recovery, recovered = recoveries(policy)
        pairs[law], rested[law] = [ratios, recovery], exact + recovered
    cells = [pair for law in (*OURS[:-1], chosen.law.name) for pair in pairs[law]]
    cells += [paper(scenario, law) for law in PAPER_LAWS]
    return np.array(cells), rested.values(), chosen.law.name


def cell(pair):
    if np.isnan(pair).all():
        return "-"
    return "unsettled" if np.isinf(pair).all() else f"{pair[0]:.2f}, {pair[1]:.2f}"


def show(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def table(scenarios):
    ours = [head for law in OURS for head in (law, "recovery: random, loss")]
    show("scenario", *ours, *PAPER_LAWS, "auto is", f"at rest of {4 * RUNS}: certified, relay")
    show(*["---"] * 12)
    rows = []
    for scenario in scenarios:
        pairs, rested, chosen = measure(scenario)
        rows.append(pairs)
        name = f"{scenario.name}, {scenario.robots}"
        show(name, *map(cell, pairs), chosen, ", ".join(map(str, rested)))
    return np.array(rows)


def summarise(rows):
    """Each column over the scenarios in which it is finite."""
    columns = [column[np.isfinite(column).all(axis=1)] for column in rows.swapaxes(0, 1)]
    for name, reduce in [
        ("geometric mean", lambda column: np.exp(np.log(column).mean(axis=0))),
        ("worst", lambda column: column.max(axis=0)),
    ]:
        show(name, *(cell(reduce(column)) if len(column) else "-" for column in columns), "", "")
    show("scenarios counted", *(str(len(column)) for column in columns), "", "")


def standard(name, robots=None):
    return replace(st.load_scenario(name, robots=robots), control=STANDARD)


def sweep():
    """On nine_regions: designed for each latency, and designed for 0.2 s whatever the latency."""
    scenario = standard("nine_regions")
    start, fixed = scenario.initial_counts(), st.design_policy(scenario)
    print(f"The fixed policy tolerates {fixed.certificate['tolerated_latency']:.2f} s.\n")
    show("max_rate × latency", "designed for it", "at rest", "designed for 0.04", "at rest")
    show(*["---"] * 5)
    for product in (0.01, 0.04, 0.06, 0.12, 0.25, 0.5, 1.0):
        latency = product / STANDARD.max_rate
        suited = st.design_policy(replace(scenario, control=Control(latency=latency)))
        cells = []
        for policy in (suited, fixed):
            ratios, exact = ratios_from(policy, start, latency, patience=60)
            cells += [cell(ratios), f"{exact} of {RUNS}"]
        show(f"{product:g}", *cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)} (default: all)")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(sorted(unknown))}")
    for part in parts:
        print(f"\n## {part}\n")
        if part == "bundled":
            large = map(standard, ("nine_regions", "four_chain", "corridor"))
            table([*large, standard("nine_regions", 50), standard("lab")])
        elif part == "sweep":
            sweep()
        else:
            summarise(table(family(part)))


if __name__ == "__main__":
    main()
