"""Designing a policy: its performance, its robustness, and the fallbacks when a step fails."""

from dataclasses import replace

import cvxpy
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from support.graphs import connected, on_graph, ring

from swarm_tasks import InputError, Policy, design_policy, fewest_moves, load_scenario, simulate
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.design.certified import design, fastest_mixing, search
from swarm_tasks.design.guarantees import verified_guarantees
from swarm_tasks.scenario import Control


def ends_on_target(policy, start):
    """Returns whether five long runs from `start`, with the scenario's latency, end on target."""
    control = policy.scenario.control
    runs = simulate(policy, start, 1e5 / control.max_rate, 5, seed=1, latency=control.latency)
    return (runs.counts[:, -2:] == policy.target_counts(sum(start))).all()


@pytest.mark.parametrize("name, decay", [("four_chain", 0.138118), ("nine_regions", 0.441453)])
def test_the_semidefinite_programme_reaches_the_known_optimum(name, decay):
    scenario = load_scenario(name)
    links = np.array([scenario.sources, scenario.destinations])[
        :, scenario.sources < scenario.destinations
    ]
    weights = np.array(scenario.target)
    conductances, claimed = fastest_mixing.solve_sdp(links, weights)
    assert claimed == pytest.approx(decay, abs=1e-6)
    assert fastest_mixing.decay_rate(links, weights, conductances) == pytest.approx(decay, abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, bounds", [("nine_regions", (2.303, 585)), ("corridor", (6.94, 1400))]
)
def test_time_and_moves_are_within_20_percent_of_a_central_planners(name, bounds):
    scenario = replace(load_scenario(name), control=Control(max_rate=0.2, latency=0.2))
    policy = design_policy(scenario)
    runs = simulate(policy, scenario.initial_counts(), 2000, 101, seed=7, latency=0.2)
    time, moves = np.median(runs.settling_times), np.median(runs.moves)
    assert 0.2 * time <= 1.2 * bounds[0] and moves <= 1.2 * bounds[1]
    assert (runs.final == policy.target_counts()).all()
    expected = policy.certificate["expected"]
    assert (expected["settling_time"], expected["moves"]) == pytest.approx((time, moves), rel=0.1)
    assert ends_on_target(policy, policy.target_counts()[::-1] // 7)


@settings(max_examples=12)
@given(connected())
def test_the_first_choice_of_gains_brings_any_graph_to_rest_with_stale_counts(scenario):
    policy = design_policy(scenario, search=False)
    assert policy.certificate["tolerated_latency"] >= scenario.control.latency
    assert ends_on_target(policy, [20] + [0] * (len(scenario.regions) - 1))


def test_the_first_choice_of_gains_does_not_starve_a_one_way_edge_that_is_the_only_exit():
    edges = [(3, 1), (1, 2), (1, 3), (3, 4), (2, 0), (0, 1), (4, 0)]
    policy = design_policy(on_graph(edges, (0.02, 0.05, 0.44, 0.27, 0.22)), search=False)
    runs = simulate(policy, [20, 0, 0, 0, 0], 3000, 5, seed=1, latency=0.6)
    assert (runs.final == policy.target_counts(20)).all()


@pytest.mark.slow
def test_stale_counts_do_not_keep_a_large_graph_from_resting(brief_search):
    pairs = list(nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9)).to_directed().edges)
    initial = tuple(np.random.default_rng(3).dirichlet(np.ones(81)))
    scenario = on_graph(pairs, [1 / 81] * 81, 2000, initial=initial, control=Control(latency=0.2))
    policy = design_policy(scenario)
    assert policy.certificate["method"] == "search"
    runs = simulate(policy, scenario.initial_counts(), 2000, 3, seed=1, latency=0.2, step=0.2)
    assert (runs.final == policy.target_counts()).all()


@pytest.mark.parametrize("graph", [nx.complete_graph(46), nx.star_graph(45)], ids=["dense", "star"])
@pytest.mark.slow
def test_a_region_with_many_neighbours_keeps_the_stale_count_rule_and_rests(graph, brief_search):
    target, start = np.resize([32, 8], 46), np.full(46, 20)
    scenario = on_graph(graph.to_directed().edges, target / 920, 920, initial=(1 / 46,) * 46)
    policy = design_policy(scenario)
    assert 0 < 45 * policy.law.match * 0.6 <= 0.4 + 1e-9
    runs = simulate(policy, start, 5000, 3, seed=1, latency=0.6)
    assert (runs.final == target).all()
    assert np.median(runs.moves) < 4 * fewest_moves(scenario)


