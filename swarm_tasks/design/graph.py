"""A scenario's graph as sparse matrices."""

from scipy import sparse

from swarm_tasks.scenario.model import Scenario


def incidence(scenario: Scenario) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """Regions × edges: the edges that leave each region, and those that enter it."""
    identity = sparse.identity(len(scenario.regions), format="csr")
    return identity[:, scenario.sources], identity[:, scenario.destinations]
