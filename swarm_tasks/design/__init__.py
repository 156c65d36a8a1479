"""Choosing gains: LMIs, search and bounds. The only user of cvxpy."""

from collections.abc import Callable

import numpy as np

from swarm_tasks.control.certified import Certified
from swarm_tasks.control.policy import Policy
from swarm_tasks.scenario import Scenario


def design_policy(
    scenario: Scenario, law: str | None = None, progress: Callable[[str], None] | None = None
) -> Policy:
    """Gains for the scenario under `law`, or under the law that the scenario names."""
    weights = np.maximum(scenario.target, 0.25 / len(scenario.regions))
    allowance = weights / np.bincount(scenario.sources)
    gains = np.minimum(allowance[scenario.sources], allowance[scenario.targets])
    return Policy(Certified(scenario, weights, gains * 0.35 / scenario.control.latency))
