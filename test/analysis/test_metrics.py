"""Tests of a run's summary. The expected values follow from the scripts, such as `three_rooms`."""

import json
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from support.bags import EPOCH, Script, by_the_law, certified, grid, pose_message, three_rooms

from swarm_tasks.analysis import analyze, recording
from swarm_tasks.bags.messages import ODOMETRY, POSE_TYPES, STATUS, STRING
from swarm_tasks.control.laws.paper import OpenLoop, Proportional
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.topics import ERROR, WARN, Health, Heartbeat


@pytest.fixture
def analyze_script(tmp_path):
    """Returns a function that writes a script as a bag and analyses that bag."""
    return lambda script: analyze(script.write(tmp_path / f"bag{len(list(tmp_path.iterdir()))}"))


def test_a_scripted_run_gives_its_known_results(analyze_script):
    summary = analyze_script(three_rooms()).summary
    (stretch,) = summary["stretches"]
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert (summary["regions"], summary["robots"]) == (["r1", "r2", "r3"], 4)
    assert summary["target"] == summary["final"] == summary["final_by_decision"] == [1, 1, 2]
    assert summary["converged"] is True
    assert (summary["moves"], summary["fewest_moves"], summary["moves_after_target"]) == (5, 5, 0)
    assert summary["settling_time_by_decision"] == stretch["target_reached"] == 9
    assert summary["settling_time"] == 11.5  # d crosses the border at 11.1 s; poses come at 2 Hz
    assert stretch["travel_time"] == {"samples": 5, "median": 4, "p95": 4, "max": 4}
    assert (summary["distance"], stretch["distance_per_robot"]["max"]) == (20, 8)
    assert summary["closest_approach"]["distance"] == 0.5
    assert summary["closest_approach"]["robots"] == ["a", "b"]
    moves = {(edge["source"], edge["target"]): edge["moves"] for edge in stretch["edges"]}
    assert moves == {("r1", "r2"): 3, ("r2", "r1"): 0, ("r2", "r3"): 2, ("r3", "r2"): 0}
    # In r1, a serves for 20 s, and the others for 1, 2 and 3 s.
    assert stretch["edges"][0]["observed_rate"] == approx(3 / 26, abs=1e-6)
    assert summary["warnings"] == summary["losses"] == summary["notes"] == []


def test_the_arrays_distinguish_counts_by_decision_and_by_position(analyze_script):
    analysis = analyze_script(three_rooms())
    row = np.searchsorted(analysis.times, 2.5)
    assert analysis.counts[row].tolist() == [2, 2, 0]
    assert analysis.counts_by_position[row].tolist() == [4, 0, 0]
    assert analysis.decisions([2.5]).tolist() == [[0, 1, 1, 0]]
    assert analysis.poses([2.25])[0, 1] == approx([3.15, 1.0, 0.0])
    assert analysis.mean_field[0].tolist() == [4, 0, 0]
    assert analysis.mean_field.sum(axis=1) == approx(4)


def test_a_robot_still_on_its_way_has_not_reached_the_target(analyze_script):
    summary = analyze_script(three_rooms(end=10)).summary
    assert (summary["final_by_decision"], summary["final"]) == ([1, 1, 2], [1, 2, 1])
    assert (summary["converged"], summary["settling_time"]) == (False, None)


def test_a_robot_whose_poses_stop_counts_at_its_last_pose_with_a_note(analyze_script):
    script = three_rooms()
    script.drop(lambda time, topic: topic == "/d/odom" and time > 1)
    summary = analyze_script(script).summary
    assert summary["final"] == [2, 1, 1]
    assert "(d among them) end before their last move" in summary["notes"][0]


def test_moves_after_the_target_are_counted_and_delay_settling(analyze_script):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, pose="none")
    script.robot("b", 0, [(1, 1), (6, 0), (11, 1)], pose="none")
    summary = analyze_script(script).summary
    assert (summary["moves"], summary["moves_after_target"], summary["settling_time"]) == (3, 2, 11)
    assert summary["final_by_position"] is summary["distance"] is None


