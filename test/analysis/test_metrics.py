"""Expected values follow by hand from the scripts; see `three_rooms`."""

import json
import math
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
def run(tmp_path):
    return lambda script: analyze(script.write(tmp_path / f"bag{len(list(tmp_path.iterdir()))}"))


def test_a_scripted_run_gives_its_known_figures(run):
    summary = run(three_rooms()).summary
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


def test_the_arrays_tell_decision_from_position(run):
    analysis = run(three_rooms())
    row = np.searchsorted(analysis.times, 2.5)
    assert analysis.counts[row].tolist() == [2, 2, 0]
    assert analysis.counts_by_position[row].tolist() == [4, 0, 0]
    assert analysis.decisions([2.5]).tolist() == [[0, 1, 1, 0]]
    assert analysis.poses([2.25])[0, 1] == approx([3.15, 1.0, 0.0])
    assert analysis.mean_field[0].tolist() == [4, 0, 0]
    assert analysis.mean_field.sum(axis=1) == approx(4)


def test_a_robot_still_on_its_way_has_not_reached_the_target(run):
    summary = run(three_rooms(end=10)).summary
    assert (summary["final_by_decision"], summary["final"]) == ([1, 1, 2], [1, 2, 1])
    assert (summary["converged"], summary["settling_time"]) == (False, None)


def test_a_robot_whose_poses_stop_is_where_it_was_last_seen_and_that_is_said(run):
    script = three_rooms()
    script.drop(lambda time, topic: topic == "/d/odom" and time > 1)
    summary = run(script).summary
    assert summary["final"] == [2, 1, 1]
    assert "(d first) end before their last move" in summary["notes"][0]


def test_moves_after_the_target_are_counted_and_delay_settling(run):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, pose="none")
    script.robot("b", 0, [(1, 1), (6, 0), (11, 1)], pose="none")
    summary = run(script).summary
    assert (summary["moves"], summary["moves_after_target"], summary["settling_time"]) == (3, 2, 11)
    assert summary["final_by_position"] is summary["distance"] is None


def test_each_target_has_a_stretch_of_its_own(run):
    script = Script(certified(grid([1, 1])), end=30)
    script.robot("a", 0, [(14, 1)])
    script.robot("b", 0, [(1, 1)], spot=(2, 1))
    script.retarget(5, script.policy)  # a repeat is no change
    script.retarget(12, certified(grid([0, 2])))
    summary = run(script).summary
    keys = ("start", "end", "initial", "target", "moves", "settling_time_by_decision", "distance")
    assert [[stretch[key] for key in keys] for stretch in summary["stretches"]] == [
        [0, 12, [2, 0], [1, 1], 1, 1, 4],
        [12, 30, [1, 1], [0, 2], 1, 2, 4],
    ]
    assert (summary["target"], summary["settling_time_by_decision"]) == ([0, 2], 14)


def test_the_time_under_other_regions_is_left_out_and_said(run):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0)
    script.robot("b", 1)
    script.drop(lambda _, topic: topic.endswith("policy"))
    script.retarget(-2, certified(grid([1, 1, 1], names="xyz")))
    script.retarget(8, script.policy)
    summary = run(script).summary
    assert (summary["duration"], summary["converged"]) == (12, True)
    assert "first 8 s had other regions" in summary["notes"][0]


def test_the_target_follows_robots_lost_and_joined(run):
    script = Script(certified(grid([1, 1])))
    script.robot("stays", 0)
    script.robot("dies", 0, span=(-2, 4))
    script.robot("late", 1, span=(12, 20))
    analysis = run(script)
    assert [analysis.summary[key] for key in ("lost", "joined", "robots")] == [1, 1, 2]
    sizes = analysis.target[np.searchsorted(analysis.times, [8.9, 9.1, 12.1])].sum(axis=1)
    assert sizes.tolist() == [2, 1, 2]  # forgotten 5 s after its last word
    assert "1 of the 3 robots" in analysis.summary["warnings"][0]


