"""A swarm's counts against its target, as text."""

import sys
from typing import Any

_BAR = 30
_MAX_ROWS = 30


def table(status: dict[str, Any]) -> list[str]:
    """A row a region, with a bar for the count and a mark at the target."""
    regions, counts = status["regions"], status["counts"]
    target = status["target"] or [None] * len(regions)
    rows = list(zip(regions, counts, target, strict=True))
    if len(rows) > _MAX_ROWS:  # those furthest from their targets
        rows = sorted(rows, key=lambda row: -abs(row[1] - (row[2] or 0)))[:_MAX_ROWS]
    width = max(map(len, regions), default=0)
    scale = _BAR / max(1, *counts, *(wanted or 0 for wanted in target), 1)
    lines = []
    for region, count, wanted in rows:
        bar = list(("#" * round(count * scale)).ljust(_BAR + 1))
        if wanted is not None:
            bar[round(wanted * scale)] = "|"
        figure = f"{count:>5} / {'?' if wanted is None else wanted:<5}"
        lines.append(f"  {region:<{width}} {figure} {''.join(bar)}".rstrip())
    if len(regions) > len(rows):
        lines.append(f"  and {len(regions) - len(rows)} more regions")
    return lines


class LiveBoard:
    """Redraws a table on a terminal. Elsewhere it prints a line every few seconds."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._height = 0
        self._looks = 0
        self._warned = 0

    def show(self, heading: str, status: dict[str, Any]) -> None:
        warnings = [f"warning: {text}" for text in status["warnings"][self._warned :]]
        self._warned += len(warnings)
        lines = []
        if self._terminal:
            lines = [heading, *table(status)]
            # Back over the last table, with wrapping off so that a row stays one line.
            sys.stderr.write(f"\x1b[{self._height}F\x1b[J" if self._height else "")
            self._height = len(lines)
            lines = [f"\x1b[?7l{line}\x1b[?7h" for line in lines]
        elif self._looks % 10 == 0:
            cells = zip(status["regions"], status["counts"], status["target"] or (), strict=False)
            lines = [heading + "".join(f"  {r} {n}/{t}" for r, n, t in list(cells)[:_MAX_ROWS])]
        self._looks += 1
        sys.stderr.write("".join(f"{line}\n" for line in [*warnings, *lines]))
        sys.stderr.flush()
