"""The Kolmogorov forward equation ẋ = Σ u_e B_e x, in which edge e carries the flow u_e x_S."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from swarm_tasks.arrays import Array
from swarm_tasks.control.checks import vector
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.model import Scenario


def rate_matrix(scenario: Scenario, rates: ArrayLike) -> Array:
    """Returns the generator Σ u_e B_e in 1/s, shape (regions, regions), whose columns sum to 0.

    `rates` are u_e in 1/s, one for each edge of `scenario`.
    """
    rates = vector(rates, len(scenario.edges), "rates", "edge")
    matrix = np.zeros((len(scenario.regions),) * 2)
    np.add.at(matrix, (scenario.destinations, scenario.sources), rates)
    np.subtract.at(matrix, (scenario.sources, scenario.sources), rates)
    return matrix


def control_matrix(scenario: Scenario, edge: tuple[str, str]) -> Array:
    """Returns B_e, shape (regions, regions): −1 at [S, S], 1 at [T, S] and 0 elsewhere.

    `edge` is the names (S, T) of an edge of `scenario`.
    """
    if tuple(edge) not in scenario.edges:
        raise InputError(f"{edge!r} is not an edge of the scenario")
    return rate_matrix(scenario, [other == tuple(edge) for other in scenario.edges])


def control_exponential(scenario: Scenario, edge: tuple[str, str], t: float) -> Array:
    """Returns exp(t B_e) = I + (1 − e^−t) B_e, for `scenario` and `edge` as in `control_matrix`.

    `t` is a rate times a time, and has no unit. The share 1 − e^−t of the source moves on.
    """
    return np.eye(len(scenario.regions)) - np.expm1(-t) * control_matrix(scenario, edge)


def net_inflow(scenario: Scenario, flows: Array) -> Array:
    """What one flow per edge adds to each region: ẋ, for the flows u_e x_S."""
    size = len(scenario.regions)
    inflow = np.bincount(scenario.destinations, flows, size)
    return np.subtract(inflow, np.bincount(scenario.sources, flows, size), dtype=float)


def input_matrix(scenario: Scenario) -> Array:
    """B of the linearisation ẋ = B u at the target: column e is B_e x* = x*_S (e_T − e_S)."""
    unit = np.eye(len(scenario.regions))
    at_source = np.array(scenario.target)[scenario.sources]
    return (unit[:, scenario.destinations] - unit[:, scenario.sources]) * at_source


def incidence(scenario: Scenario) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """Regions × edges: the edges that leave each region, and those that enter it."""
    identity = sparse.identity(len(scenario.regions), format="csr")
    return identity[:, scenario.sources], identity[:, scenario.destinations]
