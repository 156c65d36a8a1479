"""The names of a swarm's topics, services and robots."""

import hashlib
import json
import re
import unicodedata

from swarm_tasks.errors import InputError

DEFAULT_SWARM = "/swarm"
#: The tf frame of the scenario's polygons.
FRAME = "map"

# These topics are relative to a robot's namespace.
TASK = "task"
CMD_VEL = "cmd_vel"
GOAL_POSE = "goal_pose"
SCAN = "scan"
ODOM = "odom"
WHEEL_ODOM = "wheel_odom"
BUSY = "busy"
TASK_GOAL = "task_goal"
TASK_GOAL_STATUS = "task_goal_status"
BATTERY_STATE = "battery_state"
TF = "tf"
TF_STATIC = "tf_static"
#: An agent republishes its pose here, as a PoseStamped, if the pose comes from tf or from a frame
#: whose y axis points up (`up:=y`). The gateway publishes the pose of a robot on Zenoh here.
AGENT_POSE = "swarm_agent/pose"
#: An agent that sends goals latches the closed areas here, as an OccupancyGrid for Nav2.
CLOSURE_MASK = "closure_mask"
#: The default topic and the accepted message types for each value of the agent's `pose` parameter.
POSE_SOURCES = {
    "odometry": (ODOM, ("nav_msgs/msg/Odometry",)),
    "pose_stamped": ("pose", ("geometry_msgs/msg/PoseStamped",)),
    "amcl": ("amcl_pose", ("geometry_msgs/msg/PoseWithCovarianceStamped",)),
    "turtlesim": ("pose", ("turtlesim_msgs/msg/Pose", "turtlesim/msg/Pose")),
}
# The allowed values of the agent's parameters `pose`, `up`, `command` and `avoid`, default first.
POSES = (*POSE_SOURCES, TF, "none")
UP = ("z", "y")
COMMANDS = ("auto", "twist", "twist_stamped", "goal", "none")
AVOID = ("auto", "scan", "poses", "none")

#: The most characters that a robot's name may take in JSON. ROS allows a name 255 characters.
_MAX_NAME_JSON_LENGTH = 258
#: The most characters of a namespace that leave room for the names of the robot's topics.
_MAX_NAMESPACE_LENGTH = 200

_LEGAL_TOKEN = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")
_ENDS_IN_DIGEST = re.compile(r".*_[0-9a-f]{12}")
_NAMESPACE = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)+")


def region_id(region: str) -> str:
    """Returns the token that stands for a region in topic names.

    The token is the region's name if ROS allows that name, and else a readable stem with a digest.
    It depends on no other region, so a node can compute it without the list of regions.
    """
    # A name that looks like a generated token gets a digest too, or the two could collide.
    if (
        len(region) <= 64
        and _LEGAL_TOKEN.fullmatch(region)
        and not _ENDS_IN_DIGEST.fullmatch(region)
    ):
        return region
    ascii_name = unicodedata.normalize("NFKD", region).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", ascii_name[:40]))
    digest = hashlib.sha256(region.encode(errors="surrogatepass")).hexdigest()[:12]
    prefix = "" if stem[:1].isalpha() else "r"
    return "_".join(filter(None, [prefix, stem, digest]))


def robot_name(number: int) -> str:
    """Returns the name of a simulated robot. The first robot has the `number` 1."""
    return f"robot_{number}"


def name_order(name: str) -> tuple[int, str]:
    """Returns a sort key that puts robot_2 before robot_10."""
    return len(name), name


def plain_name(name: str) -> str:
    """Returns a robot's name without outer slashes, such as the one that `get_namespace()` adds."""
    return name.strip().strip("/")


def is_robot_namespace(name: str) -> bool:
    """Returns whether ROS allows a robot's topics under this name, which has no outer slashes."""
    return bool(_NAMESPACE.fullmatch(f"/{name}")) and len(name) <= _MAX_NAMESPACE_LENGTH


def is_name_too_long(name: str) -> bool:
    """Returns whether a robot's name is too long to be accepted in a heartbeat or in orders."""
    return len(json.dumps(name)) > _MAX_NAME_JSON_LENGTH


class Topics:
    """The full names of the topics and services that a swarm shares under its namespace `swarm`."""

    def __init__(self, swarm: str = DEFAULT_SWARM) -> None:
        self.swarm = "/" + swarm.strip().strip("/")
        if not _NAMESPACE.fullmatch(self.swarm):
            raise InputError(f"swarm: {swarm!r} is not a ROS namespace, such as {DEFAULT_SWARM}")
        self.policy = f"{self.swarm}/policy"  # std_msgs/String, latched
        self.standby_policy = f"{self.swarm}/standby_policy"  # std_msgs/String, latched
        self.enabled = f"{self.swarm}/enabled"  # std_msgs/Bool, latched
        self.robots = f"{self.swarm}/robots"  # diagnostic_msgs/DiagnosticStatus: Heartbeat
        self.size = f"{self.swarm}/size"  # std_msgs/UInt32
        self.health = f"{self.swarm}/health"  # diagnostic_msgs/DiagnosticStatus: Health
        self.orders = f"{self.swarm}/orders"  # std_msgs/String: Orders
        self.silent = f"{self.swarm}/silent"  # std_msgs/String, latched: a JSON list of names
        self.access = f"{self.swarm}/access"  # std_msgs/String, latched: AccessReport
        self.markers = f"{self.swarm}/markers"  # visualization_msgs/MarkerArray
        self.steps = f"{self.swarm}/simulation/steps"  # std_msgs/UInt8MultiArray: Step
        self.reports = f"{self.swarm}/simulation/reports"  # std_msgs/UInt8MultiArray: Report
        self.progress = f"{self.swarm}/simulation/progress"  # std_msgs/String, latched: Progress
        self.start = f"{self.swarm}/start"  # std_srvs/Trigger
        self.retarget = f"{self.swarm}/retarget"  # rcl_interfaces/SetParametersAtomically

    def count(self, region: str) -> str:
        """Returns the UInt32 topic that counts the robots in `region` or travelling to it."""
        return f"{self.swarm}/regions/{region_id(region)}/count"

    def relay(self, region: str) -> str:
        """Returns the Float64MultiArray topic with the values of `region` for the law `relay`."""
        return f"{self.swarm}/regions/{region_id(region)}/relay"

    def held(self, region: str) -> str:
        """Returns the UInt32 topic that counts the robots in `region` that have a duty."""
        return f"{self.swarm}/regions/{region_id(region)}/held"

    def poses(self, region: str) -> str:
        """Returns the TransformStamped topic on which robots in `region` publish positions."""
        return f"{self.swarm}/regions/{region_id(region)}/poses"

    def blockages(self, region: str) -> str:
        """Returns the String topic with the blockages in `region`, and its closed edges."""
        return f"{self.swarm}/regions/{region_id(region)}/blockages"

    def passages(self, region: str) -> str:
        """Returns the String topic that says whose turn it is in the passages of `region`."""
        return f"{self.swarm}/regions/{region_id(region)}/passages"
