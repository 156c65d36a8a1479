"""The keys that a sweep varies, and the reading of their values."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from numbers import Real
from pathlib import Path
from typing import Any

from swarm_tasks.control.imperfect_counts import COUNT_SETTINGS
from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import (
    normalise_keyword,
    read_number,
    read_share,
    short_repr,
    strip_quotes,
    suggestion,
)
from swarm_tasks.inputs.yaml_document import Entry, parse_document
from swarm_tasks.scenario import Charging, Control, Robot
from swarm_tasks.scenario.sections import KEYS

#: A value as the tables show it: a number if it is one, and else the text that the user typed.
Value = float | str

#: The section of each key that may be named without it.
_SECTIONS = {
    **{field.name: "control" for field in fields(Control)},
    **{field.name: "robot" for field in fields(Robot)},
    **{field.name: "charging" for field in fields(Charging)},
    **dict.fromkeys(("rows", "columns", "cell"), "grid"),
}
_UNITS = {
    **dict.fromkeys(("control.latency", "charging.wait", "count_delay"), "s"),
    **dict.fromkeys(("robot.radius", "grid.cell"), "m"),
    "control.max_rate": "1/s",
    "robot.max_speed": "m/s",
    "robot.max_turn": "rad/s",
    "robot.max_acceleration": "m/s²",
    "count_noise": "robots",
}


@dataclass(frozen=True)
class Axis:
    """One varied key.

    Attributes:
        name: the key in the short or the dotted form, as the user gave it. It names a column.
        path: the nested keys in a scenario file, or the one key of `COUNT_SETTINGS`.
        texts: each value as YAML.
    """

    name: str
    path: tuple[str, ...]
    texts: tuple[str, ...]

    @classmethod
    def read(cls, key: str, values: object) -> Axis:
        """Returns the axis for a key and one or several values. Raises InputError.

        Only the scenario reader can check a nested key or a value, when the axis is applied.
        """
        first, *nested = (strip_quotes(part) for part in str(key).split("."))
        known = {normalise_keyword(name): name for name in (*KEYS, *COUNT_SETTINGS, *_SECTIONS)}
        head = known.get(normalise_keyword(first))
        if head is None or not all(nested) or (nested and head not in KEYS):
            hint = suggestion(str(key), list(known.values()))
            raise InputError(f"vary: unknown key {short_repr(key)}; {hint}")
        if head in _SECTIONS.values():
            nested = [known.get(normalise_keyword(part), part) for part in nested]
        name = ".".join((head, *nested))
        path = (_SECTIONS[head], head) if head in _SECTIONS else (head, *nested)
        axis = cls(name, path, tuple(map(_as_yaml, listed(values))))
        if not axis.texts or not all(axis.texts):
            raise InputError(f"vary: a value of {name} is missing")
        require_distinct(axis.values, f"vary: {name}")
        return axis

    @property
    def values(self) -> tuple[Value, ...]:
        return tuple(map(_number_or_text, self.texts))

    @property
    def unit(self) -> str:
        return _UNITS.get(".".join(self.path), "")

    @property
    def changes_scenario(self) -> bool:
        """Whether the key is one of the scenario. The others need no design of their own."""
        return self.name not in COUNT_SETTINGS

    def applied(self, document: Entry, text: str) -> Entry:
        """Returns a scenario's document in which this key has the value `text`."""
        return document.with_value(self.path, parse_document(text, False, Path("the value")))


def split_assignment(text: str) -> tuple[str, list[str]]:
    """Returns the key and the values in `KEY=V1,V2`. A comma in brackets separates no values."""
    key, equals, rest = text.partition("=")
    if not equals:
        raise InputError(f"--vary: expected KEY=V1,V2, such as latency=0.3,0.6, got {text!r}")
    values, depth = [""], 0
    for character in rest:
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            values.append("")
        else:
            values[-1] += character
    return key, values


def listed(values: Any) -> list[Any]:
    """Returns an argument that may be None, one value or several values as a list."""
    if isinstance(values, Iterable) and not isinstance(values, str | Mapping):
        return list(values)
    return [] if values is None else [values]


def require_distinct(values: Sequence[object], label: str) -> None:
    """Raises InputError if a value occurs twice, since its runs would then count twice."""
    seen = set()
    for value in values:
        if value in seen:
            raise InputError(f"{label}: {short_repr(value)} is given twice")
        seen.add(value)


def format_value(value: object) -> str:
    """Returns a value of an axis as text, with no more digits than a number needs."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _as_yaml(value: Any) -> str:
    if isinstance(value, str | os.PathLike):
        return strip_quotes(os.fspath(value))
    if isinstance(value, Real) and not isinstance(value, bool):
        return f"{float(value):.15g}"  # hides the rounding errors of `numpy.arange`
    try:
        return json.dumps(value, ensure_ascii=False, default=lambda array: array.tolist())
    except (AttributeError, TypeError, ValueError):
        raise InputError(f"vary: {short_repr(value)} is not a value of a scenario") from None


def _number_or_text(text: str) -> Value:
    try:
        number = read_share(text, "") if text.endswith("%") else read_number(text, "")
    except InputError:
        return text
    return int(number) if number.is_integer() else number
