"""Creating serialised tf messages with rosbags.

tf2_msgs has no wheel. If it is not installed, the same bytes are published as another type.
"""

import importlib.util
import math
import sys
import types

from rosbags.typesys import Stores, get_typestore

from swarm_tasks.bags.messages import TRANSFORMS

_STORE = get_typestore(Stores.ROS2_JAZZY)


def planar(x, y, yaw):
    """Returns a 2D pose as seven numbers: a translation and a quaternion."""
    return x, y, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def serialised(transforms, little_endian=True):
    """Returns a TFMessage's bytes. Each transform is (stamp in s, parent, child, seven numbers)."""

    def make(name, *fields):
        return _STORE.types[name.replace("/", "/msg/")](*fields)

    def stamped(stamp, parent, child, numbers):
        time = make("builtin_interfaces/Time", int(stamp), int(stamp % 1 * 1e9))
        translation = make("geometry_msgs/Vector3", *numbers[:3])
        rotation = make("geometry_msgs/Quaternion", *numbers[3:])
        header = make("std_msgs/Header", time, parent)
        transform = make("geometry_msgs/Transform", translation, rotation)
        return make("geometry_msgs/TransformStamped", header, child, transform)

    message = make("tf2_msgs/TFMessage", [stamped(*transform) for transform in transforms])
    return bytes(_STORE.serialize_cdr(message, TRANSFORMS, little_endian=little_endian))


def tf_type(monkeypatch):
    """Returns TFMessage if it is installed, or else a substitute that the agent imports too."""
    if importlib.util.find_spec("tf2_msgs"):
        return importlib.import_module("tf2_msgs.msg").TFMessage
    from std_msgs.msg import String

    monkeypatch.setitem(sys.modules, "tf2_msgs.msg", types.SimpleNamespace(TFMessage=String))
    return String