CHAIN = [(0, 1), (1, 0), (1, 2), (2, 1)]
EDGE_CASES = {
    "no initial": on_graph(CHAIN, [0.5, 0, 0.5], 30),
    "initial on target": on_graph(CHAIN, [0.5, 0, 0.5], 30, initial=(0.5, 0, 0.5)),
    "one robot": on_graph(CHAIN, [0.2, 0.2, 0.6], 1, initial=(1, 0, 0)),
    "one wanted region": on_graph(CHAIN, [0, 0, 1], 30, initial=(1, 0, 0)),
    "one region": on_graph([], [1], 30),
    "one-way": ring([0.5, 0, 0.3, 0.2], robots=30, initial=(0, 1, 0, 0)),
    "fresh counts": ring([0.5, 0.5], robots=30, control=Control(latency=1e-6)),
    "very old counts": ring([0.5, 0.5], robots=30, control=Control(max_rate=5, latency=30)),
}


@pytest.mark.slow
@pytest.mark.parametrize("law", ["certified", "relay", "auto"])
@pytest.mark.parametrize("scenario", EDGE_CASES.values(), ids=EDGE_CASES)
def test_edge_case_scenarios_can_be_designed_and_come_to_rest(scenario, law, brief_search):
    policy = Policy.from_json(design_policy(scenario, law).to_json())
    assert policy.certificate["warnings"] == []
    assert ends_on_target(policy, [scenario.robots] + [0] * (len(scenario.regions) - 1))


@pytest.mark.fresh_planner
@pytest.mark.parametrize("law", ["certified", "auto"])
def test_a_scenario_always_gets_the_same_policy(law, brief_search):
    first, second = (design_policy(load_scenario("lab"), law) for _ in range(2))
    assert law == "auto" or first.certificate["method"] == "search"
    assert first.to_json() == second.to_json()


def crash(*args, **kwargs):
    raise cvxpy.SolverError("out of luck")


@pytest.mark.parametrize(
    "owner, name, fake, expected_text",
    [
        (cvxpy.Problem, "solve", crash, "failed (out of luck)"),
        (fastest_mixing, "solve_sdp", lambda links, weights: (np.array([1, 0, 1]), 0.3), "claimed"),
    ],
)
def test_a_bad_solver_is_reported_and_the_closed_form_used(
    owner, name, fake, expected_text, monkeypatch
):
    monkeypatch.setattr(owner, name, fake)
    lines = []
    policy = design_policy(load_scenario("four_chain", robots=20), None, lines.append, search=False)
    [warning] = policy.certificate["warnings"]
    assert expected_text in warning and f"warning: {warning}" in lines
    assert policy.certificate["method"] == "closed form"
    assert ends_on_target(policy, [20, 0, 0, 0])


def test_a_scenario_too_large_to_search_keeps_the_first_choice_with_a_warning(monkeypatch):
    monkeypatch.setattr(search, "_TUNING", replace(search._TUNING, max_cells=1))
    scenario = load_scenario("lab", law="certified")
    policy = design_policy(scenario)
    assert "too large" in policy.certificate["warnings"][0]
    assert policy.id == design_policy(scenario, search=False).id


def test_searched_gains_that_do_worse_than_the_first_choice_are_dropped(monkeypatch):
    scenario = load_scenario("lab", law="certified")
    sluggish = Certified(scenario, np.full((4, 6), 0.02))
    monkeypatch.setattr(design, "search_gains", lambda *_: sluggish)
    assert design_policy(scenario).id == design_policy(scenario, search=False).id


def test_gains_too_high_for_the_latency_get_no_certificate():
    with pytest.raises(ArithmeticError, match="too high for the latency"):
        verified_guarantees(Certified(ring([0.5, 0.5]), np.ones((4, 2))))
    star = on_graph(nx.star_graph(9).to_directed().edges, [0.1] * 10)
    with pytest.raises(ArithmeticError, match="too high for the latency"):
        verified_guarantees(Certified(star, np.full((4, 18), 0.01), 0.5, match=0.1))


def test_an_unknown_law_and_an_unreachable_region_are_refused():
    with pytest.raises(InputError, match="unknown law 'pid'"):
        design_policy(ring([0.5, 0.5]), "pid")
    with pytest.raises(InputError, match="v1"):
        design_policy(on_graph([(0, 1)], [0.5, 0.5]))
