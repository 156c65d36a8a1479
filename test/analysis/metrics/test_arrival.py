"""The stopwatch, the dispatcher, and runs in which robots decide on the way."""

import math

import numpy as np
import pytest
from pytest import approx
from support.bags import EPOCH, Script, certified, encode, grid, make, pose_message, three_rooms

from swarm_tasks.analysis import analyze
from swarm_tasks.bags.messages import FLOATS, ODOMETRY
from swarm_tasks.control.laws.relay import Relay
from swarm_tasks.control.policy import Policy
from swarm_tasks.topics import Heartbeat


@pytest.fixture
def run(tmp_path):
    return lambda script: analyze(script.write(tmp_path / "bag"))


def test_a_run_is_timed_and_measured_beside_a_dispatcher(run):
    analysis = run(three_rooms())
    summary, (stretch,) = analysis.summary, analysis.summary["stretches"]
    # One robot of the outer lanes stays, and the one in the middle lane goes to the second room.
    trips = math.hypot(8.1, 1.5), math.hypot(8.1, 1), 4.1
    assert summary["arrival_time"] == stretch["arrival_time"] == 13
    assert summary["dispatcher"] == stretch["dispatcher"]
    assert summary["dispatcher"] == approx({"time": trips[0], "distance": sum(trips)}, abs=1e-3)
    assert "13.0 s (1.58 × a dispatcher's 8.2 s)" in analysis.verdict()
    assert "20 m (0.98 × a dispatcher's 20.5 m)" in analysis.verdict()


def test_a_robot_that_still_drives_has_not_arrived(run):
    analysis = run(three_rooms(end=12.5))
    assert analysis.summary["converged"] and analysis.summary["arrival_time"] is None
    assert "not seen" in analysis.verdict()


def test_there_is_neither_figure_if_a_robot_has_no_poses(run):
    script = Script(certified(grid([1, 1])))
    script.robot("a", 0, pose="none")
    script.robot("b", 0, [(1, 1)])
    summary = run(script).summary
    assert summary["arrival_time"] is summary["dispatcher"] is None


def test_noise_in_a_pose_is_not_taken_for_driving(run):
    script, rng = Script(certified(grid([0, 1]))), np.random.default_rng(0)
    script.robot("a", 0, [(1, 1)])
    script.drop(lambda time, topic: topic == "/a/odom")
    for time in np.arange(-2, 20, 0.1):
        x, y = rng.normal((np.interp(time, [1, 5], [2, 6]), 2), 0.03)
        script.say(time, "/a/odom", ODOMETRY, pose_message(ODOMETRY, EPOCH + time, x, y, 0))
    assert run(script).summary["arrival_time"] == approx(5, abs=0.4)


def test_after_a_retarget_the_dispatcher_starts_from_where_the_robots_are(run):
    script = Script(certified(grid([0, 1, 0])))
    script.robot("a", 0, [(1, 1), (12, 2)])
    script.retarget(10, certified(grid([0, 0, 1])))
    summary = run(script).summary
    assert [part["arrival_time"] for part in summary["stretches"]] == [5, 6]
    assert [part["dispatcher"] for part in summary["stretches"]] == [{"time": 4, "distance": 4}] * 2
    assert (summary["arrival_time"], summary["dispatcher"]) == (16, {"time": 14, "distance": 8})


def passing_through(relayed=()):
    """a leaves r1 at 2 s, passes the parked b in r2, decides again at 5 s and arrives at 9 s."""
    script = Script(Policy(Relay(grid([0, 1, 1]), np.full(4, 4.0), gain=0.1)))
    script.robot("b", 1, pose="none")
    for time in range(-2, 21):
        moves, travels = (time >= 2) + (time >= 5), 2 <= time < 9
        state = "travelling" if travels else "serving"
        keys = {"moves": moves, "pose": "none", "on_the_way": travels}
        script.beat(time, Heartbeat("a", f"r{moves + 1}", state, **keys))
    layout = make("std_msgs/msg/MultiArrayLayout", [], 0)
    for time, region, *numbers in relayed:
        data = encode(FLOATS, layout, np.array(numbers, dtype=float))
        script.say(time, script.topics.relay(region), FLOATS, data)
    return script


def moves_due(stretch):
    return [edge["expected_moves"] for edge in stretch["edges"]]


def test_a_robot_on_its_way_is_due_to_move_and_the_parked_one_is_not(run):
    (stretch,) = run(passing_through()).summary["stretches"]
    assert moves_due(stretch) == approx([0.1 * 2, 0, 0.1 * 3, 0])
    assert stretch["travel_time"] == {"samples": 1, "median": 7, "p95": 7, "max": 7}


def test_no_move_is_due_while_the_recorded_relays_knew_of_no_vacancy(run):
    start = [(-2, "r1", 1, 0, 8), (-2, "r2", 1, 0, 4), (-2, "r3", 0, 0, 0)]
    silence = [(2, "r1", 0, 0, math.inf), (2, "r2", 2, 1, math.inf), (2, "r3", 0, 0, math.inf)]
    news = [(4, "r2", 2, 1, 4), (4, "r3", 0, 0, 0), (5, "r2", 1, 0, 4)]
    (stretch,) = run(passing_through(start + silence + news)).summary["stretches"]
    assert moves_due(stretch) == approx([0.1 * 2, 0, 0.1 * 1, 0])
