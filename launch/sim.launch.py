"""A simulated swarm: the same processes as `swarm-tasks demo`."""

from swarm_tasks.nodes.isolation import localhost_only
from swarm_tasks.nodes.launching import RECORD, SWARM, describe, essential, take_bag
from swarm_tasks.nodes.plan import simulation_plan

ARGUMENTS = {
    "scenario": ("nine_regions", "a scenario file, or a bundled one's name"),
    "law": ("", "certified, open_loop, proportional or lmi, in place of the scenario's"),
    "robots": ("", "the swarm's size, in place of the scenario's"),
    "seed": ("", "for the random numbers; a fresh one if empty"),
    "command": ("auto", "twist, twist_stamped, goal or none; auto steers small swarms"),
    "avoid": ("auto", "how steered robots see each other: scan, poses or none"),
    "noise": ("0", "the standard deviation of each measurement, in m or rad"),
    "host": ("", "FIRST-LAST: run only these robots here, and look for the rest on the network"),
    **RECORD,
    **SWARM,
}


def actions(given):
    bag = take_bag(given)
    # A simulation must never drive a real robot, so it leaves this machine only if it is split.
    environment = {} if given["host"].strip() else localhost_only()
    return [essential(process, environment) for process in simulation_plan(bag=bag, **given)]


def generate_launch_description():
    return describe(ARGUMENTS, actions)
