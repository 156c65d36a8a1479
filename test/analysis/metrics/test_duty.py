"""Tests of how robots' duties appear in the events, the summary and the report."""

from dataclasses import replace

import pytest
from support.bags import Script, certified, grid

from swarm_tasks.analysis import analyze
from swarm_tasks.analysis.report.replay import Replay
from swarm_tasks.topics import ERROR, Heartbeat


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    """Robot b is busy from 2 to 6 s, out of order from 8 to 11 s, and charging from 15 s on."""
    script = Script(certified(grid([1, 1], placed=False)))
    script.robot("a", 0)
    free = Heartbeat("b", "r2", policy=script.policy.id)
    broken = replace(free, region="", state="halted", level=ERROR, message="pose jumped")
    heartbeats = {
        -2: free,
        2: replace(free, duty="busy"),
        6: free,
        8: replace(broken, duty="out_of_order"),
        11: replace(free, region="r1"),
        15: replace(free, region="", duty="charging"),
    }
    for time in range(-2, 21):
        script.heartbeat(time, heartbeats[max(start for start in heartbeats if start <= time)])
    return analyze(script.write(tmp_path_factory.mktemp("duty") / "bag"))


def test_duty_changes_are_events_and_do_not_count_as_lost_robots(analysis, tmp_path):
    analysis.save_tables(tmp_path)
    assert (tmp_path / "events.csv").read_text().splitlines()[2:] == [
        "2.0,busy,b,",
        "6.0,free,b,no longer busy",
        "8.0,out of order,b,pose jumped",
        "11.0,free,b,no longer out of order",
        "15.0,charging,b,",
    ]
    summary = analysis.summary
    assert (summary["lost"], summary["joined"], summary["robots"]) == (0, 0, 1)
    assert summary["warnings"] == [] and "not counted: b" in summary["notes"][-1]


@pytest.mark.usefixtures("blank_figures")
def test_the_summary_and_the_report_list_the_robots_and_time_of_each_duty(analysis, tmp_path):
    duties = analysis.summary["duty"]
    times = {duty: totals["time"] for duty, totals in duties.items()}
    assert times == {"busy": 4, "charging": 5, "withdrawn": 0, "out_of_order": 3}
    assert (duties["busy"]["robots"], duties["withdrawn"]["robots"]) == (["b"], [])
    assert "Out of order  3 s in total (b)" in analysis.verdict()
    assert Replay(analysis.metrics.run, [3, 7, 9, 16]).duties[:, 1].tolist() == [1, 0, 4, 2]
    analysis.save(tmp_path)
    assert "<h2>Duty</h2>" in (tmp_path / "report.html").read_text()
