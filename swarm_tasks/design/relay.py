"""Designing `relay`: the lengths come from the floor and the gain from the latency."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.laws.relay import RESOLUTION, Relay
from swarm_tasks.control.policy import Policy
from swarm_tasks.design import latency_margin
from swarm_tasks.design.guarantees import verified_guarantees
from swarm_tasks.floor.floor import floor_of
from swarm_tasks.scenario.model import Scenario


def design_relay(scenario: Scenario, progress: Callable[[str], None], expect: bool) -> Policy:
    """The policy, with the guarantees that were verified and, if asked, what to `expect`."""
    law = Relay(scenario, edge_lengths(scenario), *latency_margin.relay_gains(scenario))
    policy = _verified(law)
    if expect and scenario.edges:
        from swarm_tasks.design.forecast import outlook  # a retarget does not wait for SciPy

        progress("simulating the relay law")
        policy.certificate |= outlook(law)
    return policy


def retargeted_relay(law: Relay, scenario: Scenario) -> Policy:
    """The same law for a scenario that differs only in its target, start and size."""
    return _verified(Relay(scenario, law.lengths, law.gain, law.lone))


def _verified(law: Relay) -> Policy:
    facts: dict[str, Any] = {"guarantees": verified_guarantees(law), "warnings": []}
    if law.scenario.edges:
        facts |= {
            "method": "closed form",
            "tolerated_latency": latency_margin.tolerated_latency(law),
        }
    return Policy(law, facts)


def edge_lengths(scenario: Scenario) -> Array:
    """The way in m from the middle of each edge's source to that of its end; 1 without a floor."""
    if scenario.polygons is None:
        return np.ones(len(scenario.edges))
    floor, lengths = floor_of(scenario), []
    for source, end in zip(scenario.sources.tolist(), scenario.destinations.tolist(), strict=True):
        start, goal = floor.middle(source), floor.middle(end)
        way = floor.passable.path_length(start, goal)
        lengths.append(way if way < np.inf else abs(goal - start))  # the edge vouches for a way
    return np.maximum(np.round(np.array(lengths) / RESOLUTION), 1) / round(1 / RESOLUTION)