def test_the_mean_field_is_that_of_the_robots_that_count(run):
    script = Script(certified(grid([2, 2]), gain=0.5), end=60)
    for name, home in zip("abc", (0, 0, 1), strict=True):
        script.robot(name, home, pose="none")
    script.robot("lost", 1, pose="none", span=(-2, 4))
    script.robot("lost_too", 0, pose="none", span=(-2, 4))
    analysis = run(script)
    assert analysis.mean_field.sum(axis=1) == approx(analysis.counts.sum(axis=1))
    assert analysis.mean_field[[0, -1]] == approx(np.array([[3, 2], [2, 1]]))


def test_only_a_robot_that_the_counter_had_not_counted_has_joined(run):
    script = Script(certified(grid([2, 2])))
    script.robot("early", 0)
    script.robot("new", 0, spot=(1, 1), span=(4, 20))
    script.robot("unheard", 1)
    script.robot("muffled", 1, spot=(1, 1))
    script.counter()
    heartbeats = [m for m in script.messages if m[1] == script.topics.robots]
    for name, start, end in (b"unheard", -2, 7), (b"muffled", 9, 17):
        lost = {m for m in heartbeats if name in m[3] and start <= m[0] / 1e9 - EPOCH < end}
        script.messages = [m for m in script.messages if m not in lost]
    analysis = run(script)
    assert (analysis.summary["joined"], analysis.summary["lost"]) == (1, 0)
    assert analysis.summary["stretches"][0]["initial"] == [1, 2]
    assert "found 1 of the robots late (unheard among them)" in analysis.summary["notes"][0]
    assert "× a" not in analysis.verdict() and "there are no ratios" in analysis.verdict()


def test_a_robot_that_the_counter_lost_too_is_lost_and_joins_again(run):
    script = Script(certified(grid([1, 1])))
    script.robot("stays", 0)
    for span in (-2, 4), (14, 20):
        script.robot("away", 1, span=span)
    script.counter()
    assert [run(script).summary[key] for key in ("lost", "joined")] == [1, 1]


def test_only_a_finished_job_gets_ratios_and_a_stop_after_it_takes_none_away(run):
    finished = three_rooms()
    finished.enable(18, False)
    assert "5 (1.00 × a central planner's 5)" in run(finished).verdict()
    verdict = run(three_rooms(end=8)).verdict()
    assert "4 (a central planner needs 5 for the job" in verdict and "× a" not in verdict


def test_a_stop_before_the_last_robot_has_parked_leaves_no_ratios(run):
    script = three_rooms()
    script.enable(12, False)
    script.enable(12.5, True)
    analysis = run(script)
    assert analysis.summary["settling_time"] < 12 < analysis.summary["arrival_time"]
    assert analysis.summary["converged"] and "× a" not in analysis.verdict()


def test_a_yardstick_that_is_missing_says_why(run, tmp_path):
    script = three_rooms()
    script.drop(lambda _, topic: topic == "/d/odom")
    analysis, why = run(script), "no figure for the dispatcher: 1 of the robots have no poses"
    assert analysis.summary["dispatcher"] is None and why in analysis.summary["notes"][-1]
    assert why in analysis.save(tmp_path / "out")[1].read_text()


def test_a_large_graph_has_a_time_bound(run):
    script = Script(certified(grid([0] * 120 + [1], columns=11, placed=False)), end=1)
    script.robot("a", 0, pose="none")
    assert len(script.scenario.edges) > 400
    assert run(script).summary["shortest_time"] > 20 / script.scenario.control.max_rate


def test_a_robot_with_no_region_is_not_counted(run):
    script = three_rooms()
    for time in range(-2, 21):
        script.beat(time, Heartbeat("stray", "", "halted", ERROR, "no pose"))
    summary = run(script).summary
    assert (summary["robots"], summary["converged"]) == (4, True)
    assert "stray ended in trouble: no pose" in summary["warnings"]
    assert [(fault["code"], fault["reported_by"]) for fault in summary["faults"]] == [
        ("no_pose", ["stray"])
    ]


