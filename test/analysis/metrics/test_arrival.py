"""Tests of the arrival time, the dispatcher, and runs in which robots decide while travelling."""

import math

import numpy as np
import pytest
from pytest import approx
from support.bags import (
    EPOCH,
    Script,
    certified,
    encode,
    grid,
    make_message,
    pose_message,
    three_rooms,
)

from swarm_tasks.analysis import analyze
from swarm_tasks.bags.messages import FLOATS, ODOMETRY
from swarm_tasks.control.laws.relay import Relay
from swarm_tasks.control.policy import Policy
from swarm_tasks.topics import Heartbeat


@pytest.fixture
def analyze_script(tmp_path):
    """Returns a function that writes a script as a bag and analyses that bag."""
    return lambda script: analyze(script.write(tmp_path / "bag"))


def test_arrival_time_and_distance_are_compared_with_the_dispatcher(analyze_script):
    analysis = analyze_script(three_rooms())
    summary, (stretch,) = analysis.summary, analysis.summary["stretches"]
    # The dispatcher keeps one outer robot in r1, and sends the middle lane's robot to r2.
    trips = math.hypot(8.1, 1.5), math.hypot(8.1, 1), 4.1
    assert summary["arrival_time"] == stretch["arrival_time"] == 13
    assert summary["dispatcher"] == stretch["dispatcher"]
    assert summary["dispatcher"] == approx({"time": trips[0], "distance": sum(trips)}, abs=1e-3)
    assert "13.0 s after the start (1.58 × a dispatcher's 8.2 s)" in analysis.verdict()
    assert "20 m (0.98 × a dispatcher's 20.5 m)" in analysis.verdict()


def test_a_robot_that_still_drives_has_not_arrived(analyze_script):
    analysis = analyze_script(three_rooms(end=12.5))
    assert analysis.summary["converged"] and analysis.summary["arrival_time"] is None
    assert "not seen" in analysis.verdict()


def test_arrival_time_and_dispatcher_are_null_if_a_robot_has_no_poses(analyze_script):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, pose="none")
    script.robot("b", 0, [(1, 1)])
    summary = analyze_script(script).summary
    assert summary["arrival_time"] is summary["dispatcher"] is None


def test_noise_in_a_pose_is_not_taken_for_driving(analyze_script):
    script, rng = Script(certified(grid([0, 1]))), np.random.default_rng(0)
    script.robot("a", 0, [(1, 1)])
    script.drop(lambda time, topic: topic == "/a/odom")
    for time in np.arange(-2, 20, 0.1):
        x, y = rng.normal((np.interp(time, [1, 5], [2, 6]), 2), 0.03)
        script.publish(time, "/a/odom", ODOMETRY, pose_message(ODOMETRY, EPOCH + time, x, y, 0))
    assert analyze_script(script).summary["arrival_time"] == approx(5, abs=0.4)


def test_after_a_retarget_the_dispatcher_starts_from_where_the_robots_are(analyze_script):
    script = Script(certified(grid([0, 1, 0])))
    script.robot("a", 0, [(1, 1), (12, 2)])
    script.retarget(10, certified(grid([0, 0, 1])))
    summary = analyze_script(script).summary
    assert [part["arrival_time"] for part in summary["stretches"]] == [5, 6]
    assert [part["dispatcher"] for part in summary["stretches"]] == [{"time": 4, "distance": 4}] * 2
    assert (summary["arrival_time"], summary["dispatcher"]) == (16, {"time": 14, "distance": 8})


def passing_through(relayed=()):
    """Returns a relay run in which robot a passes through r2, where robot b is parked.

    Robot a leaves r1 at 2 s, decides again at 5 s and arrives in r3 at 9 s. `relayed` lists the
    relay messages as (time, region, count, robots on the way, distance).
    """
    script = Script(Policy(Relay(grid([0, 1, 1]), np.full(4, 4.0), gain=0.1)))
    script.robot("b", 1, pose="none")
    for time in range(-2, 21):
        moves, travels = (time >= 2) + (time >= 5), 2 <= time < 9
        state = "travelling" if travels else "serving"
        keys = {"moves": moves, "pose": "none", "on_the_way": travels}
        script.heartbeat(time, Heartbeat("a", f"r{moves + 1}", state, **keys))
    layout = make_message("std_msgs/msg/MultiArrayLayout", [], 0)
    for time, region, *numbers in relayed:
        data = encode(FLOATS, layout, np.array(numbers, dtype=float))
        script.publish(time, script.topics.relay(region), FLOATS, data)
    return script


def expected_moves(stretch):
    return [edge["expected_moves"] for edge in stretch["edges"]]


def test_moves_are_expected_of_the_travelling_robot_and_not_the_parked_robot(analyze_script):
    (stretch,) = analyze_script(passing_through()).summary["stretches"]
    assert expected_moves(stretch) == approx([0.1 * 2, 0, 0.1 * 3, 0])
    assert stretch["travel_time"] == {"samples": 1, "median": 7, "p95": 7, "max": 7}


def test_no_move_is_expected_while_the_relayed_values_show_no_vacancy(analyze_script):
    start = [(-2, "r1", 1, 0, 8), (-2, "r2", 1, 0, 4), (-2, "r3", 0, 0, 0)]
    no_vacancy = [(2, "r1", 0, 0, math.inf), (2, "r2", 2, 1, math.inf), (2, "r3", 0, 0, math.inf)]
    vacancy_found = [(4, "r2", 2, 1, 4), (4, "r3", 0, 0, 0), (5, "r2", 1, 0, 4)]
    (stretch,) = analyze_script(passing_through(start + no_vacancy + vacancy_found)).summary[
        "stretches"
    ]
    assert expected_moves(stretch) == approx([0.1 * 2, 0, 0.1 * 1, 0])
