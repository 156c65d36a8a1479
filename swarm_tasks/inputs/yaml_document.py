"""Reading YAML into a tree of strings, in which every value carries its file, line and key.

The tree is built from the parser's events and not by `yaml.load`, for three reasons. A name such as
`no` or `007` keeps its spelling, a repeated key can be detected, and the size limits are checked
before the memory is allocated.
"""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import yaml

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.text import read_text
from swarm_tasks.inputs.values import (
    UserText,
    normalise_keyword,
    short_repr,
    strip_quotes,
    strip_spaces,
    suggestion,
)

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_ALLOWED_TAGS = {
    f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "null", "seq", "map")
}
_NULLS = ("", "~", "null", "Null", "NULL")
_EMPTY_FILE_HINT = "`swarm-tasks init` writes a scenario to start from"

_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ufffe\uffff]")
# Text pasted from a web page may hold Unicode spaces, which YAML does not treat as whitespace.
_UNICODE_SPACES = re.compile(r"(?m)(?:^|(?<=[:,-])) *[\xa0\u2002-\u200a\u202f\u3000][^\S\n]*")
# Another code page, misread as Windows-1252, gives runs of accents, or symbols inside words.
_GARBLED = re.compile(
    r"[^\0-\x7f]{3}|^[À-ÿ]{2}$|[a-z][À-ÖØ-ÞŒŠŽŸ]|[³¹][a-z]|[\ufffd¡-¦¨©¬®¯±¶¸¼-¿÷ƒ†‡ˆ‰‹›˜]"
)
# Matches a line such as `robots:12` or `robots = 12`.
_KEY_WITHOUT_SEPARATOR = re.compile(r"\s*\w+(:[^\s:]|\s*=)[^:]*$")


class _Kind(Enum):
    """The type of a YAML node. Each value is the wording that error messages use."""

    SCALAR = "a single value"
    LIST = "a list"
    MAPPING = "a mapping"


@dataclass(slots=True)
class _Node:
    kind: _Kind
    line: int
    text: str = ""
    #: In a mapping, keys and values alternate.
    children: list[_Node] | tuple[()] = ()


@dataclass(frozen=True)
class Entry:
    """One value in a YAML file, with its location. `key` is a path such as `control.max_rate`.

    The methods raise InputError if the value has another type than they need. Their argument
    `expected` describes the right type in that error's message.
    """

    file: str
    key: str
    line: int
    node: _Node = field(repr=False)

    @property
    def label(self) -> str:
        """The start of an error message about this value, such as "lab.yaml, line 3: robots"."""
        return f"{self.file}, line {self.line}" + (f": {self.key}" if self.key else "")

    @property
    def is_list(self) -> bool:
        return self.node.kind is _Kind.LIST

    @property
    def is_mapping(self) -> bool:
        return self.node.kind is _Kind.MAPPING

    @property
    def is_empty(self) -> bool:
        """Whether the value is blank or null. An empty list or mapping does not count."""
        return self.node.kind is _Kind.SCALAR and self.node.text in _NULLS

    def error(self, cause: str) -> InputError:
        """Returns an error whose message gives this value's location and then the cause."""
        return InputError(f"{self.label}: {cause}")

    def unexpected(self, expected: str) -> InputError:
        """Returns an error of the form "expected ..., got ..."."""
        kind = self.node.kind
        found = short_repr(self.node.text) if kind is _Kind.SCALAR else kind.value
        return self.error(f"expected {expected}, got {found}")

    def text(self) -> str:
        """Returns the text of a scalar."""
        if self.node.kind is not _Kind.SCALAR:
            raise self.unexpected(_Kind.SCALAR.value)
        return self.node.text

    def user_text(self) -> UserText:
        """Returns a scalar's text and label, which are the arguments of a `read_*` function."""
        return UserText(self.text(), self.label)

    def items(self, expected: str) -> list[Entry]:
        """Returns the items of a list."""
        if not self.is_list:
            raise self.unexpected(expected)
        return [Entry(self.file, self.key, node.line, node) for node in self.node.children]

    def pairs(self, expected: str) -> Iterator[tuple[Entry, Entry]]:
        """Yields each key of a mapping with its value."""
        if not self.is_mapping:
            raise self.unexpected(expected)
        children = self.node.children
        for name, value in zip(children[::2], children[1::2], strict=True):
            # YAML reads `{rows:3}`, which lacks a space, as the key "rows:3" with no value.
            if value.kind is _Kind.SCALAR and not value.text and ":" in name.text:
                before, _, after = name.text.rpartition(":")
                name = _Node(_Kind.SCALAR, name.line, strip_spaces(before))
                value = _Node(_Kind.SCALAR, name.line, after)
            key = Entry(self.file, self.key, name.line, name)
            printable_key = key.text() if name.text.isprintable() else ascii(name.text)
            path = ".".join(filter(None, (self.key, printable_key[: limits.NAME_LENGTH])))
            yield key, Entry(self.file, path, name.line, value)

    def fields(self, known: Sequence[str], required: Sequence[str] = ()) -> dict[str, Entry]:
        """Returns the values of a mapping, with each key spelled as in `known`.

        Letter case and word separators in the file's keys are ignored. Raises InputError for a key
        that is unknown or repeated, and for a `required` key that is missing.
        """
        known_keys = {normalise_keyword(key): key for key in known}
        found: dict[str, Entry] = {}
        for name, value in self.pairs(f"a mapping with the keys {', '.join(known)}"):
            key = known_keys.get(normalise_keyword(name.text()))
            if key is None:
                # The decimal comma in `{radius: 0,04}` makes "04" a key with no value.
                if name.text().isdigit() and value.is_empty:
                    hint = "write decimals with a point"
                else:
                    hint = suggestion(name.text(), known)
                raise name.error(f"unknown key {short_repr(name.text())}; {hint}")
            if key in found:
                raise value.error(f"the key is repeated; it is also on line {found[key].line}")
            found[key] = value
        for key in required:
            if key not in found:
                raise self.error(f"the key {key!r} is missing")
        return found

    def with_value(self, keys: Sequence[str], value: Entry) -> Entry:
        """Returns a copy of a mapping that holds `value` under the nested `keys`.

        A key that is missing is added. The new value takes the line of the value that it replaces.
        """
        if not keys:
            return replace(self, node=_on_line(value.node, self.line))
        expected = f"a mapping in which to set {short_repr(keys[0])}"
        pairs = [] if self.is_empty else list(self.pairs(expected))
        names = [normalise_keyword(name.text()) for name, _ in pairs]
        if (sought := normalise_keyword(keys[0])) not in names:
            name = replace(self, node=_Node(_Kind.SCALAR, self.line, keys[0]))
            pairs.append((name, replace(self, node=_Node(_Kind.SCALAR, self.line))))
            names.append(sought)
        children = [entry.node for pair in pairs for entry in pair]
        index = names.index(sought)
        children[2 * index + 1] = pairs[index][1].with_value(keys[1:], value).node
        return replace(self, node=_Node(_Kind.MAPPING, self.node.line, children=children))