def test_each_target_has_a_stretch_of_its_own(analyze_script):
    script = Script(certified(grid([1, 1])), end=30)
    script.robot("a", 0, [(14, 1)])
    script.robot("b", 0, [(1, 1)], spot=(2, 1))
    script.retarget(5, script.policy)  # a repeat is no change
    script.retarget(12, certified(grid([0, 2])))
    summary = analyze_script(script).summary
    keys = ("start", "end", "initial", "target", "moves", "settling_time_by_decision", "distance")
    assert [[stretch[key] for key in keys] for stretch in summary["stretches"]] == [
        [0, 12, [2, 0], [1, 1], 1, 1, 4],
        [12, 30, [1, 1], [0, 2], 1, 2, 4],
    ]
    assert (summary["target"], summary["settling_time_by_decision"]) == ([0, 2], 14)


def test_the_time_under_other_regions_is_skipped_with_a_note(analyze_script):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0)
    script.robot("b", 1)
    script.drop(lambda _, topic: topic.endswith("policy"))
    script.retarget(-2, certified(grid([1, 1, 1], names="xyz")))
    script.retarget(8, script.policy)
    summary = analyze_script(script).summary
    assert (summary["duration"], summary["converged"]) == (12, True)
    assert "first 8 s had other regions" in summary["notes"][0]


def test_the_target_follows_robots_lost_and_joined(analyze_script):
    script = Script(certified(grid([1, 1])))
    script.robot("stays", 0)
    script.robot("dies", 0, span=(-2, 4))
    script.robot("late", 1, span=(12, 20))
    analysis = analyze_script(script)
    assert [analysis.summary[key] for key in ("lost", "joined", "robots")] == [1, 1, 2]
    sizes = analysis.target[np.searchsorted(analysis.times, [8.9, 9.1, 12.1])].sum(axis=1)
    assert sizes.tolist() == [2, 1, 2]  # forgotten 5 s after its last heartbeat
    assert "1 of the 3 robots" in analysis.summary["warnings"][0]


def test_the_mean_field_restarts_when_the_swarm_size_changes(analyze_script):
    script = Script(certified(grid([2, 2]), gain=0.5), end=60)
    for name, home in zip("abc", (0, 0, 1), strict=True):
        script.robot(name, home, pose="none")
    script.robot("lost", 1, pose="none", span=(-2, 4))
    script.robot("lost_too", 0, pose="none", span=(-2, 4))
    analysis = analyze_script(script)
    assert analysis.mean_field.sum(axis=1) == approx(analysis.counts.sum(axis=1))
    assert analysis.mean_field[[0, -1]] == approx(np.array([[3, 2], [2, 1]]))


def test_robots_that_only_the_recorder_missed_are_neither_joined_nor_lost(analyze_script):
    script = Script(certified(grid([2, 2])))
    script.robot("early", 0)
    script.robot("new", 0, spot=(1, 1), span=(4, 20))
    script.robot("found_late", 1)
    script.robot("missed", 1, spot=(1, 1))
    script.counter()
    heartbeats = [m for m in script.messages if m[1] == script.topics.robots]
    for name, start, end in (b"found_late", -2, 7), (b"missed", 9, 17):
        lost = {m for m in heartbeats if name in m[3] and start <= m[0] / 1e9 - EPOCH < end}
        script.messages = [m for m in script.messages if m not in lost]
    analysis = analyze_script(script)
    assert (analysis.summary["joined"], analysis.summary["lost"]) == (1, 0)
    assert analysis.summary["stretches"][0]["initial"] == [1, 2]
    assert "found 1 of the robots late (found_late among them)" in analysis.summary["notes"][0]
    assert "× a" not in analysis.verdict() and "there are no ratios" in analysis.verdict()


