"""What a verb hands back."""

import sys
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """`data` is printed with --json, `text` without; `code` is the exit status."""

    data: dict[str, Any]
    text: str
    code: int = 0


def tell(line: str) -> None:
    """Show progress, on standard error."""
    print(line, file=sys.stderr, flush=True)
