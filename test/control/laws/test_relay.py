"""The guarantees of the relay law, for any lengths and gain on any strongly connected graph."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.graphs import connected, jump_chain, on_graph, with_empty_targets

from swarm_tasks import Policy, mean_field, misplaced
from swarm_tasks.control.laws.relay import Relay
from swarm_tasks.scenario import Control

INF = np.inf


@st.composite
def swarms(draw, most=7, robots=60):
    """Draws a policy with random, often equal lengths and some empty targets, and head counts."""
    scenario = with_empty_targets(draw, draw(connected(most=most)))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    lengths = random.choice([0.3, 1, 1, 2, 7.1], len(scenario.edges))
    law = Relay(scenario, lengths, draw(st.floats(0.2, 5)), draw(st.floats(0.1, 1)))
    shares = random.dirichlet(np.full(len(scenario.regions), 0.5))
    return Policy(law), random.multinomial(draw(st.integers(1, robots)), shares)


def dijkstra_distances(policy, counts):
    scenario, graph = policy.scenario, nx.DiGraph()
    graph.add_weighted_edges_from(
        zip(scenario.destinations, scenario.sources, policy.law.lengths, strict=True)
    )
    vacant = set(np.flatnonzero(counts < policy.target_counts(counts.sum())))
    path_lengths = nx.multi_source_dijkstra_path_length(graph, vacant) if vacant else {}
    return np.array([path_lengths.get(region, INF) for region in range(len(counts))])


def fork(lengths=(1, 1, 1, 1), lone=1.0, max_rate=100):
    """Returns a law in which v0 is joined to v1 and to v2, and each region's target is 4 robots."""
    edges = [(0, 1), (0, 2), (1, 0), (2, 0)]
    scenario = on_graph(edges, [1 / 3] * 3, 12, control=Control(max_rate=max_rate))
    return Relay(scenario, np.array(lengths, dtype=float), 0.5, lone)


def test_a_surplus_leaves_for_the_nearest_vacancies_in_equal_parts():
    assert Policy(fork()).rates([8, 1, 3]) == pytest.approx([1 / 8, 1 / 8, 0, 0])
    assert Policy(fork((3, 2, 1, 1))).rates([8, 1, 3]) == pytest.approx([0, 2 / 8, 0, 0])
    assert Policy(fork()).rates([4, 6, 2]) == pytest.approx([0, 0, 1 / 6, 0])
    assert Policy(fork(max_rate=0.1)).rates([8, 1, 3]) == pytest.approx([0.05, 0.05, 0, 0])


def test_the_weight_lone_lowers_the_last_surplus_robots_rate_only_if_another_robot_could_follow():
    law = fork(lone=0.2)
    assert Policy(law).rates([5, 3, 4])[0] == pytest.approx(0.5 / 5 * (1 - 0.8 * 4 / 5))
    received = np.array([5.0, 3, 4]), np.array(12), np.array([1.0, 0, 2]), np.array([1.0, 0, 0])
    assert law.rates_given(*received, travelling=True)[0] == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("on_the_way", "parked", "travelling"),
    [(0, 1 / 6, 0.5), (1, 0.5 / 5, 0.5), (2, 0, 0.5), (4, 0, 0.25), (6, 0, 1 / 6)],
)
def test_travelling_robots_leave_before_parked_robots(on_the_way, parked, travelling):
    received = (
        np.array([6.0, 2, 4]),
        np.array(12),
        np.array([1.0, 0, 2]),
        np.array([on_the_way, 0, 0]),
    )
    rates = [fork().rates_given(*received, travelling=state)[0] for state in (False, True)]
    assert rates == pytest.approx([parked, travelling])


@pytest.mark.parametrize(
    "distances", [[INF, INF, INF], [50, 49, 49], [1, 2, 2]], ids=["unknown", "too far", "rising"]
)
def test_no_robot_leaves_unless_the_relayed_distances_show_a_path_to_a_vacancy(distances):
    assert not fork().rates_given(np.array([8.0, 4, 4]), np.array(12), np.array(distances)).any()


@given(swarms(), st.integers(0, 2**32))
def test_repeated_updates_reach_the_true_distances_from_any_values(swarm, seed):
    policy, counts = swarm
    law, robots, true_distances = policy.law, np.array(counts.sum()), dijkstra_distances(*swarm)
    assert law.distances(counts, robots) == pytest.approx(true_distances)
    distances = np.random.default_rng(seed).choice([0, 0.1, 3, 1e9, INF], len(counts))
    for _ in range(int(law.horizon / law.lengths.min()) + 2):
        distances = law.update_distances(law.vacant(counts, robots), distances)
    assert distances == pytest.approx(true_distances)


@given(swarms())
def test_only_a_surplus_leaves_and_only_along_a_shortest_path_to_a_vacancy(swarm):
    policy, counts = swarm
    scenario, true_distances, taken = (
        policy.scenario,
        dijkstra_distances(*swarm),
        policy.rates(counts) > 0,
    )
    surplus = counts > policy.target_counts(counts.sum())
    assert set(scenario.sources[taken]) == set(np.flatnonzero(surplus))
    path_lengths = policy.law.lengths + true_distances[scenario.destinations]
    assert path_lengths[taken] == pytest.approx(true_distances[scenario.sources][taken])


@given(swarms(), st.integers(0, 100), st.integers(0, 2**32), st.booleans())
def test_rates_are_bounded_and_local_for_any_received_values(swarm, size, seed, travelling):
    policy, counts = swarm
    law, scenario, random = policy.law, policy.scenario, np.random.default_rng(seed)
    table = np.array(
        [counts, random.choice([0, 1, 2, INF], len(counts)), random.integers(counts + 1)]
    )

    def rates(table):
        return law.rates_given(table[0], np.array(size), *table[1:], travelling)

    assert rates(table).min() >= 0
    assert np.bincount(scenario.sources, rates(table)).max() <= scenario.control.max_rate
    for region in range(len(counts)):
        outgoing = scenario.sources == region
        local = np.where(
            np.isin(range(len(counts)), [region, *scenario.destinations[outgoing]]), table, 0
        )
        assert (rates(local) == rates(table))[outgoing].all()
        updated = [
            law.update_distances(law.vacant(t[0], np.array(size)), t[1]) for t in (local, table)
        ]
        assert updated[0][region] == updated[1][region]


@given(swarms(most=5, robots=6))
def test_a_finite_swarm_never_repeats_a_state_and_rests_only_on_target(swarm):
    policy, counts = swarm
    chain, target = jump_chain(policy, counts.sum()), policy.target_counts(counts.sum())
    assert nx.is_directed_acyclic_graph(chain)
    assert [state for state, exits in chain.out_degree if not exits] == [tuple(target)]
    assert all(
        misplaced(after, target) <= misplaced(before, target) for before, after in chain.edges
    )


@settings(max_examples=20)
@given(swarms(most=6))
def test_in_the_mean_field_the_misplaced_robots_never_rise_and_reach_zero(swarm):
    policy, counts = swarm
    robots = int(counts.sum())
    path = robots * mean_field(policy, counts / robots, [0, *np.geomspace(0.01, 1e5, 60)], robots)
    errors = misplaced(path, policy.target_counts(robots))
    assert np.diff(errors).max() < 1e-4
    assert errors[-1] < 1e-3


@given(swarms())
def test_stacked_swarms_of_different_sizes_get_their_own_rates(swarm):
    policy, counts = swarm
    stack = np.array([counts, counts[::-1] * 2, counts * 0])
    assert policy.rates(stack) == pytest.approx(np.array([policy.rates(row) for row in stack]))
