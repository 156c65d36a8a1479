"""The parameters that every agent has, on a real robot or in a simulation."""

from dataclasses import dataclass, field

from swarm_tasks.control.law_file import LawFile
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.parameters import Parameters
from swarm_tasks.robot.motion.motion_stack import Drive
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING
from swarm_tasks.topics import AVOID, COMMANDS, POSES
from swarm_tasks.zenoh_link.settings import LinkSettings


@dataclass(frozen=True)
class AgentSettings:
    """The values of an agent's parameters. `read` and docs/ros-interface.md describe each."""

    period: float
    pose: str
    pose_timeout: float
    command: str
    avoid: str
    delay: float
    overhang: float | None  # if None, it is derived from the robot's radius
    region: str
    seed: int | None
    simulated: bool = False
    law_files: tuple[LawFile, ...] = ()
    kind: str = ""
    link: LinkSettings = field(default_factory=LinkSettings)
    standby: bool = False

    @classmethod
    def read(
        cls, parameters: Parameters, region: str = "", simulated: bool = False
    ) -> "AgentSettings":
        """Declares and reads the parameters. Raises InputError if they are invalid.

        If `region` is given, it replaces the parameter of that name. `simulated` is the default of
        the parameter of that name.
        """
        number, choice = parameters.number, parameters.choice
        overhang = parameters.setting(
            "overhang",
            "",
            "how far another robot's body extends beyond the part that a scan detects, in m; "
            "if empty, it is derived from the robot's radius",
        )
        region_help = "the region in which a robot without a pose or a floor starts"
        settings = cls(
            period=number(
                "period",
                SAFETY_TUNING.default_period,
                "the time between two commands to the base, in s",
            ),
            pose=choice("pose", POSES, f"the source of the robot's pose: {', '.join(POSES)}"),
            pose_timeout=number(
                "pose_timeout", 1.0, "the time without a pose after which the robot halts, in s"
            ),
            command=choice(
                "command",
                COMMANDS,
                "what the agent publishes: twist or twist_stamped on cmd_vel, auto for "
                "whichever the base subscribes with, goal on goal_pose, or none",
            ),
            avoid=choice(
                "avoid",
                AVOID,
                "how the robot detects other robots: scan, poses (which the robots exchange), "
                "none, or auto (poses, and a scan if one arrives)",
            ),
            delay=number(
                "delay",
                SAFETY_TUNING.default_delay,
                "the longest time from a measurement until the wheels act on the next one, in s; "
                "a longer delay makes the robot slower near obstacles",
            ),
            overhang=None if overhang == "" else values.read_amount(overhang, "overhang"),
            region=region or parameters.text("region", "", region_help),
            seed=parameters.seed(),
            simulated=parameters.flag(
                "simulated", simulated, "whether the agent may follow a simulation's station"
            ),
            law_files=tuple(parameters.law_files()),
            kind=parameters.text("kind", "", "the robot's kind, if the scenario has kinds"),
            link=LinkSettings.read(parameters),
            standby=parameters.flag(
                "standby", False, "whether the robot takes over the counting if no counter is heard"
            ),
        )
        if settings.link.listen and not (settings.standby and settings.link.connect):
            raise InputError("listen: only an agent with `link` and standby:=true runs a router")
        if settings.pose == "none" and settings.command not in ("auto", "none"):
            raise InputError(f"command: {settings.command} needs a pose, and pose is none")
        if settings.pose == "none" and not settings.region:
            raise InputError(
                "region: with pose none, set it to the region in which the robot starts"
            )
        return settings

    @property
    def drive(self) -> Drive:
        """Who drives the robot: the agent, a navigator or the user's software."""
        if "none" in (self.pose, self.command):
            return "none"
        return "goal" if self.command == "goal" else "velocity"

    @property
    def uses_scan(self) -> bool:
        """Whether the agent subscribes to the robot's scan."""
        return self.avoid in ("auto", "scan")

    @property
    def needs_scan(self) -> bool:
        """Whether the robot is reported as blind if it has no scan.

        That is so if `avoid` is `none`. It is also so if `avoid` is `auto` and the pose comes from
        odometry, because the robots then share no localisation.
        """
        return self.avoid == "none" or (self.avoid, self.pose) == ("auto", "odometry")
