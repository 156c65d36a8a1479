"""Released classes and functions whose successors take other arguments."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarm_tasks import law_table
from swarm_tasks.control.policy import Policy
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.scenario.places import entry_amounts, read_places, read_start


class Pilot(MotionPlanner):
    """A `MotionPlanner` that looks up the floor of its scenario."""

    def __init__(
        self, scenario: Scenario, rng: np.random.Generator, *args: Any, **kwargs: Any
    ) -> None:
        super().__init__(scenario, floor_of(scenario), rng, *args, **kwargs)


def design_paper_law(
    scenario: Scenario, law: str, progress: Callable[[str], None] = lambda line: None
) -> Policy:
    """Returns the policy for `open_loop`, `proportional` or `lmi`."""
    return law_table.load(law_table.LAWS[law].design or "")(scenario, progress, False)


def read_shares_entry(entry: Entry, names: RegionNames, robots: int) -> tuple[float, ...]:
    """Returns the shares in a list or a mapping of a scenario file without kinds."""
    return tuple(read_start(entry, names, robots, ())["initial"])


def read_target_entry(entry: Entry, names: RegionNames, robots: int) -> dict[str, Any]:
    """Returns a Scenario's arguments `target`, `fixed` and `rest`, for a file without kinds."""
    fields = read_places(entry_amounts(entry, names), names.regions, robots, entry.label)
    return {key: fields[key] for key in ("target", "fixed", "rest")}
