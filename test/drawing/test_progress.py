"""Tests the progress output of commands with slow stages."""

import io
import queue
from types import SimpleNamespace

from swarm_tasks.drawing.progress import StageDisplay


def test_the_current_stage_is_printed_periodically():
    lines = queue.Queue()
    display = StageDisplay(SimpleNamespace(write=lines.put, flush=bool), period=0.001)
    display.begin("reading")
    with display:
        assert [lines.get(timeout=60).split(" s, ")[1] for _ in range(2)] == ["reading\n"] * 2
        display.begin("drawing")
        # One more line about the old stage may be in the middle of being written.
        later = [lines.get(timeout=60) for _ in range(lines.qsize() + 2)]
        assert later[-1].endswith("drawing\n")


def test_a_command_that_ends_within_the_period_prints_nothing():
    with StageDisplay(stream := io.StringIO(), period=1000) as display:
        display.begin("reading")
    assert stream.getvalue() == ""