@pytest.mark.parametrize("simulated", [False, True])
def test_a_real_robot_is_left_out_of_a_simulations_run_alone(run, simulated):
    script = Script(certified(grid([1, 0], placed=False)).marked(simulated), end=5)
    script.robot("robot_1", 0, pose="none")
    for time in range(-2, 6):
        script.beat(time, Heartbeat("tb", "", "halted", ERROR, "no pose", real=True))
    summary = run(script).summary
    assert bool(summary["faults"]) is not simulated
    assert any("left out: tb" in note for note in summary["notes"]) is simulated


def test_a_recorder_that_outlives_the_swarm_loses_no_robot(run):
    script = three_rooms()
    for time in range(60):
        script.health(time, Health("recorder"))
    summary = run(script).summary
    assert (summary["duration"], summary["lost"], summary["converged"]) == (20, 0, True)


def test_a_hole_in_the_recording_loses_no_robot_and_no_move(run):
    script = three_rooms()
    script.drop(lambda time, _: 1.5 < time < 12)
    summary = run(script).summary
    assert (summary["lost"], summary["moves"], summary["follows_law"]) == (0, 5, True)
    assert summary["losses"] == ["nothing was recorded from 2 s to 12 s"]


def test_moves_are_counted_across_a_restart_but_giving_up_is_no_move(run):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, [(1, 1)], span=(-2, 8), pose="none")
    script.robot("a", 1, [(11, 0)], span=(9, 16), pose="none", instance="b")
    script.beat(17, Heartbeat("a", "r2", instance="b", moves=1, pose="none"))
    summary = run(script).summary
    assert (summary["moves"], summary["final"], summary["lost"]) == (2, [0, 1], 0)


def test_a_sender_of_only_name_and_region_is_enough(run):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, bare=True)
    script.robot("b", 0, [(1, 1)], spot=(1.9, 1), bare=True)
    summary = run(script).summary
    assert (summary["moves"], summary["converged"]) == (1, True)
    assert summary["stretches"][0]["travel_time"]["median"] == 2.5  # until it is seen inside


def test_a_recording_that_began_late_says_what_it_missed(run):
    summary = run(three_rooms(begin=5)).summary
    assert (summary["moves"], summary["joined"], summary["settling_time_by_decision"]) == (2, 0, 4)
    assert summary["notes"] == ["3 moves were made before the recording began"]


def test_a_move_heard_just_before_the_start_belongs_to_the_run(run):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, pose="none")
    script.robot("b", 0, [(-0.01, 1)], pose="none")
    summary = run(script).summary
    assert (summary["moves"], summary["stretches"][0]["initial"]) == (1, [2, 0])


def test_a_swarm_that_was_never_started_is_said_to_be(run):
    script = Script(certified(grid([1, 1])), end=3)
    script.robot("a", 0)
    script.robot("b", 0, spot=(1, 1))
    script.drop(lambda time, topic: topic.endswith("enabled") and time >= 0)
    summary = run(script).summary
    assert not summary["converged"]
    assert "never started" in summary["warnings"][0]


@pytest.mark.parametrize("kind", sorted(POSE_TYPES))
def test_poses_of_any_type_are_put_in_the_shared_frame(run, kind):
    script = Script(certified(grid([0, 1])), end=6)
    script.robot("a", 0, [(1, 1)], kind=kind, pose="/mocap/a", origin=(30.0, -7.0, 2.0))
    analysis = run(script)
    assert analysis.poses([0, 6])[:, 0] == approx(np.array([[2, 2, 0], [6, 2, 0]]), abs=1e-5)
    assert analysis.summary["final_by_position"] == [0, 1]


def test_poses_are_matched_by_their_stamps_not_by_when_they_came(run):
    script = Script(certified(grid([0, 2])), end=8)
    script.robot("ahead", 0, [(1, 1)], spot=(2.3, 2), lag=0.3)  # by receipt the two coincide
    script.robot("behind", 0, [(1, 1)], spot=(2.0, 2))
    assert run(script).summary["closest_approach"]["distance"] == approx(0.3)


