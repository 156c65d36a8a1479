"""Turns a bag into a report, without ROS, in four steps: `recording`, `run`, `metrics`, `report`.

Each public name is imported when it is first used, so printing a verdict does not load matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swarm_tasks.analysis.comparison import Comparison
    from swarm_tasks.analysis.result import Analysis, analyze

__all__ = ["Analysis", "Comparison", "analyze"]
_MODULES = {"Analysis": "result", "analyze": "result", "Comparison": "comparison"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
