"""The quality of service of every topic."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

#: The policy, the enabled flag and the task: a late subscriber gets the last message.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: For publishing: a reliable publisher matches every volatile subscription.
RELIABLE = QoSProfile(depth=10)
#: For publishing on behalf of many robots.
SHARED_OUT = QoSProfile(depth=1000)
#: For subscribing to a stream of states: it matches every publisher, and only the newest counts.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For subscribing to a topic that many robots share, where a burst must not push anyone out.
SHARED = QoSProfile(depth=20_000, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For a stream in which each message counts. It matches any publisher, and never holds one up.
STREAM = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
#: As tf2_ros listens to it: each of many publishers latches its own transforms.
TF_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: For hearing what several senders repeat.
REPEATED = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For hearing the enabled flag, where a stop must not be lost behind another publisher's message.
LATCHED_ALL = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