def test_robots_with_clocks_of_their_own_are_matched_by_receipt(run):
    script = Script(certified(grid([1, 1])), end=8)
    script.robot("a", 0, [(1, 1)], spot=(2, 2))
    script.robot("b", 1, spot=(1, 2.25))
    script.drop(lambda _, topic: topic == "/b/odom")
    for time in np.arange(-2, 8, 0.5):
        script.say(time, "/b/odom", ODOMETRY, pose_message(ODOMETRY, 100 + time, 5, 2.25, 0))
    closest = run(script).summary["closest_approach"]
    assert (closest["distance"], closest["time"]) == (0.25, 4)


def test_two_robots_that_cross_between_their_poses_are_seen_to(run):
    script = Script(certified(grid([1, 1])), end=8)
    script.robot("a", 0, [(1, 1)], spot=(2.0, 2.0))
    script.robot("b", 1, [(1, 0)], spot=(2.5, 2.03))  # 0.5 m apart at 3 s, and again at 3.5 s
    analysis = run(script)
    closest = analysis.summary["closest_approach"]
    assert (closest["distance"], closest["time"], closest["pose_interval"]) == (0.03, 3.25, 0.5)
    assert closest["uncertainty"] == approx(2 * math.hypot(1, 3) * 0.5**2 / 8, abs=1e-4)
    assert "± 0.198 m at a pose each 0.5 s" in analysis.verdict()


def test_noise_is_not_driving_and_thinning_keeps_the_last_pose(run, monkeypatch):
    monkeypatch.setattr(recording, "MAX_POSES", 40)
    script, rng = Script(certified(grid([1, 0])), end=10), np.random.default_rng(0)
    script.robot("a", 0)
    script.drop(lambda _, topic: topic == "/a/odom")
    for time in np.arange(0, 10, 0.01):
        x, y = rng.normal(2, 0.001, 2)
        script.say(time, "/a/odom", ODOMETRY, pose_message(ODOMETRY, EPOCH + time, x, y, 0.5))
    analysis = run(script)
    assert analysis.summary["distance"] == 0
    assert analysis.poses([10])[0, 0] == approx([x, y, 0.5])
    assert analysis.poses()[:, 0] == approx(np.tile([2, 2, 0.5], (101, 1)), abs=0.005)


@pytest.mark.parametrize(("delay", "warned"), [(0.0, False), (2.0, True)])
def test_the_age_of_the_counts_is_their_delay_and_period(run, delay, warned):
    script = Script(certified(grid([0, 100])), end=12)
    for robot in range(100):
        script.robot(f"n{robot}", 0, [(0.05 + robot / 10, 1)], pose="none")
    script.counter(period=0.5, delay=delay)
    summary = run(script).summary
    assert summary["stretches"][0]["count_age"]["median"] == approx(0.5 + delay, abs=0.06)
    assert any("s old" in warning for warning in summary["warnings"]) == warned


@pytest.mark.parametrize(("haste", "follows"), [(1, True), (2.5, False), (0.4, False)])
def test_robots_that_leave_too_fast_or_slowly_are_found_out(run, haste, follows):
    policy = certified(grid([20, 60, 120]))
    summary = run(by_the_law(policy, [200, 0, 0], 15, haste, pose="none")).summary
    (stretch,) = summary["stretches"]
    spread = 3 / math.sqrt(stretch["observed_moves"])
    assert stretch["observed_moves"] / stretch["expected_moves"] == approx(haste, rel=spread)
    assert summary["follows_law"] == follows == (summary["law_verdict"] == "followed")
    assert stretch["rate_factors"]["low"] < haste < stretch["rate_factors"]["high"]
    assert any("did not follow" in warning for warning in summary["warnings"]) != follows


@pytest.mark.parametrize("haste", [0.5, 1, 2])
def test_a_few_moves_are_not_taken_for_a_pass(run, haste):
    analysis = run(by_the_law(certified(grid([2, 2, 4])), [8, 0, 0], 30, haste, pose="none"))
    (stretch,) = analysis.summary["stretches"]
    assert analysis.summary["follows_law"] is True and stretch["observed_moves"] > 5
    assert stretch["rate_factors"]["low"] < haste < stretch["rate_factors"]["high"]
    assert "too few moves to tell" in analysis.verdict() and "followed" not in analysis.verdict()


