"""The definitions of the recorded message types, and their decoding from CDR.

Agents also decode their poses with this module. To keep an agent light, the rosbags library is
imported only inside the functions that need it.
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
POSE_STAMPED = "geometry_msgs/msg/PoseStamped"
ODOMETRY = "nav_msgs/msg/Odometry"
TRANSFORMS = "tf2_msgs/msg/TFMessage"
#: For each stamped pose type, the number of frame names between the stamp and the position.
_FRAME_NAMES = {
    ODOMETRY: 2,
    "geometry_msgs/msg/PoseStamped": 1,
    "geometry_msgs/msg/PoseWithCovarianceStamped": 1,
}
_TURTLESIM_TYPES = ("turtlesim_msgs/msg/Pose", "turtlesim/msg/Pose")
POSE_TYPES = frozenset((*_FRAME_NAMES, *_TURTLESIM_TYPES))

_TURTLESIM_FIELDS = ("x", "y", "theta", "linear_velocity", "angular_velocity")
# Each pair is indexed by the second byte of the CDR header: 0 for big-endian, 1 for little-endian.
_UNPACK_LENGTH = (struct.Struct(">I").unpack_from, struct.Struct("<I").unpack_from)
_UNPACK_STAMP = (struct.Struct(">iI").unpack_from, struct.Struct("<iI").unpack_from)
_UNPACK_POSE = (struct.Struct(">7d").unpack_from, struct.Struct("<7d").unpack_from)
_UNPACK_TURTLESIM = (struct.Struct(">3f").unpack_from, struct.Struct("<3f").unpack_from)

#: The header's stamp in s (0 if there is no header), x and y in m, and yaw in rad.
StampedPose2D = tuple[float, float, float, float]
#: Seven numbers: the position x, y, z in m, then the quaternion x, y, z, w.
Pose3D = tuple[float, ...]


@cache
def typestore() -> Typestore:
    """Returns the message definitions. The types used here are the same from Humble to Kilted."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    store = get_typestore(Stores.ROS2_HUMBLE)
    definition = "".join(f"float32 {field}\n" for field in _TURTLESIM_FIELDS)
    for message_type in _TURTLESIM_TYPES:
        store.register(get_types_from_msg(definition, message_type))
    return store


def decode(data: bytes, message_type: str) -> Any:
    """Returns the message as an object with its fields. Raises InputError if it is malformed."""
    from rosbags.serde import SerdeError

    try:
        return typestore().deserialize_cdr(data, message_type)
    except (SerdeError, AssertionError, IndexError, ValueError, struct.error) as error:
        raise InputError(f"the message is not a valid {message_type}") from error


def pose_3d_reader(message_type: str) -> Callable[[bytes], tuple[float, Pose3D]]:
    """Returns a function that decodes a pose message of this type into its stamp and 3D pose.

    The stamp is in s, and is 0 for a type without a header. The function raises InputError for a
    malformed message. It is faster than `decode` because it skips the covariances, which make up
    most of the bytes of a typical bag.
    """
    frame_names = _FRAME_NAMES.get(message_type, 0)
    is_turtlesim = message_type in _TURTLESIM_TYPES

    def read(data: bytes) -> tuple[float, Pose3D]:
        try:
            byte_order = data[1]
            if is_turtlesim:
                x, y, yaw = _UNPACK_TURTLESIM[byte_order](data, 4)
                return 0.0, (x, y, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
            seconds, nanoseconds = _UNPACK_STAMP[byte_order](data, 4)
            offset = 8  # past the stamp; CDR aligns from the end of its 4-byte header
            for _ in range(frame_names):  # skip each string, and align to 4 bytes
                offset = (offset + 7 + _UNPACK_LENGTH[byte_order](data, offset + 4)[0]) & ~3
            offset = (offset + 7) & ~7  # a float64 is aligned to 8 bytes
            return seconds + nanoseconds * 1e-9, _UNPACK_POSE[byte_order](data, 4 + offset)
        except (IndexError, ValueError, struct.error) as error:
            raise InputError(f"the message is not a valid {message_type}") from error

    return read


def pose_reader(message_type: str) -> Callable[[bytes], StampedPose2D]:
    """Returns a function that decodes a pose message of this type into its stamp, x, y and yaw.

    That function raises InputError for a malformed message, and for a pose of all zeros, which
    drivers publish while they have no pose.
    """
    read_3d = pose_3d_reader(message_type)

    def read(data: bytes) -> StampedPose2D:
        stamp, (x, y, _z, i, j, k, w) = read_3d(data)
        if not (i or j or k or w or x or y):
            raise InputError("the position and the quaternion are zero, which is not a pose")
        yaw = math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k)
        if not abs(x) + abs(y) + abs(yaw) < 1e9:
            raise InputError("the pose is not finite")
        return stamp, x, y, yaw

    return read


def read_transforms(data: bytes) -> list[tuple[float, str, str, Pose3D]]:
    """Returns the stamp in s, parent frame, child frame and pose of each transform in a TFMessage.

    Raises InputError if the message is malformed.
    """
    transforms = []
    try:
        byte_order = data[1]
        offset = 4  # past the number of transforms; CDR aligns from the end of its 4-byte header
        for _ in range(_UNPACK_LENGTH[byte_order](data, 4)[0]):
            seconds, nanoseconds = _UNPACK_STAMP[byte_order](data, offset + 4)
            offset += 8
            frames = []
            for _ in range(2):
                (length,) = _UNPACK_LENGTH[byte_order](data, offset + 4)
                frames.append(data[offset + 8 : offset + 7 + length].decode(errors="replace"))
                offset = (offset + 7 + length) & ~3
            offset = (offset + 7) & ~7
            pose = _UNPACK_POSE[byte_order](data, offset + 4)
            transforms.append((seconds + nanoseconds * 1e-9, frames[0], frames[1], pose))
            offset += 7 * 8
    except (IndexError, struct.error) as error:
        raise InputError(f"the message is not a valid {TRANSFORMS}") from error
    return transforms
