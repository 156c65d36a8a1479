"""Changing top-level values in a YAML text, while keeping its comments and its formatting.

YAML has two styles of list and mapping. *Flow* style uses brackets, as in `{a: [1, 2]}`. *Block*
style has one indented line per entry.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import yaml

from swarm_tasks.inputs.values import normalise_keyword, strip_quotes
from swarm_tasks.scenario.editing.yaml_format import format_flow, format_wrapped_flow, indent_width


class Item(NamedTuple):
    """An entry to write into a mapping, or into a list if its `name` is None."""

    name: str | None
    value: Any
    #: The index of the file's entry that this item continues, or None for a new entry.
    origin: int | None = None
    #: Whether the value is still the same as in the file. The name may differ.
    unchanged: bool = False


def _as_collection(items: Sequence[Item]) -> Any:
    """Returns the items as a dict, or as a list if they have no names."""
    mapping = {item.name: item.value for item in items if item.name is not None}
    return mapping or [item.value for item in items]


def _format_block_entry(indent: str, item: Item) -> str:
    lead = "- " if item.name is None else f"{format_flow(item.name)}: "
    return format_wrapped_flow(indent + lead, item.value)


class _Span(NamedTuple):
    """The range of characters that one YAML node occupies in the text."""

    start: int
    end: int  # the end of the last token, so a comment after a block is outside the span
    children: list["_Span"]  # in a mapping, keys and values alternate
    is_block: bool = False
    text: str = ""  # the value of a scalar


def _parse_span(first: yaml.Event, events: Iterator[yaml.Event]) -> _Span:
    """Returns the span of the node that starts with `first`, and consumes the node's events."""
    assert first.start_mark and first.end_mark
    start = first.start_mark.index
    if not isinstance(first, yaml.CollectionStartEvent):
        return _Span(start, first.end_mark.index, [], text=getattr(first, "value", ""))
    children = []
    while not isinstance(event := next(events), yaml.CollectionEndEvent):
        children.append(_parse_span(event, events))
    assert event.end_mark
    is_block = not first.flow_style
    end = children[-1].end if is_block else event.end_mark.index
    return _Span(start, end, children, is_block)


def _key_value_pairs(mapping: _Span) -> list[tuple[_Span, _Span]]:
    return list(zip(mapping.children[::2], mapping.children[1::2], strict=True))


def _is_compact_flow(span: _Span) -> bool:
    """Returns whether the span is a non-empty flow collection that holds no polygons."""
    has_polygons = any(child.children and child.children[-1].children for child in span.children)
    return bool(span.children) and not span.is_block and not has_polygons


