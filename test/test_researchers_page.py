"""Follows docs/own-law.md as written, from the law's file to a figure and to real nodes."""

import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support.manual import ROOT, blocks

pytest.importorskip("rclpy")

pytestmark = pytest.mark.tutorial
PAGE = ROOT / "docs/own-law.md"


def test_the_page_leads_from_a_file_to_a_figure_and_to_real_nodes(tmp_path):
    [(_, law)] = blocks(PAGE, "python")
    (tmp_path / "mine.py").write_text(law, encoding="utf-8")
    search_path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": os.environ | {"PATH": search_path}, "text": True}
    printed = ""
    for _, commands in blocks(PAGE, "sh"):
        printed += subprocess.check_output(["bash", "-e", "-c", commands], **options)
    for _, program in blocks(PAGE, "py"):
        printed += subprocess.check_output([sys.executable, "-c", program], **options)
    assert "settled from 12 of 12 starts" in printed and "10 of 10 runs settled" in printed

    with open(tmp_path / "sizes/runs.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["law"] for row in rows} == {"mine", "certified", "lmi"} and len(rows) == 60
    assert [float(row["peak_rate"]) for row in rows] == pytest.approx([0.2] * 60, rel=1e-3)
    assert (tmp_path / "sizes/figures/settling_time.pdf").read_bytes().startswith(b"%PDF")
    summary = json.loads((tmp_path / "run/summary.json").read_text(encoding="utf-8"))
    assert (summary["law"], summary["converged"], summary["follows_law"]) == ("mine", True, True)
