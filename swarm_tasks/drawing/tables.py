"""Formats tables and lists as text: for a terminal, as Markdown, and as CSV."""

import csv
import io
import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path
from typing import Any, TextIO

from swarm_tasks.files import make_output_folder

#: A header row, followed by the data rows.
Table = Iterable[Sequence[object]]


@dataclass(frozen=True)
class TableTuning:
    """Limits that keep a swarm's status within a terminal window."""

    #: The most regions that a status table lists. A table that is taller than the terminal cannot
    #: be redrawn in place.
    max_status_rows: int = 30
    #: The length of the longest bar in characters, which leaves room for the name and the counts.
    bar_length: int = 30
    #: The most robots that one remark names, so that a large swarm does not flood the terminal.
    max_names: int = 30


TABLE_TUNING = TableTuning()


def printable(text: str) -> str:
    """Returns untrusted text with its control characters escaped, so a terminal ignores them."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def truncate_lines(lines: Sequence[str], limit: int, ending: str) -> list[str]:
    """Returns the first `limit` lines, followed by `ending` if any lines were left out.

    `{}` in `ending` is replaced by the number of lines that were left out.
    """
    if len(lines) <= limit:
        return list(lines)
    return [*lines[:limit], ending.format(len(lines) - limit)]


def format_count(number: int, noun: str) -> str:
    """Returns the number with the noun in singular or plural: "1 robot" or "2 robots"."""
    return f"{number} {noun}" + ("" if number == 1 else "s")


def join_truncated(names: Sequence[str], limit: int) -> str:
    """Returns the first `limit` names and the number of the others, such as "a, b, 3 more"."""
    return ", ".join(truncate_lines(names, limit, "{} more"))


def _padded(rows: Table, columns: str) -> list[list[str]]:
    """Returns the cells as text, padded to their column's width. See `text_table` for `columns`."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    specs = chain(columns.split(), repeat(columns.split()[-1]))
    formats = []
    for spec, column in zip(specs, zip(*cells, strict=True), strict=False):
        alignment, min_width = spec[0], int(spec[1:] or 0)
        formats.append(f"{alignment}{max(min_width, *map(len, column))}")
    return [list(map(format, row, formats)) for row in cells]


def text_table(rows: Table, columns: str = "< >", indent: str = "  ") -> list[str]:
    """Returns the lines of a table with aligned columns.

    `columns` gives each column's alignment, `<` for left or `>` for right, with an optional minimum
    width: `"< >8"`. The last entry also applies to all further columns.
    """
    return [(indent + "  ".join(row)).rstrip() for row in _padded(rows, columns)]


def title_rows(titles: Sequence[str], width: int) -> list[tuple[str, ...]]:
    """Returns the first rows of a `text_table`, in which each title is wrapped at `width`."""
    wrapped = [textwrap.wrap(title, width, break_long_words=False) for title in titles]
    height = max(map(len, wrapped))
    return list(zip(*([""] * (height - len(lines)) + lines for lines in wrapped), strict=True))


