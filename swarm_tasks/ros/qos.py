"""The rclpy QoS profiles of all topics. `link.channel.Qos` explains the purpose of each."""

from functools import cache

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from swarm_tasks.link.channel import Qos


@cache
def profile(qos: Qos) -> QoSProfile:
    return QoSProfile(
        depth=qos.depth,
        reliability=ReliabilityPolicy.RELIABLE if qos.reliable else ReliabilityPolicy.BEST_EFFORT,
        durability=DurabilityPolicy.TRANSIENT_LOCAL if qos.latched else DurabilityPolicy.VOLATILE,
    )


LATCHED = profile(Qos.LATCHED)
LATCHED_ALL = profile(Qos.LATCHED_ALL)
RELIABLE = profile(Qos.RELIABLE)
NEWEST = profile(Qos.NEWEST)
STREAM = profile(Qos.STREAM)
SHARED = profile(Qos.SHARED)
#: The profile with which tf2_ros subscribes. It is deep because many publishers each latch
#: transforms.
TF_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
