"""Every fault that a robot or a process can report: its code, its message and its remedy.

Heartbeats, `status`, `doctor`, the console, the report and docs/faults.md all use this table.
Never change a message: older releases send no code, and recognise a fault by its first words.
"""

from __future__ import annotations

from enum import Enum

_POSE_REMEDY = "correct its localisation; if the pose is right, run `swarm-tasks restore {robot}`"
_BLOCKED_REMEDY = "clear the robot's path, and see its navigator's log if it has one"
_MAX_MESSAGE_LENGTH = 300


class FaultCode(Enum):
    """A kind of fault. A member's value is a message and a remedy, and its name is the code.

    `fault` fills in the placeholders of a message. `{robot}` in a remedy is the robot's name.
    """

    # The robot is halted by the operator.
    NOT_ENABLED = "not enabled", "run `swarm-tasks start`"
    WITHDRAWN = "withdrawn", "run `swarm-tasks restore {robot}`"

    # The robot is halted because it lacks valid data from the station.
    NO_POLICY = "no policy", "start the station, and check this robot's link to it, and its log"
    UNKNOWN_POLICY = "cannot follow the policy: {cause}", "upgrade swarm_tasks on this robot"
    STALE_COUNTS = "stale counts", "check that swarm_counter runs, and this robot's link to it"
    SIMULATED_STATION = (
        "hears a simulation's station",
        "end the simulation, or give it another ROS_DOMAIN_ID; if this robot is simulated too, "
        "set simulated:=true",
    )

    # The robot is halted by a problem with its own hardware, software or configuration.
    NO_BASE = "nothing takes commands on {topic}", "start its driver in the robot's namespace"
    NO_POSE = "no pose", "start its pose source, and check that it has found the robot"
    STALE_POSE = (
        "stale pose",
        "restart its pose source, or raise `pose_timeout` if the source is slow",
    )
    NO_FRAME = (
        "tf has no transform from {frames}",
        "start its localisation, or correct `map_frame` and `base_frame`",
    )
    WRONG_AXIS = (
        "it turns about an axis that is not up",
        "if its motion capture has y up, set up:=y; if it has z up, leave `up` alone",
    )
    NO_SCAN = "no scan", "start its scanner, or set avoid:=auto"
    STALE_SCAN = "stale scan", "check that its scanner is still publishing"
    OUTSIDE = "outside every region", "put it on the floor, or correct its `origin`"
    NO_REGION = "no region: {cause}", "set its parameter `region` to one of the scenario's"
    UNKNOWN_KIND = (
        "its kind is unknown: {detail}",
        "set its parameter `kind` to one of the scenario's",
    )
    GIVING_UP = "giving up", _BLOCKED_REMEDY
    NO_LAW = (
        "cannot run the law: {cause}",
        "copy the station's law file to the robot, and restart its agent with laws:=FILE",
    )
    LAW_FAILED = (
        "the law failed: {cause}",
        "correct the law file, and restart the station and the agents with it; or run "
        "`swarm-tasks retarget`, if the law fails only for this target",
    )
    INTERNAL_ERROR = "internal error: {error}", "see its log"

    # The robot is halted because its pose, commands, odometry and scans disagree.
    DISOBEYED = (
        "base does not obey",
        "check its battery, its motors' switch, and whether its wheels are blocked",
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
        "check that the pose is this robot's, and that its heading is the driving direction",
    )
    JUMPED = "pose jumped", _POSE_REMEDY
    SLIPPED = (
        "pose moves while the robot stands",
        f"free its wheels, check that its scan updates, and {_POSE_REMEDY}",
    )
    MOVED = "was moved while travelling", "put the robot down; it then continues by itself"

    # A condition of the safety argument does not hold.
    LATE_DATA = (
        "sensor data arrives late: {detail}",
        "raise `delay` to the same value on all robots, or reduce the sensor's latency",
    )
    SCAN_RANGE_MIN = (
        "its scanner is blind at close range: {detail}",
        "use a scanner with a smaller range_min, or exchange poses and keep people away",
    )
    SCAN_FIELD_OF_VIEW = (
        "its scanner's field of view is too narrow: {detail}",
        "use a scanner that covers 360 degrees, or exchange poses and keep people away",
    )
    SMALL_OVERHANG = (
        "its overhang is too small: {detail}",
        "leave `overhang` unset, unless the scan plane hits the other robots' bodies",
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

    # The robot has a problem that does not halt it.
    GAVE_UP = "gave up on reaching {region}", _BLOCKED_REMEDY
    HELD_UP = "is held up on its way to {region}", _BLOCKED_REMEDY
    NO_PROGRESS = "makes no progress: it is bound for {region}", _BLOCKED_REMEDY
    CUT_OFF = (
        "has no way to {region}",
        "clear the blockage, or reopen the closed area; `swarm-tasks status` lists them. In a "
        "mixed fleet, a door may be too narrow for its kind",
    )
    GOAL_FAILED = (
        "its navigator has {outcome} a goal in {region}",
        "see the navigator's log, and check that it is active and has the scenario's map",
    )
    NO_BATTERY = (
        "no battery level",
        "have its base publish battery_state with a percentage, or it never charges",
    )
    RESTARTED = (
        "odometry restarted: it goes on from where the robot stood",
        "restart its agent if the robot was moved meanwhile; otherwise do nothing",
    )

    # The station detects a problem with a robot.
    SILENT = (
        "was heard lately, and is silent now",
        "check its power and its link; if it is gone, run `swarm-tasks withdraw {robot}`",
    )
    # The counter reports the same fault as NAME_CLASH, below.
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
    NO_KIND = (
        "states no kind, so it is not counted",
        "upgrade swarm_tasks on the robot if its agent is older than the station, and set its "
        "parameter `kind`",
    )
    ONE_ROUTER = (
        "knows only one router, so it halts if that router leaves",
        "add the standby robots' `listen` addresses to its `link`",
    )

    # The station finds that the fleet lacks the robots for some places of the target.
    UNFILLABLE = (
        "the fleet cannot fill every place, and leaves open {places}",
        "add or restore robots that can fill these places and fit through the doors on the way, "
        "or run `swarm-tasks retarget`",
    )

    # The station finds that regions which are off their target cannot be reached.
    BLOCKED_OFF = (
        "a blockage at {place} cuts off {regions}",
        "clear the way there, or run `swarm-tasks retarget` to do without the regions behind it",
    )
    CLOSED_OFF = (
        "the closed area {name} at {place} cuts off {regions}",
        "run `swarm-tasks reopen` with its name once it is safe, or close a smaller area, "
        "or run `swarm-tasks retarget`",
    )

    # A process reports a problem with the run.
    # NAME_CLASH and SHARED_NAME are the same fault. The counter reports the first and `status` the
    # second, and each has a code of its own so that both released messages stay unchanged.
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
    MINORITY = (
        "most of the swarm is not heard, so the others stand still",
        "restore the network; if the missing robots are switched off, run `swarm-tasks start`",
    )
    EMPTY_GATEWAY = (
        "the gateway hears no robot at {addresses}",
        "check that each robot's `link` has the station's address with this protocol and port, "
        "that no firewall blocks the port, and that both sides have the same `swarm`, and keys of "
        "one fleet or none",
    )
    TARGET_DROPPED = (
        "the target of the last retarget is dropped: {cause}",
        "run `swarm-tasks retarget` again, or `swarm-tasks start` for the scenario's target",
    )
    OVERLOADED = (
        "this machine cannot keep up: messages wait longer than the latency allows",
        "run less on it, or raise the scenario's `latency`",
    )
    IMPERFECT_COUNTS = (
        "the simulation spoils the counts on purpose: {detail}",
        "for exact counts, leave out count_loss, count_delay and count_noise",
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
        """The code in lower case, as it is written in messages and in JSON."""
        return self.name.lower()

    @property
    def summary(self) -> str:
        """The words with which every message of this fault begins."""
        return self.message.partition("{")[0].partition(":")[0].strip()

    def fault(self, **details: object) -> Fault:
        """Returns a fault with this code. `details` fill in the placeholders of the message."""
        return Fault(self.message.format(**details)[:_MAX_MESSAGE_LENGTH], self)


class Fault(str):
    """A fault's message, as a string that also has a `code`. The empty string means no fault.

    The code is None for a message that this release does not know.
    """

    code: FaultCode | None

    def __new__(cls, message: str = "", code: FaultCode | None = None) -> Fault:
        fault = super().__new__(cls, message)
        fault.code = code
        return fault

    @classmethod
    def read(cls, message: str, key: str = "") -> Fault:
        """Returns the fault for a received `message` and the `key` of its code.

        Older releases send no key. The code is then looked up by the first words of the message.
        """
        if key or not message:
            return cls(message, FaultCode.__members__.get(key.upper()))
        cause = message.partition(": ")[2]
        codes = [code for code in _POSE_CAUSES if cause.startswith(code.summary)]
        codes += [code for code in FaultCode if message.startswith(code.summary)]
        return cls(message, codes[0] if codes else None)

    @classmethod
    def from_text(cls, message: str) -> Fault:
        """Returns `message` itself if it is a Fault, and else looks its code up by its words."""
        return message if isinstance(message, Fault) else cls.read(message)

    @classmethod
    def of(cls, error: Exception) -> Fault:
        """Returns the fault that `error` was raised with, or else its text without a code."""
        return error.args[0] if error.args and isinstance(error.args[0], cls) else cls(str(error))

    @property
    def key(self) -> str:
        """The code in lower case, or an empty string if the code is unknown."""
        return self.code.key if self.code else ""

    def because(self, cause: Fault) -> Fault:
        """Returns this fault with `cause` appended, if any. The cause's code takes precedence."""
        if not cause:
            return self
        return Fault(f"{self}: {cause}"[:_MAX_MESSAGE_LENGTH], cause.code or self.code)

    def remedy(self, robot: str = "") -> str:
        """Returns what the operator can do about the fault. `robot` is the robot's name."""
        return self.code.remedy.format(robot=robot) if self.code else "see its log"


NO_FAULT = Fault()
#: The faults whose message appears as a cause, after `no pose: ` or `stale pose: `.
_POSE_CAUSES = FaultCode.NO_FRAME, FaultCode.WRONG_AXIS
