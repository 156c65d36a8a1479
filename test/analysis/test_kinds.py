"""The results of scripted runs with kinds or priorities, which follow from the scripts."""

import csv
import math
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pytest import approx
from support.bags import Script, certified, grid
from support.mixed_bags import mixed_policy, relay_by_places
from support.tables import names, rows_by_name, table

from swarm_tasks.analysis import Comparison, analyze
from swarm_tasks.analysis.report.events import event_rows
from swarm_tasks.analysis.report.replay import Replay


def swap(trips=True, **options):
    """Returns a run in which r1 needs any robot and r2 a camera, and the robots begin reversed.

    With `trips`, the plain robot leaves r2 at 1 s, and the scout leaves r1 at 3 s.
    """
    script = Script(mixed_policy([(0, 1), (1, 0)], plain=1, scouts=1, **options), end=10)
    script.robot("p", 1, [(1, 0)] * trips, spot=(2.1, 1), kind="plain")
    script.robot("s", 0, [(3, 1)] * trips, spot=(1.9, 3), kind="scout")
    return script


@pytest.fixture(scope="module")
def swapped(tmp_path_factory):
    return analyze(swap().write(tmp_path_factory.mktemp("swap") / "bag"))


def test_the_right_head_counts_with_the_wrong_kinds_are_off_target(tmp_path):
    analysis = analyze(swap(trips=False).write(tmp_path / "bag"))
    summary = analysis.summary
    assert summary["final"] == summary["target"] == [1, 1]
    assert (summary["converged"], summary["misplaced"]) == (False, 1)
    assert summary["settling_time"] is summary["stretches"][0]["target_reached"] is None
    assert analysis.verdict().splitlines()[:2] == [
        "Missed the target: 1 of 2 robots misplaced at the end.",
        "The run ended with 1 place open: camera:1 in r2.",
    ]
    assert Replay(analysis.metrics.run, analysis.times[:1]).counts.tolist() == [[1, 0]]


def test_a_swap_settles_when_the_camera_is_in_its_place(swapped):
    summary = swapped.summary
    # The scout's first pose beyond the border is that at 5.5 s.
    assert (summary["settling_time_by_decision"], summary["settling_time"]) == (3, 5.5)
    assert (summary["converged"], summary["arrival_time"]) == (True, 7)
    assert [(each["robots"], each["open"]) for each in summary["places"]] == [
        ({"plain": 1}, {}),
        ({"scout": 1}, {}),
    ]
    assert [(k["robots"], k["moves"], k["distance"]) for k in summary["kinds"]] == [(1, 1, 4)] * 2
    assert swapped.robot_kinds == ("plain", "scout")
    assert swapped.kind_counts[[0, -1]].tolist() == [[[0, 1], [1, 0]], [[1, 0], [0, 1]]]


def test_the_baselines_know_the_kinds_or_are_left_out(swapped):
    summary, trip = swapped.summary, math.hypot(4.1, 1)
    assert summary["fewest_moves"] == 2  # head counts alone would need none
    assert summary["dispatcher"] == approx({"time": trip / 0.5, "distance": 2 * trip}, abs=1e-3)
    assert summary["shortest_time"] is None and "no central planner's time" in summary["notes"][0]


def test_a_fleet_that_fills_all_that_it_can_is_on_target(tmp_path):
    """No robot can fill the second place of r2, and the last plain robot fits no place."""
    script = Script(mixed_policy([(0, 1), (2, 0)], plain=2, scouts=1, priority=("r2",)), end=2)
    for name, kind, home in (("a", "plain", 0), ("b", "plain", 0), ("s", "scout", 1)):
        script.robot(name, home, kind=kind, pose="none")
    analysis = analyze(script.write(tmp_path / "bag"))
    summary = analysis.summary
    assert (summary["robots"], summary["target"], summary["final"]) == (3, [1, 1], [2, 1])
    assert analysis.verdict().splitlines()[:2] == [
        "Reached the target: 3 robots, none misplaced.",
        "These robots fill all that they can, and leave 1 place open: camera:1 in r2.",
    ]
    assert [each["rank"] for each in summary["places"]] == [None, 1]


@pytest.mark.parametrize("law", [certified, relay_by_places])
@pytest.mark.parametrize(("homes", "converged"), [((0, 1, 1), True), ((0, 0, 1), False)])
def test_too_few_robots_without_kinds_must_fill_the_priority_first(tmp_path, law, homes, converged):
    script = Script(law(replace(grid([2, 2]), fixed=(2, 2), priority=("r2",))), end=2)
    for name, home in zip("abc", homes, strict=True):
        script.robot(name, home, pose="none")
    summary = analyze(script.write(tmp_path / "bag")).summary
    assert (summary["target"], summary["converged"], summary["kinds"]) == ([1, 2], converged, [])
    assert [each["open"] for each in summary["places"]][not converged] == {"any": 1}


def test_only_a_robot_with_the_trait_staffs_a_place(tmp_path):
    script = Script(mixed_policy([None, (1, 0)], plain=1, scouts=1))
    script.robot("p", 1, kind="plain", pose="none")
    script.robot("s", 0, [(1, 1)], travel=4, kind="scout", pose="none")
    assert analyze(script.write(tmp_path / "bag")).summary["fully_staffed"] == 15 / 20


