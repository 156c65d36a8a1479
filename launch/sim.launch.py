"""Launches a simulated swarm, with the same processes as `swarm-tasks demo`."""

from swarm_tasks.bringup.isolation import localhost_only
from swarm_tasks.bringup.launching import (
    RECORD,
    SWARM,
    VIEWS,
    launch_description,
    log_folder,
    pop_bag_folder,
    required_process,
)
from swarm_tasks.bringup.plan import simulation_plan

ARGUMENTS = {
    "simulator": ("builtin", "builtin, mujoco, turtlesim or gazebo"),
    "scenario": ("", "a scenario file or bundled name; if empty, a nine-region scenario"),
    "law": ("", "a law's name, such as relay, or its file, such as mine.py, if not the scenario's"),
    "robots": ("", "the swarm's size, in place of the scenario's; not with kinds"),
    "policy": ("", "a saved policy to run, instead of designing a policy"),
    "speed": ("1", "the highest real-time factor, or max; wall runs without lock-step time"),
    "seed": ("", "the random seed; a new seed if empty"),
    "command": ("auto", "twist, twist_stamped, goal or none; auto steers small swarms"),
    "avoid": ("auto", "how steered robots detect each other: scan, poses or none"),
    "noise": ("0", "the standard deviation of each measurement, in m or rad"),
    "battery_life": ("", "seconds from full to empty; two hours if the scenario has charging"),
    "obstacles": ("", "unmapped obstacles: X,Y X,Y [X,Y ...] [from T] [until T]; and so on"),
    "count_loss": ("0", "the share of the regions' count messages that are lost"),
    "count_delay": ("0", "the seconds by which the counts are late"),
    "count_noise": ("0", "the standard deviation of each count, in robots"),
    "host": ("", "FIRST-LAST: run only these robots here, and look for the rest on the network"),
    "link": ("ros", "ros, zenoh for a gateway on localhost, or the endpoints on which it listens"),
    "gui": ("true", "whether turtlesim or Gazebo opens its window"),
    **VIEWS,
    **RECORD,
    **SWARM,
}
# An including file may use this name for its real robots, so it is not inherited.
NOT_INHERITED = ("link",)


def actions(arguments):
    bag = pop_bag_folder(arguments)
    # A simulation must never drive a real robot, so discovery is confined to this machine unless
    # the swarm is split across computers.
    environment = {} if arguments["host"].strip() else localhost_only()
    plan = simulation_plan(bag=bag, folder=log_folder(), **arguments)
    return [required_process(process, environment) for process in plan]


def generate_launch_description():
    return launch_description(ARGUMENTS, actions, NOT_INHERITED)
