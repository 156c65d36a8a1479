"""Small scenarios on given and on random graphs, and their forward equation built by hand."""

from dataclasses import replace
from itertools import combinations_with_replacement

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from swarm_tasks.scenario import Control, Scenario


def on_graph(pairs, target, robots=100, **fields):
    """Regions v0, v1, ... with an edge for each pair of indices."""
    names = tuple(f"v{i}" for i in range(len(target)))
    edges = tuple((names[a], names[b]) for a, b in pairs)
    return Scenario(robots, names, edges, tuple(map(float, target)), **fields)


def ring(target, **fields):
    """A one-way loop."""
    size = len(target)
    return on_graph([(i, (i + 1) % size) for i in range(size)], target, **fields)


def interior(size, least=0.05):
    """Points of the simplex without an empty region."""
    weights = st.lists(st.floats(least, 1), min_size=size, max_size=size)
    return weights.map(lambda values: np.array(values) / sum(values))


@st.composite
def connected(draw, two_way=None, most=7):
    """Strongly connected scenarios. Any such graph is a loop with ears added, so these are too."""
    size = draw(st.integers(2, most))
    pairs, placed = set(), 1
    while placed < size:
        inner = range(placed, placed + draw(st.integers(1, size - placed)))
        ear = [draw(st.integers(0, placed - 1)), *inner, draw(st.integers(0, placed - 1))]
        pairs |= {(ear[i], ear[i + 1]) for i in range(len(ear) - 1)}
        placed += len(inner)
    vertex = st.integers(0, size - 1)
    pairs |= {(a, b) for a, b in draw(st.lists(st.tuples(vertex, vertex), max_size=3)) if a != b}
    if draw(st.booleans()) if two_way is None else two_way:
        pairs |= {(b, a) for a, b in pairs}
    return on_graph(draw(st.permutations(sorted(pairs))), draw(interior(size)))


def with_empty_targets(draw, scenario):
    """For a composite strategy: the scenario, with some of its targets set to 0."""
    size, target = len(scenario.regions), np.array(scenario.target)
    target[list(draw(st.sets(st.integers(0, size - 1), max_size=size - 1)))] = 0
    control = Control(max_rate=draw(st.floats(0.1, 5)))
    return replace(scenario, target=tuple(target / target.sum()), control=control)


def jump_chain(policy, robots):
    """Every state of a swarm of that size, with an edge for each move that has a rate."""
    scenario, size = policy.scenario, len(policy.regions)
    places = combinations_with_replacement(range(size), robots)
    states = np.array([np.bincount(place, minlength=size) for place in places])
    one = np.eye(size, dtype=int)
    hops = one[scenario.destinations] - one[scenario.sources]
    chain = nx.DiGraph()
    chain.add_nodes_from(map(tuple, states))
    for state, edge in np.argwhere(policy.rates(states) > 0):
        chain.add_edge(tuple(states[state]), tuple(states[state] + hops[edge]))
    return chain


def generator(scenario, rates):
    """Σ u_e B_e, entry by entry as the paper defines it."""
    matrix = np.zeros((len(scenario.regions),) * 2)
    for (source, target), rate in zip(scenario.edges, rates, strict=True):
        s, t = scenario.regions.index(source), scenario.regions.index(target)
        matrix[s, s] -= rate
        matrix[t, s] += rate
    return matrix
