"""Loads and checks the scenario of a plan, so that bad input is refused before a process starts."""

from pathlib import Path
from typing import Any

from swarm_tasks.bringup.simulators import SIMULATORS
from swarm_tasks.bringup.zenoh_plan import ZENOH_PLAN_TUNING, selects_zenoh
from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.laws.base import refuse_kinds
from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.law_table import KINDS_LAW, is_law_file
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.scenario import Robot, Scenario, load_scenario
from swarm_tasks.scenario.law_names import read_law
from swarm_tasks.scenario.model import FLOOR_FIELDS
from swarm_tasks.views.simulators import SMALL_SCENARIO

#: The fields in which a scenario must equal a saved policy's scenario to run under that policy.
_MUST_MATCH_POLICY = (*FLOOR_FIELDS, "charging")


def absolute_source(source: str | Path) -> str:
    """Returns the absolute path of a file, or the name of a bundled scenario unchanged."""
    path = Path(str(source).strip()).expanduser()
    return str(path.resolve() if path.is_file() else path)


def default_scenario(simulator: str) -> str:
    """Returns the name of the bundled nine-region scenario whose size suits the simulator."""
    builtin = values.read_choice(simulator, "simulator", SIMULATORS) == "builtin"
    return "nine_regions" if builtin else SMALL_SCENARIO


def load_runnable(
    scenario: str | Path, law: str | None = None, robots: int | str | None = None
) -> Scenario:
    """Returns the scenario. Raises InputError if a node would refuse to run it."""
    loaded = load_scenario(scenario, law=law, robots=robots)
    if loaded.control.law not in (KINDS_LAW, "auto"):
        refuse_kinds(loaded, Path(loaded.control.law).name)
    loaded.require_reachable()
    loaded.require_room()
    return loaded


def simulated_scenario(
    scenario: str | Path,
    simulator: str,
    law: str | None,
    robots: int | str | None,
    policy: str | Path,
    link: str = "",
) -> tuple[Scenario, dict[str, Any]]:
    """Returns the scenario to simulate, and the parameters from which a node loads it.

    A saved `policy` contains a scenario. If `scenario` is given as well, it only sets the regions
    in which the robots start. If the swarm follows a user's law, the result's `control.law` is the
    path of its file, which `law` must give for a saved policy too. The large default scenario has
    fewer robots if `link` selects Zenoh.
    """
    law = law and read_law(law, "law")
    if policy and (robots or (law and not is_law_file(law))):
        raise InputError("law and robots cannot change a saved policy; design another")
    if not policy:
        if not scenario:
            scenario = default_scenario(simulator)
            if scenario != SMALL_SCENARIO and selects_zenoh(link):
                robots = ZENOH_PLAN_TUNING.default_robots if robots in (None, "") else robots
        loaded = load_runnable(scenario, law, robots)
        return loaded, {"scenario": absolute_source(scenario), "robots": loaded.robots}
    saved = load_policy(absolute_source(policy))
    _require_law_of(saved, law)
    loaded, parameters = _saved_scenario(scenario, policy, saved.scenario)
    return loaded.with_law(law) if law else loaded, parameters


def _require_law_of(policy: Policy, law: str | None) -> None:
    """Raises InputError unless `law` is the file that a saved policy needs, or it needs none."""
    if law:
        policy.require_law_file(LawFile.read(law))
    elif not policy.law.has_code:
        raise InputError(
            f"a policy does not hold the code of its law, so give {policy.law.name}.py too, as "
            "--law or as the launch argument law"
        )


def _fleet_of(scenario: Scenario) -> set[tuple[str, int, Robot]]:
    """Returns what the start depends on: each kind's name, number and body, in any order."""
    return {(kind.name, kind.robots, kind.robot) for kind in scenario.kinds}


def _saved_scenario(
    scenario: str | Path, policy: str | Path, saved: Scenario
) -> tuple[Scenario, dict[str, Any]]:
    """Returns the result of `simulated_scenario` for the file `policy`, which holds `saved`."""
    parameters: dict[str, Any] = {"policy": absolute_source(policy)}
    if not scenario:
        saved.require_room()
        return saved, parameters
    loaded = load_runnable(scenario, robots=None if saved.kinds else saved.robots)
    if _fleet_of(loaded) != _fleet_of(saved):
        raise InputError(f"{scenario} and the policy {policy} differ in their kinds")
    for key in _MUST_MATCH_POLICY:
        if getattr(loaded, key) != getattr(saved, key):
            raise InputError(f"{scenario} and the policy {policy} differ in their {key}")
    parameters = {"scenario": absolute_source(scenario), "robots": saved.robots} | parameters
    return GivenParameters(parameters).scenario(), parameters  # merges the two as the nodes do
