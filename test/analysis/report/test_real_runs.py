"""The reports of real swarms in lock-step time, in Chromium.

The expected values come from the operator's script, and from what the simulator and the robots'
own topics showed during the run.
"""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from support.recorded_swarm import RecordedSwarm

from swarm_tasks.analysis import Comparison, analyze
from swarm_tasks.robot.communication import robot_channels

pytestmark = pytest.mark.browser

ROOMS = ("dock", "packing", "shelves")
FLOOR = """
robots: 4
regions:
  dock: {polygon: [[0, 0], [2, 0], [2, 2], [0, 2]]}
  packing: {polygon: [[2, 0], [4, 0], [4, 2], [2, 2]]}
  shelves: {polygon: [[4, 0], [6, 0], [6, 2], [4, 2]]}
initial: {dock: 4}
robot: {radius: 0.1, max_speed: 1}
control: {law: relay, max_rate: 2}
"""
#: An order takes up to two steps of the simulation to reach the recorder, in s.
DELAY = 0.35


def swarm_in(folder, text, duration, **options):
    (folder / "rooms.yaml").write_text(FLOOR + text)
    return RecordedSwarm(folder / "rooms.yaml", folder, duration, avoid="poses", **options)


def numbers(text):
    return [float(number) for number in re.findall(r"(\d+\.\d+) s", text)]


