"""Types the tutorial's commands into terminals, as written. This runs in real time, for minutes.

The robot's launch files need the launch system, so bringup/test_launch_files.py runs those lines.
"""

import json
import sys
import time
import urllib.request

import pytest
from support.console import give, shows
from support.manual import ROOT, tutorial
from support.tables import section, tables_in

from swarm_tasks.bringup.isolation import private_domain

pytest.importorskip("rclpy")
pytest.importorskip("pexpect")

from support.terminal import Terminal

pytestmark = pytest.mark.tutorial
ADDRESS = r"http://127\.0\.0\.1:\d+/\S*(?=\s)"
#: The time between two runs of `swarm-tasks status`, in s. Each costs a second of CPU time.
POLL_PERIOD = 3


@pytest.fixture
def terminal(tmp_path):
    """Provides a function that opens a terminal in a stand-in for an installed checkout."""
    for name in ("Makefile", "setup.py", "constraints", "examples"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    opened = []

    def open_terminal():
        opened.append(Terminal(tmp_path, BROWSER="true", ROS_HOME=str(tmp_path / "ros")))
        return opened[-1]

    yield open_terminal
    for opened_terminal in opened:
        opened_terminal.close()


def fetch(address):
    with urllib.request.urlopen(address) as response:
        return response.read().decode()


def wait_for_status(terminal, until, terminal_to_drain=None):
    """Runs `swarm-tasks status` until its result satisfies `until`, and returns that result.

    Meanwhile it reads the output of `terminal_to_drain`, so that the program there does not block.
    """
    deadline = time.monotonic() + 240
    while True:
        terminal.status("swarm-tasks status --json > status.json")
        state = json.loads((terminal.folder / "status.json").read_text())
        if until(state):
            return state
        assert time.monotonic() < deadline, state
        if terminal_to_drain:
            terminal_to_drain.read(POLL_PERIOD)


def test_the_first_demo_serves_its_view_and_reaches_the_target(terminal):
    [[demo]] = tutorial("1. Run a swarm")
    first = terminal()
    assert "<canvas" in fetch(first.start(demo, ADDRESS))
    assert first.prompt() == 0, first.shell.before[-3000:]
    assert "Reached the target: 20 robots" in first.shell.before


def test_a_swarm_on_a_custom_floor_follows_orders_and_gets_a_report(terminal, tmp_path, page):
    [*init, edit], [demo] = tutorial("2. Put it on your own floor")
    [status_commands] = tutorial("3. Change the target, and lose a robot")
    [[report]] = tutorial("4. Read the report")
    first, second = terminal(), terminal()
    assert "4 zones and 12 robots" in first.run(*init)
    assert "Save" in fetch(first.start(edit, ADDRESS))
    assert first.interrupt() == 0
    page.goto(first.start(demo, ADDRESS))

    def wait_for_counts(*counts):
        """Closes the console meanwhile, since drawing it would take CPU time from other tests."""
        address = page.url
        page.goto("about:blank")
        wait_for_status(
            second, lambda state: state.get("on_target") and state["counts"] == list(counts), first
        )
        page.goto(address)

    shows(page, "#headline", "Spreading|on their way")
    assert "12 robots, enabled" in second.run(*status_commands)
    wait_for_counts(3, 3, 3, 3)
    for row in tables_in(section("tutorial.md", "3. Change the target, and lose a robot"))[0]:
        region, amount = (cell.strip("`") for cell in row.values())
        page.get_by_label(f"New target of {region}").fill(amount)
    give(page, "Apply", "12 of 12 robots confirm")
    wait_for_counts(4, 4, 2, 2)
    page.fill("#search", "room_2")
    page.locator("#robots .robot").first.click()
    give(page, "Withdraw", "1 of 1 robots confirm")
    give(page, "Stop", "stopped: 12 of 12 robots confirm")
    give(page, "Start", "started: 12 of 12 robots confirm")
    wait_for_counts(3, 4, 2, 2)
    assert first.interrupt() == 0, first.shell.before[-3000:]

    verdict = first.run(report)
    for line in ("Settled by position", "All standing still", "too few moves to tell", "no ratios"):
        assert line in verdict
    assert "fully staffed" in verdict and "The swarm was stopped for" in verdict
    summary = json.loads((tmp_path / "runs/my_floor/summary.json").read_text())
    assert [stretch["comparable"] for stretch in summary["stretches"]] == [True, False]
    assert (summary["final"], summary["contacts"]) == ([3, 4, 2, 2], 0)
    for name in ("report.html", "results/replay.gif", "results/figures/counts.pdf"):
        assert (tmp_path / "runs/my_floor" / name).stat().st_size


def test_the_rehearsal_with_one_robot_reaches_the_target(terminal):
    [domain, *node_commands], [doctor, start], stop_commands = tutorial("Rehearse it")
    first = terminal()
    with private_domain() as free_domain:
        first.run(
            "source .venv/bin/activate", domain.replace("77", str(free_domain)), *node_commands
        )
        wait_for_status(first, lambda state: state["robots"] and state["law"])
        assert first.status(doctor) == 1 and "swarm-tasks start" in first.shell.before
        assert "1 of 1 robots confirm" in first.run(start)
        assert wait_for_status(first, lambda state: state["on_target"])["counts"] == [0, 1]
        assert "Traceback" not in first.run(*stop_commands, "wait")
