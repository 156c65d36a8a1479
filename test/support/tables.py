"""Reads the Markdown tables in the manual."""

import re

from support.manual import FENCE, ROOT

_TABLE = re.compile(r"(?:^\|.*\|\n)+", re.MULTILINE)


def page_text(page):
    """Returns a page in docs/, such as `bags.md`, without its code blocks."""
    return FENCE.sub("", (ROOT / "docs" / page).read_text(encoding="utf-8"))


def section(page, heading):
    """Returns the text of a page from a heading up to the next heading of any level."""
    _, text = re.split(rf"^#+ {re.escape(heading)}\n", page_text(page), flags=re.MULTILINE)
    return text.split("\n#")[0]


def tables_in(text):
    """Returns each table in the text as a list of rows. A row maps column titles to cells."""
    tables = []
    for table in _TABLE.findall(text):
        titles, _, *rows = (_cells(line) for line in table.splitlines())
        tables.append([dict(zip(titles, row, strict=True)) for row in rows])
    return tables


def _cells(line):
    return [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]


def table(page, heading, index=0):
    """Returns the rows of a table under a heading. The first table has the `index` 0."""
    return tables_in(section(page, heading))[index]


def names(text):
    """Returns the words in backquotes, except those within a remark in parentheses."""
    return [name for name in re.findall(r"`([^`]+)`|\([^)]*\)", text) if name]


def rows_by_name(rows, column):
    """Returns the row for each name in a column. A cell may list several names."""
    pairs = [(name, row) for row in rows for name in names(row[column])]
    assert len(dict(pairs)) == len(pairs), f"a {column} is listed twice"
    return dict(pairs)
