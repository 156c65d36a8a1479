import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation
from support.transforms import planar

from swarm_tasks.errors import InputError
from swarm_tasks.robot.sensing.transforms import Transform3D, TransformBuffer
from swarm_tasks.robot.state import WRONG_AXIS

NUMBER = st.floats(-10, 10)
PLACEMENTS = st.builds(Transform3D, *[NUMBER] * 6, st.floats(0.1, 3))


def matrix(placement):
    rotation = Rotation.from_quat(placement[3:]).as_matrix()
    return np.block([[rotation, np.c_[list(placement[:3])]], [np.eye(4)[3]]])


@given(PLACEMENTS, PLACEMENTS)
def test_placements_compose_and_invert_as_their_matrices_do(a, b):
    assert matrix(a.compose(b)) == pytest.approx(matrix(a) @ matrix(b), abs=1e-9)
    assert matrix(a.inverse()) == pytest.approx(np.linalg.inv(matrix(a)), abs=1e-9)
    assert a.upside_down == (matrix(a)[2, 2] < 0) or abs(matrix(a)[2, 2]) < 1e-9


def with_y_up(x, y, yaw):
    """As Motive streams a robot on the floor."""
    return Transform3D(x, 0.2, -y, *Rotation.from_euler("y", yaw).as_quat())


@given(NUMBER, NUMBER, st.floats(-3.1, 3.1))
def test_a_pose_with_y_up_is_laid_on_the_floor_unmirrored(x, y, yaw):
    assert with_y_up(x, y, yaw).on_the_floor(y_up=True) == pytest.approx((x, y, yaw), abs=1e-9)
    assert Transform3D(*planar(x, y, yaw)).on_the_floor() == pytest.approx((x, y, yaw), abs=1e-9)


@pytest.mark.parametrize("yaw", [-2.0, 0.6, math.pi])
def test_the_wrong_axis_shows_once_the_robot_is_turned(yaw):
    for placement, y_up in (with_y_up(1, 2, yaw), False), (Transform3D(*planar(1, 2, yaw)), True):
        with pytest.raises(InputError, match=WRONG_AXIS):
            placement.on_the_floor(y_up)


@pytest.mark.parametrize(("pitch", "roll"), [(0.3, 0.0), (0.0, math.pi / 2), (0.0, math.pi)])
@given(st.floats(-2.7, 2.7))
def test_a_ramp_or_a_body_defined_on_its_side_is_no_wrong_axis(pitch, roll, yaw):
    turn = Rotation.from_euler("ZYX", [yaw, pitch, roll]).as_quat()
    assert Transform3D(1, 2, 0, *turn).on_the_floor() == pytest.approx((1, 2, yaw), abs=1e-9)


def tell(tree, now, *links, own=True, static=False, stamp=0.0):
    """Each link is `parent child x y yaw`."""
    words = [link.split() for link in links]
    heard = [(stamp, a, b, Transform3D(*planar(*map(float, rest)))) for a, b, *rest in words]
    tree.on_transforms(now, heard, own, static)


def located(tree, now, frame="map"):
    placement = tree.locate(now, frame, timeout=1.0)
    return placement and pytest.approx(placement.to_pose_2d(), abs=1e-9)


def test_only_the_link_that_carries_the_motion_makes_a_pose_fresh():
    tree = TransformBuffer("tb")
    tell(tree, 0, "base_footprint base_link 0.1 0 0", static=True)
    tell(tree, 0, f"map odom 1 2 {math.pi / 2}")
    tell(tree, 0.5, "odom base_footprint 3 0 0")
    assert located(tree, 0.5) == (1, 5.1, math.pi / 2)
    tell(tree, 0.6, f"map odom 1 2 {math.pi / 2}")
    assert located(tree, 0.6) is None
    tell(tree, 1.7, "odom base_footprint 3 0 0")
    with pytest.raises(InputError, match="from map to odom lately"):
        located(tree, 1.7)


def test_a_localiser_may_repeat_its_stamp_while_it_is_busy_but_not_for_ever():
    tree = TransformBuffer("tb")

    def locate_at(now):
        tell(tree, now, "map odom 0 1 0", stamp=7.0)
        tell(tree, now, f"odom base_link {now / 5} 0 0", stamp=7.0 + now)
        return located(tree, now)

    for now in range(9):
        assert locate_at(now) == (now / 5, 1, 0)
    with pytest.raises(InputError, match="from map to odom lately"):
        locate_at(11)


