"""Small scenarios on given or random graphs, and an independent version of the forward equation."""

from dataclasses import replace
from itertools import combinations_with_replacement

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from swarm_tasks.scenario import Control, Scenario


def on_graph(pairs, target, robots=100, **fields):
    """Returns a scenario with the regions v0, v1, ... and an edge for each pair of indices."""
    names = tuple(f"v{i}" for i in range(len(target)))
    edges = tuple((names[a], names[b]) for a, b in pairs)
    return Scenario(robots, names, edges, tuple(map(float, target)), **fields)


def ring(target, **fields):
    """Returns a scenario whose graph is a one-way loop."""
    size = len(target)
    return on_graph([(i, (i + 1) % size) for i in range(size)], target, **fields)


def interior(size, least=0.05):
    """Returns a Hypothesis strategy for `size` shares, from weights between `least` and 1."""
    weights = st.lists(st.floats(least, 1), min_size=size, max_size=size)
    return weights.map(lambda values: np.array(values) / sum(values))


@st.composite
def connected(draw, two_way=None, most=7):
    """Draws a strongly connected scenario with up to `most` regions.

    The graph is built by ear decomposition, which can produce every strongly connected graph.
    `two_way` says whether to add every edge's reverse; with None that is drawn too.
    """
    size = draw(st.integers(2, most))
    pairs, added = set(), 1
    while added < size:
        inner = range(added, added + draw(st.integers(1, size - added)))
        ear = [draw(st.integers(0, added - 1)), *inner, draw(st.integers(0, added - 1))]
        pairs |= {(ear[i], ear[i + 1]) for i in range(len(ear) - 1)}
        added += len(inner)
    vertex = st.integers(0, size - 1)
    pairs |= {(a, b) for a, b in draw(st.lists(st.tuples(vertex, vertex), max_size=3)) if a != b}
    if draw(st.booleans()) if two_way is None else two_way:
        pairs |= {(b, a) for a, b in pairs}
    return on_graph(draw(st.permutations(sorted(pairs))), draw(interior(size)))


def with_empty_targets(draw, scenario):
    """Returns `scenario` with a drawn `max_rate`, and with some of its targets set to 0."""
    size, target = len(scenario.regions), np.array(scenario.target)
    target[list(draw(st.sets(st.integers(0, size - 1), max_size=size - 1)))] = 0
    control = Control(max_rate=draw(st.floats(0.1, 5)))
    return replace(scenario, target=tuple(target / target.sum()), control=control)


def jump_chain(policy, robots):
    """Returns the graph of all head counts of a swarm, with an edge for each possible move."""
    scenario, size = policy.scenario, len(policy.regions)
    placements = combinations_with_replacement(range(size), robots)
    states = np.array([np.bincount(placement, minlength=size) for placement in placements])
    identity = np.eye(size, dtype=int)
    hops = identity[scenario.destinations] - identity[scenario.sources]
    chain = nx.DiGraph()
    chain.add_nodes_from(map(tuple, states))
    for state, edge in np.argwhere(policy.rates(states) > 0):
        chain.add_edge(tuple(states[state]), tuple(states[state] + hops[edge]))
    return chain


def generator(scenario, rates):
    """Returns the rate matrix Σ u_e B_e, built entry by entry as the paper defines it."""
    matrix = np.zeros((len(scenario.regions),) * 2)
    for (source, target), rate in zip(scenario.edges, rates, strict=True):
        s, t = scenario.regions.index(source), scenario.regions.index(target)
        matrix[s, s] -= rate
        matrix[t, s] += rate
    return matrix
