"""`swarm-tasks sweep`, as a user runs and interrupts it."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support.sweeps import fill_folder, law_that_does, write_inputs

from swarm_tasks.cli import main


@pytest.fixture(autouse=True)
def in_folder_with_inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(write_inputs(tmp_path)[0].parent)


@pytest.mark.slow
def test_a_sweep_leaves_its_tables_page_and_figures_and_a_failure_sets_the_status(capsys):
    Path("<b>.py").write_text("import missing_module\n")
    words = "two.yaml --law mine.py <b>.py --robots 3 6 --runs 6 --seed 3 --jobs 1 --out out"
    assert main(["sweep", *words.split(), "--json"]) == 1
    printed, progress = capsys.readouterr()
    assert "24 of 24 runs" in progress

    runs, summary = (
        list(csv.DictReader(Path("out", name).read_text().splitlines()))
        for name in ("runs.csv", "summary.csv")
    )
    assert [(run["robots"], run["law"], run["seed"]) for run in runs] == [
        (robots, law, seed) for robots in "36" for law in ("mine", "<b>") for seed in "345678"
    ]
    times = sorted(float(run["settling_time"]) for run in runs[:6])
    assert float(summary[0]["settling_time"]) == pytest.approx((times[2] + times[3]) / 2, abs=1e-6)
    assert "<b>.py, line 1: ModuleNotFoundError" in runs[-1]["error"]

    manifest = json.loads(Path("out/sweep.json").read_text())
    assert manifest.items() <= json.loads(printed).items()
    assert manifest["law_files"]["mine"] == runs[0]["law_digest"]
    page = Path("out/report.html").read_text()
    assert "--runs 6 --seed 3 --out out" in page and "&lt;b&gt;.py" in page and "<b>.py" not in page
    links = re.findall(r'<a href="([^"]+)"', page)
    assert len(links) == 8 and all(Path("out", link).is_file() for link in links)
    pdf = Path("out/figures/settling_time.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf and b"/Type3" not in pdf

    # A report never outlives the table that it was made from.
    fill_folder(Path("out"), "two.yaml", laws="mine.py", seed=3, duration=None)
    assert not [link for link in links if Path("out", link).exists() and link != "runs.csv"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["ctrl_c", "kill"])
@pytest.mark.slow
def test_an_interrupted_sweep_leaves_no_process_and_goes_on_without_designing(number):
    os.mkfifo("running")
    hang = "os.getenv('HANG') and (open('running', 'w').close(), signal.pause())"
    Path("hangs.py").write_text(law_that_does(hang, within="jump_process"))
    words = "two.yaml --law open_loop hangs.py --robots 9 --runs 2 --duration 40 --jobs 1 --out out"
    command = [sys.executable, "-m", "swarm_tasks.cli", "sweep", *words.split()]
    options = {"env": os.environ | {"HANG": "1"}, "start_new_session": True, "text": True}
    with subprocess.Popen(command, stderr=subprocess.PIPE, **options) as process:
        Path("running").read_text()  # returns once the worker is in a run
        [worker] = psutil.Process(process.pid).children()
        (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)
        errors = process.stderr.read()  # returns once the worker too has closed it, by ending
    assert "Traceback" not in errors
    if number == signal.SIGINT:
        assert process.returncode == 130 and "To go on, repeat the command." in errors
        assert not worker.is_running()

    arguments = {"laws": ["open_loop", "hangs.py"], "robots": 9}
    rows, calls = fill_folder(Path("out"), "two.yaml", **arguments)
    assert set(calls) == {"run"}
    assert rows == fill_folder(Path("fresh"), "two.yaml", **arguments)[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary latency", "--vary: expected KEY=V1,V2, such as latency=0.3,0.6, got 'latency'"),
        ("--robots 100,200", "--robots: put spaces between sizes, and no comma in '100,200'"),
    ],
)
def test_a_badly_written_list_gives_one_error_and_no_folder(words, message, capsys):
    assert main(["sweep", "two.yaml", *words.split()]) == 2
    assert capsys.readouterr().err == f"swarm-tasks: {message}\n"
    assert not Path("runs").exists()
