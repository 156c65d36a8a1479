"""Tests how heartbeats and poses become frames for the live views."""

import math

import numpy as np
import pytest
from support.floors import PLACELESS, scenario_file

from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.scenario import load_scenario
from swarm_tasks.topics import Heartbeat
from swarm_tasks.views.scene import Scene

LAB = load_scenario("lab")


def test_two_poses_a_second_give_steady_motion_that_ends_at_the_last_pose():
    scene, robots, xs = Scene(), [Heartbeat("a", "dock")], []
    for tick in range(60):  # 1 m/s for 4 s
        now = tick / 10
        new_poses = {"a": (now, Pose(now, 1.0, 0.0))} if tick % 5 == 0 and tick <= 40 else {}
        xs.append(scene.next_frame(now, LAB, robots, new_poses).poses[0, 0])
    np.testing.assert_allclose(np.diff(xs[15:45]), 0.1, rtol=0.05)
    assert xs[0] == 0 and xs[-1] == 4


def test_yaw_is_interpolated_through_the_smaller_angle():
    scene, robots = Scene(), [Heartbeat("a", "dock")]
    scene.next_frame(0.0, LAB, robots, {"a": (0.0, Pose(1, 1, 3.0))})
    yaw = scene.next_frame(0.8, LAB, robots, {"a": (0.5, Pose(1, 1, -3.0))}).poses[0, 2]
    assert math.cos(yaw) == pytest.approx(-1)


def test_a_pose_is_transformed_by_the_robots_origin_and_a_missing_pose_is_nan():
    robots = [
        Heartbeat("robot_10", "attic", "dancing"),
        Heartbeat("robot_9", "hall", "halted", origin=(4, 1, math.pi / 2)),
    ]
    frame = Scene().next_frame(0.0, LAB, robots, {"robot_9": (0.0, Pose(1, 0, 0))})
    assert (frame.names, frame.regions.tolist()) == (["robot_9", "robot_10"], [1, -1])
    assert frame.states == [2, 0]
    np.testing.assert_allclose(frame.poses, [[4, 2, math.pi / 2], [math.nan] * 3])


def test_a_robot_without_a_pose_source_is_drawn_in_its_current_region(tmp_path):
    scenario, scene = load_scenario(scenario_file(tmp_path, PLACELESS)), Scene()
    for now, region in ((0.0, "no"), (5.0, "007"), (6.0, "007")):
        frame = scene.next_frame(now, scenario, [Heartbeat("a", region, pose="none")], {})
        distances = np.hypot(*(frame.layout.centres - frame.poses[0, :2]).T)
        assert (distances < frame.layout.radii).tolist() == [now < 6, now == 6]


def test_an_empty_swarm_gives_an_empty_frame():
    assert Scene().next_frame(0.0, LAB, [], {}).poses.shape == (0, 3)