def _on_line(node: _Node, line: int) -> _Node:
    """Returns a copy of a node in which every value is on `line`."""
    return replace(node, line=line, children=[_on_line(child, line) for child in node.children])


def read_document(path: Path, if_empty: str = _EMPTY_FILE_HINT) -> Entry:
    """Returns the root of a file's only YAML document. See `parse_document`."""
    return parse_document(*read_text(path, limits.FILE_BYTES), path, if_empty)


def parse_document(
    text: str, encoding_guessed: bool, path: Path, if_empty: str = _EMPTY_FILE_HINT
) -> Entry:
    """Returns the root of the only YAML document in the text. Raises InputError.

    Args:
        encoding_guessed: whether the text was decoded as Windows-1252 for lack of a better clue.
        path: the file that error messages name.
        if_empty: the remedy that the error message about an empty file gives.
    """
    if unprintable := _UNPRINTABLE.search(text):
        line = text.count("\n", 0, unprintable.start()) + 1
        raise InputError(f"{path}, line {line}: not text; it holds {unprintable[0]!r}")
    # Counting commas refuses a huge list without the cost of parsing it.
    limits.require_within(text.count(","), limits.VALUES, "values", str(path))
    text = normalise_spaces(text)
    try:
        documents = _build_trees(yaml.parse(text, _LOADER), path, encoding_guessed)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, path, text) from error
    documents = [node for node in documents if node.kind is not _Kind.SCALAR or node.text]
    if not documents:
        raise InputError(f"{path}: the file is empty; {if_empty}")
    if len(documents) > 1:
        raise InputError(f"{path}, line {documents[1].line}: a second YAML document starts here")
    return Entry(str(path), "", documents[0].line, documents[0])


def normalise_spaces(text: str) -> str:
    """Replaces tabs, and Unicode spaces that indent or separate, with ASCII spaces.

    YAML forbids indenting with tabs. A leading tab is taken to be as wide as the file's first
    indent of spaces, or 2 wide if there is none.
    """
    indent = re.search(r"(?m)^( {1,8})[^\s#]", text)
    tab_width = len(indent[1]) if indent else 2
    text = re.sub(r"(?m)^ *\t[ \t]{0,100}", lambda tabs: tabs[0].expandtabs(tab_width), text)
    return _UNICODE_SPACES.sub(lambda spaces: " " * len(spaces[0]), text.replace("\t", " "))


