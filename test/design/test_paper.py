"""The designs of the paper's laws: each claim in a certificate is checked independently."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from support.graphs import connected, generator, on_graph, ring

from swarm_tasks import InputError, Policy, law_table, load_scenario, mean_field, simulate
from swarm_tasks.design import design_policy, lmi
from swarm_tasks.scenario import Control

LAWS = ("open_loop", "proportional", "lmi")


def jacobian(policy):
    """Returns the mean field's Jacobian at the target, by central differences of `policy.rates`."""
    scenario, size, robots = policy.scenario, len(policy.regions), 10**6

    def velocity(shares):
        return generator(scenario, policy.rates(shares * robots, robots)) @ shares

    offsets, target = 1e-6 * np.eye(size), np.array(scenario.target)
    return np.array([velocity(target + d) - velocity(target - d) for d in offsets]).T / 2e-6


def assert_certificate_holds(policy):
    proof, size = policy.certificate, len(policy.regions)
    p = np.diag(proof["P"])
    closed = jacobian(policy) - proof["epsilon"] / size
    assert min(proof["P"]) > 0
    assert proof["decay_rate"] > 0
    assert np.abs(policy.law.gains).max() <= proof["max_gain"]
    assert np.linalg.eigvalsh(closed @ p + p @ closed.T + 2 * proof["decay_rate"] * p).max() < 1e-7


@pytest.mark.parametrize(("name", "bisected"), [("four_chain", 0.196), ("nine_regions", 0.293)])
def test_the_lmi_reaches_the_decay_rate_that_bisection_finds(name, bisected):
    policy = design_policy(load_scenario(name), "lmi")
    assert policy.certificate["decay_rate"] == pytest.approx(bisected, abs=0.002)
    assert_certificate_holds(policy)


@settings(max_examples=10)
@given(connected(most=6))
def test_the_lmi_certificate_holds_on_any_strongly_connected_graph(scenario):
    assert_certificate_holds(design_policy(scenario, "lmi"))


def test_the_solver_for_large_graphs_finds_the_same_rate(monkeypatch):
    monkeypatch.setattr(lmi, "LMI_TUNING", replace(lmi.LMI_TUNING, max_regions_for_clarabel=0))
    solution = lmi.solve_lmi(load_scenario("nine_regions"), progress=print)
    assert solution.decay_rate == pytest.approx(0.293, abs=0.002)


def test_an_lmi_too_large_to_solve_is_refused_at_once():
    with pytest.raises(InputError, match="at most 200 regions"):
        design_policy(ring([1 / 201] * 201), "lmi")


@pytest.mark.parametrize("latency", [0.6, 3.0])
def test_the_nine_regions_reach_their_target_under_lmi_with_stale_counts(latency):
    scenario = replace(load_scenario("nine_regions"), control=Control(latency=latency))
    policy = design_policy(scenario, "lmi")
    assert_certificate_holds(policy)
    runs = simulate(policy, scenario.initial_counts(), 500 * latency, 4, 1, latency=latency)
    assert (runs.final == scenario.target_counts()).all()


def test_a_large_swarm_oscillates_just_beyond_the_delay_margin():
    policy = design_policy(load_scenario("nine_regions"), "lmi")
    margin, target = policy.certificate["delay_margin"], policy.target_counts(10**8)
    start = target + 10**5 * np.array([0, 0, 0, 1, -2, 1, 0, 0, 0])

    def last_error(latency):
        run = simulate(policy, start, 40 * margin, seed=1, latency=latency, step=margin / 40)
        return np.abs(run.counts[0, -20:] - target).max()

    assert last_error(0.85 * margin) < 10**4 < 10**6 < last_error(1.15 * margin)


@pytest.mark.parametrize("law", ["open_loop", "proportional"])
def test_the_stated_decay_rate_is_that_of_the_mean_field(law):
    scenario = load_scenario("four_chain")
    policy = design_policy(scenario, law)
    rate = policy.certificate["decay_rate"]
    errors = mean_field(policy, scenario.initial, [7 / rate, 8 / rate]) - scenario.target
    early, late = np.linalg.norm(errors, axis=1)
    assert np.log(early / late) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("law", LAWS)
def test_a_policy_with_one_way_edges_survives_serialisation_and_converges(law):
    scenario = on_graph([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)], [0.1, 0.2, 0.3, 0.4])
    policy = Policy.from_json(design_policy(scenario, law).to_json())
    end = mean_field(policy, [0.4, 0.3, 0.2, 0.1], [1000])[0]
    assert end == pytest.approx(scenario.target, abs=1e-6)
    guarantees = " ".join(policy.certificate["guarantees"])
    assert ("Not decentralised" in guarantees) == (law != "open_loop")


@pytest.mark.parametrize(("robots", "words"), [(500, "can come to rest"), (12, "never rests")])
def test_rest_is_promised_only_for_a_target_of_whole_robots(robots, words):
    policy = design_policy(load_scenario("four_chain", robots=robots), "proportional")
    assert words in " ".join(policy.certificate["guarantees"])


@pytest.mark.parametrize("law", LAWS)
def test_a_graph_that_is_not_controllable_is_refused_with_the_witness(law):
    with pytest.raises(InputError, match=r"no robot can leave \{v1\}"):
        law_table.load(law_table.LAWS[law].design)(on_graph([(0, 1)], [0.5, 0.5]), print, False)
