"""3D transforms agree with their matrices, and project correctly onto the floor."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.transforms import planar

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.sensing.transform_3d import Transform3D

NUMBER = st.floats(-10, 10)
TRANSFORMS = st.builds(Transform3D, *[NUMBER] * 6, st.floats(0.1, 3))


def matrix(transform):
    rotation = Rotation.from_quat(transform[3:]).as_matrix()
    return np.block([[rotation, np.c_[list(transform[:3])]], [np.eye(4)[3]]])


@given(TRANSFORMS, TRANSFORMS)
def test_transforms_compose_and_invert_like_their_matrices(a, b):
    assert matrix(a.compose(b)) == pytest.approx(matrix(a) @ matrix(b), abs=1e-9)
    assert matrix(a.inverse()) == pytest.approx(np.linalg.inv(matrix(a)), abs=1e-9)
    assert a.upside_down == (matrix(a)[2, 2] < 0) or abs(matrix(a)[2, 2]) < 1e-9


def with_y_up(x, y, yaw):
    """Returns the pose of a robot on the floor, as Motive streams it."""
    return Transform3D(x, 0.2, -y, *Rotation.from_euler("y", yaw).as_quat())


@given(NUMBER, NUMBER, st.floats(-3.1, 3.1))
def test_a_pose_with_y_up_is_projected_onto_the_floor_without_mirroring(x, y, yaw):
    assert with_y_up(x, y, yaw).to_floor_pose(y_up=True) == pytest.approx((x, y, yaw), abs=1e-9)
    assert Transform3D(*planar(x, y, yaw)).to_floor_pose() == pytest.approx((x, y, yaw), abs=1e-9)


@pytest.mark.parametrize("yaw", [-2.0, 0.6, math.pi])
def test_a_wrong_up_axis_is_detected_once_the_robot_has_turned(yaw):
    for transform, y_up in (with_y_up(1, 2, yaw), False), (Transform3D(*planar(1, 2, yaw)), True):
        with pytest.raises(InputError, match=FaultCode.WRONG_AXIS.summary):
            transform.to_floor_pose(y_up)


@pytest.mark.parametrize(("pitch", "roll"), [(0.3, 0.0), (0.0, math.pi / 2), (0.0, math.pi)])
@given(st.floats(-2.7, 2.7))
def test_a_ramp_or_a_rolled_body_frame_is_not_a_wrong_up_axis(pitch, roll, yaw):
    turn = Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_quat()
    assert Transform3D(1, 2, 0, *turn).to_floor_pose() == pytest.approx((1, 2, yaw), abs=1e-9)