def test_odometry_that_repeats_its_stamp_gives_no_pose():
    tree = TransformBuffer("tb")
    for now in (0, 0.5, 1.5):
        tell(tree, now, "map odom 0 0 0", stamp=7.0 + now)
        tell(tree, now, "odom base_footprint 1 0 0", stamp=7.0)
    tell(tree, 1.5, "base_footprint base_link 0 0 0", static=True)
    assert located(tree, 1.5) is None
    tree = TransformBuffer("tb")
    for now in (0, 0.5, 1.5):  # nor does a moving link below it make up for that
        tell(tree, now, "map odom 0 0 0", "base_footprint base_link 0 0 0", stamp=7.0 + now)
        tell(tree, now, "odom base_footprint 1 0 0", stamp=7.0)
    with pytest.raises(InputError, match="from odom to base_footprint lately"):
        located(tree, 1.5)


def test_a_stray_static_transform_does_not_hide_the_death_of_the_localiser():
    tree = TransformBuffer("tb")
    for now in (0, 0.1, 0.2):
        tell(tree, now, "map odom 0 0 0", "odom base_link 1 0 0")
        if now == 0.1:
            tell(tree, now, "map odom 5 5 0", static=True)
    tell(tree, 2, "odom base_link 1 0 0")
    with pytest.raises(InputError, match="from map to odom lately"):
        located(tree, 2)
    tell(tree, 2, "map odom 0 3 0", static=True)  # the user puts one in the localiser's place
    assert located(tree, 2) == (1, 3, 0)


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize("parent", ["odom", "nowhere", "base_footprint"])
def test_a_stray_parent_does_not_move_the_scanner(parent, static):
    tree = TransformBuffer("tb")
    tell(tree, 0, "base_footprint base_link 0 0 0", "base_link laser 0.1 0 1", static=True)
    tell(tree, 0, "odom base_footprint 2 0 0")
    tell(tree, 1, f"{parent} laser 3 3 0", static=static)
    assert tree.mount("laser").to_pose_2d() == pytest.approx((0.1, 0, 1))


@pytest.mark.parametrize("name", ["tb1", "fleet/tb1"])
def test_on_the_shared_topic_it_believes_only_frames_with_its_name(name):
    tree = TransformBuffer(name)
    tell(tree, 0, "map base_link 9 9 0", "map tb10/base_link 8 8 0", own=False)
    with pytest.raises(InputError, match=f"from map to {name}/base_link"):
        located(tree, 0)
    tell(tree, 0, "tb1/odom tb1/base_footprint 1 0 0", own=False)
    with pytest.raises(InputError, match="from map to tb1/odom"):
        located(tree, 0)
    tell(tree, 0, "/map /tb1/odom 0 2 0")
    assert located(tree, 0) == (1, 2, 0)


def test_another_robots_localisation_does_not_complete_its_own_tree():
    tree = TransformBuffer("tb")
    tell(tree, 0, "map odom 5 5 0", own=False)
    tell(tree, 0, "odom base_link 1 0 0")
    with pytest.raises(InputError, match="from map to odom"):
        located(tree, 0)


def test_a_tracked_body_is_found_beside_the_map_and_keeps_its_scanner():
    tree = TransformBuffer("tb", base="body_7")
    tell(tree, 0, "world map 1 1 0", own=False, static=True)
    tell(tree, 0, "world body_7 3 2 0.5", "world laser 0 0 0", own=False)
    assert located(tree, 0) == (2, 1, 0.5)
    assert tree.mount("laser") is None
    tell(tree, 0, "tb/base_link tb/base_scan -0.03 0 1", own=False, static=True)
    assert tree.mount("base_scan").to_pose_2d() == pytest.approx((-0.03, 0, 1))


def test_a_loop_or_a_lost_body_is_no_pose():
    tree = TransformBuffer("tb")
    tell(tree, 0, "odom base_link 1 0 0", "base_link odom 1 0 0", "map odom nan 0 0")
    with pytest.raises(InputError, match="from map to"):
        located(tree, 0)
