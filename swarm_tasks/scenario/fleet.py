"""The robots of a scenario: the body of one robot, and the kinds that a mixed fleet consists of."""

from dataclasses import asdict, dataclass
from typing import Any

#: The trait that every robot has.
ANY = "any"

#: For each region, the pairs of a name and a number of robots. The names are traits in a target,
#: and kinds in a start.
NamedCounts = tuple[tuple[tuple[str, int], ...], ...]


@dataclass(frozen=True)
class Robot:
    """The size and limits of a round differential-drive robot, by default a TurtleBot3 Burger."""

    radius: float = 0.105  # m
    max_speed: float = 0.22  # m/s
    max_turn: float = 2.84  # rad/s
    max_acceleration: float = 1.0  # m/s², for both speeding up and braking

    @property
    def max_turn_acceleration(self) -> float:
        """The angular acceleration limit in rad/s², assuming wheels at the robot's rim."""
        return self.max_acceleration / self.radius


@dataclass(frozen=True)
class Kind:
    """One model of robot in a mixed fleet. Robots of one kind can replace each other."""

    name: str
    #: The number of robots of this kind.
    robots: int
    #: What the robots are equipped for, such as `camera`. The kind's name is a trait too.
    traits: tuple[str, ...] = ()
    robot: Robot = Robot()

    def has(self, trait: str) -> bool:
        """Returns whether a robot of this kind can fill a place that asks for `trait`."""
        return trait in (ANY, self.name) or trait in self.traits

    def to_dict(self) -> dict[str, Any]:
        """Returns the JSON form that a policy stores."""
        robot = {key: float(value) for key, value in asdict(self.robot).items()}
        traits = list(self.traits)
        return {"name": self.name, "robots": int(self.robots), "traits": traits, "robot": robot}


def traits_of(kinds: tuple[Kind, ...]) -> list[str]:
    """Returns every trait that a place may ask for, except `any`. The kinds' names come last."""
    traits = (trait for kind in kinds for trait in kind.traits)
    return list(dict.fromkeys([*traits, *(kind.name for kind in kinds)]))
