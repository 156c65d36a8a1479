"""The staffing of scripted shifts, whose shares of the time follow from the scripts."""

import csv
from dataclasses import replace
from types import SimpleNamespace

import pytest
from pytest import approx
from support.bags import Script, certified, grid, three_rooms

from swarm_tasks.analysis import Comparison, analyze
from swarm_tasks.analysis.report.terms import format_share
from swarm_tasks.design import design_policy
from swarm_tasks.scenario.model import Charging
from swarm_tasks.topics import Heartbeat

CHARGING = Charging("r1", 0.2, 0.9)


def with_spares(fixed, robots=3):
    """Returns a policy for three rooms, of which the first holds the spares and the chargers."""
    scenario = replace(grid([1, 1, 1]), robots=robots, fixed=fixed, rest="r1", charging=CHARGING)
    return design_policy(scenario, "relay", search=False)


def add_robot(script, name, home, changes=(), trips=(), **options):
    """Adds a robot whose heartbeat takes the fields in `changes` from each of their times on."""
    before = len(script.messages)
    script.robot(name, home, trips, **options)
    script.messages[before:] = [m for m in script.messages[before:] if m[1] != script.topics.robots]
    changes = {-2: {}, **dict(changes)}
    for time in range(-2, int(script.end) + 1):
        fields = changes[max(start for start in changes if start <= time)]
        script.heartbeat(time, replace(Heartbeat(name, script.scenario.regions[home]), **fields))


def shares(summary):
    return {each["region"]: each["share"] for each in summary["staffing"]["regions"]}


@pytest.mark.parametrize(
    ("fields", "staffs"),
    [
        ({"duty": "busy"}, True),
        ({"duty": "charging", "region": ""}, True),  # it waits at its task for a replacement
        ({"duty": "charging", "region": "", "state": "travelling"}, False),
        ({"duty": "charging", "region": "", "level": 1, "message": "has no way to r1"}, False),
        ({"duty": "withdrawn", "region": "", "state": "halted"}, False),
        ({"duty": "out_of_order", "region": ""}, False),
        ({"state": "halted"}, False),
    ],
)
def test_only_a_robot_that_can_work_staffs_its_region(tmp_path, fields, staffs):
    script = Script(with_spares((0, 1, 1), robots=2))
    add_robot(script, "a", 1, {5: fields, 10: {}})
    add_robot(script, "b", 2)
    summary = analyze(script.write(tmp_path / "bag")).summary
    # The need stays at 1 although the target shrinks while a robot is not counted.
    assert shares(summary) == {"r2": 1 if staffs else 0.75, "r3": 1}
    assert summary["fully_staffed"] == shares(summary)["r2"]


@pytest.fixture(scope="module")
def retargeted_shift(tmp_path_factory):
    """Robot a enters r2 at 3.5 s, and is stopped from 8 to 10 s. From 12 s, r3 needs a robot too.

    Robot b enters r3 at 15.5 s, because the first pose beyond the border is recorded then.
    """
    script = Script(with_spares((0, 1, 0)))
    halted = {"region": "r2", "state": "halted"}
    changes = {1: {"region": "r2"}, 8: halted, 10: {"region": "r2"}}
    add_robot(script, "a", 0, changes, [(1, 1)], spot=(1.9, 1))
    script.robot("b", 0, [(12, 2)], spot=(1.9, 2))
    script.robot("spare", 0, spot=(1, 3))
    script.enable(8, False)
    script.enable(10, True)
    script.retarget(12, with_spares((0, 1, 1)))
    return analyze(script.write(tmp_path_factory.mktemp("shift") / "bag"))


def test_a_regions_share_is_of_the_time_in_which_it_needed_robots(retargeted_shift):
    summary = retargeted_shift.summary
    staffing = summary["staffing"]
    assert shares(summary) == approx({"r2": 14.5 / 20, "r3": 4.5 / 8})
    assert (staffing["share"], staffing["share_without_stops"]) == approx((11 / 20, 11 / 18), 1e-5)
    assert (staffing["first_time"], staffing["share_since"]) == approx((3.5, 11 / 16.5), 1e-5)
    assert staffing["regions"][1]["longest_vacancy"] == {"start": 12, "end": 15.5}
    assert [each["fully_staffed"] for each in summary["stretches"]] == approx(
        [6.5 / 12, 4.5 / 8], 1e-5
    )
    verdict = retargeted_shift.verdict()
    assert verdict.startswith("All regions were fully staffed for 55.0% of the time.")
    assert verdict.index("0, then 1") < verdict.index("Settled by decision")


def test_the_table_of_counts_has_the_staff_and_the_need(retargeted_shift, tmp_path):
    retargeted_shift.save_tables(tmp_path)
    rows = csv.DictReader((tmp_path / "counts.csv").read_text().splitlines())
    stopped = [(row["staff"], row["needed"]) for row in rows if row["time"] == "9.0"]
    assert stopped[1:] == [("0", "1"), ("0", "0")]


@pytest.mark.parametrize(
    ("charging", "duty", "is_shift"),
    [(None, "", False), (None, "withdrawn", False), (None, "busy", True), (CHARGING, "", True)],
)
def test_without_spares_only_charging_or_jobs_make_a_shift(tmp_path, charging, duty, is_shift):
    script = Script(certified(replace(grid([1, 1]), charging=charging, name="shift")), end=4)
    add_robot(script, "a", 0, {2: {"duty": duty}})
    add_robot(script, "b", 1)
    assert analyze(script.write(tmp_path / "bag")).summary["fully_staffed"] == (is_shift or None)


def test_a_robot_without_poses_staffs_its_region_only_once_it_has_arrived(tmp_path):
    script = Script(with_spares((0, 1, 0), robots=1))
    script.robot("a", 0, [(1, 1)], travel=4, pose="none")
    assert analyze(script.write(tmp_path / "bag")).summary["fully_staffed"] == 15 / 20


def test_shifts_are_compared_by_staffing_whoever_is_charging_at_the_end(retargeted_shift, tmp_path):
    def trial(law, share, robots):
        summary = retargeted_shift.summary | {"law": law, "fully_staffed": share, "robots": robots}
        return SimpleNamespace(summary=summary)

    runs = {f"a{k}": trial("certified", 0.5 + k / 100, 2 + k % 2) for k in range(7)}
    runs |= {f"b{k}": trial("relay", 0.9 + k / 100, 3) for k in range(7)}
    verdict = Comparison(runs).verdict()
    assert verdict.startswith("Share of the time fully staffed: 53.0% under certified, 93.0% under")
    assert "relay keeps the regions fully staffed for longer than certified" in verdict

    other = analyze(three_rooms().write(tmp_path / "bag"))
    mixed = Comparison({"shift": retargeted_shift, "other": other})
    assert mixed.verdict().startswith("2 of 2 runs") and "55.0%" in mixed.verdict()
    assert set(mixed.figures()) == {"errors", "costs", "staffing"}


def test_a_share_just_short_of_the_whole_time_is_not_shown_as_100_percent():
    assert (format_share(0.99999), format_share(1)) == ("99.9%", "100%")