def test_a_robot_that_the_counter_lost_too_is_lost_and_joins_again(analyze_script):
    script = Script(certified(grid([1, 1])))
    script.robot("stays", 0)
    for span in (-2, 4), (14, 20):
        script.robot("away", 1, span=span)
    script.counter()
    assert [analyze_script(script).summary[key] for key in ("lost", "joined")] == [1, 1]


def test_ratios_to_the_baselines_need_a_reached_target_and_survive_a_later_stop(analyze_script):
    finished = three_rooms()
    finished.enable(18, False)
    assert (
        "5 changes of region (1.00 × a central planner's 5)" in analyze_script(finished).verdict()
    )
    verdict = analyze_script(three_rooms(end=8)).verdict()
    assert (
        "4 changes of region (a central planner needs 5 for the original job" in verdict
        and "× a" not in verdict
    )


def test_a_stop_before_the_last_robot_has_parked_leaves_no_ratios_to_the_baselines(analyze_script):
    script = three_rooms()
    script.enable(12, False)
    script.enable(12.5, True)
    analysis = analyze_script(script)
    assert analysis.summary["settling_time"] < 12 < analysis.summary["arrival_time"]
    assert analysis.summary["converged"] and "× a" not in analysis.verdict()


@pytest.mark.usefixtures("blank_figures")
def test_a_missing_baseline_gets_a_note_with_the_cause(analyze_script, tmp_path):
    script = three_rooms()
    script.drop(lambda _, topic: topic == "/d/odom")
    analysis = analyze_script(script)
    why = "cannot be compared with the dispatcher: 1 of the robots have no poses"
    assert analysis.summary["dispatcher"] is None and why in analysis.summary["notes"][-1]
    assert why in analysis.save(tmp_path / "out")[1].read_text()


def test_the_planners_shortest_time_is_computed_even_for_a_large_graph(analyze_script):
    script = Script(certified(grid([0] * 120 + [1], columns=11, placed=False)), end=1)
    script.robot("a", 0, pose="none")
    assert len(script.scenario.edges) > 400
    assert analyze_script(script).summary["shortest_time"] > 20 / script.scenario.control.max_rate


def test_a_robot_with_no_region_is_not_counted(analyze_script):
    script = three_rooms()
    for time in range(-2, 21):
        script.heartbeat(time, Heartbeat("stray", "", "halted", ERROR, "no pose"))
    summary = analyze_script(script).summary
    assert (summary["robots"], summary["converged"]) == (4, True)
    assert "stray still reported a problem at the end: no pose" in summary["warnings"]
    assert [(fault["code"], fault["reported_by"]) for fault in summary["faults"]] == [
        ("no_pose", ["stray"])
    ]


@pytest.mark.parametrize("simulated", [False, True])
def test_a_real_robot_is_left_out_only_if_the_run_is_simulated(analyze_script, simulated):
    script = Script(certified(grid([1, 0], placed=False)).with_simulated_flag(simulated), end=5)
    script.robot("robot_1", 0, pose="none")
    for time in range(-2, 6):
        script.heartbeat(time, Heartbeat("tb", "", "halted", ERROR, "no pose", real=True))
    summary = analyze_script(script).summary
    assert bool(summary["faults"]) is not simulated
    assert any("left out: tb" in note for note in summary["notes"]) is simulated


def test_no_robot_is_lost_when_the_recording_outlasts_the_swarm(analyze_script):
    script = three_rooms()
    for time in range(60):
        script.health(time, Health("recorder"))
    summary = analyze_script(script).summary
    assert (summary["duration"], summary["lost"], summary["converged"]) == (20, 0, True)


def test_a_gap_in_the_recording_loses_no_robot_and_no_move(analyze_script):
    script = three_rooms()
    script.drop(lambda time, _: 1.5 < time < 12)
    summary = analyze_script(script).summary
    assert (summary["lost"], summary["moves"], summary["follows_law"]) == (0, 5, True)
    assert summary["losses"] == ["nothing was recorded from 2 s to 12 s"]


