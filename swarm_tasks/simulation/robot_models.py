"""The kind, size and limits of each simulated robot, as arrays."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.errors import InputError
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.inputs.values import read_choice
from swarm_tasks.scenario.model import Robot, Scenario
from swarm_tasks.topics import robot_name


class RobotModels:
    """The body of every robot in a world. Each array has one entry for each robot.

    The arrays have the names and units of the fields of `Robot` and `Spacing`. Indexing gives one
    `Robot`.
    """

    def __init__(self, robots: Sequence[Robot]) -> None:
        self._robots = tuple(robots)
        self.radius = np.array([robot.radius for robot in robots], dtype=float)
        self.max_speed = np.array([robot.max_speed for robot in robots], dtype=float)
        self.max_turn = np.array([robot.max_turn for robot in robots], dtype=float)
        self.max_acceleration = np.array([robot.max_acceleration for robot in robots], dtype=float)
        self.max_turn_acceleration = self.max_acceleration / self.radius
        #: The linear and the angular acceleration limit, shape (robots, 2).
        self.accelerations = np.column_stack((self.max_acceleration, self.max_turn_acceleration))
        spacings = [Spacing.of(robot.radius) for robot in robots]
        self.safety_margin = np.array([spacing.safety_margin for spacing in spacings])
        self.parking_spacing = np.array([spacing.parking_spacing for spacing in spacings])

    @classmethod
    def of(cls, scenario: Scenario, kinds: Sequence[str]) -> RobotModels:
        """Returns the models of robots of these `kinds`, as `kind_names` gives them."""
        return cls([scenario.bodies.get(kind, scenario.robot) for kind in kinds])

    def __len__(self) -> int:
        return len(self._robots)

    def __getitem__(self, i: int) -> Robot:
        return self._robots[i]

    def masks_by_body(self) -> dict[Robot, np.ndarray]:
        """Returns each distinct body, with a mask of the robots that have it."""
        robots = self._robots
        return {body: np.array([each == body for each in robots]) for body in dict.fromkeys(robots)}

    def half_distances(self, gap: float) -> Array:
        """Returns each robot's share of the distance between the centres of two robots, in m.

        The two shares add up to the distance at which the bodies are `gap` safety margins apart.
        """
        return self.radius + gap * self.safety_margin / 2


def kind_names(
    scenario: Scenario, robots: int | None = None, given: Sequence[str] | None = None
) -> tuple[str, ...]:
    """Returns the name of each simulated robot's kind, which is empty in a scenario without kinds.

    `robots` is the number of robots, by default the scenario's. The names are those that are
    `given`, or else in the order of the scenario's `kinds`. Raises InputError if they do not match.
    """
    robots = scenario.robots if robots is None else robots
    if given is not None:
        if len(given) != robots:
            raise InputError(f"kinds: expected {robots}, one for each robot, got {len(given)}")
        if not scenario.kinds and any(given):
            raise InputError(f"kinds: the scenario '{scenario.name}' has none")
    if not scenario.kinds:
        return ("",) * robots
    if given is not None:
        return tuple(read_choice(kind, "kinds", tuple(scenario.bodies)) for kind in given)
    if robots != scenario.robots:
        raise InputError(
            f"the kinds of '{scenario.name}' add up to {scenario.robots} robots, not {robots}; "
            "change their numbers under `kinds`"
        )
    return tuple(scenario.kinds[kind].name for kind in scenario.robot_kinds())


def names_by_kind(scenario: Scenario) -> dict[str, str]:
    """Returns the simulated robots of each kind that has any, such as `robot_1 to robot_6`."""
    names, last = {}, 0
    for kind in scenario.kinds:
        first, last = last + 1, last + kind.robots
        if kind.robots:
            names[kind.name] = " to ".join(map(robot_name, dict.fromkeys((first, last))))
    return names
