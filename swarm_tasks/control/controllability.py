"""A swarm is controllable if and only if its graph is strongly connected.

See "Controllability" in docs/theory.md.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from swarm_tasks.errors import InputError, ScenarioError
from swarm_tasks.scenario.model import Scenario


class Witness(NamedTuple):
    """Two sets of regions that prove a graph uncontrollable: the paper's V₁ and V₂.

    No edge enters `upstream`, and no edge leaves `downstream`. The share of the swarm in
    `downstream` minus the share in `upstream` can therefore never fall.
    """

    upstream: tuple[Hashable, ...]
    downstream: tuple[Hashable, ...]


@dataclass(frozen=True)
class Controllability:
    """The result of `controllability`. It has a `witness` only if the graph is uncontrollable."""

    witness: Witness | None = None

    @property
    def controllable(self) -> bool:
        return self.witness is None

    @property
    def explanation(self) -> str:
        """The reason for the result, as a sentence for the user."""
        if self.witness is None:
            return (
                "every region can be reached from every other, so any distribution without an "
                "empty region can be steered to any other, in any time"
            )
        upstream, downstream = (", ".join(map(str, side)) for side in self.witness)
        return (
            f"no robot can leave {{{downstream}}} and none can enter {{{upstream}}}, so the share "
            "in the first minus the share in the second can only grow; add an edge from the first "
            "to the second"
        )

    def __bool__(self) -> bool:
        return self.controllable

    def __str__(self) -> str:
        return f"{'controllable' if self else 'not controllable'}: {self.explanation}"


def digraph(system: Scenario | nx.DiGraph) -> nx.DiGraph:
    """Returns a scenario's graph, with its regions in order, or a networkx graph as a digraph."""
    if isinstance(system, nx.Graph):
        if not system:
            raise InputError("the graph has no vertices")
        return system if system.is_directed() else system.to_directed()
    if not isinstance(system, Scenario):
        raise InputError(f"expected a scenario or a networkx graph, got {type(system).__name__}")
    graph = nx.DiGraph()
    graph.add_nodes_from(system.regions)
    graph.add_edges_from(system.edges)
    return graph


def controllability(system: Scenario | nx.DiGraph) -> Controllability:
    """Returns whether the forward equation is controllable, and if not, why.

    Controllable means that the rates can steer the swarm between any two distributions without an
    empty region. `system` is a scenario or a networkx graph. An undirected edge counts as an edge
    in each direction.
    """
    graph = digraph(system)
    components = nx.condensation(graph)
    if len(components) == 1:
        return Controllability()
    # The smallest witness is a component that no edge enters, and another that no edge leaves.
    upstream = next(component for component in components if components.in_degree(component) == 0)
    downstream = next(
        component
        for component in components
        if components.out_degree(component) == 0 and component != upstream
    )
    component_of = components.graph["mapping"]
    return Controllability(
        Witness(
            *(
                tuple(v for v in graph if component_of[v] == component)
                for component in (upstream, downstream)
            )
        )
    )


def require_controllable(scenario: Scenario) -> None:
    """Raises ScenarioError, with the witness in its message, unless `scenario` is controllable."""
    verdict = controllability(scenario)
    if not verdict:
        raise ScenarioError(f"the scenario is {verdict}")