class YamlRewriter:
    """An editor for one YAML document whose root is a mapping. Every change updates `text`."""

    def __init__(self, text: str) -> None:
        self.text = text if text.endswith("\n") else text + "\n"

    def has_anchor_or_alias(self, key: str) -> bool:
        """Returns whether a top-level value may be tied to another value by an anchor or alias."""
        found = self._find(key)
        if found is None:
            return False
        key_span, value_span = found
        return any(
            isinstance(token, yaml.AnchorToken | yaml.AliasToken)
            and key_span.start <= token.start_mark.index < value_span.end
            for token in yaml.scan(self.text, yaml.SafeLoader)
        )

    def set(self, key: str, value: Any) -> None:
        """Writes a top-level value in flow style. Comments inside the old value move above it."""
        self._write_entry(key, key, lambda prefix: format_wrapped_flow(prefix + " ", value))

    def set_block(self, key: str, items: Sequence[Item], instead_of: str | None = None) -> None:
        """Writes a top-level value in block style, unless the whole document is in flow style.

        `instead_of` names another top-level key, which the new key replaces.
        """

        def format_entry(prefix: str) -> str:
            if not (items and self._root().is_block):
                return format_wrapped_flow(prefix + " ", _as_collection(items))
            indent = " " * (indent_width(prefix) + 2)
            return "\n".join([prefix, *(_format_block_entry(indent, item) for item in items)])

        self._write_entry(instead_of or key, key, format_entry)

    def set_items(self, key: str, items: Sequence[Item]) -> None:
        """Sets the entries of a top-level mapping or list, and keeps its style where possible.

        In a block, the existing entries keep their order and new entries follow them. Polygons
        always get a block, because they are easier to read on a line each.
        """
        found = self._find(key)
        old_value = found[1] if found else None
        if old_value and _is_compact_flow(old_value):
            self.set(key, _as_collection(items))
        elif old_value and old_value.is_block and items and not self.has_anchor_or_alias(key):
            self._patch_block(old_value, items)
        else:
            self.set_block(key, items)

    def _patch_block(self, block: _Span, items: Sequence[Item]) -> None:
        """Adds, removes, rewrites or renames only those entries of a block that have changed."""
        is_mapping = any(item.name is not None for item in items)
        if is_mapping:
            entries = _key_value_pairs(block)
            starts = [name.start for name, _ in entries]
        else:
            entries = [(child, child) for child in block.children]
            starts = [self._dash_before(child.start) for child in block.children]
        indent = " " * (starts[0] - self._line_start(starts[0]))
        # Editing from the end backwards keeps the spans of the earlier entries valid.
        block_end = self._line_end(entries[-1][1].end)
        added = [_format_block_entry(indent, item) + "\n" for item in items if item.origin is None]
        self._replace(block_end, block_end, "".join(added))
        by_origin = {item.origin: item for item in items}
        for k, (name, value) in reversed(list(enumerate(entries))):
            if (item := by_origin.get(k)) is None:
                self._replace(self._line_start(starts[k]), self._line_end(value.end), "")
            elif not item.unchanged:
                self._replace(starts[k], value.end, _format_block_entry(indent, item).lstrip())
            elif is_mapping and strip_quotes(name.text) != item.name:
                self._replace(name.start, name.end, format_flow(item.name))

    def _root(self) -> _Span:
        events = iter(yaml.parse(self.text, yaml.SafeLoader))
        first = next(event for event in events if isinstance(event, yaml.MappingStartEvent))
        return _parse_span(first, events)

    def _find(self, key: str) -> tuple[_Span, _Span] | None:
        """Returns the spans of a top-level key and of its value, or None if the key is missing."""
        for name, value in _key_value_pairs(self._root()):
            if normalise_keyword(name.text) == normalise_keyword(key):
                return name, value
        return None

    def _write_entry(self, old_key: str, key: str, format_entry: Callable[[str], str]) -> None:
        """Replaces the top-level entry `old_key`, or adds an entry if that key is missing.

        `format_entry` takes the indented key with its colon, and returns the whole entry.
        """
        root = self._root()
        first_key = root.children[0].start
        indent = " " * (first_key - self._line_start(first_key)) if root.is_block else ""
        if found := self._find(old_key):
            name, value = found
            spelled_key = self.text[name.start : name.end] if key == old_key else key
            self._replace(name.start, value.end, format_entry(f"{indent}{spelled_key}:").lstrip())
        elif root.is_block:
            end = self._line_end(root.end)
            self._replace(end, end, "\n" + format_entry(f"{indent}{key}:") + "\n")
        else:
            self._replace(first_key, first_key, format_entry(f"{key}:") + ", ")

    def _line_start(self, index: int) -> int:
        return self.text.rfind("\n", 0, index) + 1

    def _line_end(self, end: int) -> int:
        """Returns the index after the newline of the line on which a span ends."""
        return self.text.index("\n", end - 1) + 1

    def _dash_before(self, index: int) -> int:
        """Returns the index of the dash that introduces the list item at `index`."""
        return [dash.end() - 1 for dash in re.finditer(r"(?m)^ *-", self.text[:index])][-1]

    def _replace(self, start: int, end: int, new: str) -> None:
        """Replaces a range of the text. Comments in the range move to their own lines above it."""
        line = self._line_start(start)
        indent = " " * indent_width(self.text[line:])
        comments = "".join(f"{indent}{comment}\n" for comment in self._comments(start, end))
        self.text = self.text[:line] + comments + self.text[line:start] + new + self.text[end:]

    def _comments(self, start: int, end: int) -> list[str]:
        if "#" not in self.text[start:end]:
            return []
        # Scalars are blanked out first, because a # inside a scalar starts no comment.
        characters = list(self.text)
        for token in yaml.scan(self.text, yaml.SafeLoader):
            if isinstance(token, yaml.ScalarToken):
                token_start, token_end = token.start_mark.index, token.end_mark.index
                characters[token_start:token_end] = " " * (token_end - token_start)
        return re.findall("#.*", "".join(characters[start:end]))
