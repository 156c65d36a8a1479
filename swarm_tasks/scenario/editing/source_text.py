"""Saving edited text with the encoding, the line endings and the tabs of the user's file."""

import re
from contextlib import suppress
from difflib import SequenceMatcher
from pathlib import Path

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.text import decode_text
from swarm_tasks.inputs.yaml_document import normalise_spaces, parse_document

_UNICODE_ENCODINGS = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_GUESSED_ENCODING = "cp1252"
_LINE_END = re.compile(r"(\r{1,2}\n|\r|\n)")


class SourceText:
    """The content of a YAML file.

    Attributes:
        data: the file's bytes.
        text: the text as the YAML parser needs it, with Unix line endings and without tabs.
        encoding_guessed: whether the file is not Unicode, and was read as Windows-1252.
    """

    def __init__(self, data: bytes, path: Path) -> None:
        self.data = data
        self._path = path
        self._decoded, self.encoding_guessed = decode_text(data, path)
        self.text = normalise_spaces(self._decoded)

    def encode(self, edited: str) -> bytes:
        """Returns the bytes of an edited `text`. Each line that was not edited keeps its bytes."""
        if edited.removesuffix("\n") == self.text.removesuffix("\n"):
            return self.data
        if not self.encoding_guessed:
            encoding = next(filter(self._is_encoded_in, _UNICODE_ENCODINGS))
            return self._restored(edited, self.data.decode(encoding)).encode(encoding)
        # Reusing the guessed encoding keeps the bytes of comments in any other code page.
        raw = self.data.decode(_GUESSED_ENCODING, "surrogateescape")
        with suppress(UnicodeEncodeError, InputError):
            data = self._restored(edited, raw).encode(_GUESSED_ENCODING, "surrogateescape")
            parse_document(*decode_text(data, self._path), self._path)  # a name may look garbled
            return data
        return self._restored(edited, self.data.decode(_GUESSED_ENCODING, "replace")).encode()

    def _is_encoded_in(self, encoding: str) -> bool:
        with suppress(UnicodeError, InputError):
            return decode_text(self.data.decode(encoding).encode(), self._path)[0] == self._decoded
        return False

    def _restored(self, edited: str, raw: str) -> str:
        """Returns the edited text with the white space of `raw`, which is the file's exact text."""
        body = raw.lstrip("\ufeff")
        byte_order_mark = raw.removesuffix(body)
        parts = _LINE_END.split(body.rstrip("\x1a\0"))
        newline = parts[1] if len(parts) > 1 else "\n"
        raw_lines, raw_ends = parts[::2], [*parts[1::2], newline]
        old_lines = self.text.split("\n")
        new_lines = (edited if self.text.endswith("\n") else edited.removesuffix("\n")).split("\n")
        indents = dict(zip(map(_indent, old_lines), map(_indent, raw_lines), strict=True))
        lines = [indents.get(_indent(line), _indent(line)) + line.lstrip() for line in new_lines]
        ends = [newline] * len(lines)
        for old, new, count in SequenceMatcher(None, old_lines, new_lines).get_matching_blocks():
            lines[new : new + count] = raw_lines[old : old + count]
            ends[new : new + count] = raw_ends[old : old + count]
        ends[-1] = ""
        # A new line that is indented with spaces can change how wide the reader takes a tab to be.
        if _indents_of(normalise_spaces("\n".join(lines)).split("\n")) != _indents_of(new_lines):
            lines = new_lines
        return byte_order_mark + "".join(line + end for line, end in zip(lines, ends, strict=True))


def _indent(line: str) -> str:
    return line.removesuffix(line.lstrip())


def _indents_of(lines: list[str]) -> list[str]:
    return [_indent(line) for line in lines if line.strip()]
