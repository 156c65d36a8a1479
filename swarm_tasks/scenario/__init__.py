"""What the user describes: regions, graph and target, and how it is read and checked."""

from swarm_tasks.scenario.bundled import bundled_scenarios, config_path
from swarm_tasks.scenario.model import LAWS, Charging, Control, Robot, Scenario, apportion
from swarm_tasks.scenario.reader import load_scenario
from swarm_tasks.scenario.shares import retargeted

__all__ = ["LAWS", "Charging", "Control", "Robot", "Scenario"]
__all__ += ["apportion", "bundled_scenarios", "config_path", "load_scenario", "retargeted"]
