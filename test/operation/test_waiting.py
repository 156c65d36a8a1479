"""The two ways to run a command that waits."""

import contextlib
from types import SimpleNamespace

import pytest

from swarm_tasks.operation.waiting import BackgroundCommand, Wait, run_blocking


def command(arrived, log):
    """Waits 5 s for each of two messages, and returns which of them came."""
    with contextlib.ExitStack() as stack:
        stack.callback(log.append, "closed")
        return [(yield Wait(lambda: "a" in arrived, 5)), (yield Wait(lambda: "b" in arrived, 5))]


def test_each_timeout_counts_from_the_start_of_its_own_wait():
    arrived = set()
    running = BackgroundCommand(command(arrived, []))
    assert running.poll(100) is None
    arrived.add("a")
    assert running.poll(104) is running.poll(108.9) is None
    assert running.poll(109) == [True, False]


def test_a_cancelled_or_interrupted_command_closes_what_it_has_opened():
    log = []
    running = BackgroundCommand(command(set(), log))
    running.poll(0)
    running.cancel()
    with pytest.raises(KeyboardInterrupt):
        run_blocking(command(set(), log), SimpleNamespace(interrupted=True, spin=lambda *_: False))
    assert log == ["closed", "closed"]
