"""The short name of the robots that a counter has counted, by which they vote after a split."""

from __future__ import annotations

import hashlib
import re
from functools import lru_cache
from typing import NamedTuple

_TEXT = re.compile(r"([1-9][0-9]{0,8}):([0-9a-f]{8})")


class Membership(NamedTuple):
    """A set of robots. Its text is the two fields with a colon between them: `12:9f86d081`."""

    size: int
    #: A digest of the robots' names.
    digest: str

    def __str__(self) -> str:
        return f"{self.size}:{self.digest}"

    @staticmethod
    @lru_cache(maxsize=8)
    def of(names: frozenset[str]) -> Membership:
        listing = "\n".join(sorted(names)).encode(errors="replace")
        return Membership(len(names), hashlib.sha256(listing).hexdigest()[:8])

    @classmethod
    def read(cls, text: object) -> Membership | None:
        """Returns None for anything but the text of a membership."""
        match = _TEXT.fullmatch(text) if isinstance(text, str) else None
        return cls(int(match[1]), match[2]) if match else None
