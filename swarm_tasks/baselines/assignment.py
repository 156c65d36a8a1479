"""The best central assignment of a mixed fleet to its places."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import linprog

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.baselines.linear_programme import require_success
from swarm_tasks.control.forward import incidence
from swarm_tasks.control.places import Places
from swarm_tasks.floor.narrow_edges import too_narrow_by_kind
from swarm_tasks.scenario.model import Scenario


def places_on_floor(scenario: Scenario) -> Places:
    """Returns the scenario's places, given the doors that each kind fits through."""
    return Places(scenario, too_narrow_by_kind(scenario))


def fewest_moves_by_kind(places: Places, start: ArrayLike) -> int:
    """Returns the fewest moves that bring `start`, shape (regions, kinds), to its target.

    This is a minimum-cost flow. Its variables are the moves of each kind along each edge, and the
    robots of each kind in each region's places of each trait.
    """
    scenario, counts = places.scenario, np.asarray(start, dtype=np.int64)
    quotas, (regions, kinds) = places.staffing(counts).quotas, counts.shape
    traits = [
        (region, able, number)
        for region in range(regions)
        for able, number in places.of_region(region, quotas[region], int(counts.sum())).by_trait
    ]
    uses = [(region, kind, row) for row, (region, able, _) in enumerate(traits) for kind in able]
    region_of, kind_of, trait_of = np.array(uses, dtype=np.int64).reshape(-1, 3).T

    def summed_by(rows: IntArray, height: int) -> sparse.csr_matrix:
        entries = np.ones(len(rows)), (rows, np.arange(len(rows)))
        return sparse.csr_matrix(entries, shape=(height, len(rows)))

    outgoing, incoming = incidence(scenario)
    net_outflow = sparse.kron(sparse.identity(kinds), outgoing - incoming)
    moves = net_outflow.shape[1]
    limits = sparse.bmat(
        [
            [net_outflow, summed_by(kind_of * regions + region_of, kinds * regions)],
            [None, summed_by(trait_of, len(traits))],
        ]
    )
    capacities = [
        0 if edge in closed else None for closed in places.closed for edge in scenario.edges
    ]
    result = linprog(
        np.append(np.ones(moves), np.zeros(len(uses))),
        limits,
        np.append(counts.T, [number for *_, number in traits]),
        sparse.hstack([sparse.csr_matrix((regions, moves)), summed_by(region_of, regions)]),
        quotas,
        [(0, most) for most in [*capacities, *[None] * len(uses)]],
    )
    return round(require_success(result).fun)


def assignment_costs(places: Places, counts: IntArray, kinds: IntArray, lengths: Array) -> Array:
    """Returns a square matrix of costs whose assignments are those that meet the quotas.

    The first rows are the robots, and the first columns are the places. Further rows keep open the
    places beyond a region's quota, and further columns take the robots that stay where they are.

    Args:
        counts: the swarm, shape (regions, kinds).
        kinds: the kind of each robot, shape (robots,).
        lengths: each robot's distance to each region, shape (robots, regions).
    """
    robots, quotas = len(kinds), places.quotas(counts).tolist()
    columns, column_regions, open_regions = [], [], []
    for region, quota in enumerate(quotas):
        # No trait needs more columns than the quota, which matters in the `rest` region.
        traits = [
            (able, min(n, quota)) for able, n in places.of_region(region, quota, robots).by_trait
        ]
        for able, number in traits:
            columns += [np.where(np.isin(kinds, able), lengths[:, region], np.inf)] * number
        total = sum(number for _, number in traits)
        column_regions += [region] * total
        open_regions += [region] * (total - quota)
    costs = np.full((robots + len(open_regions),) * 2, np.inf)
    costs[:robots] = 0
    costs[:robots, : len(columns)] = np.reshape(columns, (-1, robots)).T
    costs[robots:, : len(columns)][np.equal.outer(open_regions, column_regions)] = 0
    return costs