def test_a_shift_without_spares_needs_only_the_places_that_its_fleet_can_fill(tmp_path):
    script = Script(mixed_policy([(0, 1), (2, 0)], plain=2, scouts=1), end=2)
    for name, kind, home in (("a", "plain", 0), ("b", "plain", 0), ("s", "scout", 1)):
        script.robot(name, home, kind=kind, pose="none", duty="busy")
    staffing = analyze(script.write(tmp_path / "bag")).summary["staffing"]
    assert (staffing["share"], [each["needed"] for each in staffing["regions"]]) == (1, [[1], [1]])


def test_a_robot_counts_only_while_it_reports_a_kind_of_the_policy(tmp_path):
    script = swap()
    script.robot("old", 0, pose="none")
    script.robot("mended", 0, span=(-2, 3), kind="scuot", pose="none")
    script.robot("mended", 0, span=(4, 10), kind="scout", pose="none", instance="b")
    analysis = analyze(script.write(tmp_path / "bag"))
    assert analysis.kind_counts[[0, -1]].sum(axis=1).tolist() == [[1, 1], [1, 2]]
    warning = "robots that reported none of the kinds plain, scout count nowhere: old"
    assert warning in analysis.summary["warnings"]


def test_the_closest_pair_is_that_with_the_narrowest_gap_between_its_bodies(tmp_path):
    script = Script(mixed_policy([(0, 2), (2, 0)], plain=2, scouts=2), end=2)
    for name, x in (("a", 1), ("b", 1.3)):
        script.robot(name, 0, spot=(x, 2), kind="plain")
    for name, x in (("c", 1), ("d", 1.7)):
        script.robot(name, 1, spot=(x, 2), kind="scout")
    summary = analyze(script.write(tmp_path / "bag")).summary
    closest = summary["closest_approach"]
    assert (closest["robots"], closest["distance"], closest["gap"]) == (["c", "d"], 0.7, -0.1)
    assert "closer than the sum of the two robots' radii (0.8 m)" in summary["notes"][-1]


def test_other_traits_for_the_same_head_counts_are_a_retarget(tmp_path):
    script = swap()
    script.retarget(8, mixed_policy([(1, 0), (0, 1)], plain=1, scouts=1, priority=("r1",)))
    analysis = analyze(script.write(tmp_path / "bag"))
    stretches = analysis.summary["stretches"]
    assert [(each["began_with"], each["converged"]) for each in stretches] == [
        ("start", True),
        ("retarget", False),
    ]
    events = event_rows(analysis.metrics.run, analysis.summary, 99).rows
    assert [each.detail for each in events if each.kind == "new target"] == [
        "r1 camera:1, r2 1; priority: r1"
    ]


def test_a_run_begins_anew_when_the_swarm_gets_other_kinds(tmp_path):
    script = swap()
    script.drop(lambda _, topic: topic.endswith("/policy"))
    script.retarget(-2, certified(grid([1, 1])))
    script.retarget(2, script.policy)
    summary = analyze(script.write(tmp_path / "bag")).summary
    assert (summary["time_origin"], summary["settling_time_by_decision"]) == ("new kinds", 1)


def test_the_tables_hold_the_kinds_under_the_manuals_columns(swapped, tmp_path):
    tables = {
        path.name: list(csv.reader(path.read_text().splitlines()))
        for path in swapped.save_tables(tmp_path)
    }
    manual = rows_by_name(table("bags.md", "Tables of places and kinds"), "file")
    listed = {file: names(row["columns"]) for file, row in manual.items()}
    listed["kinds.csv"][1:] = swapped.summary["kinds"][0]
    assert {file: tables[file][0] for file in listed} == listed
    assert tables["places.csv"][2] == ["1", "r2", "", "camera", "1", "0"]
    assert ["2.0", "r1", "plain", "1", "0"] in tables["kind_counts.csv"]
    assert ["4.0", "r2", "1", "0", "1"] in tables["filled.csv"]
    keys = rows_by_name(table("bags.md", "The summary"), "key")
    for key in ("places", "kinds"):
        assert set(names(keys[key]["meaning"])) - {"null"} == swapped.summary[key][0].keys()


def test_runs_are_trials_of_one_group_only_with_the_same_kinds_and_priority(swapped, tmp_path):
    plain, scout = swapped.summary["kinds"]
    changes = {
        "a": {},
        "b": {},
        "first": {"priority": ["r2"]},
        "scouts": {"kinds": [plain | {"robots": 0}, scout | {"robots": 2, "moves": 7}]},
    }
    runs = {name: SimpleNamespace(summary=swapped.summary | each) for name, each in changes.items()}
    comparison = Comparison(runs)
    summary = comparison.summary
    assert [group["runs"] for group in summary["groups"]] == [["a", "b"], ["first"], ["scouts"]]
    lines = [" ".join(line.split()) for line in comparison.verdict().splitlines()]
    by_kind = lines[lines.index("Moves, by kind") :]
    assert by_kind[1] == "Law Run plain scout" and "relay, 2 scout scouts 1 7" in by_kind
    assert "relay, 1 plain, 1 scout, priority r2 first 1 1" in by_kind
    assert [path.name for path in comparison.save_tables(tmp_path)] == ["runs.csv", "kinds.csv"]
