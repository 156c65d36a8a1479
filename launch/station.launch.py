"""A real swarm's base station: the design node, the counter and, if asked, the recorder."""

from swarm_tasks.bringup.launching import (
    RECORD,
    SWARM,
    VIEWS,
    describe,
    log_folder,
    take_bag,
    until_refused,
)
from swarm_tasks.bringup.plan import station_plan

ARGUMENTS = {
    "scenario": ("", "a scenario file, or a bundled one's name"),
    "policy": ("", "a saved policy, in place of a scenario; it needs no cvxpy"),
    "law": ("", "auto, certified, relay, open_loop, proportional or lmi, if not the scenario's"),
    "robots": ("", "the swarm's size, in place of the scenario's"),
    "autostart": ("false", "start once all robots are counted, without `swarm-tasks start`"),
    "use_sim_time": ("false", "follow /clock"),
    **VIEWS,
    **RECORD,
    **SWARM,
}


def actions(given):
    bag = take_bag(given)
    plan = station_plan(bag=bag, folder=log_folder(), **given)
    return [until_refused(process) for process in plan]


def generate_launch_description():
    return describe(ARGUMENTS, actions)