class _OpenCollection(NamedTuple):
    """A list or mapping whose end the parser has not reached yet."""

    node: _Node
    children: list[_Node]
    anchor: str | None
    values_before: int  # how many values of the file precede the collection


def _build_trees(events: Iterator[yaml.Event], path: Path, encoding_guessed: bool) -> list[_Node]:
    """Returns the root node of each document.

    A YAML alias reuses its anchor's node, but counts towards `limits.VALUES` as a full copy of that
    node. `path` and `encoding_guessed` are as for `parse_document`.
    """
    documents: list[_Node] = []
    stack: list[_OpenCollection] = []
    anchors: dict[str, tuple[_Node, int]] = {}  # each with the number of values in its node
    guessed_scalars: list[_Node] = []
    value_count = 0
    for event in events:
        if isinstance(event, yaml.CollectionEndEvent):
            closed = stack.pop()
            if closed.anchor:
                anchors[closed.anchor] = closed.node, value_count - closed.values_before
        if not isinstance(event, yaml.NodeEvent):
            continue
        line = event.start_mark.line + 1 if event.start_mark else 1
        label = f"{path}, line {line}"
        siblings = stack[-1].children if stack else documents
        tag = getattr(event, "tag", None)
        if tag and tag not in _ALLOWED_TAGS:
            raise InputError(f"{label}: the YAML tag {short_repr(tag)} is not supported; remove it")
        size = 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(
                    f"{label}: the alias {short_repr(event.anchor)} has no anchor before it"
                )
            node, size = anchors[event.anchor]
        elif isinstance(event, yaml.ScalarEvent):
            # YAML removes ASCII quotes itself, but leaves curly quotes in an unquoted scalar.
            text = strip_spaces(event.value) if event.style else strip_quotes(event.value)
            node = _Node(_Kind.SCALAR, line, text)
            limits.require_within(len(text), limits.VALUE_LENGTH, "characters in one value", label)
            if event.anchor:
                anchors[event.anchor] = node, 1
            if encoding_guessed and not text.isascii():
                guessed_scalars.append(node)
        else:
            children: list[_Node] = []
            kind = _Kind.LIST if isinstance(event, yaml.SequenceStartEvent) else _Kind.MAPPING
            node = _Node(kind, line, children=children)
            stack.append(_OpenCollection(node, children, event.anchor, value_count))
            limits.require_within(len(stack), limits.NESTING, "levels of nesting", label)
        value_count += size
        limits.require_within(
            value_count, limits.VALUES, "values, with every alias written out", label
        )
        siblings.append(node)
    _check_guessed_encoding(guessed_scalars, path)
    return documents


def _check_guessed_encoding(scalars: list[_Node], path: Path) -> None:
    """Refuses non-ASCII scalars that look garbled, and warns about plausible ones.

    A file does not state its code page, so the user must learn of a guess that affects a value.
    """
    for node in scalars:
        if _GARBLED.search(node.text):
            raise InputError(
                f"{path}, line {node.line}: the file is not in UTF-8, and reading it as "
                f"Windows-1252 gives {short_repr(node.text)}; save it as UTF-8"
            )
    if scalars:
        logging.getLogger(__name__).warning(
            "%s, line %d: read as Windows-1252, which gives %s; save the file as UTF-8 to be sure",
            path,
            scalars[0].line,
            short_repr(scalars[0].text),
        )


def _syntax_error(error: yaml.MarkedYAMLError, path: Path, text: str) -> InputError:
    """Returns a one-line error that quotes the line most likely to hold the mistake."""
    lines = text.rstrip().split("\n")
    marks = [mark for mark in (error.context_mark, error.problem_mark) if mark]
    first_line = min(marks[0].line + 1, len(lines))
    last_line = min(marks[-1].line + 1, len(lines))
    cause = str(error.problem)
    if "nesting" in cause:  # the parser reads ahead, and may reach its own limit before ours
        return limits.limit_error(limits.NESTING, "levels of nesting", f"{path}, line {last_line}")
    if "block" in str(error.context):  # the block may start far above the mistake
        first_line = last_line
    elif first_line != last_line:
        cause += f" by line {last_line}"
    for line in range(max(first_line - 1, 1), last_line + 1):
        if _KEY_WITHOUT_SEPARATOR.match(lines[line - 1]) and last_line - first_line < 2:
            first_line = line
            cause = "a key needs a colon and a space after it"
            break
    excerpt = short_repr(lines[first_line - 1].strip())
    return InputError(f"{path}, line {first_line}: not valid YAML near {excerpt}: {cause}")
