"""A short run of `swarm-tasks reproduce`."""

import json

import pytest

from swarm_tasks.cli import main
from swarm_tasks.paper import experiments


@pytest.mark.slow
def test_reproduce_draws_every_figure_and_confirms_the_papers_claims(tmp_path, monkeypatch, capsys):
    monkeypatch.setitem(experiments.CASES, "open_loop", 2.0)
    monkeypatch.chdir(tmp_path)
    line = "reproduce --out paper --runs 20 --starts 8 --format svg --json"
    assert main(line.split()) == 0
    data = json.loads(capsys.readouterr().out)
    assert sorted(data["files"]) == sorted(path.name for path in (tmp_path / "paper").iterdir())
    assert len(list((tmp_path / "paper").glob("*.svg"))) == 10
    assert "r6: 130 (target 130)" in (tmp_path / "paper/nine_regions.svg").read_text()
    for row in data["steady_state"]:
        multinomial = (3 * 0.1 * 0.9 + 0.7 * 0.3) / row["robots"]
        if row["law"] == "open_loop":
            assert row["variance"] == pytest.approx(multinomial, rel=0.6)
            assert row["final_switch_rate"] == pytest.approx(6, rel=0.15)
        else:
            assert row["variance"] < multinomial / 20
            assert row["final_switch_rate"] < 0.01
    left = {(row["scenario"], row["law"]): row["left_simplex"] for row in data["distant_starts"]}
    assert left["four_chain", "lmi"] > 0
    assert left["four_chain", "proportional"] == left["nine_regions", "proportional"] == 0
