"""The package's CDR encoding agrees with rosbags in both byte orders, and with rclpy."""

import contextlib
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.bags.messages import decode, typestore
from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.errors import InputError
from swarm_tasks.link import channels as swarm
from swarm_tasks.robot.communication import robot_channels as robot
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.scenario import Robot
from swarm_tasks.topics import Health, Heartbeat

STAMP = 12 * 10**9 + 34
POSE = Pose(1.5, -2.0, math.pi / 2)
VELOCITY = Velocity(0.25, -0.5)
#: The z and w of the quaternion for the yaw of POSE.
SQRT_HALF = pytest.approx(math.sqrt(0.5))
#: Each sample is a codec, a value, and the expected fields of the value's ROS message.
SAMPLES = [
    (swarm.FLAG, True, {"data": True}),
    (swarm.COUNT, 70_000, {"data": 70_000}),
    (swarm.TEXT, "Küche", {"data": "Küche"}),
    (swarm.RELAYED, RelayValues(3, 1, 2.5), {"data[0]": 3, "data[1]": 1, "data[2]": 2.5}),
    (swarm.RELAYED, RelayValues(3, 1, 2.5, 4), {"data[2]": 2.5, "data[3]": 4}),
    (
        swarm.HEARTBEAT,
        Heartbeat("tb", "dock", message="why", instance="id", moves=3),
        {"name": "tb", "message": "why", "hardware_id": "id", "values[1].value": "3"},
    ),
    (swarm.HEALTH, Health("sim", 1, "", {"contacts": 2}), {"values[0].key": "contacts"}),
    (
        swarm.EXCHANGED_POSE,
        swarm.ExchangedPose(STAMP, "tb", 1.5, -2.0),
        {"child_frame_id": "tb", "transform.translation.y": -2, "transform.rotation.w": 1},
    ),
    (
        swarm.EXCHANGED_POSE,
        swarm.ExchangedPose(STAMP, "tb", 1.5, -2.0, Robot(0.2, 0.5, 2, 1)),
        {"child_frame_id": "tb/body/0.2,0.5,2.0,1.0", "transform.translation.y": -2},
    ),
    (
        robot.ODOMETRY_CODEC,
        robot.Odometry(STAMP, "tb/base_link", POSE, VELOCITY),
        {
            "header.frame_id": "map",
            "pose.pose.orientation.z": SQRT_HALF,
            "twist.twist.angular.z": -0.5,
        },
    ),
    (
        robot.SCAN_CODEC,
        robot.Scan(STAMP, "tb", 0.25, 3.5, np.array([1.0, math.inf, 0.5, 2.0])),
        {"angle_increment": pytest.approx(math.pi / 2), "range_max": 3.5, "ranges[2]": 0.5},
    ),
    (
        robot.BATTERY_CODEC,
        robot.BatteryState(STAMP, 0.75, robot.CHARGING, 3.0, 4.0),
        {"percentage": 0.75, "power_supply_status": 1, "present": True, "capacity": 4},
    ),
    (robot.TWIST_CODEC, robot.VelocityCommand(0, VELOCITY), {"linear.x": 0.25, "angular.z": -0.5}),
    (
        robot.STAMPED_TWIST_CODEC,
        robot.VelocityCommand(STAMP, VELOCITY),
        {"header.stamp.sec": 12, "header.stamp.nanosec": 34, "twist.linear.x": 0.25},
    ),
    (
        robot.GOAL_CODEC,
        robot.Goal(STAMP, POSE),
        {"pose.position.x": 1.5, "pose.orientation.w": SQRT_HALF},
    ),
]
each_sample = pytest.mark.parametrize(
    ("codec", "value", "fields"), SAMPLES, ids=[type(value).__name__ for _, value, _ in SAMPLES]
)


def rounded(value):
    if isinstance(value, tuple | np.ndarray):
        return [rounded(item) for item in value]
    return round(value, 9) if isinstance(value, float) else value


def fields_of(message, names):
    """Returns the value of each field. A name may be a path, such as `values[0].key`."""
    return {name: eval(f"message.{name}", {"message": message}) for name in names}


@each_sample
@pytest.mark.parametrize("little_endian", [True, False])
def test_each_codec_agrees_with_rosbags_in_both_directions(codec, value, fields, little_endian):
    message = decode(codec.encode(value), codec.message_type)
    assert fields_of(message, fields) == fields
    data = typestore().serialize_cdr(message, codec.message_type, little_endian=little_endian)
    assert rounded(codec.decode(bytes(data))) == rounded(value)


@pytest.mark.ros
@each_sample
def test_each_codec_agrees_with_rclpy_in_both_directions(codec, value, fields):
    serialization = pytest.importorskip("rclpy.serialization")
    from swarm_tasks.ros.messages import message_type

    message = serialization.deserialize_message(
        codec.encode(value), message_type(codec.message_type)
    )
    assert fields_of(message, fields) == fields
    assert rounded(codec.decode(serialization.serialize_message(message))) == rounded(value)


@pytest.mark.parametrize("body", ["", "0.2", "0.2,1,1,0", "nan,1,1,1", "0.2,inf,1,1", "a,b,c,d"])
def test_a_pose_with_an_invalid_body_still_gives_the_position(body):
    encoded = swarm.EXCHANGED_POSE.encode(swarm.ExchangedPose(STAMP, f"tb/body/{body}", 1, 2))
    assert swarm.EXCHANGED_POSE.decode(encoded) == (STAMP, "tb", 1, 2, None)


@given(st.text(st.characters(codec="utf-8", min_codepoint=1), min_size=1, max_size=9), st.data())
def test_fields_stay_aligned_after_a_name_of_any_length(name, data):
    x, y = (data.draw(st.floats(allow_nan=False)) for _ in range(2))
    encoded = swarm.EXCHANGED_POSE.encode(swarm.ExchangedPose(STAMP, name, x, y))
    message = decode(encoded, swarm.EXCHANGED_POSE.message_type)
    position = message.transform.translation
    assert (message.child_frame_id, position.x, position.y) == (name, x, y)


@each_sample
@given(data=st.data())
def test_a_damaged_message_raises_nothing_but_input_error(codec, value, fields, data):
    encoded = bytearray(codec.encode(value))
    encoded[data.draw(st.integers(0, len(encoded) - 1))] = data.draw(st.integers(0, 255))
    with contextlib.suppress(InputError):
        codec.decode(bytes(encoded[: data.draw(st.integers(0, len(encoded)))]))
    with pytest.raises(InputError, match="cannot be decoded"):
        codec.decode(bytes(encoded[:4]))
