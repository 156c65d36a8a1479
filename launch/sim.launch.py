"""A simulated swarm: the same processes as `swarm-tasks demo`."""

from swarm_tasks.bringup.isolation import localhost_only
from swarm_tasks.bringup.launching import (
    RECORD,
    SWARM,
    VIEWS,
    describe,
    essential,
    log_folder,
    take_bag,
)
from swarm_tasks.bringup.plan import simulation_plan

ARGUMENTS = {
    "simulator": ("builtin", "builtin, mujoco, turtlesim or gazebo"),
    "scenario": ("", "a scenario file, or a bundled one's name; if empty, nine regions that fit"),
    "law": ("", "auto, certified, relay, open_loop, proportional or lmi, if not the scenario's"),
    "robots": ("", "the swarm's size, in place of the scenario's"),
    "policy": ("", "a saved policy to run, in place of a design"),
    "speed": ("1", "the most simulated seconds a second, or max; wall for the wall clock"),
    "seed": ("", "for the random numbers; a fresh one if empty"),
    "command": ("auto", "twist, twist_stamped, goal or none; auto steers small swarms"),
    "avoid": ("auto", "how steered robots see each other: scan, poses or none"),
    "noise": ("0", "the standard deviation of each measurement, in m or rad"),
    "battery_life": ("", "seconds from full to flat; two hours if the scenario has charging"),
    "host": ("", "FIRST-LAST: run only these robots here, and look for the rest on the network"),
    "gui": ("true", "whether turtlesim or Gazebo opens its window"),
    **VIEWS,
    **RECORD,
    **SWARM,
}


def actions(given):
    bag = take_bag(given)
    # A simulation must never drive a real robot, so it leaves this machine only if it is split.
    environment = {} if given["host"].strip() else localhost_only()
    plan = simulation_plan(bag=bag, folder=log_folder(), **given)
    return [essential(process, environment) for process in plan]


def generate_launch_description():
    return describe(ARGUMENTS, actions)
