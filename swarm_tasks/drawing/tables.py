"""Every table that is text: for a terminal, as Markdown, and as CSV."""

import csv
import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any

from swarm_tasks.files import make_output_folder

#: A header, then the rows.
Table = Iterable[Sequence[object]]

#: The most regions that a live display lists.
MOST_BARS = 30
_BAR = 30  # characters


def printable(text: str) -> str:
    """Text from a file or a bag, with nothing left in it that a terminal would act on."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def shortened(lines: Sequence[str], most: int, rest: str) -> list[str]:
    """The first `most`, and then `rest` with the number that are left out in place of `{}`."""
    return [*lines[:most], rest.format(len(lines) - most)] if len(lines) > most else list(lines)


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" + ("" if number == 1 else "s")


def some_of(names: Sequence[str], most: int) -> str:
    """The first `most` with commas between them, and how many more there are."""
    return ", ".join(shortened(names, most, "{} more"))


def _padded(rows: Table, columns: str) -> list[list[str]]:
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    specs = chain(columns.split(), repeat(columns.split()[-1]))
    formats = [
        f"{spec[0]}{max(int(spec[1:] or 0), *map(len, column))}"
        for spec, column in zip(specs, zip(*cells, strict=True), strict=False)
    ]
    return [list(map(format, row, formats)) for row in cells]


def text_table(rows: Table, columns: str = "< >", indent: str = "  ") -> list[str]:
    """A table's lines. `columns` has `<` or `>` for each, and perhaps its least width: `< >8`.

    The last of them holds for all further columns.
    """
    return [(indent + "  ".join(row)).rstrip() for row in _padded(rows, columns)]


def markdown_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Markdown whose columns also line up in a terminal."""
    body = [[f"{v:.4g}" if isinstance(v, float) else v for v in row] for row in rows]
    head, *lines = _padded([header, *body], "<3")
    rule = ["-" * len(cell) for cell in head]
    return "\n".join(f"| {' | '.join(line)} |" for line in (head, rule, *lines))


def status_table(status: Mapping[str, Any]) -> list[str]:
    """A row a region, with a bar for the count and a mark at the target, if that is known."""
    regions, counts, target = status["regions"], status["counts"], status["target"]
    scale = _BAR / max([1, *counts, *(target or ())])
    entries = list(zip(regions, counts, target or [0] * len(regions), strict=True))
    if len(entries) > MOST_BARS:
        entries.sort(key=lambda entry: -abs(entry[1] - entry[2]))
    rows = []
    for region, count, wanted in entries[:MOST_BARS]:
        bar = list(("#" * round(count * scale)).ljust(_BAR + 1))
        if target:
            bar[round(wanted * scale)] = "|"
        rows.append((region, count, "/", wanted if target else "?", "".join(bar)))
    columns = f"<{max(map(len, regions), default=0)} >5 < <5 <"  # steady, whichever are shown
    lines = [f"  {' '.join(row)}".rstrip() for row in _padded(rows, columns)]
    more = len(regions) - len(rows)
    return [*lines, f"  and {more} more regions"] if more else lines


def status_remarks(status: Mapping[str, Any], most: int = 30) -> list[str]:
    """A line for the robots on each duty, for those that are silent, and for a shortage."""
    groups = {duty.replace("_", " "): names for duty, names in status["duty"].items()}
    groups["silent, though heard lately"] = status["silent"]
    lines = [
        f"{what}: {some_of(list(map(printable, names)), most)}"
        for what, names in groups.items()
        if names
    ]
    if short := status["short"]:
        robots = f"{short} robot{'s' * (short > 1)}"
        lines.append(f"too few robots: the fixed head counts have shrunk by {robots}")
    return lines


def fault_lines(faults: Iterable[Mapping[str, str]]) -> list[str]:
    """For each of a status's `faults`, its message, and its remedy on an indented line."""
    lines = []
    for fault in faults:
        message = ": ".join(filter(None, (fault["robot"], fault["message"])))
        lines += [printable(message), f"    {printable(fault['remedy'])}"]
    return lines


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run such a name as a formula; the apostrophe tells it that it is text.
        risky = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
        return ("'" if risky else "") + value.replace("\0", "")
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return str(value).lower() if isinstance(value, bool) else value


def save_tables(folder: str | Path, tables: Mapping[str, Table]) -> list[Path]:
    """Write each table as NAME.csv, overwriting nothing."""
    folder = make_output_folder(folder, [f"{name}.csv" for name in tables])
    paths = [folder / f"{name}.csv" for name in tables]
    for path, rows in zip(paths, tables.values(), strict=True):
        with path.open("x", newline="", encoding="utf-8", errors="backslashreplace") as stream:
            csv.writer(stream).writerows(map(_cell, row) for row in rows)
    return paths


def from_records(records: Sequence[Mapping[str, object]]) -> Table:
    return [list(records[0]), *(list(record.values()) for record in records)] if records else []
