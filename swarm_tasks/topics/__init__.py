"""The topic names, message contents and periods that nodes and bags share. Nothing here needs ROS.

Import every name from this package, and not from the modules inside it.
"""

from swarm_tasks.topics.blockages import (
    MAX_RADIUS,
    MAX_REPORTS,
    AccessReport,
    RegionBlockages,
    ReportedBlockage,
    UnreachableRegion,
)
from swarm_tasks.topics.closures import NO_CLOSURES, Closure, Closures, require_closure_name
from swarm_tasks.topics.counts import read_names, read_relayed
from swarm_tasks.topics.diagnostic_status import ERROR, OK, WARN
from swarm_tasks.topics.health import Health
from swarm_tasks.topics.heartbeats import HEARTBEAT_VERSION, Duty, Heartbeat
from swarm_tasks.topics.names import (
    AGENT_POSE,
    AVOID,
    BATTERY_STATE,
    BUSY,
    CLOSURE_MASK,
    CMD_VEL,
    COMMANDS,
    DEFAULT_SWARM,
    FRAME,
    GOAL_POSE,
    ODOM,
    POSE_SOURCES,
    POSES,
    SCAN,
    TASK,
    TF,
    TF_STATIC,
    UP,
    WHEEL_ODOM,
    Topics,
    name_order,
    plain_name,
    region_id,
    robot_name,
)
from swarm_tasks.topics.order_numbers import is_later_order, next_order, order_number
from swarm_tasks.topics.orders import Orders, Sender, stop_ages
from swarm_tasks.topics.passages import NO_MOUTH, PassageAnswers, PassageRequest
from swarm_tasks.topics.periods import FORGET_AFTER, count_period, heartbeat_period, stale_after

__all__ = [
    "AGENT_POSE",
    "AVOID",
    "BATTERY_STATE",
    "BUSY",
    "CLOSURE_MASK",
    "CMD_VEL",
    "COMMANDS",
    "DEFAULT_SWARM",
    "ERROR",
    "FORGET_AFTER",
    "FRAME",
    "GOAL_POSE",
    "HEARTBEAT_VERSION",
    "MAX_RADIUS",
    "MAX_REPORTS",
    "NO_CLOSURES",
    "NO_MOUTH",
    "ODOM",
    "OK",
    "POSES",
    "POSE_SOURCES",
    "SCAN",
    "TASK",
    "TF",
    "TF_STATIC",
    "UP",
    "WARN",
    "WHEEL_ODOM",
    "AccessReport",
    "Closure",
    "Closures",
    "Duty",
    "Health",
    "Heartbeat",
    "Orders",
    "PassageAnswers",
    "PassageRequest",
    "RegionBlockages",
    "ReportedBlockage",
    "Sender",
    "Topics",
    "UnreachableRegion",
    "count_period",
    "heartbeat_period",
    "is_later_order",
    "name_order",
    "next_order",
    "order_number",
    "plain_name",
    "read_names",
    "read_relayed",
    "region_id",
    "require_closure_name",
    "robot_name",
    "stale_after",
    "stop_ages",
]
