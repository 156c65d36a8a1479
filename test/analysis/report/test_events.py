"""The table of events, and the replay's frame for each of them."""

from dataclasses import replace

import pytest
from support.bags import Script, certified, grid

from swarm_tasks.analysis import analyze
from swarm_tasks.analysis.report import replay
from swarm_tasks.analysis.report.events import event_rows
from swarm_tasks.topics import Heartbeat

#: When robot a becomes busy or free in turn: between frames, between milliseconds, and at a tie.
CHANGES = (1.01, 2.0004, 3.25, 3.3, 7.43, 8.9999)


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    """A run of 10 s without poses. Robots b and c halt on their way, withdrawn at 5 s and 5.6 s."""
    script = Script(certified(grid([1, 2])), end=10)
    for time in sorted([*range(-2, 11), *CHANGES, 5.6]):
        is_busy = sum(change <= time for change in CHANGES) % 2
        script.heartbeat(time, Heartbeat("a", "r1", duty="busy" if is_busy else ""))
        for name, since in ("b", 5), ("c", 5.6):
            halted = Heartbeat(name, "r2", "halted", duty="withdrawn", away=True)
            script.heartbeat(time, halted if time >= since else Heartbeat(name, "r2", "travelling"))
    script.enable(9.5, False)
    return analyze(script.write(tmp_path_factory.mktemp("events") / "bag"))


def test_a_row_for_several_robots_has_the_time_of_the_last(analysis):
    rows = event_rows(analysis.metrics.run, analysis.summary, 100).rows
    assert (5.6, "withdrawn", "b and 1 more", "") in rows


def test_a_full_table_keeps_the_stops_and_leaves_out_routine_events(analysis):
    rows, omitted = event_rows(analysis.metrics.run, analysis.summary, 3)
    assert [row.kind for row in rows] == ["started", "withdrawn", "stopped"]
    assert (rows[-1].detail, omitted) == ("until the end", len(CHANGES))


@pytest.mark.browser
@pytest.mark.usefixtures("blank_figures")
def test_every_way_to_seek_shows_the_event_even_with_few_frames(
    analysis, page, tmp_path, monkeypatch
):
    monkeypatch.setattr(replay, "_TUNING", replace(replay._TUNING, max_frames=20))
    page.goto(analysis.save(tmp_path)[1].as_uri())
    page.select_option("#follow", label="a")
    read = """button => {
        button?.click();
        return ["clock", "followed"].map(id => document.getElementById(id).textContent);
    }"""
    buttons = page.locator("#events tr:has(td:text-is('a')) button").all()
    assert len(buttons) == len(CHANGES)
    for number, button in enumerate(buttons):
        expected = [button.text_content(), "a: serving r1" if number % 2 else "a: busy, serving r1"]
        assert button.evaluate(read) == expected
        page.fill("#scrub", f"{float(expected[0].removesuffix(' s')) / 10:g}")
        assert page.evaluate(read) == expected
    page.fill("#scrub", "0.73")
    assert page.evaluate(read) == ["7.3 s", "a: serving r1"]
    page.press("#scrub", "ArrowLeft")
    assert page.input_value("#scrub") == "0.729"

    page.select_option("#follow", label="c")
    _, text = page.locator("#events tr:has(td:text-is('withdrawn')) button").evaluate(read)
    assert text == "c: withdrawn, halted, at a position that was not recorded"
