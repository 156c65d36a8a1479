"""The tf tree gives the right pose despite stray, stale or foreign transforms."""

import math

import pytest
from support.transforms import planar

from swarm_tasks.errors import InputError
from swarm_tasks.robot.sensing.transform_3d import Transform3D
from swarm_tasks.robot.sensing.transform_buffer import TransformBuffer


def receive(buffer, now, *links, own=True, static=False, stamp=0.0):
    """Passes one tf message to the buffer. Each link is a string "parent child x y yaw"."""
    transforms = [
        (stamp, parent, child, Transform3D(*planar(*map(float, pose))))
        for parent, child, *pose in map(str.split, links)
    ]
    buffer.on_transforms(now, transforms, own, static)


def base_pose(buffer, now, frame="map"):
    transform = buffer.take_base_pose(now, frame, timeout=1.0)
    return transform and pytest.approx(transform.to_pose_2d(), abs=1e-9)


def test_only_the_moving_link_nearest_to_the_base_gives_a_new_pose():
    buffer = TransformBuffer("tb")
    receive(buffer, 0, "base_footprint base_link 0.1 0 0", static=True)
    receive(buffer, 0, f"map odom 1 2 {math.pi / 2}")
    receive(buffer, 0.5, "odom base_footprint 3 0 0")
    assert base_pose(buffer, 0.5) == (1, 5.1, math.pi / 2)
    receive(buffer, 0.6, f"map odom 1 2 {math.pi / 2}")
    assert base_pose(buffer, 0.6) is None
    receive(buffer, 1.7, "odom base_footprint 3 0 0")
    with pytest.raises(InputError, match="from map to odom lately"):
        base_pose(buffer, 1.7)


def test_a_localiser_may_repeat_its_stamp_for_a_limited_time():
    buffer = TransformBuffer("tb")

    def locate_at(now):
        receive(buffer, now, "map odom 0 1 0", stamp=7.0)
        receive(buffer, now, f"odom base_link {now / 5} 0 0", stamp=7.0 + now)
        return base_pose(buffer, now)

    for now in range(9):
        assert locate_at(now) == (now / 5, 1, 0)
    with pytest.raises(InputError, match="from map to odom lately"):
        locate_at(11)


def test_odometry_that_repeats_its_stamp_gives_no_pose():
    buffer = TransformBuffer("tb")
    for now in (0, 0.5, 1.5):
        receive(buffer, now, "map odom 0 0 0", stamp=7.0 + now)
        receive(buffer, now, "odom base_footprint 1 0 0", stamp=7.0)
    receive(buffer, 1.5, "base_footprint base_link 0 0 0", static=True)
    assert base_pose(buffer, 1.5) is None
    buffer = TransformBuffer("tb")
    for now in (0, 0.5, 1.5):  # a fresh link below the odometry does not help
        receive(buffer, now, "map odom 0 0 0", "base_footprint base_link 0 0 0", stamp=7.0 + now)
        receive(buffer, now, "odom base_footprint 1 0 0", stamp=7.0)
    with pytest.raises(InputError, match="from odom to base_footprint lately"):
        base_pose(buffer, 1.5)


def test_a_stray_static_transform_does_not_hide_that_the_localiser_has_stopped():
    buffer = TransformBuffer("tb")
    for now in (0, 0.1, 0.2):
        receive(buffer, now, "map odom 0 0 0", "odom base_link 1 0 0")
        if now == 0.1:
            receive(buffer, now, "map odom 5 5 0", static=True)
    receive(buffer, 2, "odom base_link 1 0 0")
    with pytest.raises(InputError, match="from map to odom lately"):
        base_pose(buffer, 2)
    receive(buffer, 2, "map odom 0 3 0", static=True)  # the user replaces the localiser
    assert base_pose(buffer, 2) == (1, 3, 0)


@pytest.mark.parametrize("static", [False, True])
@pytest.mark.parametrize("parent", ["odom", "nowhere", "base_footprint"])
def test_a_stray_parent_does_not_move_the_scanner(parent, static):
    buffer = TransformBuffer("tb")
    receive(buffer, 0, "base_footprint base_link 0 0 0", "base_link laser 0.1 0 1", static=True)
    receive(buffer, 0, "odom base_footprint 2 0 0")
    receive(buffer, 1, f"{parent} laser 3 3 0", static=static)
    assert buffer.mount("laser").to_pose_2d() == pytest.approx((0.1, 0, 1))


@pytest.mark.parametrize("name", ["tb1", "fleet/tb1"])
def test_on_the_shared_topic_only_frames_with_the_robots_prefix_count(name):
    buffer = TransformBuffer(name)
    receive(buffer, 0, "map base_link 9 9 0", "map tb10/base_link 8 8 0", own=False)
    with pytest.raises(InputError, match=f"from map to {name}/base_link"):
        base_pose(buffer, 0)
    receive(buffer, 0, "tb1/odom tb1/base_footprint 1 0 0", own=False)
    with pytest.raises(InputError, match="from map to tb1/odom"):
        base_pose(buffer, 0)
    receive(buffer, 0, "/map /tb1/odom 0 2 0")
    assert base_pose(buffer, 0) == (1, 2, 0)


def test_another_robots_localisation_does_not_complete_this_robots_tree():
    buffer = TransformBuffer("tb")
    receive(buffer, 0, "map odom 5 5 0", own=False)
    receive(buffer, 0, "odom base_link 1 0 0")
    with pytest.raises(InputError, match="from map to odom"):
        base_pose(buffer, 0)


def test_a_tracked_body_is_located_through_a_common_parent_and_its_scanner_is_found():
    buffer = TransformBuffer("tb", base="body_7")
    receive(buffer, 0, "world map 1 1 0", own=False, static=True)
    receive(buffer, 0, "world body_7 3 2 0.5", "world laser 0 0 0", own=False)
    assert base_pose(buffer, 0) == (2, 1, 0.5)
    assert buffer.mount("laser") is None
    receive(buffer, 0, "tb/base_link tb/base_scan -0.03 0 1", own=False, static=True)
    assert buffer.mount("base_scan").to_pose_2d() == pytest.approx((-0.03, 0, 1))


def test_a_loop_or_a_nan_transform_gives_no_pose():
    buffer = TransformBuffer("tb")
    receive(buffer, 0, "odom base_link 1 0 0", "base_link odom 1 0 0", "map odom nan 0 0")
    with pytest.raises(InputError, match="from map to"):
        base_pose(buffer, 0)
