"""A scenario is the user's description of a job: the regions, their graph, a target and the robots.

`model` defines the `Scenario`. `reader` builds one from a YAML file, with the help of `sections`,
`floor_plan`, `kinds`, `edges`, `shares` and `places`. `stored` checks the JSON form that a policy
carries.
"""

from swarm_tasks.scenario.bundled import bundled_scenarios, config_path
from swarm_tasks.scenario.fleet import Kind, Robot
from swarm_tasks.scenario.model import LAWS, Charging, Control, Scenario, apportion
from swarm_tasks.scenario.reader import load_scenario
from swarm_tasks.scenario.retargeting import retargeted

__all__ = ["LAWS", "Charging", "Control", "Kind", "Robot", "Scenario"]
__all__ += ["apportion", "bundled_scenarios", "config_path", "load_scenario", "retargeted"]
