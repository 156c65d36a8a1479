"""A robot that drives to task goals inside its region has not moved, and has arrived."""

import numpy as np
import pytest
from pytest import approx
from support.bags import EPOCH, Script, certified, encode_status, grid, pose_message
from support.recorded_swarm import RecordedSwarm

from swarm_tasks.analysis import analyze
from swarm_tasks.bags.messages import ODOMETRY, STATUS
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.topics import TaskGoal, TaskGoalState, TaskGoalStatus


def test_drives_to_task_goals_are_kept_apart_from_the_trips(tmp_path):
    """Robot a patrols from its arrival at 5 s until the end. Robot b does until it is sent away."""
    script = Script(certified(grid([0, 2])))
    script.robot("a", 0, [(1, 1)])
    script.robot("b", 0, [(4, 1)], spot=(2, 3.5))
    script.drop(lambda _, topic: topic.endswith("/odom"))
    paths = {
        "a": ([1, 5, 9, 12, 20], [2 + 2j, 6 + 2j, 6 + 1j, 6 + 1j, 8 + 1j]),
        "b": ([-2, 4, 8], [0.5 + 3.5j, 2 + 3.5j, 6 + 3.5j]),
    }
    for name, path in paths.items():
        for time in np.arange(-2, 20.1, 0.5):
            at = np.interp(time, *path)
            data = pose_message(ODOMETRY, EPOCH + time, at.real, at.imag, 0)
            script.publish(time, f"/{name}/odom", ODOMETRY, data)
    # The recorder has missed the status that ended b's goal.
    statuses = (("a", 5, "active"), ("a", 9, "succeeded"), ("a", 12, "active"), ("b", -2, "active"))
    for name, time, state in statuses:
        status = TaskGoalStatus(TaskGoal(0, 0), TaskGoalState(state), "", "", name)
        script.publish(time, f"/{name}/task_goal_status", STATUS, encode_status(status))
    summary = analyze(script.write(tmp_path / "bag")).summary
    assert (summary["moves"], summary["arrival_time"]) == (2, 8)
    assert (summary["distance"], summary["task_distance"]) == approx((8, 3 + 1))


@pytest.mark.slow
def test_a_real_patrol_changes_no_result_but_its_own_distance(tmp_path):
    (tmp_path / "rooms.yaml").write_text(
        """
robots: 2
regions:
  dock: {polygon: [[0, 0], [3, 0], [3, 3], [0, 3]]}
  shelves: {polygon: [[3, 0], [6, 0], [6, 3], [3, 3]]}
initial: {dock: 2}
target: {dock: 0, shelves: 2}
robot: {radius: 0.1, max_speed: 1}
control: {law: relay, max_rate: 2}
"""
    )

    def summary(folder, goals):
        with RecordedSwarm(tmp_path / "rooms.yaml", tmp_path / folder, 32) as swarm:
            publisher = swarm.simulator.runtime.link.publisher(robot_channels.task_goal("robot_1"))
            swarm.record([(time, lambda to=to: publisher.publish(to)) for time, to in goals])
        return analyze(swarm.bag).summary

    parked = summary("parked", [])
    patrol = summary("patrol", [(20, TaskGoal(3.5, 0.5)), (30, TaskGoal(3.5, 2.5))])
    assert parked["arrival_time"] < 20 and patrol["task_distance"] > 1 > parked["task_distance"]
    same = ("converged", "moves", "settling_time", "arrival_time", "warnings", "notes", "faults")
    assert {key: patrol[key] for key in same} == {key: parked[key] for key in same}
    assert patrol["distance"] == approx(parked["distance"], abs=0.1)