def test_moves_are_counted_across_a_restart_but_giving_up_is_no_move(analyze_script):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, [(1, 1)], span=(-2, 8), pose="none")
    script.robot("a", 1, [(11, 0)], span=(9, 16), pose="none", instance="b")
    script.heartbeat(17, Heartbeat("a", "r2", instance="b", moves=1, pose="none"))
    summary = analyze_script(script).summary
    assert (summary["moves"], summary["final"], summary["lost"]) == (2, [0, 1], 0)


def test_heartbeats_with_only_a_name_and_a_region_can_be_analysed(analyze_script):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, minimal=True)
    script.robot("b", 0, [(1, 1)], spot=(1.9, 1), minimal=True)
    summary = analyze_script(script).summary
    assert (summary["moves"], summary["converged"]) == (1, True)
    assert summary["stretches"][0]["travel_time"]["median"] == 2.5  # until its first pose in r2


def test_a_recording_that_began_late_notes_the_earlier_moves(analyze_script):
    summary = analyze_script(three_rooms(begin=5)).summary
    assert (summary["moves"], summary["joined"], summary["settling_time_by_decision"]) == (2, 0, 4)
    assert summary["notes"] == ["3 moves were made before the recording began"]


def test_a_move_received_just_before_the_start_belongs_to_the_run(analyze_script):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, pose="none")
    script.robot("b", 0, [(-0.01, 1)], pose="none")
    summary = analyze_script(script).summary
    assert (summary["moves"], summary["stretches"][0]["initial"]) == (1, [2, 0])


def test_a_swarm_that_was_never_started_gets_a_warning(analyze_script):
    script = Script(certified(grid([1, 1])), end=3)
    script.robot("a", 0)
    script.robot("b", 0, spot=(1, 1))
    script.drop(lambda time, topic: topic.endswith("enabled") and time >= 0)
    summary = analyze_script(script).summary
    assert not summary["converged"]
    assert "never started" in summary["warnings"][0]


@pytest.mark.parametrize("kind", sorted(POSE_TYPES))
def test_poses_of_any_type_are_put_in_the_shared_frame(analyze_script, kind):
    script = Script(certified(grid([0, 1])), end=6)
    script.robot("a", 0, [(1, 1)], pose_type=kind, pose="/mocap/a", origin=(30.0, -7.0, 2.0))
    analysis = analyze_script(script)
    assert analysis.poses([0, 6])[:, 0] == approx(np.array([[2, 2, 0], [6, 2, 0]]), abs=1e-5)
    assert analysis.summary["final_by_position"] == [0, 1]


def test_poses_are_matched_by_stamp_rather_than_by_receipt(analyze_script):
    script = Script(certified(grid([0, 2])), end=8)
    script.robot("ahead", 0, [(1, 1)], spot=(2.3, 2), pose_lag=0.3)  # by receipt the two coincide
    script.robot("behind", 0, [(1, 1)], spot=(2.0, 2))
    assert analyze_script(script).summary["closest_approach"]["distance"] == approx(0.3)


def test_robots_with_clocks_of_their_own_are_matched_by_receipt(analyze_script):
    script = Script(certified(grid([1, 1])), end=8)
    script.robot("a", 0, [(1, 1)], spot=(2, 2))
    script.robot("b", 1, spot=(1, 2.25))
    script.drop(lambda _, topic: topic == "/b/odom")
    for time in np.arange(-2, 8, 0.5):
        script.publish(time, "/b/odom", ODOMETRY, pose_message(ODOMETRY, 100 + time, 5, 2.25, 0))
    closest = analyze_script(script).summary["closest_approach"]
    assert (closest["distance"], closest["time"]) == (0.25, 4)


