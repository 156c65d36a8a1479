"""The verbs for the paper's mathematics: `simulate`, `steer` and `reproduce`."""

import csv
import json

import numpy as np
import pytest
from matplotlib.image import imread

from swarm_tasks.cli import main

MANY_REGIONS = """
robots: 120
grid: {rows: 3, columns: 4, cell: 4}
initial: {r1: 120}
target: [10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10, 10]
"""


@pytest.fixture
def run_verb(capsys, tmp_path, monkeypatch):
    """Returns a function that runs a command line, and returns its exit status and JSON."""
    monkeypatch.chdir(tmp_path)

    def run_verb(line):
        code = main([*line.split(), "--json"])
        return code, json.loads(capsys.readouterr().out)

    return run_verb


def test_simulate_settles_the_swarm_and_saves_what_it_prints(run_verb, tmp_path):
    line = "simulate four_chain --law lmi --robots 50 --runs 5 --seed 3 --trace r1"
    code, data = run_verb(f"{line} --out runs")
    assert (code, data["converged"], data["target"]) == (0, True, [5, 5, 5, 35])
    assert data["moves"] >= 90  # thirty robots go three hops
    assert json.loads((tmp_path / "runs/summary.json").read_text()) == data == run_verb(line)[1]
    with np.load(tmp_path / "runs/ensemble.npz") as saved:
        assert saved["counts"][:, -1].mean(axis=0).tolist() == data["final"]
    assert all(imread(tmp_path / f"runs/{n}.png").std() for n in ("counts", "settling", "traces"))
    assert "already holds" in run_verb(f"{line} --out runs")[1]["error"]


def test_simulate_exits_1_if_the_time_is_too_short_and_judges_the_open_loop_on_average(run_verb):
    code, data = run_verb("simulate four_chain --law proportional --duration 5 --runs 2")
    assert (code, data["converged"], data["settling_time"]) == (1, False, None)
    line = "simulate four_chain --law open_loop --robots 20 --seed 1 --latency 0"
    assert run_verb(line)[0] == 0
    assert run_verb(f"{line} --duration 0.1")[0] == 1


def test_simulate_prints_each_region_and_the_seed_that_repeats_the_run(capsys):
    assert main(["simulate", "four_chain", "--law", "lmi", "--robots", "50", "--seed", "77"]) == 0
    text = capsys.readouterr().out
    assert all(words in text for words in ("seed 77", "r4", "100 of 100 runs settled"))


def test_steer_writes_a_schedule_that_reaches_the_target(run_verb, tmp_path):
    (tmp_path / "many.yaml").write_text(MANY_REGIONS)
    code, data = run_verb("steer many.yaml --duration 30 --out plan")
    shares = dict.fromkeys(data["regions"], 0.0) | {"r1": 1.0}
    rows = list(csv.DictReader((tmp_path / "plan/schedule.csv").read_text().splitlines()))
    for row in rows:
        moved = shares[row["source"]] * (1 - np.exp(-float(row["rate"]) * float(row["duration"])))
        shares[row["source"]] -= moved
        shares[row["target"]] += moved
    assert code == 0
    assert list(shares.values()) == pytest.approx([1 / 12] * 12, abs=1e-9)
    assert data["peak_rate"] == max(float(row["rate"]) for row in rows)
    assert imread(tmp_path / "plan/schedule.png").std()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("steer corridor --duration 5", "boundary"),
        ("steer four_chain --duration 0", "--duration"),
        ("simulate corridor --law lmi", "zero in r2, r3, r4"),
        ("simulate four_chain --law open_loop --step 0.1", "too long"),
        ("simulate four_chain --runs 0", "--runs"),
        ("simulate four_chain --latency -1", "--latency"),
        ("simulate four_chain --trace r7", "--trace"),
        ("reproduce --out paper --format bmp", "format"),
    ],
)
def test_bad_input_exits_2_with_the_cause(run_verb, tmp_path, line, cause):
    code, data = run_verb(line)
    assert code == 2
    assert cause in data["error"]
    assert not list(tmp_path.iterdir())
