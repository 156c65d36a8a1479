"""Finding where each value stands in a YAML text.

YAML has two styles of list and mapping. *Flow* style uses brackets, as in `{a: [1, 2]}`. *Block*
style has one indented line per entry.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import yaml

from swarm_tasks.inputs.values import strip_quotes, strip_spaces
from swarm_tasks.scenario.editing.yaml_format import Verbatim

#: Matches the numbers, percentages and words that need no quotes in either style.
_SIMPLE_SCALAR = re.compile(r"[\w.+-][\w.%/+-]*")


@dataclass(eq=False)
class Span:
    """The range of characters that one YAML node occupies in the text."""

    start: int
    #: The end of the last token, so a comment after a block is outside the span.
    end: int
    #: The value of a scalar, as the scenario reader sees it.
    text: str = ""
    #: The key and the value of each entry of a collection. In a list, the keys are None.
    entries: list[tuple[Span | None, Span]] = field(default_factory=list)
    is_collection: bool = False
    is_block: bool = False
    #: For an alias, the node that carries its anchor.
    anchored: Span | None = None

    @property
    def is_mapping(self) -> bool:
        """Whether the node is a mapping that has entries."""
        return bool(self.entries) and self.entries[0][0] is not None

    def value(self) -> Any:
        """Returns the node's value in the form that `format_flow` takes, without any alias."""
        if self.anchored:
            return self.anchored.value()
        if self.is_mapping:
            return {key.value(): value.value() for key, value in self.entries if key}
        if self.is_collection:
            return [value.value() for _, value in self.entries]
        return Verbatim(self.text) if _SIMPLE_SCALAR.fullmatch(self.text) else self.text

    def aliases(self) -> Iterator[Span]:
        """Yields each alias in the node."""
        if self.anchored:
            yield self
        for key, value in self.entries:
            if key:
                yield from key.aliases()
            yield from value.aliases()


# Each check of an edit starts from the same text, and a large floor takes a second to parse. The
# second place is for the intermediate text in which the edges are rewritten.
@lru_cache(maxsize=2)
def parse_spans(text: str) -> Span:
    """Returns the span of the mapping at the root of a YAML document. Do not change the result."""
    events = iter(yaml.parse(text, yaml.SafeLoader))
    first = next(event for event in events if isinstance(event, yaml.MappingStartEvent))
    return _parse_node(first, events, {})


def _parse_node(first: yaml.Event, events: Iterator[yaml.Event], anchors: dict[str, Span]) -> Span:
    """Returns the span of the node that starts with `first`, and consumes the node's events."""
    assert isinstance(first, yaml.NodeEvent) and first.start_mark and first.end_mark
    span = Span(first.start_mark.index, first.end_mark.index)
    if isinstance(first, yaml.AliasEvent):
        span.anchored = anchors[str(first.anchor)]
        span.text = span.anchored.text
        return span
    if first.anchor:
        anchors[first.anchor] = span
    if isinstance(first, yaml.ScalarEvent):
        span.text = strip_spaces(first.value) if first.style else strip_quotes(first.value)
        return span
    assert isinstance(first, yaml.CollectionStartEvent)
    span.is_collection, span.is_block = True, not first.flow_style
    while not isinstance(event := next(events), yaml.CollectionEndEvent):
        child = _parse_node(event, events, anchors)
        if isinstance(first, yaml.MappingStartEvent):
            span.entries.append(_mapping_entry(child, _parse_node(next(events), events, anchors)))
        else:
            span.entries.append((None, child))
    assert event.end_mark
    span.end = span.entries[-1][1].end if span.is_block else event.end_mark.index
    return span


def _mapping_entry(key: Span, value: Span) -> tuple[Span, Span]:
    """Returns a key and its value. As in the scenario reader, `{rows:3}` has the key `rows`."""
    if value.start != value.end or ":" not in key.text:
        return key, value
    name, _, text = key.text.rpartition(":")
    value_start = key.end - len(text)
    return Span(key.start, value_start - 1, strip_spaces(name)), Span(value_start, key.end, text)


def find_comments(text: str) -> list[re.Match[str]]:
    """Returns the comments in a YAML text."""
    # Scalars are blanked out first, because a # inside a scalar starts no comment.
    characters = list(text)
    for token in yaml.scan(text, yaml.SafeLoader):
        if isinstance(token, yaml.ScalarToken):
            start, end = token.start_mark.index, token.end_mark.index
            characters[start:end] = " " * (end - start)
    return list(re.finditer("#.*", "".join(characters)))
