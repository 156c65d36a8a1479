"""Every fault that a robot or a process can report: its code, its message and its remedy.

Heartbeats, `status`, `doctor`, the live view, the report and docs/faults.md all draw on this table.
"""

from __future__ import annotations

from enum import Enum

_CHECK_POSE = "correct its localisation; if the pose is right, run `swarm-tasks restore {robot}`"
_CLEAR_WAY = "clear its way, and see its navigator's log if it has one"
_LONGEST = 300  # characters of a message


class FaultCode(Enum):
    """Each member is a message and a remedy. The member's name in lower case is the code.

    `fault` fills in the braces of a message. `{robot}` in a remedy stands for the robot's name.
    """

    # The robot stands still on the operator's orders.
    NOT_ENABLED = "not enabled", "run `swarm-tasks start`"
    WITHDRAWN = "withdrawn", "run `swarm-tasks restore {robot}`"

    # The robot stands still for want of something from the station.
    NO_POLICY = "no policy", "start the station, and check this robot's link to it, and its log"
    UNKNOWN_POLICY = "cannot follow the policy: {cause}", "upgrade swarm_tasks on this robot"
    STALE_COUNTS = "stale counts", "check that swarm_counter runs, and this robot's link to it"
    SIMULATED_STATION = (
        "hears a simulation's station",
        "end the simulation, or give it another ROS_DOMAIN_ID; if this robot is simulated too, "
        "set simulated:=true",
    )

    # The robot stands still for want of something of its own.
    NO_BASE = "nothing takes commands on {topic}", "start its driver in the robot's namespace"
    NO_POSE = "no pose", "start its pose source, and check that it has found the robot"
    STALE_POSE = "stale pose", "its pose source has stopped, or is slower than `pose_timeout`"
    NO_FRAME = (
        "tf has no transform from {frames}",
        "start its localisation, or correct `map_frame` and `base_frame`",
    )
    WRONG_AXIS = (
        "it turns about an axis that is not up",
        "if its motion capture has y up, set up:=y; if it has z up, leave `up` alone",
    )
    NO_SCAN = "no scan", "start its scanner, or set avoid:=auto"
    STALE_SCAN = "stale scan", "its scanner has stopped"
    OUTSIDE = "outside every region", "put it on the floor, or correct its `origin`"
    NO_REGION = "no region: {cause}", "set its parameter `region` to one of the scenario's"
    GIVING_UP = "giving up", _CLEAR_WAY
    INTERNAL_ERROR = "internal error: {error}", "see its log"

    # The robot stands still because its senses disagree.
    DISOBEYED = (
        "base does not obey",
        "check its battery, its motors' switch, and what may hold its wheels",
    )
    FROZEN = (
        "pose is frozen",
        "check that its pose source still tracks it, and that its wheels have grip",
    )
    NOT_FOLLOWING = (
        "pose does not follow the commands",
        "check its battery and motors, and that `pose_topic` tracks this robot",
    )
    WRONG_WAY = (
        "pose moves the wrong way",
        "check that its pose faces the way that it drives, and is this robot's",
    )
    JUMPED = "pose jumped", _CHECK_POSE
    SLIPPED = (
        "pose moves while the robot stands",
        f"free its wheels, see that its scan is live, and {_CHECK_POSE}",
    )
    MOVED = "was moved while travelling", "put it down; it goes on by itself"

    # A condition of the safety argument does not hold.
    LATE_DATA = (
        "sensor data arrives late: {detail}",
        "raise `delay`, alike on all robots, or make the data come sooner",
    )
    SCAN_RANGE_MIN = (
        "its scanner is blind at close range: {detail}",
        "use a scanner with a smaller range_min, or trade poses and keep people away",
    )
    SCAN_FIELD_OF_VIEW = (
        "its scanner's field of view is too narrow: {detail}",
        "use a scanner that sees all round, or trade poses and keep people away",
    )
    SMALL_OVERHANG = (
        "its overhang is too small: {detail}",
        "leave `overhang` unset, unless a scan meets the other robots' bodies",
    )
    UNHEARD = (
        "waits because its poses do not reach {detail}",
        "check the link between the two robots, in both directions",
    )
    NO_MOUNT = (
        "takes its scanner to face forwards: {cause}",
        "start its robot_state_publisher, or set `base_frame` or `scan_mount`",
    )
    BLIND = (
        "would drive with no way to see other robots: no scan, and no shared localisation",
        "start its scanner; if all robots' poses are in one frame, set avoid:=poses",
    )

    # The robot has trouble that does not halt it.
    GAVE_UP = "gave up on reaching {region}", _CLEAR_WAY
    HELD_UP = "is held up on its way to {region}", _CLEAR_WAY
    NO_PROGRESS = "makes no progress: it is bound for {region}", _CLEAR_WAY
    GOAL_FAILED = (
        "its navigator has {outcome} a goal in {region}",
        "see the navigator's log, and that it is active and has the scenario's map",
    )
    NO_BATTERY = (
        "no battery level",
        "have its base publish battery_state with a percentage, or it never charges",
    )
    RESTARTED = (
        "odometry restarted: it goes on from where the robot stood",
        "nothing, unless the robot was moved meanwhile: then start its agent anew",
    )

    # The station finds fault with a robot.
    SILENT = (
        "was heard lately, and is silent now",
        "check its power and its link; if it is gone, run `swarm-tasks withdraw {robot}`",
    )
    SHARED_NAME = "two robots share this name", "give each its own namespace"
    UNKNOWN_REGION = (
        "is not counted: the policy has no region {region}",
        "correct the `region` in its heartbeat",
    )
    BLIND_NAVIGATOR = (
        "its navigator gets no scans: nothing publishes {topic} for {node}",
        "give Nav2 the full name of the robot's scan topic, with the leading slash",
    )
    OUTDATED = (
        "would still follow an earlier policy",
        "upgrade swarm_tasks on the robot, or restart its agent",
    )

    # A process reports trouble with the run.
    NAME_CLASH = (
        "two robots share the name {name}; give each its own namespace",
        "give each its own namespace",
    )
    REAL_NAMESAKE = (
        "the real robot {name} has the name of a simulated one, so the simulation is stopped",
        "give the simulation another ROS_DOMAIN_ID",
    )
    SECOND_DESIGN_NODE = (
        "two design nodes conflict: {detail}",
        "end the one that you do not want, or give it another `swarm`",
    )
    TARGET_DROPPED = (
        "the target of the last retarget is dropped: {cause}",
        "run `swarm-tasks retarget` again, or `swarm-tasks start` for the scenario's target",
    )
    OVERLOADED = (
        "this machine cannot keep up: messages wait longer than the latency allows",
        "run less on it, or raise the scenario's `latency`",
    )
    CONTACT = "robots have touched", "give the robots more room, or a way to see each other"
    NO_CLOCK = (
        "use_sim_time is set, but nothing is on /clock yet",
        "start the simulator, or record without use_sim_time",
    )
    HIDDEN_POSES = (
        "the discovery server hides the robots' poses: {advice}",
        "on the recorder's computer, change CLIENT to SUPER_CLIENT in the Fast DDS profile",
    )

    def __init__(self, message: str, remedy: str) -> None:
        self.message, self.remedy = message, remedy

    @property
    def key(self) -> str:
        """The code as it is written on the wire and in JSON."""
        return self.name.lower()

    @property
    def summary(self) -> str:
        """The words with which every message of this fault begins."""
        return self.message.partition("{")[0].partition(":")[0].strip()

    def fault(self, **details: object) -> Fault:
        return Fault(self.message.format(**details)[:_LONGEST], self)


