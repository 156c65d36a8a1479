"""The output of `swarm-tasks design`, and the files that it may overwrite."""

import json

import pytest

from swarm_tasks import load_policy
from swarm_tasks.cli import main


@pytest.mark.slow
@pytest.mark.usefixtures("brief_search")
def test_design_prints_the_guarantees_and_the_forecast_beside_the_bounds(capsys, tmp_path):
    assert main(["design", "lab", "--out", str(tmp_path / "policy.json")]) == 0
    printed = capsys.readouterr()
    words = " ".join(printed.out.split())
    certificate = load_policy(tmp_path / "policy.json").certificate
    assert all(sentence in words for sentence in certificate["guarantees"])
    assert f"up to {certificate['tolerated_latency']:.3g} s old" in words
    assert f"{certificate['expected']['settling_time']:.1f} s 44.9 s" in words
    assert f"moves {certificate['expected']['moves']:.0f} 20 " in words  # ten robots, two hops
    assert "shaping the gains" in printed.err


@pytest.mark.parametrize("law", ["certified", "proportional"])
def test_json_gives_head_counts_and_an_earlier_policy_is_replaced(law, capsys, tmp_path):
    out = str(tmp_path / "policy.json")
    for robots, target in [("10", [1, 1, 1, 7]), ("20", [2, 2, 2, 14])]:
        words = ["four_chain", "--law", law, "--robots", robots, "--out", out, "--no-search"]
        assert main(["design", *words, "--json"]) == 0
        data = json.loads(capsys.readouterr().out)
        assert (data["regions"], data["target"]) == (["r1", "r2", "r3", "r4"], target)
        assert data["robots"] == load_policy(out).scenario.robots == int(robots)
        assert data["law"] == law and data["guarantees"]


def test_a_file_that_is_not_a_policy_is_never_overwritten(capsys, tmp_path):
    (notes := tmp_path / "lab.yaml").write_text("robots: 12")
    assert main(["design", "lab", "--out", str(notes)]) == 2
    assert "is not a policy" in capsys.readouterr().err
    assert notes.read_text() == "robots: 12"
    assert main(["design", "lab", "--out", str(tmp_path)]) == 2
