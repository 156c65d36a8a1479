"""Chooses how a grid of any shape is laid out in a figure: its x axis, and its panels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from swarm_tasks.sweeps.axes import Value, format_value
from swarm_tasks.sweeps.grid import Grid
from swarm_tasks.sweeps.report.tables import dimensions
from swarm_tasks.sweeps.statistics import CellResult


class Panel(NamedTuple):
    """One pair of axes. Its cells differ only in their law and their place on the x axis."""

    #: The values that set this panel apart, such as "latency = 0.5 s".
    conditions: list[str]
    cells: list[CellResult]


@dataclass(frozen=True)
class PanelLayout:
    """The x axis that all panels share, and a panel for each combination of the other values."""

    x_name: str
    x_label: str
    x_values: list[Value]
    panels: list[Panel]
    #: The number of successive panels that differ only in their last condition.
    group_size: int

    @classmethod
    def of(cls, grid: Grid, cells: Sequence[CellResult]) -> PanelLayout:
        """Puts the key with the most values on the x axis, and prefers a key of numbers.

        If only the level varies it is the x axis, and if nothing but the law varies, that is.
        """
        units = {axis.name: axis.unit for axis in grid.axes}
        others = {name: values for name, values in dimensions(cells).items() if name != "law"}
        x_name = max(
            reversed(others),  # a varied key wins a tie with the swarm's size
            key=lambda name: (name != "level", _are_numbers(others[name]), len(others[name])),
            default="law",
        )
        x_values = others.pop(x_name, None) or [law.name for law in grid.laws]
        by_values: dict[tuple[Value, ...], list[CellResult]] = {
            values: [] for values in product(*others.values())
        }
        for cell in cells:
            by_values[tuple(cell.coordinates[name] for name in others)].append(cell)
        panels = [
            Panel([_condition(*pair, units) for pair in zip(others, values, strict=True)], members)
            for values, members in by_values.items()
        ]
        return cls(
            x_name,
            f"{x_name} ({units[x_name]})" if units.get(x_name) else x_name,
            sorted(x_values) if _are_numbers(x_values) else x_values,
            panels,
            len(list(others.values())[-1]) if others else 1,
        )

    @property
    def is_numeric(self) -> bool:
        return _are_numbers(self.x_values)

    def position(self, value: Value) -> float:
        """Returns the x coordinate of a value. Values that are not numbers are evenly spaced."""
        return float(value) if self.is_numeric else self.x_values.index(value)


def _are_numbers(values: Sequence[Value]) -> bool:
    return not any(isinstance(value, str) for value in values)


def _condition(name: str, value: Value, units: dict[str, str]) -> str:
    if name == "robots":
        return f"{value} robots"
    if name == "level":
        return str(value)
    return f"{name} = {format_value(value)} {units[name]}".rstrip()
