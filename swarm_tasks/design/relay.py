"""The design of `relay`. The edge lengths come from the floor, and the gain from the latency."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.laws.mixed_relay import MixedRelay
from swarm_tasks.control.laws.relay import RESOLUTION, Relay
from swarm_tasks.control.places import Places
from swarm_tasks.control.policy import Policy
from swarm_tasks.design import latency_margin
from swarm_tasks.design.guarantees import verified_guarantees, verified_mixed_guarantees
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.narrow_edges import too_narrow_edges
from swarm_tasks.scenario.model import Scenario


def design_relay(
    scenario: Scenario, progress: Callable[[str], None], with_forecast: bool
) -> Policy:
    """Returns a `relay` policy with verified guarantees, and optionally with a forecast."""
    law = _relay_law(scenario, edge_lengths(scenario), *latency_margin.relay_gains(scenario))
    policy = _verified_policy(law)
    if with_forecast and scenario.edges and not scenario.kinds:
        # Imported here, so that a change of target does not wait for SciPy to load.
        from swarm_tasks.design.forecast import forecast_entries

        progress("simulating the relay law")
        policy.certificate |= forecast_entries(law)
    return policy


def retargeted_relay(law: Relay, scenario: Scenario) -> Policy:
    """Returns a policy with the gains of `law`, for another target, start or swarm size.

    `scenario` must not differ from the law's scenario in anything else.
    """
    if isinstance(law, MixedRelay) and scenario.kinds:
        parameters = law.lengths, law.gain, law.lone, law.swap, law.too_narrow
        return _verified_policy(MixedRelay(scenario, *parameters))
    return _verified_policy(_relay_law(scenario, law.lengths, law.gain, law.lone))


def _relay_law(scenario: Scenario, lengths: Array, gain: float, lone: float) -> Relay:
    """Returns the law by kind if the scenario has kinds or priorities, and else the plain law."""
    if not (scenario.kinds or scenario.priority):
        return Relay(scenario, lengths, gain, lone)
    # A swap costs as much as a typical move. With less, parked robots make way for little gain.
    swap = float(np.median(lengths))
    too_narrow = [too_narrow_edges(scenario, kind.name) for kind in scenario.fleet]
    return MixedRelay(scenario, lengths, gain, lone, swap, too_narrow)


def _verified_policy(law: Relay) -> Policy:
    guarantees = (
        verified_mixed_guarantees(law) if isinstance(law, MixedRelay) else verified_guarantees(law)
    )
    certificate: dict[str, Any] = {"guarantees": guarantees, "warnings": []}
    if law.places:
        warnings = law.places.describe_unfillable(), *_one_way_warnings(law.places)
        certificate["warnings"] = list(filter(None, warnings))
    if law.scenario.edges:
        certificate |= {
            "method": "closed form",
            "tolerated_latency": latency_margin.tolerated_latency(law),
        }
    return Policy(law, certificate)


def _one_way_warnings(places: Places) -> Iterator[str]:
    """Yields a warning for each kind that has an edge from which it cannot come back."""
    scenario = places.scenario
    for k, (kind, closed) in enumerate(zip(scenario.kinds, places.closed, strict=False)):
        for source, end in scenario.edges:
            returns = scenario.index[source] in places.reach(scenario.index[end], k)
            if not returns and (source, end) not in closed:
                yield (
                    f"the kind {kind.name!r} can go from {source!r} to {end!r} but does not fit "
                    "through any way back, so its robots may end up there while they are needed "
                    "elsewhere; widen the way back, or make that edge two-way"
                )
                break


def edge_lengths(scenario: Scenario) -> Array:
    """Returns the path length in m between the middles of each edge's regions, shape (edges,).

    Without a floor, every length is 1.
    """
    if scenario.polygons is None:
        return np.ones(len(scenario.edges))
    floor = floor_of(scenario)
    lengths = []
    for source, end in scenario.index_edges:
        start, goal = floor.middle(source), floor.middle(end)
        length = floor.passable.path_length(start, goal)
        # The edge states that a path exists, so the straight line is used if none is found.
        lengths.append(length if length < np.inf else abs(goal - start))
    return np.maximum(np.round(np.array(lengths) / RESOLUTION), 1) / round(1 / RESOLUTION)
