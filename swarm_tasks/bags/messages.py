"""The message types that are recorded: their definitions, and decoding them from CDR.

An agent reads its poses with this too, so rosbags is imported only where it is needed.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

from swarm_tasks.errors import InputError

if TYPE_CHECKING:
    from rosbags.typesys.store import Typestore

STRING = "std_msgs/msg/String"
BOOL = "std_msgs/msg/Bool"
UINT32 = "std_msgs/msg/UInt32"
FLOATS = "std_msgs/msg/Float64MultiArray"
STATUS = "diagnostic_msgs/msg/DiagnosticStatus"
ODOMETRY = "nav_msgs/msg/Odometry"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
#: For each stamped pose, how many names of frames come between its stamp and its position.
_FRAME_NAMES = {
    ODOMETRY: 2,
    "geometry_msgs/msg/PoseStamped": 1,
    "geometry_msgs/msg/PoseWithCovarianceStamped": 1,
}
_TURTLES = ("turtlesim_msgs/msg/Pose", "turtlesim/msg/Pose")
POSE_TYPES = frozenset((*_FRAME_NAMES, *_TURTLES))

_TURTLE_FIELDS = ("x", "y", "theta", "linear_velocity", "angular_velocity")
# By the second byte of the encapsulation header: big-endian, little-endian.
_LENGTH = (struct.Struct(">I").unpack_from, struct.Struct("<I").unpack_from)
_STAMP = (struct.Struct(">iI").unpack_from, struct.Struct("<iI").unpack_from)
_POSE = (struct.Struct(">7d").unpack_from, struct.Struct("<7d").unpack_from)
_TURTLE = (struct.Struct(">3f").unpack_from, struct.Struct("<3f").unpack_from)

#: The header's stamp in s (0 if there is none), x, y and yaw.
Pose = tuple[float, float, float, float]
#: A position and a quaternion: x, y, z, and x, y, z, w.
Placement = tuple[float, ...]


@cache
def typestore() -> Typestore:
    """The definitions. None of these differs from Humble to Kilted."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_HUMBLE)
    for kind in _TURTLES:
        store.register(get_types_from_msg("".join(f"float32 {f}\n" for f in _TURTLE_FIELDS), kind))
    return store


def decode(data: bytes, kind: str) -> Any:
    """The message as an object with its fields. Raises InputError if it is malformed."""
    from rosbags.serde import SerdeError

    try:
        return typestore().deserialize_cdr(data, kind)
    except (SerdeError, AssertionError, IndexError, ValueError, struct.error) as error:
        raise InputError(f"it is not a valid {kind}") from error


def placement_reader(kind: str) -> Callable[[bytes], tuple[float, Placement]]:
    """A function from a message to its stamp and placement. InputError if that is malformed.

    Poses are nearly all of a bag, and most of each is covariance, so this reads only the pose.
    """
    frames, turtle = _FRAME_NAMES.get(kind, 0), kind in _TURTLES

    def read(data: bytes) -> tuple[float, Placement]:
        try:
            order = data[1]
            if turtle:
                x, y, yaw = _TURTLE[order](data, 4)
                return 0.0, (x, y, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
            seconds, nanoseconds = _STAMP[order](data, 4)
            offset = 8  # past the stamp; CDR aligns from the end of its 4-byte header
            for _ in range(frames):
                offset = (offset + 7 + _LENGTH[order](data, offset + 4)[0]) & ~3
            return seconds + nanoseconds * 1e-9, _POSE[order](data, 4 + ((offset + 7) & ~7))
        except (IndexError, ValueError, struct.error) as error:
            raise InputError(f"it is not a valid {kind}") from error

    return read


def pose_reader(kind: str) -> Callable[[bytes], Pose]:
    """The same, seen from above. All zeros are a driver's word for no pose."""
    placement = placement_reader(kind)

    def read(data: bytes) -> Pose:
        stamp, (x, y, _z, i, j, k, w) = placement(data)
        if not (i or j or k or w or x or y):
            raise InputError("its quaternion is zero, so it is no pose")
        yaw = math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k)
        if not abs(x) + abs(y) + abs(yaw) < 1e9:
            raise InputError("its pose is not finite")
        return stamp, x, y, yaw

    return read


def read_transforms(data: bytes) -> list[tuple[float, str, str, Placement]]:
    """Of a TFMessage: each stamp, parent, child and placement. InputError if it is malformed."""
    transforms = []
    try:
        order, offset = data[1], 4
        for _ in range(_LENGTH[order](data, 4)[0]):
            seconds, nanoseconds = _STAMP[order](data, offset + 4)
            offset, names = offset + 8, []
            for _ in range(2):
                (length,) = _LENGTH[order](data, offset + 4)
                names.append(data[offset + 8 : offset + 7 + length].decode(errors="replace"))
                offset = (offset + 7 + length) & ~3
            offset = (offset + 7) & ~7
            placement = _POSE[order](data, offset + 4)
            transforms.append((seconds + nanoseconds * 1e-9, names[0], names[1], placement))
            offset += 56
    except (IndexError, struct.error) as error:
        raise InputError(f"it is not a valid {TRANSFORMS}") from error
    return transforms
