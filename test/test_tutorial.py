"""The tutorial, typed into terminals as it is written. It runs in real time, for minutes.

The robot's launch files need the launch system, so bringup/test_launch_files.py runs those lines.
"""

import json
import sys
import time
import urllib.request

import pytest
from support.manual import ROOT, tutorial

from swarm_tasks import analyze
from swarm_tasks.bringup.isolation import private_domain

pytest.importorskip("rclpy")
pytest.importorskip("pexpect")

from support.terminal import Terminal

pytestmark = pytest.mark.tutorial
ADDRESS = r"http://127\.0\.0\.1:\d+/\S*(?=\s)"


@pytest.fixture
def terminal(tmp_path):
    """Opens one in a checkout that `make` has installed."""
    for name in ("Makefile", "setup.py", "constraints", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    opened = []

    def another():
        opened.append(Terminal(tmp_path, BROWSER="true", ROS_HOME=str(tmp_path / "ros")))
        return opened[-1]

    yield another
    for each in opened:
        each.close()


def page(address):
    with urllib.request.urlopen(address) as answer:
        return answer.read().decode()


def status(terminal, until, watching=None):
    """Ask until the answer will do."""
    deadline = time.monotonic() + 240
    while True:
        terminal.status("swarm-tasks status --json > status.json")
        if until(answer := json.loads((terminal.folder / "status.json").read_text())):
            return answer
        assert time.monotonic() < deadline, answer
        if watching:
            watching.read()


def test_run_a_swarm(terminal):
    [[demo]] = tutorial("1. Run a swarm")
    first = terminal()
    assert "<canvas" in page(first.start(demo, ADDRESS))
    assert first.prompt() == 0, first.shell.before[-3000:]
    assert "Reached the target: 20 robots" in first.shell.before


def test_a_floor_of_ones_own_its_orders_and_its_report(terminal, tmp_path):
    [*init, edit], [demo] = tutorial("2. Put it on your own floor")
    joining, [retarget], [withdraw] = tutorial("3. Change the target, and lose a robot")
    [[report]] = tutorial("4. Read the report")
    first, second = terminal(), terminal()
    assert "4 zones and 12 robots" in first.run(*init)
    assert "Save" in page(first.start(edit, ADDRESS))
    assert first.interrupt() == 0
    first.start(demo, "travelling")

    def arrived(*counts):
        status(second, lambda now: now.get("on_target") and now["counts"] == list(counts), first)

    assert "12 robots, enabled" in second.run(*joining)
    arrived(3, 3, 3, 3)
    assert "12 of 12 robots confirm" in second.run(retarget)
    arrived(4, 4, 2, 2)
    so_far = analyze(tmp_path / "runs/my_floor")  # in place of a click
    in_room_2 = so_far.robots[so_far.decisions(so_far.times[-1])[0].tolist().index(1)]
    second.run(withdraw.replace("robot_1", in_room_2))
    arrived(3, 4, 2, 2)
    assert first.interrupt() == 0, first.shell.before[-3000:]

    verdict = first.run(report)
    for line in ("Settled by position", "All standing still", "too few moves to tell", "no ratios"):
        assert line in verdict
    summary = json.loads((tmp_path / "runs/my_floor/summary.json").read_text())
    assert [stretch["comparable"] for stretch in summary["stretches"]] == [True, False]
    assert (summary["final"], summary["contacts"]) == ([3, 4, 2, 2], 0)
    for name in ("report.html", "results/replay.gif", "results/figures/counts.pdf"):
        assert (tmp_path / "runs/my_floor" / name).stat().st_size


def test_rehearse_one_robot(terminal):
    [domain, *parts], [doctor, start], ending = tutorial("Rehearse it")
    first = terminal()
    with private_domain() as free:
        first.run("source .venv/bin/activate", domain.replace("77", str(free)), *parts)
        status(first, lambda now: now["robots"] and now["law"])
        assert first.status(doctor) == 1 and "swarm-tasks start" in first.shell.before
        assert "1 of 1 robots confirm" in first.run(start)
        assert status(first, lambda now: now["on_target"])["counts"] == [0, 1]
        assert "Traceback" not in first.run(*ending, "wait")