def test_a_closest_approach_between_two_recorded_poses_is_found(analyze_script):
    script = Script(certified(grid([1, 1])), end=8)
    script.robot("a", 0, [(1, 1)], spot=(2.0, 2.0))
    script.robot("b", 1, [(1, 0)], spot=(2.5, 2.03))  # 0.5 m apart at 3 s, and again at 3.5 s
    analysis = analyze_script(script)
    closest = analysis.summary["closest_approach"]
    assert (closest["distance"], closest["time"], closest["pose_interval"]) == (0.03, 3.25, 0.5)
    assert closest["uncertainty"] == approx(2 * math.hypot(1, 3) * 0.5**2 / 8, abs=1e-4)
    assert "± 0.198 m, because poses are 0.5 s apart" in analysis.verdict()


def test_noise_adds_no_distance_and_downsampling_keeps_the_last_pose(analyze_script, monkeypatch):
    monkeypatch.setattr(recording, "_TUNING", replace(recording._TUNING, max_poses=40))
    script, rng = Script(certified(grid([1, 0])), end=10), np.random.default_rng(0)
    script.robot("a", 0)
    script.drop(lambda _, topic: topic == "/a/odom")
    for time in np.arange(0, 10, 0.01):
        x, y = rng.normal(2, 0.001, 2)
        script.publish(time, "/a/odom", ODOMETRY, pose_message(ODOMETRY, EPOCH + time, x, y, 0.5))
    analysis = analyze_script(script)
    assert analysis.summary["distance"] == 0
    assert analysis.poses([10])[0, 0] == approx([x, y, 0.5])
    assert analysis.poses()[:, 0] == approx(np.tile([2, 2, 0.5], (101, 1)), abs=0.005)


@pytest.mark.parametrize(("delay", "warned"), [(0.0, False), (2.0, True)])
def test_the_age_of_the_counts_is_their_delay_plus_their_period(analyze_script, delay, warned):
    script = Script(certified(grid([0, 100])), end=12)
    for robot in range(100):
        script.robot(f"n{robot}", 0, [(0.05 + robot / 10, 1)], pose="none")
    script.counter(period=0.5, delay=delay)
    summary = analyze_script(script).summary
    assert summary["stretches"][0]["count_age"]["median"] == approx(0.5 + delay, abs=0.06)
    assert any("s old" in warning for warning in summary["warnings"]) == warned


@pytest.mark.parametrize(("rate_factor", "follows"), [(1, True), (2.5, False), (0.4, False)])
def test_rates_that_are_too_high_or_too_low_fail_the_law_check(
    analyze_script, rate_factor, follows
):
    policy = certified(grid([20, 60, 120]))
    summary = analyze_script(by_the_law(policy, [200, 0, 0], 15, rate_factor, pose="none")).summary
    (stretch,) = summary["stretches"]
    spread = 3 / math.sqrt(stretch["observed_moves"])
    assert stretch["observed_moves"] / stretch["expected_moves"] == approx(rate_factor, rel=spread)
    assert summary["follows_law"] == follows == (summary["law_verdict"] == "followed")
    assert stretch["rate_factors"]["low"] < rate_factor < stretch["rate_factors"]["high"]
    assert any("did not follow" in warning for warning in summary["warnings"]) != follows


@pytest.mark.parametrize("rate_factor", [0.5, 1, 2])
def test_the_law_check_is_inconclusive_with_few_moves(analyze_script, rate_factor):
    analysis = analyze_script(
        by_the_law(certified(grid([2, 2, 4])), [8, 0, 0], 30, rate_factor, pose="none")
    )
    (stretch,) = analysis.summary["stretches"]
    assert analysis.summary["follows_law"] is True and stretch["observed_moves"] > 5
    assert stretch["rate_factors"]["low"] < rate_factor < stretch["rate_factors"]["high"]
    assert re.search(r"Followed the law\? +too few moves to tell", analysis.verdict())
    assert "yes" not in analysis.verdict()


