"""Reading a process's start-up parameters, from a ROS node or from a dictionary."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from swarm_tasks.control.imperfect_counts import COUNT_SETTINGS, ImperfectCounts
from swarm_tasks.control.law_file import LawFile, read_law_files
from swarm_tasks.control.policy import load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.scenario import Scenario, load_scenario


class Parameters:
    """A source of start-up parameters, with typed accessors. A subclass implements `setting`.

    Each accessor raises an InputError that names the parameter if the value has the wrong type.
    `description` is the help text that `ros2 param describe` shows.
    """

    def setting(self, name: str, default: Any, description: str) -> Any:
        """Returns the parameter's value as it was given, of any type."""
        raise NotImplementedError

    def text(self, name: str, default: str, description: str) -> str:
        """Returns a parameter as a string without outer whitespace, such as a name or a path."""
        return str(self.setting(name, default, description)).strip()

    def number(self, name: str, default: float, description: str) -> float:
        """Returns a parameter that must be a positive number."""
        return values.read_positive(self.setting(name, default, description), name)

    def choice(self, name: str, options: Sequence[str], description: str) -> str:
        """Returns a parameter that must be one of `options`. The first option is the default."""
        return values.read_choice(self.text(name, options[0], description), name, options)

    def flag(self, name: str, default: bool, description: str) -> bool:
        """Returns a parameter that must be true or false."""
        return values.read_bool(self.setting(name, default, description), name)

    def names(self, name: str, description: str) -> list[str]:
        """Returns a parameter that is a list of names, or a string of comma-separated names."""
        value = self.setting(name, "", description)
        names = value.strip().strip("[]").split(",") if isinstance(value, str) else value
        if not isinstance(names, list | tuple) or not all(isinstance(item, str) for item in names):
            raise InputError(f"{name}: {value!r} is not a list of names; put each name in quotes")
        return [item.strip() for item in names if item.strip()]

    def law_files(self) -> list[LawFile]:
        """Reads the files in the parameter `laws`, a list or a string, without running them."""
        value = self.setting("laws", "", "the files of users' laws that the agent may run")
        if not isinstance(value, list | tuple):
            # A path may hold commas and spaces, so only those after `.py` separate two paths.
            value = re.split(r"(?i)(?:(?<=\.py)|(?<=\.py['\"]))[\s,]+", str(value).strip(" []"))
        return read_law_files([values.strip_quotes(str(path)) for path in value], "laws")

    def seed(self) -> int | None:
        """Returns the parameter `seed`, or None if it is not set."""
        value = self.setting("seed", "", "the random seed; if empty, each run differs")
        return None if value == "" else values.read_integer(value, "seed")

    def imperfect_counts(self) -> ImperfectCounts:
        """Returns the parameters `count_loss`, `count_delay` and `count_noise`."""
        return ImperfectCounts.read(
            {name: self.setting(name, 0.0, text) for name, text in COUNT_SETTINGS.items()}
        )

    def scenario(self) -> Scenario:
        """Loads the scenario from the parameters `scenario` and `robots`, or from `policy`.

        If both `scenario` and `policy` are set, `scenario` gives only the initial distribution.
        """
        source = self.text("scenario", "", "a scenario file, or the name of a bundled scenario")
        robots = self.text("robots", "", "the number of robots; overrides the scenario")
        policy_path = self.text("policy", "", "a policy file to use instead of a scenario")
        if not policy_path:
            return load_scenario(source, robots=robots)
        scenario = load_policy(policy_path).scenario
        if source:
            start = load_scenario(source, robots=robots)
            return replace(scenario, initial=start.initial, initial_kinds=start.initial_kinds)
        return scenario


class GivenParameters(Parameters):
    """Parameters from a dictionary, for a process that runs without ROS."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = given

    def setting(self, name: str, default: Any, description: str) -> Any:
        return self._given.get(name, default)
