"""YAML as a tree of text, in which every value knows its file, line and key.

The tree is built from the parser's events rather than by `yaml.load`, so that a name such as
`no` or `007` keeps its spelling, a repeated key is seen, and the limits hold before memory is used.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.text import read_text
from swarm_tasks.inputs.values import UserText, keyword, short_repr, suggestion, trimmed, unquoted

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "null", "seq", "map")}
_TEXT, _LIST, _MAPPING = "a single value", "a list", "a mapping"
_NULLS = ("", "~", "null", "Null", "NULL")
_IF_EMPTY = "`swarm-tasks init` writes one to start from"

_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
# Text pasted from a page brings spaces that YAML does not take for indentation or as separators.
_ODD_SPACES = re.compile(r"(?m)(?:^|(?<=[:,-])) *[\xa0\u2002-\u200a\u202f\u3000][^\S\n]*")
# Another code page, read as Windows-1252, gives runs of accents, or symbols inside words.
_GARBLED = re.compile(
    r"[^\0-\x7f]{3}|^[À-ÿ]{2}$|[a-z][À-ÖØ-ÞŒŠŽŸ]|[³¹][a-z]|[\ufffd¡-¦¨©¬®¯±¶¸¼-¿÷ƒ†‡ˆ‰‹›˜]"
)


@dataclass(slots=True)
class _Node:
    kind: str
    line: int
    text: str = ""
    #: A mapping's keys and values alternate.
    children: list[_Node] | tuple[()] = ()


@dataclass(frozen=True)
class Entry:
    """One value of a file. `key` is the path to it, such as `control.max_rate`."""

    file: str
    key: str
    line: int
    node: _Node = field(repr=False)

    @property
    def what(self) -> str:
        """How a message about this value starts."""
        return f"{self.file}, line {self.line}" + (f": {self.key}" if self.key else "")

    @property
    def is_list(self) -> bool:
        return self.node.kind == _LIST

    @property
    def is_mapping(self) -> bool:
        return self.node.kind == _MAPPING

    @property
    def is_empty(self) -> bool:
        return self.node.kind == _TEXT and self.node.text in _NULLS

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.what}: {cause}")

    def unexpected(self, expected: str) -> InputError:
        found = short_repr(self.node.text) if self.node.kind == _TEXT else self.node.kind
        return self.error(f"expected {expected}, got {found}")

    def text(self) -> str:
        if self.node.kind != _TEXT:
            raise self.unexpected(_TEXT)
        return self.node.text

    def items(self, expected: str) -> list[Entry]:
        """A list's items."""
        if not self.is_list:
            raise self.unexpected(expected)
        return [Entry(self.file, self.key, node.line, node) for node in self.node.children]

    def pairs(self, expected: str) -> Iterator[tuple[Entry, Entry]]:
        """A mapping's keys, each with its value."""
        if not self.is_mapping:
            raise self.unexpected(expected)
        children = self.node.children
        for name, value in zip(children[::2], children[1::2], strict=True):
            if value.kind == _TEXT and not value.text and ":" in name.text:  # {rows:3}
                before, _, after = name.text.rpartition(":")
                name = _Node(_TEXT, name.line, trimmed(before))
                value = _Node(_TEXT, name.line, after)
            key = Entry(self.file, self.key, name.line, name)
            label = key.text() if name.text.isprintable() else ascii(name.text)
            path = ".".join(filter(None, (self.key, label[: limits.NAME_LENGTH])))
            yield key, Entry(self.file, path, name.line, value)

    def typed(self) -> UserText:
        return UserText(self.text(), self.what)

    def fields(self, known: Sequence[str], required: Sequence[str] = ()) -> dict[str, Entry]:
        """A mapping's values under the `known` keys, in whatever letter case they were typed."""
        keys = {keyword(key): key for key in known}
        found: dict[str, Entry] = {}
        for typed, value in self.pairs(f"a mapping with the keys {', '.join(known)}"):
            key = keys.get(keyword(typed.text()))
            if key is None:
                stray = typed.text().isdigit() and value.is_empty
                hint = "write decimals with a point" if stray else suggestion(typed.text(), known)
                raise typed.error(f"unknown key {short_repr(typed.text())}; {hint}")
            if key in found:
                raise value.error(f"the key is repeated; it is also on line {found[key].line}")
            found[key] = value
        for key in required:
            if key not in found:
                raise self.error(f"the key {key!r} is missing")
        return found


def read_document(path: Path, if_empty: str = _IF_EMPTY) -> Entry:
    """The file's one YAML document."""
    return parse_document(*read_text(path, limits.FILE_BYTES), path, if_empty)


