"""The law `relay` in the Markov simulations, where relayed distances arrive late."""

import networkx as nx
import numpy as np
import pytest
from support.graphs import on_graph

from swarm_tasks import Policy, design_policy, fewest_moves, mean_field, simulate
from swarm_tasks.control.laws.relay import Relay
from swarm_tasks.markov.delayed_relay import DelayedRelay
from swarm_tasks.markov.ensemble_log import EnsembleLog
from swarm_tasks.scenario import Control


def chain(target, robots):
    """Returns a `relay` policy for a row of regions whose edges have length 1."""
    pairs = nx.path_graph(len(target)).to_directed().edges
    scenario = on_graph(pairs, np.divide(target, sum(target)), robots, control=Control(max_rate=1))
    return Policy(Relay(scenario, np.ones(len(pairs)), 0.5))


def test_a_changed_distance_travels_one_hop_per_latency():
    policy = chain([1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1], 2)
    before, after = np.zeros((2, 1, 11), dtype=int)
    before[0, [1, 4]], after[0, [0, 4]] = 1, 1
    log = EnsembleLog(before[0], policy.target_counts(), np.arange(2), 1, np.zeros(0, int), None)
    relay = DelayedRelay(policy.law, log, 1.0)
    destinations = []
    for now in range(12):
        rates = relay.advance(np.arange(1), now, after)[0]
        destinations.append(policy.scenario.destinations[rates > 0].tolist())
    # The robot in v4 heads for v0 until the change reaches v4. It waits while the distances rise,
    # and then heads for v10.
    assert destinations[:3] == [[3]] * 3
    assert destinations[3] != [3] and destinations[-1] == [5]
    assert relay.due == [np.inf]


@pytest.mark.parametrize("step", [None, 0.05])
def test_stale_distances_cause_extra_moves_but_the_swarm_still_comes_to_rest(step):
    policy, start = chain([3, 0, 3, 0, 0, 0, 3, 0, 3], 12), [0, 0, 0, 12, 0, 0, 0, 0, 0]
    fresh, stale = (
        simulate(policy, start, 400, 200, seed=1, latency=latency, step=step)
        for latency in (0, 0.8)
    )
    assert (fresh.final == policy.target_counts()).all()
    assert (stale.final == policy.target_counts()).all()
    assert fewest_moves(policy.scenario, start) <= fresh.moves.mean() < 0.95 * stale.moves.mean()


def test_the_chain_agrees_with_the_exact_process_on_stale_values():
    policy, start = chain([2, 0, 0, 2, 0, 2], 30), [0, 0, 30, 0, 0, 0]
    exact, stepped = (
        simulate(policy, start, 20, 600, seed=2, latency=0.6, step=step, samples=11)
        for step in (None, 0.02)
    )
    assert stepped.counts.mean(axis=0) == pytest.approx(exact.counts.mean(axis=0), abs=0.6)


def test_a_large_swarm_follows_the_mean_field():
    policy = design_policy(chain([1, 0, 2, 0, 1], 40_000).scenario, "relay", search=False)
    runs = simulate(policy, [0, 40_000, 0, 0, 0], 20, seed=3, step=0.01, samples=21)
    shares = mean_field(policy, [0, 1, 0, 0, 0], runs.times)
    assert runs.counts[0] / 40_000 == pytest.approx(shares, abs=0.015)
