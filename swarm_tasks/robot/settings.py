"""The parameters that every agent has, on a real robot or in a simulation."""

from dataclasses import dataclass

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.parameters import Parameters
from swarm_tasks.robot.motion.navigation import Drive
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING
from swarm_tasks.topics import AVOID, COMMANDS, POSES


@dataclass(frozen=True)
class AgentSettings:
    """docs/ros-interface.md describes each."""

    period: float
    pose: str
    pose_timeout: float
    command: str
    avoid: str
    delay: float
    overhang: float | None  # None follows the radius
    region: str
    seed: int | None
    simulated: bool = False

    @classmethod
    def read(
        cls, parameters: Parameters, region: str = "", simulated: bool = False
    ) -> "AgentSettings":
        """`region` is where the robot starts, if the caller knows that.

        `simulated` is the default of that parameter.
        """
        number, choice = parameters.number, parameters.choice
        hidden = parameters.setting(
            "overhang", "", "m of a robot that a scan misses; empty: by its radius"
        )
        settings = cls(
            period=number("period", SAFETY_TUNING.default_period, "s between two steps"),
            pose=choice("pose", POSES, "where the pose comes from"),
            pose_timeout=number("pose_timeout", 1.0, "s after which a pose is stale"),
            command=choice("command", COMMANDS, "what the robot takes"),
            avoid=choice("avoid", AVOID, "how it sees other robots"),
            delay=number(
                "delay",
                SAFETY_TUNING.default_delay,
                "the longest time in s from sensing to the wheels",
            ),
            overhang=None if hidden == "" else values.read_amount(hidden, "overhang"),
            region=region or parameters.text("region", "", "where it starts, if it has no pose"),
            seed=parameters.seed(),
            simulated=parameters.flag(
                "simulated", simulated, "it may follow a simulation's station"
            ),
        )
        if settings.pose == "none" and settings.command not in ("auto", "none"):
            raise InputError(f"command: {settings.command} needs a pose, and pose is none")
        if settings.pose == "none" and not settings.region:
            raise InputError("region: with pose none, it must say where the robot starts")
        return settings

    @property
    def drive(self) -> Drive:
        if "none" in (self.pose, self.command):
            return "none"
        return "goal" if self.command == "goal" else "velocity"

    @property
    def uses_scan(self) -> bool:
        return self.avoid in ("auto", "scan")

    @property
    def needs_scan(self) -> bool:
        """Whether it can see others only by a scan, having no pose that it can trade."""
        return self.avoid == "none" or (self.avoid, self.pose) == ("auto", "odometry")
