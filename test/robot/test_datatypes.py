"""The algebra of poses, and the conversion of a scan's ranges to points."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.robot.datatypes import Pose, scan_points

poses = st.builds(Pose, st.floats(-50, 50), st.floats(-50, 50), st.floats(-7, 7))


def matrix(pose):
    cos, sin = math.cos(pose.yaw), math.sin(pose.yaw)
    return np.array([[cos, -sin, pose.x], [sin, cos, pose.y], [0, 0, 1]])


@given(poses, poses)
def test_composing_poses_multiplies_their_transforms(a, b):
    assert matrix(a.compose(b)) == pytest.approx(matrix(a) @ matrix(b), abs=1e-9)
    assert abs(a.compose(b).yaw) <= math.pi


def test_scan_hits_are_transformed_into_the_shared_frame():
    points = scan_points(Pose(1, 2, math.pi / 2), [1, 2, 3], -math.pi / 2, math.pi / 2, 0.1, 3.5)
    assert points == pytest.approx(np.array([[2, 2], [1, 4], [-2, 2]]))


@pytest.mark.parametrize("range_min", [0.0, 0.12])
@pytest.mark.parametrize("ranges", [[], [0.0, math.inf, math.nan, 3.5, 9.0, -1.0]])
def test_a_ray_without_a_return_gives_no_hit(ranges, range_min):
    assert scan_points(Pose(0, 0, 0), ranges, 0, 0.1, range_min, 3.5).shape == (0, 2)


def test_an_obstacle_too_near_to_measure_is_a_hit_at_the_minimum_range():
    assert scan_points(Pose(0, 0, 0), [-math.inf], 0, 0.1, 0.12, 3.5).tolist() == [[0.12, 0.0]]
