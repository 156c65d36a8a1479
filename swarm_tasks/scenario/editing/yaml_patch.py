"""Turning changes to YAML lists and mappings into the smallest edits of their text.

yaml_spans.py explains the terms *flow* and *block*.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from swarm_tasks.scenario.editing.yaml_format import (
    LINE_WIDTH,
    format_flow,
    format_wrapped_flow,
    indent_width,
)
from swarm_tasks.scenario.editing.yaml_spans import Span, find_comments


class Item(NamedTuple):
    """An entry to write into a mapping, or into a list if its `name` is None."""

    name: str | None
    #: A Python value that replaces the file's, or a `Collection` that changes parts of the file's.
    value: Any
    #: The index of the file's entry that this item continues, or None for a new entry.
    origin: int | None = None
    #: Whether the value is still the same as in the file. The name may differ.
    unchanged: bool = False


@dataclass(frozen=True)
class Collection:
    """The entries of a list or a mapping. The file's keep their order, and new ones follow."""

    items: Sequence[Item]
    #: Whether to use block style if the collection has to be written anew.
    prefers_block: bool = False


def _plain_value(value: Any, old: Span | None = None) -> Any:
    """Returns an item's value without any `Collection`. `old` supplies the unchanged entries."""
    if not isinstance(value, Collection):
        return value
    old_entries = (old.anchored or old).entries if old else []
    parts = []
    for item in value.items:
        part = old_entries[item.origin][1] if old_entries and item.origin is not None else None
        parts.append(part.value() if part and item.unchanged else _plain_value(item.value, part))
    names = [item.name for item in value.items]
    return dict(zip(names, parts, strict=True)) if any(names) else parts


def _format_block_entry(indent: str, name: str | None, value: Any) -> str:
    return format_wrapped_flow(indent + ("- " if name is None else f"{format_flow(name)}: "), value)


def _is_same_collection(old: Span, new: Any) -> bool:
    """Returns whether `new` is a `Collection` that keeps all of `old`, which may be an alias."""
    if not isinstance(new, Collection):
        return False
    old = old.anchored or old
    kept = [(key and key.text, k, True) for k, (key, _) in enumerate(old.entries)]
    return old.is_collection and kept == [(i.name, i.origin, i.unchanged) for i in new.items]


def _can_change_in_place(old: Span, new: Any) -> bool:
    """Returns whether `new` is a `Collection` that continues any entry of `old`."""
    return (
        isinstance(new, Collection)
        and bool(old.entries)
        and any(item.origin is not None for item in new.items)
    )


class _Edit(NamedTuple):
    """The replacement of a range of the text."""

    start: int
    end: int
    new: str


