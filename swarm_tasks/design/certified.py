"""Designing the default law."""

from collections.abc import Callable

import numpy as np

from swarm_tasks.control.certified import Certified
from swarm_tasks.control.policy import Policy
from swarm_tasks.design.spectral import fastest_mixing, pressure_gains
from swarm_tasks.scenario.model import Scenario


def design_certified(scenario: Scenario, progress: Callable[[str], None], search: bool) -> Policy:
    guarantees = ["Every rate is exactly 0 on the target."]
    gains, warnings = np.zeros((4, 0)), []
    if scenario.edges:
        progress("solving for the first choice of gains")
        weights = np.maximum(scenario.target, 0.5 / len(scenario.regions))
        mixing = fastest_mixing(scenario, weights / weights.sum())
        gains = pressure_gains(scenario, mixing) * 0.35 / max(scenario.control.latency, 0.01)
        warnings = [mixing.warning] if mixing.warning else []
    law = Certified(scenario, gains)
    assert not law.rates(scenario.target_counts() * 1.0, np.array(scenario.robots)).any()
    return Policy(law, {"guarantees": guarantees, "warnings": warnings})
