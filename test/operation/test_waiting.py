"""The two ways to run a command that waits."""

import contextlib
from types import SimpleNamespace

import pytest

from swarm_tasks.operation.waiting import BackgroundCommand, Wait, run_blocking


def command(arrived, log):
    """Waits 5 s for each of two messages, and logs which of them came."""
    with contextlib.ExitStack() as stack:
        stack.callback(log.append, "closed")
        log.append((yield Wait(lambda: "a" in arrived, 5)))
        log.append((yield Wait(lambda: "b" in arrived, 5)))


def test_each_timeout_counts_from_the_start_of_its_own_wait():
    arrived, log = set(), []
    running = BackgroundCommand(command(arrived, log))
    assert not running.poll(100)
    arrived.add("a")
    assert not running.poll(104) and not running.poll(108.9)
    assert running.poll(109) and log == [True, False, "closed"]


def test_a_cancelled_or_interrupted_command_closes_what_it_has_opened():
    log = []
    running = BackgroundCommand(command(set(), log))
    running.poll(0)
    running.cancel()
    with pytest.raises(KeyboardInterrupt):
        run_blocking(command(set(), log), SimpleNamespace(interrupted=True, spin=lambda *_: False))
    assert log == ["closed", "closed"]