class Patch:
    """Collects the edits to a text, and then applies them together.

    The argument `home` is a position in the line above which displaced comments are put.
    """

    def __init__(self, text: str) -> None:
        self._text = text
        self._edits: list[_Edit] = []
        self._changed_collections: list[Span] = []

    def change_collection(self, old: Span, items: Sequence[Item], home: int) -> None:
        """Adds, removes, rewrites or renames only those entries that have changed."""
        edit_count = len(self._edits)
        by_origin = {item.origin: item for item in items if item.origin is not None}
        for k, (key, value) in enumerate(old.entries):
            entry_home = (key or value).start if old.is_block else home
            if k in by_origin:
                self._change_entry(key, value, by_origin[k], old.is_block, entry_home)
            elif old.is_block:
                start = self._line_start(self._entry_start(key, value))
                self._replace(start, self._line_end(value.end), "", start)
            elif k < max(by_origin):  # the comma after the entry goes with it
                next_key, next_value = old.entries[k + 1]
                self._replace((key or value).start, (next_key or next_value).start, "", home)
            else:
                self._replace(old.entries[k - 1][1].end, value.end, "", home)
        if added := [item for item in items if item.origin is None]:
            (self._append_to_block if old.is_block else self._append_to_flow)(old, added)
        if len(self._edits) > edit_count:
            self._changed_collections.append(old)

    def reorder_list(self, key: Span, old: Span, order: Sequence[int]) -> None:
        """Gives each place in the list under `key` the entry whose index `order` has there."""
        ranges = [(value.start, value.end) for _, value in old.entries]
        if old.is_block:
            ends = [key.end, *(end for _, end in ranges)]
            ranges = list(pairwise(map(self._line_end, ends)))
        for (start, end), k in zip(ranges, order, strict=True):
            self._edits.append(_Edit(start, end, self._text[slice(*ranges[k])]))

    def apply(self, root: Span) -> str:
        """Returns the edited text."""
        for alias in list(root.aliases()):
            assert alias.anchored
            is_stale = alias.anchored in self._changed_collections or self._is_gone(alias.anchored)
            if is_stale and not self._is_gone(alias):
                self._edits.append(_Edit(alias.start, alias.end, format_flow(alias.value())))
        pieces, position = [], 0
        for start, end, new in sorted(self._edits, key=lambda edit: edit[:2]):
            pieces += [self._text[position:start], new]
            position = end
        return "".join(pieces) + self._text[position:]

    def _is_gone(self, span: Span) -> bool:
        return any(edit.start <= span.start < edit.end for edit in self._edits)

    def _change_entry(
        self, key: Span | None, old: Span, item: Item, in_block: bool, home: int
    ) -> None:
        if key and item.name != key.text:
            self._replace(key.start, key.end, format_flow(item.name), home)
        if item.unchanged or _is_same_collection(old, item.value):
            return
        if _can_change_in_place(old, item.value):
            self.change_collection(old, item.value.items, home)
        elif key and in_block and _is_written_as_block(item.value):
            indent = self._indent_to(key.start) + "  "
            self._replace(key.end, old.end, ":" + _format_block(indent, item.value, old), home)
        elif key and (old.is_block or old.start <= key.end + 1):  # no ": " precedes the value
            self._write_flow(key.end, old.end, ": ", _plain_value(item.value, old), home)
        else:
            self._write_flow(old.start, old.end, "", _plain_value(item.value, old), home)

    def _write_flow(self, start: int, end: int, lead: str, value: Any, home: int) -> None:
        before = self._line_before(start)
        self._replace(start, end, format_wrapped_flow(before + lead, value)[len(before) :], home)

    def _append_to_block(self, block: Span, items: Sequence[Item]) -> None:
        indent = self._indent_to(self._entry_start(*block.entries[0]))
        # A new top-level key is set apart if the file's other keys are.
        gap = "\n" if not indent and block.is_mapping and "\n\n" in self._text else ""
        end = self._line_end(block.end)
        for name, value, *_ in items:
            if _is_written_as_block(value):
                entry = f"{indent}{format_flow(name)}:{_format_block(indent + '  ', value)}"
            else:
                entry = _format_block_entry(indent, name, _plain_value(value))
            self._edits.append(_Edit(end, end, f"{gap}{entry}\n"))

    def _append_to_flow(self, flow: Span, items: Sequence[Item]) -> None:
        last_key, last_value = flow.entries[-1]
        before_last = self._line_before((last_key or last_value).start)
        has_line_per_entry = not before_last.strip()
        continuation = " " * (indent_width(self._line_before(flow.start)) + 2)
        indent = before_last if has_line_per_entry else continuation
        end = last_value.end
        column = len(self._line_before(end))
        for name, value, *_ in items:
            lead = indent if name is None else f"{indent}{format_flow(name)}: "
            entry = format_wrapped_flow(lead, _plain_value(value))
            column += len(f", {entry.lstrip()}")
            if has_line_per_entry or column >= LINE_WIDTH:
                self._edits.append(_Edit(end, end, f",\n{entry}"))
                column = len(entry)
            else:
                self._edits.append(_Edit(end, end, f", {entry.lstrip()}"))

    def _replace(self, start: int, end: int, new: str, home: int) -> None:
        """Replaces a range of the text. Comments in the range move to their own lines."""
        if "#" in self._text[start:end]:
            line = self._line_start(home)
            indent = " " * indent_width(self._text[line : self._line_end(line + 1)])
            for comment in self._comments:
                if start <= comment.start() < end:
                    self._edits.append(_Edit(line, line, f"{indent}{comment[0]}\n"))
        self._edits.append(_Edit(start, end, new))

    @cached_property
    def _comments(self) -> list[re.Match[str]]:
        return find_comments(self._text)

    def _entry_start(self, key: Span | None, value: Span) -> int:
        """Returns the index of the key or of the dash that introduces an entry of a block."""
        if key:
            return key.start
        line = self._line_start(value.start)
        while not (dash := re.match(" *-", self._text[line : value.start])):
            line = self._line_start(line - 1)
        return line + dash.end() - 1

    def _indent_to(self, index: int) -> str:
        """Returns as many spaces as there are characters before `index` in its line."""
        return " " * len(self._line_before(index))

    def _line_before(self, index: int) -> str:
        return self._text[self._line_start(index) : index]

    def _line_start(self, index: int) -> int:
        return self._text.rfind("\n", 0, index) + 1

    def _line_end(self, end: int) -> int:
        """Returns the index after the newline of the line on which a span ends."""
        return self._text.index("\n", end - 1) + 1


def _is_written_as_block(value: Any) -> bool:
    return isinstance(value, Collection) and value.prefers_block and bool(value.items)


def _format_block(indent: str, collection: Collection, old: Span | None = None) -> str:
    """Returns the collection in block style, with a newline before each entry."""
    value = _plain_value(collection, old)
    entries = value.items() if isinstance(value, dict) else ((None, part) for part in value)
    return "".join("\n" + _format_block_entry(indent, name, part) for name, part in entries)