def test_the_moves_due_are_rate_times_time_served_while_enabled(run):
    script = Script(Policy(OpenLoop(grid([1, 3]))), end=10)  # the rate out of r1 is 4 a second
    script.robot("a", 0, pose="none")
    script.enable(4, False)
    script.enable(7, True)
    edge = run(script).summary["stretches"][0]["edges"][0]
    assert (edge["policy_rate"], edge["expected_moves"], edge["follows_law"]) == (4, 28, False)


@pytest.mark.parametrize(("homes", "converged"), [([0, 1], True), ([0, 0], False)])
def test_a_law_that_never_rests_is_judged_on_its_average(run, homes, converged):
    script = Script(Policy(Proportional(grid([2, 2]))), end=41)
    for name, home in zip("ab", homes, strict=True):
        script.robot(name, home, pose="none")
    swing = [(time, time // 2 % 2) for time in range(2, 41, 2)]  # never on target, but about it
    script.robot("c", 0, swing, travel=0.5, pose="none")
    script.robot("d", 0, swing, travel=0.5, pose="none")
    summary = run(script).summary
    assert summary["misplaced"] > 0
    assert summary["converged"] == converged


def test_contacts_and_health_warnings_reach_the_verdict(run):
    script = three_rooms()
    for time in (3, 13):
        script.health(time, Health("agents", WARN, f"cannot keep up, by {time} s"))
        script.health(time, Health("sim", figures={"contacts": time // 3}))
    analysis = run(script)
    assert analysis.summary["contacts"] == 4
    assert analysis.verdict().count("cannot keep up") == 1
    assert "agents: cannot keep up, by 13 s (from 3 s to 13 s)" in analysis.verdict()
    assert "4 contacts" in analysis.verdict()


def test_malformed_messages_are_skipped_and_counted(run):
    script = three_rooms()
    script.say(5, script.topics.policy, STRING, b"\0\1\0\0\2\0\0\0{\0")
    script.say(5, script.topics.robots, STATUS, b"\0\1\0\0\0\0\0\0\xff\xff\xff\xff")
    script.say(5.2, "/a/odom", ODOMETRY, pose_message(ODOMETRY, 0, math.nan, 0, 0))
    summary = run(script).summary
    assert (summary["converged"], len(summary["losses"])) == (True, 3)


def test_any_namespace_and_simulated_time_give_the_same_figures(run):
    usual, other = run(three_rooms()), run(three_rooms(swarm="/lab/blue", epoch=2))
    assert other.summary == usual.summary | {"swarm": "/lab/blue"}


def test_two_swarms_in_one_bag_need_a_choice(tmp_path):
    script = three_rooms()
    script.messages += three_rooms(robots="wxyz", swarm="/other", end=8).messages
    bag = script.write(tmp_path / "bag")
    with pytest.raises(InputError, match="2 swarms, /other, /swarm: choose one with --swarm"):
        analyze(bag)
    assert analyze(bag, "other").robots == tuple("wxyz")


def test_a_bag_with_no_swarm_lists_what_was_looked_for(run):
    script = three_rooms()
    script.drop(lambda _, topic: topic.endswith("policy"))
    with pytest.raises(
        InputError, match=r"policy \(std_msgs/msg/String\).*no usable policy.*/a/odom"
    ):
        run(script)


def test_a_run_of_one_instant_with_no_robot_counted_still_gets_a_report(run, tmp_path):
    script = Script(certified(replace(grid([1, 1]), polygons=None)), begin=0)
    script.beat(0, Heartbeat("a", ""))
    analysis = run(script)
    assert (analysis.summary["robots"], analysis.summary["converged"]) == (0, False)
    assert "no robot was in any region" in analysis.save(tmp_path / "out")[1].read_text()
