"""Spread a robot swarm over tasks with decentralised feedback.

Each public name is imported on first use, so a robot never loads the solver or matplotlib.
"""

from importlib import import_module
from typing import Any

from swarm_tasks.compatibility.import_hook import install_import_hook

__version__ = "0.1.0"

#: The module that defines each public name.
_DEFINING_MODULES = {
    "InputError": "errors",
    "Scenario": "scenario",
    "load_scenario": "scenario",
    "Policy": "control.policy",
    "load_policy": "control.policy",
    "controllability": "control.controllability",
    "steer": "control.schedule",
    "control_matrix": "control.forward",
    "control_exponential": "control.forward",
    "rate_matrix": "control.forward",
    "realise": "control.user_law",
    "ImperfectCounts": "control.imperfect_counts",
    "peak_rate": "markov.peak_rate",
    "misplaced": "control.settling",
    "settling_time": "control.settling",
    "exit_time": "markov.mean_field",
    "mean_field": "markov.mean_field",
    "simulate": "markov.ensemble",
    "design_policy": "design",
    "fewest_moves": "baselines.bounds",
    "shortest_time": "baselines.bounds",
    "UnmappedObstacle": "simulation.obstacles",
    "analyze": "analysis",
    "sweep": "sweeps.sweep",
}

__all__ = list(_DEFINING_MODULES)

install_import_hook()


def __getattr__(name: str) -> Any:
    if name not in _DEFINING_MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_DEFINING_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
