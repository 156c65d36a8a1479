"""tf's messages, serialised by rosbags from their definition.

tf2_msgs has no wheel. Where it is missing, the same bytes travel under the name of another type.
"""

import importlib.util
import math
import sys
import types

from rosbags.typesys import Stores, get_typestore

from swarm_tasks.bags.messages import TRANSFORMS

_STORE = get_typestore(Stores.ROS2_JAZZY)


def planar(x, y, yaw):
    return x, y, 0.0, 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)


def serialised(transforms, little_endian=True):
    """From stamps in s, parents, children, and seven numbers each."""

    def make(name, *fields):
        return _STORE.types[name.replace("/", "/msg/")](*fields)

    def stamped(stamp, parent, child, numbers):
        time = make("builtin_interfaces/Time", int(stamp), int(stamp % 1 * 1e9))
        place = make("geometry_msgs/Vector3", *numbers[:3])
        turn = make("geometry_msgs/Quaternion", *numbers[3:])
        header = make("std_msgs/Header", time, parent)
        transform = make("geometry_msgs/Transform", place, turn)
        return make("geometry_msgs/TransformStamped", header, child, transform)

    message = make("tf2_msgs/TFMessage", [stamped(*each) for each in transforms])
    return bytes(_STORE.serialize_cdr(message, TRANSFORMS, little_endian=little_endian))


def tf_type(monkeypatch):
    """The real one if it is installed, and else a stand-in, which the agent then finds too."""
    if importlib.util.find_spec("tf2_msgs"):
        return importlib.import_module("tf2_msgs.msg").TFMessage
    from std_msgs.msg import String

    monkeypatch.setitem(sys.modules, "tf2_msgs.msg", types.SimpleNamespace(TFMessage=String))
    return String