class Fault(str):
    """The message of a fault, which carries its `code`. The empty message means no fault.

    The code is None for a message that this release does not know.
    """

    code: FaultCode | None

    def __new__(cls, message: str = "", code: FaultCode | None = None) -> Fault:
        fault = super().__new__(cls, message)
        fault.code = code
        return fault

    @classmethod
    def read(cls, message: str, key: str = "") -> Fault:
        """From the wire. Older releases send no code, so theirs is looked up by the message."""
        if key or not message:
            return cls(message, FaultCode.__members__.get(key.upper()))
        cause = message.partition(": ")[2]
        codes = [code for code in _POSE_CAUSES if cause.startswith(code.summary)]
        codes += [code for code in FaultCode if message.startswith(code.summary)]
        return cls(message, codes[0] if codes else None)

    @classmethod
    def of(cls, error: Exception) -> Fault:
        """The fault with which an error was raised, or else its text without a code."""
        return error.args[0] if error.args and isinstance(error.args[0], cls) else cls(str(error))

    @property
    def key(self) -> str:
        return self.code.key if self.code else ""

    def because(self, cause: Fault) -> Fault:
        """This message followed by that of a cause, if there is one. The cause's code prevails."""
        return Fault(f"{self}: {cause}"[:_LONGEST], cause.code or self.code) if cause else self

    def remedy(self, robot: str = "") -> str:
        return self.code.remedy.format(robot=robot) if self.code else "see its log"


NO_FAULT = Fault()
#: These follow `no pose: ` or `stale pose: ` in a message.
_POSE_CAUSES = FaultCode.NO_FRAME, FaultCode.WRONG_AXIS
