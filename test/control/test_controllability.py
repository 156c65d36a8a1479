"""The controllability test and its witness, against reachability by matrix powers."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.graphs import generator, on_graph

from swarm_tasks import InputError, controllability


@st.composite
def any_graph(draw):
    size = draw(st.integers(2, 5))
    possible = [(a, b) for a in range(size) for b in range(size) if a != b]
    return on_graph([pair for pair in possible if draw(st.booleans())], [1 / size] * size)


@given(any_graph())
def test_a_graph_is_controllable_if_strongly_connected_and_otherwise_has_a_witness(scenario):
    size, units = len(scenario.regions), np.eye(len(scenario.edges))
    one_hop = np.eye(size) + (generator(scenario, np.ones(len(scenario.edges))) > 0)
    verdict = controllability(scenario)
    assert verdict.controllable == np.linalg.matrix_power(one_hop, size).all()
    if verdict.controllable:
        assert verdict.witness is None
        return
    upstream, downstream = map(set, verdict.witness)
    assert upstream and downstream and not upstream & downstream
    output = np.array([(v in downstream) - (v in upstream) for v in scenario.regions])
    assert all((output @ generator(scenario, unit) >= 0).all() for unit in units)


def test_the_witness_is_explained_in_the_names_of_the_regions():
    graph = nx.DiGraph([("dock", "hall"), ("hall", "lab"), ("lab", "store"), ("store", "lab")])
    verdict = controllability(graph)
    assert not verdict
    assert verdict.witness == (("dock",), ("lab", "store"))
    assert "leave {lab, store}" in str(verdict)
    assert "enter {dock}" in str(verdict)


def test_any_networkx_graph_with_vertices_is_accepted_and_other_input_is_refused():
    assert controllability(nx.path_graph(3))
    assert not controllability(nx.path_graph(3, nx.MultiDiGraph))
    for bad in (nx.DiGraph(), "four_chain"):
        with pytest.raises(InputError):
            controllability(bad)
