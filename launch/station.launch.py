"""Launches a real swarm's design node and counter, and optionally its gateway and recorder."""

from swarm_tasks.bringup.deployment_plan import station_plan
from swarm_tasks.bringup.launching import (
    RECORD,
    SWARM,
    VIEWS,
    launch_description,
    log_folder,
    pop_bag_folder,
    respawning_process,
)

ARGUMENTS = {
    "scenario": ("", "a scenario file, or the name of a bundled scenario"),
    "policy": ("", "a saved policy, in place of a scenario; it needs no cvxpy"),
    "law": ("", "a law's name, such as relay, or its file, such as mine.py, if not the scenario's"),
    "robots": ("", "the swarm's size, in place of the scenario's"),
    "autostart": ("false", "start once all robots are counted, without `swarm-tasks start`"),
    "link": ("", "where the Zenoh gateway listens, such as udp/0.0.0.0:7447; if empty, nowhere"),
    "keys": ("", "the station's folder from `swarm-tasks keys`, which keeps strangers off `link`"),
    "use_sim_time": ("false", "follow /clock"),
    **VIEWS,
    **RECORD,
    **SWARM,
}
# An including file may use these names for a robot, so they are not inherited.
NOT_INHERITED = ("link", "keys")


def actions(arguments):
    bag = pop_bag_folder(arguments)
    plan = station_plan(bag=bag, folder=log_folder(), **arguments)
    return [respawning_process(process) for process in plan]


def generate_launch_description():
    return launch_description(ARGUMENTS, actions, NOT_INHERITED)
