"""From a bag to a report, one way: `recording`, `run`, `metrics`, `report`. No ROS in here.

Each name is imported when it is first used, so a verdict does not wait for matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from swarm_tasks.analysis.comparison import Comparison
    from swarm_tasks.analysis.result import Analysis, analyze

__all__ = ["Analysis", "Comparison", "analyze"]
_HOMES = {"Analysis": "result", "analyze": "result", "Comparison": "comparison"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
