"""Formatting Python values as YAML in flow style, which is the style of `{a: [1, 2]}`."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

LINE_WIDTH = 100
#: Matches names and file paths that need no quotes.
_PLAIN_STRING = re.compile(r"[^\W\d][\w./ -]*(?<! )|\.{1,2}/[\w./-]+|/[\w./-]+")
#: Without quotes, other YAML readers would take these words for null or for booleans.
_RESERVED_WORDS = ("null", "true", "false", "yes", "no", "on", "off", "y", "n")


class Verbatim(str):
    """A value as the user typed it, such as 25%. It is only quoted if it contains a comma."""


def format_flow(value: Any) -> str:
    """Returns a string, number, mapping or sequence as one line of YAML."""
    if isinstance(value, Verbatim) and "," not in value:
        return value
    if isinstance(value, str):
        is_plain = _PLAIN_STRING.fullmatch(value) and value.lower() not in _RESERVED_WORDS
        return value if is_plain else json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        entries = (f"{format_flow(key)}: {format_flow(part)}" for key, part in value.items())
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, Sequence):
        return "[" + ", ".join(map(format_flow, value)) + "]"
    return f"{value + 0:.12g}"  # adding 0 turns -0.0 into 0.0


def format_wrapped_flow(prefix: str, value: Any) -> str:
    """Returns `prefix` followed by the value as YAML, wrapped to the line width.

    Lines break between the entries of a mapping and between the corners of a polygon.
    """
    continuation = " " * (indent_width(prefix) + 2)
    first, *others = _unbreakable_pieces(value)
    lines = [prefix + first]
    for piece in others:
        if len(lines[-1]) + len(piece) >= LINE_WIDTH:
            lines.append(continuation + piece)
        else:
            lines[-1] += " " + piece
    return "\n".join(lines)


def _unbreakable_pieces(value: Any) -> list[str]:
    """Returns the value's YAML, split wherever a line may break. A flat list is one piece."""
    is_mapping = isinstance(value, Mapping)
    if not value or not (is_mapping or isinstance(value, list | tuple)):
        return [format_flow(value)]
    if not is_mapping and not isinstance(value[0], list | tuple):
        return [format_flow(value)]
    pieces: list[str] = []
    for key, part in value.items() if is_mapping else enumerate(value):
        inner = _unbreakable_pieces(part)
        if is_mapping:
            inner[0] = f"{format_flow(key)}: {inner[0]}"
        inner[-1] += ","
        pieces += inner
    opening, closing = ("{", "}") if is_mapping else ("[", "]")
    pieces[-1] = pieces[-1].removesuffix(",") + closing
    pieces[0] = opening + pieces[0]
    return pieces


def indent_width(text: str) -> int:
    """Returns the number of spaces with which the text starts."""
    return len(text) - len(text.lstrip(" "))
