"""How stops and retargets are told. The expected times are those of the scripts."""

import pytest
from support.bags import Script, certified, grid, three_rooms

from swarm_tasks.analysis import analyze


def analyzed(script, folder, *changes):
    """Returns the analysis of a script with further changes of the enabled flag."""
    for time, enabled in changes:
        script.enable(time, enabled)
    return analyze(script.write(folder / "bag"))


def periods(results):
    return [(stop["start"], stop["end"]) for stop in results["stops"]]


def test_the_wait_for_the_first_start_and_a_stop_after_the_end_are_no_stops(tmp_path):
    analysis = analyzed(three_rooms(), tmp_path, (-1, False), (21, False))
    assert (analysis.summary["stops"], analysis.summary["stopped_time"]) == ([], 0)
    assert "stopped" not in analysis.verdict()
    assert "Times count from the run's start, when the swarm was first" in analysis.verdict()


def test_each_time_says_how_much_of_it_was_stopped(tmp_path):
    changes = (4, False), (6, True), (10, False), (12, True)
    verdict = analyzed(three_rooms(), tmp_path, *changes).verdict()
    assert verdict.splitlines()[1] == (
        "The swarm was stopped 2 times, for 4.0 s in all: "
        "from 4.0 s to 6.0 s, from 10.0 s to 12.0 s."
    )
    assert "Settled by decision  9.0 s after the start, including 2.0 s stopped" in verdict
    assert "Settled by position  11.5 s after the start, including 3.5 s stopped" in verdict
    assert "All standing still   13.0 s after the start, including 4.0 s stopped" in verdict


def test_a_stop_that_is_never_lifted_explains_a_missed_target(tmp_path):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0)
    script.robot("b", 0, spot=(1, 1))
    analysis = analyzed(script, tmp_path, (5, False))
    assert (periods(analysis.summary), analysis.summary["stopped_time"]) == ([(5, None)], 15)
    headline, stop, *_ = analysis.verdict().splitlines()
    assert headline.endswith("1 of 2 robots misplaced at the end, when the swarm was stopped.")
    assert "for 15.0 s, from 5.0 s to the end. It was still stopped when the run ended" in stop
    assert "but held by the stop" in analysis.verdict()


@pytest.mark.parametrize("stopped", [False, True])
def test_a_later_stretch_gives_both_clocks_and_its_part_of_a_stop(tmp_path, stopped):
    script = Script(certified(grid([1, 1])), end=30)
    script.robot("a", 0, [(16, 1)])
    script.robot("b", 0, [(1, 1)], spot=(2, 1))
    script.retarget(12, certified(grid([0, 2])))
    analysis = analyzed(script, tmp_path, *[(10, False), (15, True)][: 2 * stopped])
    first, second = analysis.summary["stretches"]
    assert (first["began_with"], second["began_with"]) == ("start", "retarget")
    assert (first["comparable"], second["comparable"]) == (True, not stopped)
    moment = "Settled by decision  at 16.0 s, 4.0 s after the retarget"
    assert moment + (", including 3.0 s stopped (" if stopped else " (") in analysis.verdict()
    if stopped:
        assert (periods(first), periods(second)) == ([(10, None)], [(12, 15)])
        assert (first["stopped_time"], second["stopped_time"]) == (2, 3)
        assert "still stopped" not in analysis.verdict()


def test_a_run_that_begins_during_a_stop_says_so(tmp_path):
    script = three_rooms()
    script.drop(lambda _, topic: topic.endswith("policy"))
    script.retarget(-2, certified(grid([1, 1], names="xy")))
    script.retarget(5, script.policy)
    analysis = analyzed(script, tmp_path, (4, False), (7, True))
    assert (periods(analysis.summary), analysis.summary["time_origin"]) == ([(0, 2)], "new regions")
    assert [event[:2] for event in analysis.metrics.run.events] == [(0, "stopped"), (2, "started")]


@pytest.mark.parametrize("cause", ["recorded late", "never started", "flag not recorded"])
def test_times_are_not_said_to_count_from_a_start_that_the_bag_lacks(tmp_path, cause):
    script = three_rooms(begin=5 if cause == "recorded late" else -2)
    dropped_from = {"recorded late": 99, "never started": 0, "flag not recorded": -99}[cause]
    script.drop(lambda time, topic: topic.endswith("enabled") and time >= dropped_from)
    analysis = analyzed(script, tmp_path)
    assert (analysis.summary["time_origin"], analysis.summary["stops"]) == ("recording", [])
    assert (analysis.summary["stopped_time"] is None) == (cause == "flag not recorded")
    assert "which is that of the recording" in analysis.verdict()