def test_expected_moves_are_rate_times_time_served_while_enabled(analyze_script):
    script = Script(Policy(OpenLoop(grid([1, 3]))), end=10)  # the rate out of r1 is 4 a second
    script.robot("a", 0, pose="none")
    script.enable(4, False)
    script.enable(7, True)
    edge = analyze_script(script).summary["stretches"][0]["edges"][0]
    assert (edge["policy_rate"], edge["expected_moves"], edge["follows_law"]) == (4, 28, False)


@pytest.mark.parametrize(("homes", "converged"), [([0, 1], True), ([0, 0], False)])
def test_a_law_that_never_rests_is_judged_on_its_average_counts(analyze_script, homes, converged):
    script = Script(Policy(Proportional(grid([2, 2]))), end=41)
    for name, home in zip("ab", homes, strict=True):
        script.robot(name, home, pose="none")
    swing = [(time, time // 2 % 2) for time in range(2, 41, 2)]  # on target only on average
    script.robot("c", 0, swing, travel=0.5, pose="none")
    script.robot("d", 0, swing, travel=0.5, pose="none")
    summary = analyze_script(script).summary
    assert summary["misplaced"] > 0
    assert summary["converged"] == converged


def test_contacts_and_health_warnings_reach_the_verdict(analyze_script):
    script = three_rooms()
    for time in (3, 13):
        script.health(time, Health("agents", WARN, f"cannot keep up, by {time} s"))
        script.health(time, Health("sim", figures={"contacts": time // 3}))
    analysis = analyze_script(script)
    assert analysis.summary["contacts"] == 4
    assert analysis.verdict().count("cannot keep up") == 1
    assert "agents: cannot keep up, by 13 s (from 3 s to 13 s)" in analysis.verdict()
    assert "4 contacts" in analysis.verdict()


def test_malformed_messages_are_skipped_and_counted(analyze_script):
    script = three_rooms()
    script.publish(5, script.topics.policy, STRING, b"\0\1\0\0\2\0\0\0{\0")
    script.publish(5, script.topics.robots, STATUS, b"\0\1\0\0\0\0\0\0\xff\xff\xff\xff")
    script.publish(5.2, "/a/odom", ODOMETRY, pose_message(ODOMETRY, 0, math.nan, 0, 0))
    summary = analyze_script(script).summary
    assert (summary["converged"], len(summary["losses"])) == (True, 3)


def test_another_namespace_and_simulated_time_give_the_same_results(analyze_script):
    usual, other = (
        analyze_script(three_rooms()),
        analyze_script(three_rooms(swarm="/lab/blue", epoch=2)),
    )
    assert other.summary == usual.summary | {"swarm": "/lab/blue"}


def test_a_bag_with_two_swarms_is_refused_unless_one_is_named(tmp_path):
    script = three_rooms()
    script.messages += three_rooms(robots="wxyz", swarm="/other", end=8).messages
    bag = script.write(tmp_path / "bag")
    with pytest.raises(InputError, match="2 swarms, /other, /swarm: choose one with --swarm"):
        analyze(bag)
    assert analyze(bag, "other").robots == tuple("wxyz")


def test_a_bag_with_no_swarm_lists_what_was_looked_for(analyze_script):
    script = three_rooms()
    script.drop(lambda _, topic: topic.endswith("policy"))
    with pytest.raises(
        InputError, match=r"policy \(std_msgs/msg/String\).*no usable policy.*/a/odom"
    ):
        analyze_script(script)


def test_a_run_of_one_instant_with_no_robot_counted_still_gets_a_report(analyze_script, tmp_path):
    script = Script(certified(replace(grid([1, 1]), polygons=None)), begin=0)
    script.heartbeat(0, Heartbeat("a", ""))
    analysis = analyze_script(script)
    assert (analysis.summary["robots"], analysis.summary["converged"]) == (0, False)
    assert "no robot was in any region" in analysis.save(tmp_path / "out")[1].read_text()
