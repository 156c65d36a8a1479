"""The matrices of the forward equation, against their definitions and the paper's formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from support.graphs import connected, generator, on_graph

from swarm_tasks.control.forward import (
    control_exponential,
    control_matrix,
    input_matrix,
    rate_matrix,
)
from swarm_tasks.errors import InputError

TRIANGLE = on_graph([(0, 1), (1, 2), (0, 2)], [0.2, 0.3, 0.5])
FIRST, SECOND, SHORTCUT = TRIANGLE.edges


@given(connected(), st.floats(0, 30))
def test_the_closed_form_is_the_matrix_exponential(scenario, t):
    for edge in scenario.edges:
        exact = expm(t * control_matrix(scenario, edge))
        assert control_exponential(scenario, edge, t) == pytest.approx(exact, abs=1e-12)


def test_two_exponentials_multiply_as_printed_in_the_paper():
    s, t = np.exp(-0.3), np.exp(-1.1)
    product = control_exponential(TRIANGLE, SECOND, 1.1) @ control_exponential(TRIANGLE, FIRST, 0.3)
    printed = [[s, 0, 0], [t * (1 - s), t, 0], [(1 - t) * (1 - s), 1 - t, 1]]
    assert product == pytest.approx(np.array(printed))


def test_the_commutator_of_consecutive_edges_is_the_shortcut_minus_the_first():
    first, second, shortcut = (control_matrix(TRIANGLE, edge) for edge in TRIANGLE.edges)
    assert np.array_equal(second @ first - first @ second, shortcut - first)


@given(connected())
def test_the_rate_and_input_matrices_follow_from_the_definition_of_b(scenario):
    rates = np.arange(len(scenario.edges)) - 1.5
    expected = generator(scenario, rates)
    assert rate_matrix(scenario, rates) == pytest.approx(expected)
    assert input_matrix(scenario) @ rates == pytest.approx(expected @ scenario.target)


def test_an_unknown_edge_and_a_wrong_number_of_rates_are_refused():
    with pytest.raises(InputError, match="not an edge"):
        control_matrix(TRIANGLE, ("v1", "v0"))
    with pytest.raises(InputError, match="3 numbers, one per edge"):
        rate_matrix(TRIANGLE, [1, 2])
