"""The Kolmogorov forward equation of the swarm, ẋ = Σ u_e B_e x.

x holds the swarm's share in each region, and x* the target shares. Edge e leads from region S to
region T. Each robot in S takes it at the rate u_e in 1/s, so it carries the flow u_e x_S. B_e is
the edge's `control_matrix`. See "The forward equation" in docs/theory.md.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from swarm_tasks.arrays import Array
from swarm_tasks.control.checks import vector
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.model import Scenario


def rate_matrix(scenario: Scenario, rates: ArrayLike) -> Array:
    """Returns the generator Σ u_e B_e in 1/s, shape (regions, regions), whose columns sum to 0.

    `rates` holds the rate u_e of each edge of `scenario`, in 1/s, shape (edges,). B_e is the edge's
    `control_matrix`.
    """
    rates = vector(rates, len(scenario.edges), "rates", "edge")
    matrix = np.zeros((len(scenario.regions),) * 2)
    np.add.at(matrix, (scenario.destinations, scenario.sources), rates)
    np.subtract.at(matrix, (scenario.sources, scenario.sources), rates)
    return matrix


def control_matrix(scenario: Scenario, edge: tuple[str, str]) -> Array:
    """Returns B_e, shape (regions, regions), which is −1 at [S, S], 1 at [T, S] and 0 elsewhere.

    `edge` is the pair of region names (S, T) of an edge e of `scenario`, which leads from S to T.
    """
    if tuple(edge) not in scenario.edges:
        raise InputError(f"{edge!r} is not an edge of the scenario")
    return rate_matrix(scenario, [other == tuple(edge) for other in scenario.edges])


def control_exponential(scenario: Scenario, edge: tuple[str, str], t: float) -> Array:
    """Returns exp(t B_e) = I + (1 − e^−t) B_e, shape (regions, regions).

    The matrix moves the fraction 1 − e^−t of the robots in the edge's source to its destination.
    `scenario`, `edge` and B_e are as in `control_matrix`. `t` is a rate times a duration, and has
    no unit.
    """
    return np.eye(len(scenario.regions)) - np.expm1(-t) * control_matrix(scenario, edge)


def net_inflow(scenario: Scenario, flows: Array) -> Array:
    """Returns each region's inflow minus its outflow, shape (regions,).

    `flows` has shape (edges,). For the flows u_e x_S, the result is ẋ in 1/s.
    """
    size = len(scenario.regions)
    inflow = np.bincount(scenario.destinations, flows, size)
    return np.subtract(inflow, np.bincount(scenario.sources, flows, size), dtype=float)


def input_matrix(scenario: Scenario) -> Array:
    """Returns B of the linearisation ẋ = B u at the target, shape (regions, edges).

    Column e is B_e x*, which is −x*_S in row S, x*_S in row T, and 0 elsewhere.
    """
    identity = np.eye(len(scenario.regions))
    at_source = np.array(scenario.target)[scenario.sources]
    return (identity[:, scenario.destinations] - identity[:, scenario.sources]) * at_source


def incidence(scenario: Scenario) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """Returns the incidence matrices of the outgoing and of the incoming edges.

    Both have shape (regions, edges). Entry [v, e] is 1 if edge e leaves region v (in the first) or
    enters it (in the second), and 0 otherwise.
    """
    identity = sparse.identity(len(scenario.regions), format="csr")
    return identity[:, scenario.sources], identity[:, scenario.destinations]
