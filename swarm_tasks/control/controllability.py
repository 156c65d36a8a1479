"""Whether rates can take the swarm anywhere: they can just if the graph is strongly connected."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from swarm_tasks.errors import InputError, ScenarioError
from swarm_tasks.scenario.model import Scenario


class Witness(NamedTuple):
    """No edge enters `upstream` and none leaves `downstream`: the paper's V₁ and V₂.

    So the mass in `downstream` minus the mass in `upstream` can only grow.
    """

    upstream: tuple[Hashable, ...]
    downstream: tuple[Hashable, ...]


@dataclass(frozen=True)
class Controllability:
    """The verdict, with its proof when it is no."""

    witness: Witness | None = None

    @property
    def controllable(self) -> bool:
        return self.witness is None

    @property
    def explanation(self) -> str:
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
    """The scenario's graph, with its regions in order. A networkx graph is taken as it is."""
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
    """Returns whether the forward equation is controllable inside the simplex, and if not, why.

    `system` is a scenario or a networkx graph, whose undirected edges go both ways.
    """
    graph = digraph(system)
    parts = nx.condensation(graph)
    if len(parts) == 1:
        return Controllability()
    # A component that nothing enters, and another that nothing leaves, give the smallest witness.
    first = next(part for part in parts if parts.in_degree(part) == 0)
    last = next(part for part in parts if parts.out_degree(part) == 0 and part != first)
    part_of = parts.graph["mapping"]
    return Controllability(
        Witness(*(tuple(v for v in graph if part_of[v] == part) for part in (first, last)))
    )


def require_controllable(scenario: Scenario) -> None:
    """Raise ScenarioError, with the witness, unless the scenario is controllable."""
    verdict = controllability(scenario)
    if not verdict:
        raise ScenarioError(f"the scenario is {verdict}")
