"""The central planner's bounds, against closed forms and other solvers."""

import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import gamma
from support.graphs import connected, on_graph, ring

from swarm_tasks import InputError, fewest_moves, load_scenario, shortest_time
from swarm_tasks.baselines import bounds
from swarm_tasks.baselines.dual_bound import time_lower_bounds

pytestmark = pytest.mark.fresh_planner


@st.composite
def transfers(draw):
    """Draws a scenario, a start, and a target with the same number of robots."""
    scenario = draw(connected(most=6))
    size = len(scenario.regions)
    counts = st.lists(st.integers(0, 50), min_size=size, max_size=size)
    start = np.array(draw(counts.filter(any)))
    return scenario, start, np.array(draw(st.permutations(start.tolist())))


@given(transfers())
def test_fewest_moves_agrees_with_the_network_simplex(transfer):
    scenario, start, target = transfer
    graph = nx.DiGraph(scenario.edges)
    nx.set_edge_attributes(graph, 1, "weight")
    nx.set_edge_attributes(graph, 1000, "capacity")  # networkx 2.8 mishandles an infinite one
    demands = dict(zip(scenario.regions, (target - start).tolist(), strict=True))
    nx.set_node_attributes(graph, demands, "demand")
    assert fewest_moves(scenario, start, target) == nx.min_cost_flow_cost(graph)


def test_the_shortest_time_of_nine_regions_is_the_time_to_drain_its_corner():
    # From 300 robots to the target's 20 and the tolerated 10, at 0.2/s.
    scenario = load_scenario("nine_regions")
    assert shortest_time(scenario) == pytest.approx(math.log(300 / 30) / 0.2, rel=2e-3)
    assert fewest_moves(scenario) == 585


@pytest.mark.parametrize("exact_edges", [100, 0])
@pytest.mark.parametrize("hops", [1, 5])
def test_the_shortest_time_over_several_hops_is_the_erlang_quantile(hops, exact_edges, monkeypatch):
    tuning = replace(bounds.BOUNDS_TUNING, max_exact_edges=exact_edges)
    monkeypatch.setattr(bounds, "BOUNDS_TUNING", tuning)
    scenario = ring([0] * hops + [1])
    expected = gamma.ppf(0.98, hops) / scenario.control.max_rate
    assert shortest_time(scenario, [100] + [0] * hops) == pytest.approx(expected, rel=0.01)


@settings(max_examples=10)
@given(transfers())
def test_the_dual_bound_lies_just_below_the_linear_programme(transfer):
    scenario, start, target = transfer
    [lower_bound] = time_lower_bounds(
        scenario, start[:, None], target[:, None], rounds=60, step=0.1
    )
    exact = shortest_time(scenario, start, target)
    # A time shorter than one step is interpolated, with an error of up to step² / 8.
    step = 0.1 / scenario.control.max_rate
    assert 0.9 * exact <= lower_bound <= 1.02 * exact + (0.1 * step / 8 if exact < step else 0)


def test_a_start_within_the_tolerance_needs_no_time_but_may_need_moves():
    scenario = ring([0.5, 0.5])
    assert (shortest_time(scenario, [52, 48]), fewest_moves(scenario, [52, 48])) == (0, 2)
    alone = on_graph([], [1])
    assert (shortest_time(alone), fewest_moves(alone)) == (0, 0)


@pytest.mark.parametrize("bound", [fewest_moves, shortest_time])
@pytest.mark.parametrize(
    "start, target, cause",
    [
        ([1, 2, 3], None, "one per region"),
        ([0.5, 0.5], None, "whole numbers"),
        ([-1, 2], None, "none negative"),
        ([math.nan, 2], None, "finite"),
        ([1, 2], [2, 2], "start has 3 robots, but target 4"),
    ],
)
def test_bad_counts_are_refused(bound, start, target, cause):
    with pytest.raises(InputError, match=cause):
        bound(ring([0.5, 0.5]), start, target)


@pytest.mark.parametrize("bound", [fewest_moves, shortest_time])
def test_a_graph_with_a_dead_end_is_refused(bound):
    with pytest.raises(InputError, match="v1"):
        bound(replace(ring([1, 0]), edges=(("v0", "v1"),)))
