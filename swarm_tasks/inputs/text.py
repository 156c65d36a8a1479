"""A file's text, however an editor saved it."""

import codecs
import re
from pathlib import Path

from swarm_tasks.errors import InputError

# The marks of UTF-32 come first, as one of them begins with a mark of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Without a mark, the zero bytes of a first character in ASCII give the encoding away.
_ZEROS = {
    rb"\0\0\0[^\0]": "utf-32-be",
    rb"[^\0]\0\0\0": "utf-32-le",
    rb"\0[^\0]": "utf-16-be",
    rb"[^\0]\0": "utf-16-le",
}


def read_text(path: Path, max_bytes: int) -> tuple[str, bool]:
    """The text with Unix line ends, and whether its encoding is a guess at Windows-1252."""
    return decoded(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes >> 20} MiB")
    return data


def decoded(data: bytes, path: Path) -> tuple[str, bool]:
    """As `read_text`, for the bytes of that file."""
    marked = [name for mark, name in _MARKS.items() if data.startswith(mark)]
    marked += [name for zeros, name in _ZEROS.items() if re.match(zeros, data)]
    try:
        text, guessed = data.decode(marked[0] if marked else "utf-8"), False
    except UnicodeDecodeError as error:
        if marked:
            line = data[: error.start].decode(marked[0]).count("\n") + 1
            raise InputError(
                f"{path}, line {line}: not valid {marked[0].upper()} text; save it as UTF-8"
            ) from error
        text, guessed = data.decode("cp1252", errors="replace"), True
    # Some Windows tools end a file with Ctrl-Z or pad it with zeros.
    return re.sub(r"\r{1,2}\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a\0")), guessed