def parse_document(text: str, guessed: bool, path: Path, if_empty: str = _IF_EMPTY) -> Entry:
    """The same for a file's text, whose encoding may have been `guessed`."""
    if unprintable := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, unprintable.start()) + 1
        raise InputError(f"{path}, line {line}: not text; it holds {unprintable[0]!r}")
    limits.within(text.count(","), limits.VALUES, "values", str(path))  # spares the parsing
    text = plain_spaces(text)
    try:
        documents = _grow(yaml.parse(text, _LOADER), path, guessed)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, path, text) from error
    documents = [node for node in documents if node.kind != _TEXT or node.text]
    if not documents:
        raise InputError(f"{path}: the file is empty; {if_empty}")
    if len(documents) > 1:
        raise InputError(f"{path}, line {documents[1].line}: a second YAML document starts here")
    return Entry(str(path), "", documents[0].line, documents[0])


def plain_spaces(text: str) -> str:
    """YAML forbids tabs to indent. One stands for the file's first indent in spaces."""
    indent = re.search(r"(?m)^( {1,8})[^\s#]", text)
    width = len(indent[1]) if indent else 2
    text = re.sub(r"(?m)^ *\t[ \t]{0,100}", lambda tabs: tabs[0].expandtabs(width), text)
    return _ODD_SPACES.sub(lambda spaces: " " * len(spaces[0]), text.replace("\t", " "))


def _grow(events: Iterator[yaml.Event], path: Path, guessed: bool) -> list[_Node]:
    """The documents' trees. An alias shares its anchor's node, but counts for all that it holds."""
    documents: list[_Node] = []
    unfinished: list[tuple[_Node, list[_Node], str | None, int]] = []
    anchors: dict[str, tuple[_Node, int]] = {}
    accented: list[_Node] = []
    count = 0
    for event in events:
        if isinstance(event, yaml.CollectionEndEvent):
            node, _, anchor, before = unfinished.pop()
            if anchor:
                anchors[anchor] = node, count - before
        if not isinstance(event, yaml.NodeEvent):
            continue
        line = event.start_mark.line + 1 if event.start_mark else 1
        what = f"{path}, line {line}"
        siblings = unfinished[-1][1] if unfinished else documents
        tag = getattr(event, "tag", None)
        if tag and tag not in _TAGS:
            raise InputError(f"{what}: the YAML tag {short_repr(tag)} has no meaning in a scenario")
        size = 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(
                    f"{what}: the alias {short_repr(event.anchor)} has no anchor before it"
                )
            node, size = anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            node = _Node(_TEXT, line, (trimmed if event.style else unquoted)(event.value))
            limits.within(len(node.text), limits.VALUE_LENGTH, "characters in one value", what)
            if event.anchor:
                anchors[event.anchor] = node, 1
            if guessed and not node.text.isascii():
                accented.append(node)
        else:
            children: list[_Node] = []
            kind = _LIST if isinstance(event, yaml.SequenceStartEvent) else _MAPPING
            node = _Node(kind, line, children=children)
            unfinished.append((node, children, event.anchor, count))
            limits.within(len(unfinished), limits.NESTING, "levels of nesting", what)
        count += size
        limits.within(count, limits.VALUES, "values, with every alias written out", what)
        siblings.append(node)
    _check_guess(accented, path)
    return documents


def _check_guess(accented: list[_Node], path: Path) -> None:
    """A file does not say which code page it is in, so a guess that matters is never silent."""
    for node in accented:
        if _GARBLED.search(node.text):
            raise InputError(
                f"{path}, line {node.line}: the file is not in UTF-8, and in the Western Windows "
                f"code page this reads {short_repr(node.text)}; save it as UTF-8"
            )
    if accented:
        logging.getLogger(__name__).warning(
            "%s, line %d: read as Windows-1252, which gives %s; save the file as UTF-8 to be sure",
            *(path, accented[0].line, short_repr(accented[0].text)),
        )


def _syntax_error(error: yaml.MarkedYAMLError, path: Path, text: str) -> InputError:
    lines = text.rstrip().split("\n")
    marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
    first, last = (min(marks[end].line + 1, len(lines)) for end in (0, -1))
    cause = str(error.problem)
    if "nesting" in cause:  # the parser reads ahead, and may meet its own limit first
        return limits.past(limits.NESTING, "levels of nesting", f"{path}, line {last}")
    if "block" in str(error.context):  # a block's start says nothing about a fault far below
        first = last
    elif first != last:
        cause += f" by line {last}"
    for line in range(max(first - 1, 1), last + 1):
        if re.match(r"\s*\w+(:[^\s:]|\s*=)[^:]*$", lines[line - 1]) and last - first < 2:
            first, cause = line, "a key needs a colon and a space after it"
            break
    near = short_repr(lines[first - 1].strip())
    return InputError(f"{path}, line {first}: not valid YAML near {near}: {cause}")
