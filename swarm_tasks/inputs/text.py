"""Reading a text file, whichever encoding and line endings an editor saved it with."""

import codecs
import re
from pathlib import Path

from swarm_tasks.errors import InputError

# UTF-32 is tested first, because its little-endian mark begins with the mark of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# If there is no mark and the first character is ASCII, its zero bytes identify the encoding.
_ZERO_BYTE_PATTERNS = {
    rb"\0\0\0[^\0]": "utf-32-be",
    rb"[^\0]\0\0\0": "utf-32-le",
    rb"\0[^\0]": "utf-16-be",
    rb"[^\0]\0": "utf-16-le",
}


def read_text(path: Path, max_bytes: int) -> tuple[str, bool]:
    """Returns the file's text and whether its encoding was guessed. See `decode_text`."""
    return decode_text(read_bytes(path, max_bytes), path)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Returns the file's content. Raises InputError if the file is unreadable or too large."""
    try:
        with path.open("rb") as stream:
            data = stream.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes >> 20} MiB")
    return data


def decode_text(data: bytes, path: Path) -> tuple[str, bool]:
    """Returns the text with Unix line endings, and whether its encoding was guessed.

    Data that is not UTF-8, UTF-16 or UTF-32 is guessed to be Windows-1252. `path` only names the
    file in error messages.
    """
    detected = [name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)]
    detected += [name for pattern, name in _ZERO_BYTE_PATTERNS.items() if re.match(pattern, data)]
    encoding = detected[0] if detected else "utf-8"
    encoding_guessed = False
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if detected:
            line = data[: error.start].decode(encoding).count("\n") + 1
            raise InputError(
                f"{path}, line {line}: not valid {encoding.upper()} text; save it as UTF-8"
            ) from error
        text = data.decode("cp1252", errors="replace")
        encoding_guessed = True
    # Some Windows tools end a file with Ctrl-Z or pad it with zeros.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    return re.sub(r"\r{1,2}\n|\r", "\n", text), encoding_guessed