def markdown_table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Returns a Markdown table whose columns also line up as plain text."""
    body = [[f"{cell:.4g}" if isinstance(cell, float) else cell for cell in row] for row in rows]
    head, *lines = _padded([header, *body], "<3")
    rule = ["-" * len(cell) for cell in head]
    return "\n".join(f"| {' | '.join(line)} |" for line in (head, rule, *lines))


def status_table(status: Mapping[str, Any]) -> list[str]:
    """Returns a line for each region, with a bar for its count and a mark at any known target.

    If there are too many regions, those furthest from their targets are listed.
    """
    regions, counts, target = status["regions"], status["counts"], status["target"]
    scale = TABLE_TUNING.bar_length / max([1, *counts, *(target or ())])
    entries = list(zip(regions, counts, target or [0] * len(regions), strict=True))
    if len(entries) > TABLE_TUNING.max_status_rows:
        entries.sort(key=lambda entry: -abs(entry[1] - entry[2]))
    rows = []
    for region, count, target_count in entries[: TABLE_TUNING.max_status_rows]:
        bar = list(("#" * round(count * scale)).ljust(TABLE_TUNING.bar_length + 1))
        if target:
            bar[round(target_count * scale)] = "|"
        rows.append((region, count, "/", target_count if target else "?", "".join(bar)))
    # The width fits every region's name, even an omitted one, so that the columns never shift.
    name_width = max(map(len, regions), default=0)
    lines = [f"  {' '.join(row)}".rstrip() for row in _padded(rows, f"<{name_width} >5 < <5 <")]
    omitted = len(regions) - len(rows)
    return [*lines, f"  and {omitted} more regions"] if omitted else lines


def status_remarks(status: Mapping[str, Any], max_names: int = TABLE_TUNING.max_names) -> list[str]:
    """Returns lines that list the robots on each duty, the silent robots, and any shortage."""
    groups = {duty.replace("_", " "): names for duty, names in status["duty"].items()}
    groups["recently gone silent"] = status["silent"]
    lines = [
        f"{label}: {join_truncated(list(map(printable, names)), max_names)}"
        for label, names in groups.items()
        if names
    ]
    if shortage := status["short"]:
        robots = format_count(shortage, "robot")
        lines.append(f"too few robots: the fixed head counts have shrunk by {robots}")
    return lines


def counter_lines(status: Mapping[str, Any], max_names: int = TABLE_TUNING.max_names) -> list[str]:
    """Returns a line on who counts and who stands by, or none for a swarm without standbys."""
    active = status["active_standby"]
    dormant = [name for name in status["standbys"] if name != active]
    if not (active or dormant):
        return []
    line = "counted by the station" if status["counter"] else "nobody counts"
    if active:
        line = f"counted by {active}, in place of the station"
    if dormant:
        line += f"; standing by: {join_truncated(dormant, max_names)}"
    return [printable(line)]


def gateway_lines(status: Mapping[str, Any]) -> list[str]:
    """Returns a line for each gateway that has no keys."""
    return [
        printable(f"the gateway has no keys, so it admits anyone who can reach {gateway['listen']}")
        for gateway in status["gateways"]
        if not gateway["keys"]
    ]


def fault_lines(faults: Iterable[Mapping[str, str]]) -> list[str]:
    """Returns two lines for each of a status's `faults`: the message, and the indented remedy."""
    lines = []
    for fault in faults:
        message = ": ".join(filter(None, (fault["robot"], fault["message"])))
        lines += [printable(message), f"    {printable(fault['remedy'])}"]
    return lines


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula, unless an apostrophe precedes it.
        risky = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
        return ("'" if risky else "") + value.replace("\0", "")
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return str(value).lower() if isinstance(value, bool) else value


def _write_csv(stream: TextIO, rows: Table) -> None:
    csv.writer(stream).writerows(map(_csv_cell, row) for row in rows)


def csv_bytes(rows: Table) -> bytes:
    """Returns the rows as CSV in UTF-8. A spreadsheet takes none of their text for a formula."""
    stream = io.StringIO(newline="")
    _write_csv(stream, rows)
    return stream.getvalue().encode(errors="backslashreplace")


def save_tables(folder: str | Path, tables: Mapping[str, Table]) -> list[Path]:
    """Writes each table as NAME.csv and returns the paths. An existing file is an InputError."""
    folder = make_output_folder(folder, [f"{name}.csv" for name in tables])
    paths = [folder / f"{name}.csv" for name in tables]
    for path, rows in zip(paths, tables.values(), strict=True):
        with path.open("x", newline="", encoding="utf-8", errors="backslashreplace") as stream:
            _write_csv(stream, rows)
    return paths


def from_records(records: Sequence[Mapping[str, object]]) -> Table:
    """Returns a table with a row for each record, and the first record's keys as its header."""
    return [list(records[0]), *(list(record.values()) for record in records)] if records else []
