"""The rational realisation, and the paper's and the user's laws that rely on it."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.graphs import connected, generator, interior, on_graph, ring

from swarm_tasks import InputError, Policy, load_scenario, mean_field, simulate
from swarm_tasks.control.laws.paper import Lmi, OpenLoop, Proportional
from swarm_tasks.control.realisation import Realisation
from swarm_tasks.control.user_law import realise

SEEDS = st.integers(0, 2**16).map(np.random.default_rng)
CHAIN = load_scenario("four_chain")


@given(connected(), SEEDS, st.data())
def test_realised_rates_are_not_negative_and_move_mass_as_the_signed_ones(scenario, rng, data):
    shares = data.draw(interior(len(scenario.regions)))
    signed = rng.normal(size=(3, len(scenario.edges)))
    rates = Realisation(scenario).rates(signed, np.tile(shares, (3, 1)))
    assert (rates >= 0).all()
    for c, k in zip(rates, signed, strict=True):
        assert generator(scenario, c) @ shares == pytest.approx(generator(scenario, k) @ shares)


def test_a_negative_rate_becomes_an_equal_flow_along_the_reverse_edge():
    pair = Realisation(on_graph([(0, 1), (1, 0)], [0.5, 0.5]))
    assert pair.rates(np.array([2.0, -3.0]), np.array([0.2, 0.8])) == pytest.approx([2 + 3 * 4, 0])
    assert pair.rates(np.array([2.0, -3.0]), np.array([0.0, 1.0])).tolist() == [0, 0]


@given(connected())
def test_each_return_path_is_a_shortest_path(scenario):
    graph = nx.DiGraph(scenario.edges)
    for (source, target), path in zip(scenario.edges, Realisation(scenario).paths, strict=True):
        starts, ends = zip(*(scenario.edges[e] for e in path), strict=True)
        assert (*starts, source) == (target, *ends)
        assert len(path) == nx.shortest_path_length(graph, target, source)


@given(connected(), SEEDS)
def test_the_counts_that_a_region_needs_are_enough_to_compute_its_rates(scenario, rng):
    policy = Policy(Lmi(scenario, rng.normal(size=(len(scenario.edges), 2))))
    counts = rng.integers(0, 30, len(scenario.regions))
    for region in scenario.regions:
        known_counts = counts * np.isin(scenario.regions, policy.needs(region))
        outgoing = [source == region for source, _ in scenario.edges]
        assert policy.rates(known_counts, counts.sum())[outgoing] == pytest.approx(
            policy.rates(counts)[outgoing]
        )
        if scenario.bidirected:
            assert set(policy.needs(region)) == {region, *nx.DiGraph(scenario.edges)[region]}


def test_a_one_way_loop_is_described_as_not_decentralised():
    assert Realisation(CHAIN).describe().startswith("Decentralised")
    sentence = Realisation(ring([0.25] * 4)).describe()
    assert sentence.startswith("Not decentralised")
    assert "v0 also needs v2, v3" in sentence


def test_an_edge_without_a_return_path_is_refused():
    with pytest.raises(InputError, match="no path leads back from v1 to v0"):
        Realisation(on_graph([(0, 1)], [0.5, 0.5]))


@given(connected())
def test_the_open_loop_keeps_the_target_stationary_on_any_graph(scenario):
    rates = Policy(OpenLoop(scenario)).rates(scenario.target_counts())
    assert generator(scenario, rates) @ scenario.target == pytest.approx(0, abs=1e-12)
    if scenario.bidirected:
        assert rates == pytest.approx(1 / np.array(scenario.target)[scenario.sources])


def test_proportional_is_exactly_zero_on_a_target_of_whole_robots():
    nine = load_scenario("nine_regions")
    assert not Policy(Proportional(nine)).rates(nine.target_counts()).any()


@pytest.mark.parametrize("law", [OpenLoop, Proportional])
def test_the_papers_laws_refuse_an_empty_target_region(law):
    with pytest.raises(InputError, match="zero in r2, r3, r4"):
        law(load_scenario("corridor"))


@pytest.mark.parametrize("vectorised", [False, True])
def test_a_users_copy_of_the_proportional_law_runs_as_the_built_in_one(vectorised):
    x, s, t = np.array(CHAIN.target), CHAIN.sources, CHAIN.destinations
    user_policy = realise(
        CHAIN, lambda y: x[t] * y[..., s] - x[s] * y[..., t], vectorised=vectorised
    )
    built_in = Policy(Proportional(CHAIN))
    paths = [mean_field(policy, CHAIN.initial, [10]) for policy in (user_policy, built_in)]
    assert paths[0] == pytest.approx(paths[1])
    runs = [simulate(policy, [35, 5, 5, 5], 20, 3, 1).counts for policy in (user_policy, built_in)]
    assert np.array_equal(*runs)


def test_a_users_law_is_checked_and_is_not_saved(tmp_path):
    for law, cause in ((lambda y: y, "one rate per edge"), (lambda y: [np.nan] * 6, "finite")):
        with pytest.raises(InputError, match=cause):
            simulate(realise(CHAIN, law), [1, 1, 1, 1], 1)
    with pytest.raises(InputError, match="cannot be saved"):
        realise(CHAIN, lambda y: np.zeros(6)).save(tmp_path / "policy.json")
    assert not list(tmp_path.iterdir())