def open_report(page, result, folder):
    """Opens a report at a phone's width, which it must fit."""
    page.on("pageerror", lambda error: pytest.fail(str(error)))
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(result.save(folder)[1].as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def rows_of(page, table):
    """Returns the text of each cell of a table, by row."""
    read = "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(table).first.evaluate(read)


@pytest.fixture(scope="module")
def operated(tmp_path_factory):
    """A run that loses a robot, is stopped twice, and is retargeted during the second stop."""
    folder = tmp_path_factory.mktemp("operated")
    with swarm_in(folder, "target: {dock: 1, packing: 1, shelves: 2}", 31) as swarm:
        script = [
            (0.3, lambda: swarm.withdraw("robot_1")),
            (1, swarm.stop),
            (4, swarm.start),
            (20, swarm.stop),
            (21, lambda: swarm.retarget("dock=0 packing=2 shelves=1")),
            (23, swarm.start),
        ]
        swarm.record(script)
    return analyze(swarm.bag)


@pytest.mark.usefixtures("blank_figures")
def test_the_report_of_a_stopped_and_retargeted_run_tells_each_time(operated, page, tmp_path):
    open_report(page, operated, tmp_path)

    stops = page.inner_text("header #stops")
    assert numbers(stops) == approx([6, 1, 4, 20, 23], abs=DELAY)
    assert "stopped 2 times" in stops and "every measured time includes the stops" in stops
    assert page.inner_text("#stops b") in operated.verdict().splitlines()[1]

    first, second = (dict(rows_of(page, f"table.results >> nth={k}")) for k in range(2))
    events = rows_of(page, "#events table")
    for name in ("Settled by position", "All standing still"):
        listed = next(numbers(time)[0] for time, kind, *_ in events if kind == name.lower())
        assert re.match(r"[\d.]+ s after the start, including [\d.]+ s stopped", first[name])
        assert numbers(first[name])[:2] == approx([listed, 3], abs=DELAY)
    assert re.match(
        r"at [\d.]+ s, [\d.]+ s after the retarget, incl", second["Settled by position"]
    )
    from_start, from_retarget, stopped = numbers(second["Settled by position"])
    assert (from_start - from_retarget, stopped) == approx((21, 2), abs=DELAY)
    assert [f"{from_start:.1f} s", "settled by position"] in [row[:2] for row in events]
    assert "after the retarget" in second["Closest approach"]

    def jump(kind, nth=0):
        """Clicks an event's time, and returns what the replay says of the followed robot."""
        row = page.locator(f"#events tr:has(td:nth-child(2):text-is('{kind}'))").nth(nth)
        row.locator("button").dispatch_event("click")
        assert page.inner_text("#clock") == row.locator("button").text_content()
        return page.inner_text("#followed")

    page.select_option("#follow", label="robot_1")
    assert "withdrawn" in jump("withdrawn")
    page.select_option("#follow", label="robot_2")
    for nth in range(2):
        assert "halted" in jump("stopped", nth) and page.is_visible("#stopped")
        assert "halted" not in jump("started", nth + 1) and not page.is_visible("#stopped")
    assert "halted" not in jump("started")
    # No robot can have left the dock by the first stop, wherever it is bound for.
    assert re.fullmatch(r"robot_2: halted in dock, bound for (packing|shelves)", jump("stopped"))
    jump("new target")
    page.hover("#floor", position={"x": 230, "y": 20})  # the top right corner of packing
    assert page.get_attribute("#floor", "title") == "packing: 1 / 2"


def test_a_comparison_names_the_laws_and_uses_the_names_of_a_runs_report(operated, page, tmp_path):
    target = "target: {dock: 1, packing: 1, shelves: 2}"
    with swarm_in(tmp_path, target, 3, law="open_loop") as swarm:
        swarm.record()
    comparison = Comparison({"monday": operated, "tuesday": analyze(swarm.bag)})
    open_report(page, comparison, tmp_path / "comparison")

    for figure in ("#errors", "#costs"):
        labels = page.text_content(figure)
        assert "relay" in labels and "open_loop" in labels and "day" not in labels

    tables = [rows_of(page, f".runs table >> nth={k}") for k in range(3)]
    titles = [title for table in tables for title in table[0][2:]]
    assert len(set(titles)) == len(titles)
    assert {"Central planner's time (s)", "Central planner's moves"} < set(titles)
    monday = dict(zip(titles, (cell for table in tables for cell in table[1][2:]), strict=True))
    assert float(monday["Stopped (s)"]) == approx(6, abs=DELAY)
    assert (
        monday["Dispatcher's distance (m)"] == f"{operated.summary['dispatcher']['distance']:.1f}"
    )
    assert "were stopped: monday" in page.inner_text("header")

    terms = page.inner_text("#terms")
    assert "By decision: a robot counts in the region that it has chosen" in terms
    assert "Dispatcher:" in terms and "Central planner:" in terms
    verdict = operated.verdict()
    for name in ("Settled by decision", "Settled by position", "Moves", "Distance driven"):
        assert f"\n  {name}  " in verdict and any(title.startswith(name) for title in titles)


@pytest.fixture
def shift(tmp_path):
    """A shift's analysis, and for each 0.1 s whether packing and the shelves were truly staffed."""
    text = """
target: {packing: 2, shelves: 1, dock: rest}
charging: {region: dock, below: 60%, until: 90%, wait: 5}
"""
    tasks, staffed = {}, []
    with swarm_in(tmp_path, text, 35, battery_life=50) as swarm:
        simulator = swarm.simulator

        def watch(_):
            staff = [0] * len(ROOMS)
            poses = simulator.bodies.poses()
            for robot in simulator.observer.roster.robots():
                if robot.state != "halted" and tasks.get(robot.name) in ROOMS:
                    staff[int(poses[robot.name][0] // 2)] += 1
            staffed.append((staff[1] >= 2, staff[2] >= 1))

        for name in (f"robot_{number}" for number in range(1, 5)):
            channel = robot_channels.task(name)
            simulator.runtime.link.subscribe(channel, lambda task, n=name: tasks.update({n: task}))
        swarm.record([(15, swarm.stop), (18, swarm.start)], watch)
    return SimpleNamespace(analysis=analyze(swarm.bag), staffed=np.array(staffed))


@pytest.mark.slow
def test_the_report_of_a_shift_leads_with_the_share_of_the_time_fully_staffed(
    shift, page, tmp_path
):
    assert shift.analysis.summary["duty"]["charging"]["robots"]
    open_report(page, shift.analysis, tmp_path / "out")

    expected = [*shift.staffed.mean(axis=0), shift.staffed.all(axis=1).mean()]
    _, *rows = rows_of(page, "#staffed table")
    assert [row[:2] for row in rows] == [["packing", "2"], ["shelves", "1"], ["all at once", ""]]
    shares = [float(row[2].rstrip("%")) / 100 for row in rows]
    assert shares == approx(expected, abs=0.015) and 0.2 < shares[-1] < 0.9

    headline = f"All regions were fully staffed for {rows[-1][2]} of the time"
    assert page.inner_text("h1") == headline
    assert shift.analysis.verdict().startswith(headline)
    assert f"packing: {rows[0][2]}" in page.text_content("#verdict figure#staffing")
    assert "Settled" not in page.inner_text("#verdict")
    assert page.locator("#staffing svg").bounding_box()["width"] < 390
