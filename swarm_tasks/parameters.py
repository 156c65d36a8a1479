"""Reading a process's start-up parameters, whether ROS holds them or a dictionary does."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from swarm_tasks.control.policy import load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.scenario import Scenario, load_scenario


class Parameters:
    """Each method raises InputError, with the parameter's name, for a value of the wrong kind."""

    def setting(self, name: str, default: Any, description: str) -> Any:
        """The parameter's value as it was given, of any type."""
        raise NotImplementedError

    def text(self, name: str, default: str, description: str) -> str:
        """A parameter that is a name or a path."""
        return str(self.setting(name, default, description)).strip()

    def number(self, name: str, default: float, description: str) -> float:
        """A parameter that is a positive number."""
        return values.positive(self.setting(name, default, description), name)

    def choice(self, name: str, options: Sequence[str], description: str) -> str:
        """A parameter that is one of some words. The first is the default."""
        return values.choice(self.text(name, options[0], description), name, options)

    def flag(self, name: str, default: bool, description: str) -> bool:
        return values.flag(self.setting(name, default, description), name)

    def names(self, name: str, description: str) -> list[str]:
        """A parameter that is a list of names, or one text with commas between them."""
        value = self.setting(name, "", description)
        names = value.strip().strip("[]").split(",") if isinstance(value, str) else value
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            raise InputError(f"{name}: {value!r} is not a list of names; put each name in quotes")
        return [word.strip() for word in names if word.strip()]

    def seed(self) -> int | None:
        value = self.setting("seed", "", "for the random numbers; empty for a fresh one")
        return None if value == "" else values.whole(value, "seed")

    def scenario(self) -> Scenario:
        """The scenario that `scenario` and `robots` give, or that of the file `policy`.

        If both are given, `scenario` only says where the robots start.
        """
        source = self.text("scenario", "", "a scenario file, or a bundled one's name")
        robots = self.text("robots", "", "the swarm's size, in place of the scenario's")
        saved = self.text("policy", "", "a policy file, in place of a scenario")
        if not saved:
            return load_scenario(source, robots=robots)
        scenario = load_policy(saved).scenario
        if source:
            return replace(scenario, initial=load_scenario(source, robots=robots).initial)
        return scenario


class GivenParameters(Parameters):
    """The parameters of a process that runs without ROS."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = given

    def setting(self, name: str, default: Any, description: str) -> Any:
        return self._given.get(name, default)
