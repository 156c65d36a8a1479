"""Released classes and functions whose successors take other arguments."""

from collections.abc import Callable
from typing import Any

import numpy as np

from swarm_tasks import law_table
from swarm_tasks.control.policy import Policy
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.scenario.model import Scenario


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
