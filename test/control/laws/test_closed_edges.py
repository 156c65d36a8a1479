"""The guarantees of the laws on the graph that remains when any of its edges are closed."""

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support.graphs import connected, with_empty_targets

from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.control.laws.relay import Relay


@st.composite
def cases(draw):
    """Draws a relay law, some closed edges, head counts, and the graph that remains."""
    scenario = with_empty_targets(draw, draw(connected()))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    law = Relay(scenario, random.choice([0.3, 1, 2, 7.1], len(scenario.edges)), 1.0, 0.35)
    closed = draw(st.sets(st.sampled_from(scenario.edges)))
    graph = nx.DiGraph()
    graph.add_nodes_from(range(len(scenario.regions)))
    for edge, length in zip(scenario.edges, law.lengths, strict=True):
        if edge not in closed:
            graph.add_edge(*map(scenario.index.get, edge), weight=length)
    shares = random.dirichlet(np.full(len(scenario.regions), 0.5))
    return law, closed, random.multinomial(draw(st.integers(1, 25)), shares), graph


@given(cases())
def test_the_relayed_distances_are_the_shortest_on_the_remaining_graph(case):
    law, closed, counts, graph = case
    vacant = set(np.flatnonzero(counts < law.scenario.target_counts(counts.sum())))
    lengths = nx.multi_source_dijkstra_path_length(graph.reverse(), vacant) if vacant else {}
    distances = law.without_edges(closed).distances(counts, np.array(counts.sum()))
    assert np.allclose(distances, [lengths.get(region, np.inf) for region in graph])


@given(cases(), st.randoms(use_true_random=False))
def test_robots_that_know_only_their_own_closed_edges_rest_when_no_vacancy_is_in_reach(
    case, random
):
    law, closed, counts, graph = case
    scenario, robots = law.scenario, np.array(counts.sum())
    target, counter_law = scenario.target_counts(robots), law.without_edges(closed)
    vacancies = np.maximum(target - counts, 0)
    for _ in range(len(counts) * robots**2 + 1):
        distances, moves = counter_law.distances(counts, robots), []
        for region, name in enumerate(scenario.regions):
            own_law = law.without_edges({edge for edge in closed if edge[0] == name})
            rates = own_law.rates_given(counts, robots, distances)
            moves += np.flatnonzero((rates > 0) & (scenario.sources == region)).tolist()
        if not moves:
            break
        edge = random.choice(moves)
        assert scenario.edges[edge] not in closed
        counts[scenario.sources[edge]] -= 1
        counts[scenario.destinations[edge]] += 1
    assert not moves and (np.maximum(target - counts, 0) <= vacancies).all()
    for surplus in np.flatnonzero(counts > target):
        assert all(counts[region] >= target[region] for region in nx.descendants(graph, surplus))


@given(cases())
def test_certified_keeps_its_rates_on_the_open_edges_and_takes_no_closed_one(case):
    relay, closed, counts, _ = case
    scenario, robots = relay.scenario, np.array(counts.sum())
    law = Certified(scenario, np.ones((4, len(scenario.edges))))
    rates = law.without_edges(closed).rates_given(counts.astype(float), robots, counts)
    is_open = np.array([edge not in closed for edge in scenario.edges])
    assert np.array_equal(rates, law.rates(counts.astype(float), robots) * is_open)
