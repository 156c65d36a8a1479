"""Changing values in a YAML text, and leaving its comments and all else as they were typed."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import yaml

from swarm_tasks.inputs.values import keyword, unquoted

_WIDTH = 100
_PLAIN = re.compile(r"[^\W\d][\w./ -]*(?<! )|\.{1,2}/[\w./-]+|/[\w./-]+")
_NOT_TEXT = ("null", "true", "false", "yes", "no", "on", "off", "y", "n")


class Item(NamedTuple):
    """An entry of a mapping, or of a list if it has no `name`."""

    name: str | None
    value: Any
    #: Which entry of the file it was, if any, and whether its value is still the same.
    origin: int | None = None
    same: bool = False


class Verbatim(str):
    """A value as it was typed, such as 25%."""


def flow(value: Any) -> str:
    """On one line."""
    if isinstance(value, Verbatim) and "," not in value:
        return value
    if isinstance(value, str):
        plain = _PLAIN.fullmatch(value) and value.lower() not in _NOT_TEXT
        return value if plain else json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{flow(key)}: {flow(part)}" for key, part in value.items()) + "}"
    if isinstance(value, Sequence):
        return "[" + ", ".join(map(flow, value)) + "]"
    return f"{value + 0:.12g}"  # never -0


def wrapped_flow(start: str, value: Any) -> str:
    """`start` and the value, broken between its entries or its corners into lines that fit."""
    indent = " " * (_indent(start) + 2)
    lines = [start]
    for k, piece in enumerate(_pieces(value)):
        if k and len(lines[-1]) + len(piece) >= _WIDTH:
            lines.append(indent + piece)
        else:
            lines[-1] += " " * bool(k) + piece
    return "\n".join(lines)


def _pieces(value: Any) -> list[str]:
    named = isinstance(value, Mapping)
    if not value or not (named or isinstance(value, list | tuple)):
        return [flow(value)]
    if not named and not isinstance(value[0], list | tuple):
        return [flow(value)]
    pieces: list[str] = []
    for key, part in value.items() if named else enumerate(value):
        inner = _pieces(part)
        inner[0] = f"{flow(key)}: {inner[0]}" if named else inner[0]
        pieces += [*inner[:-1], inner[-1] + ","]
    pieces[-1] = pieces[-1][:-1] + ("}" if named else "]")
    pieces[0] = ("{" if named else "[") + pieces[0]
    return pieces


def _indent(text: str) -> int:
    return len(text) - len(text.lstrip(" "))


def _value(items: Sequence[Item]) -> Any:
    named = {item.name: item.value for item in items if item.name is not None}
    return named or [item.value for item in items]


def _line(margin: str, item: Item) -> str:
    lead = "- " if item.name is None else f"{flow(item.name)}: "
    return wrapped_flow(margin + lead, item.value)


class _Span(NamedTuple):
    start: int
    end: int  # of its last token, which for a block is before any comment that follows it
    inside: list["_Span"]  # a mapping's keys and values alternate
    block: bool = False
    text: str = ""


def _span(first: yaml.Event, events: Iterator[yaml.Event]) -> _Span:
    assert first.start_mark and first.end_mark
    start = first.start_mark.index
    if not isinstance(first, yaml.CollectionStartEvent):
        return _Span(start, first.end_mark.index, [], text=getattr(first, "value", ""))
    inside = []
    while not isinstance(event := next(events), yaml.CollectionEndEvent):
        inside.append(_span(event, events))
    assert event.end_mark
    block = not first.flow_style
    return _Span(start, inside[-1].end if block else event.end_mark.index, inside, block)


class Rewriter:
    """Of one document that is a mapping. Each change is made in `text` at once."""

    def __init__(self, text: str) -> None:
        self.text = text if text.endswith("\n") else text + "\n"

    def borrows(self, key: str) -> bool:
        """Whether that top-level value holds an anchor or an alias, and so cannot change alone."""
        found = self._find(key)
        return found is not None and any(
            isinstance(token, yaml.AnchorToken | yaml.AliasToken)
            and found[0].start <= token.start_mark.index < found[1].end
            for token in yaml.scan(self.text, yaml.SafeLoader)
        )

    def set(self, key: str, value: Any) -> None:
        """Write a whole top-level value. Comments from within the old one go above it."""
        self._write(key, key, lambda start: wrapped_flow(start + " ", value))

    def set_block(self, key: str, items: Sequence[Item], instead_of: str | None = None) -> None:
        """The same with a line for each entry, unless the document is in JSON's style."""

        def written(start: str) -> str:
            if not (items and self._root().block):
                return wrapped_flow(start + " ", _value(items))
            margin = " " * (_indent(start) + 2)
            return "\n".join([start, *(_line(margin, item) for item in items)])

        self._write(instead_of or key, key, written)

    def set_items(self, key: str, items: Sequence[Item]) -> None:
        """Give a top-level mapping or list these entries. Those of the file keep their order."""
        found, named = self._find(key), any(item.name is not None for item in items)
        if found and found[1].inside and not found[1].block and not self._spread(found[1]):
            self.set(key, _value(items))
        elif found and found[1].block and items and not self.borrows(key):
            inside = found[1].inside
            entries = (
                zip(inside[::2], inside[1::2], strict=True) if named else ((s, s) for s in inside)
            )
            self._patch(list(entries), items, named)
        else:
            self.set_block(key, items)

    def _spread(self, span: _Span) -> bool:
        """Whether it holds polygons, which are better read on a line each."""
        return any(part.inside and part.inside[-1].inside for part in span.inside)

    def _patch(
        self, entries: list[tuple[_Span, _Span]], items: Sequence[Item], named: bool
    ) -> None:
        """From the last entry to the first, so that the spans of those to come stay true."""
        starts = [first.start if named else self._dash_before(first.start) for first, _ in entries]
        margin = " " * (starts[0] - self._line_start(starts[0]))
        after = self._line_end(entries[-1][1].end)
        new = "".join(_line(margin, item) + "\n" for item in items if item.origin is None)
        self._replace(after, after, new)
        kept = {item.origin: item for item in items}
        for k, (name, value) in reversed(list(enumerate(entries))):
            if (item := kept.get(k)) is None:
                self._replace(self._line_start(starts[k]), self._line_end(value.end), "")
            elif not item.same:
                self._replace(starts[k], value.end, _line(margin, item).lstrip())
            elif named and unquoted(name.text) != item.name:
                self._replace(name.start, name.end, flow(item.name))

    def _root(self) -> _Span:
        events = iter(yaml.parse(self.text, yaml.SafeLoader))
        return _span(next(e for e in events if isinstance(e, yaml.MappingStartEvent)), events)

    def _find(self, key: str) -> tuple[_Span, _Span] | None:
        inside = self._root().inside
        pairs = zip(inside[::2], inside[1::2], strict=True)
        return next((pair for pair in pairs if keyword(pair[0].text) == keyword(key)), None)

    def _write(self, old_key: str, key: str, written: Callable[[str], str]) -> None:
        """`written` gives the entry's text from its margin, key and colon."""
        root, found = self._root(), self._find(old_key)
        first = root.inside[0].start
        margin = " " * (first - self._line_start(first)) * root.block
        if found:
            typed = self.text[found[0].start : found[0].end] if key == old_key else key
            self._replace(found[0].start, found[1].end, written(f"{margin}{typed}:").lstrip())
        elif root.block:
            end = self._line_end(root.end)
            self._replace(end, end, "\n" + written(f"{margin}{key}:") + "\n")
        else:
            self._replace(first, first, written(f"{key}:") + ", ")

    def _line_start(self, index: int) -> int:
        return self.text.rfind("\n", 0, index) + 1

    def _line_end(self, end: int) -> int:
        return self.text.index("\n", end - 1) + 1

    def _dash_before(self, index: int) -> int:
        return [dash.end() - 1 for dash in re.finditer(r"(?m)^ *-", self.text[:index])][-1]

    def _replace(self, start: int, end: int, new: str) -> None:
        """No comment is lost: those in the old text go on lines of their own, above it."""
        line = self._line_start(start)
        margin = " " * _indent(self.text[line:])
        above = "".join(f"{margin}{comment}\n" for comment in self._comments(start, end))
        self.text = self.text[:line] + above + self.text[line:start] + new + self.text[end:]

    def _comments(self, start: int, end: int) -> list[str]:
        if "#" not in self.text[start:end]:
            return []
        bare = list(self.text)
        for token in yaml.scan(self.text, yaml.SafeLoader):
            if isinstance(token, yaml.ScalarToken):
                first, after = token.start_mark.index, token.end_mark.index
                bare[first:after] = " " * (after - first)
        return re.findall("#.*", "".join(bare[start:end]))
