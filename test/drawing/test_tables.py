"""Tests the text, Markdown and CSV tables."""

import csv

import pytest

from swarm_tasks import InputError
from swarm_tasks.drawing.tables import (
    markdown_table,
    save_tables,
    status_table,
    text_table,
    truncate_lines,
)


def test_columns_line_up_and_the_last_alignment_applies_to_further_columns():
    rows = [("region", "n", "m"), ("a\x1b", 100, 7)]
    assert text_table(rows, "< >4", "") == ["region     n     m", "a\\x1b    100     7"]


def test_markdown_has_a_rule_under_its_header_and_short_numbers():
    table = markdown_table(("law", "x"), [("lmi", 1 / 3)])
    assert table.splitlines() == ["| law | x      |", "| --- | ------ |", "| lmi | 0.3333 |"]


def test_a_truncated_list_ends_with_the_number_of_omitted_lines():
    assert truncate_lines("abc", 3, "{} more") == ["a", "b", "c"]
    assert truncate_lines("abc", 1, "{} more") == ["a", "2 more"]


def test_the_status_of_many_regions_shows_those_furthest_from_the_target():
    regions = [f"r{n}" for n in range(40)]
    lines = status_table({"regions": regions, "counts": [1] * 39 + [15], "target": [1] * 39 + [30]})
    assert lines[0].split() == ["r39", "15", "/", "30", "#" * 15, "|"]
    assert lines[-1] == "  and 10 more regions"


def test_csv_output_escapes_formulas_and_never_overwrites_a_file(tmp_path):
    [path] = save_tables(tmp_path, {"t": [("=1+1", -1.5, float("nan"), True)]})
    with pytest.raises(InputError, match=r"t\.csv"):
        save_tables(tmp_path, {"t": []})
    assert list(csv.reader(path.read_text().splitlines())) == [["'=1+1", "-1.5", "", "true"]]
