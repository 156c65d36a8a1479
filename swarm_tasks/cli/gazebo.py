"""Write a scenario's Gazebo world and the configuration of its bridge.

They are world.sdf and bridge.yaml, as `sim.launch.py simulator:=gazebo` makes them for the same
seed. This needs neither ROS nor Gazebo, and never overwrites a file.
"""

import argparse
import shlex
from pathlib import Path

from swarm_tasks.cli._common import Outcome, add_scenario, tell
from swarm_tasks.files import claim_folder, fresh_folder, write_atomically

EXAMPLE = "swarm-tasks gazebo lab --out lab_world"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--seed", metavar="S", default="0", help="for the start poses (default 0)")
    parser.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.bringup.plan import load_runnable
    from swarm_tasks.inputs import values
    from swarm_tasks.views.gazebo import BRIDGE, WORLD, gazebo_files
    from swarm_tasks.views.simulators import size_warning

    scenario = load_runnable(args.scenario, args.law, args.robots)
    texts = gazebo_files(scenario, values.whole(args.seed, "seed"))
    folder = claim_folder(Path(args.out) if args.out else fresh_folder(scenario.name), texts)
    for name, text in texts.items():
        write_atomically(folder / name, text)
    if warning := size_warning(scenario, "Gazebo"):
        tell(f"warning: {warning}")
    world, bridge = str(folder / WORLD), str(folder / BRIDGE)
    lines = [
        f"Wrote a world of {scenario.robots} robots, and its bridge. Run them with:",
        f"  gz sim -r {shlex.quote(world)}",
        "  ros2 run ros_gz_bridge parameter_bridge --ros-args -p "
        + shlex.quote(f"config_file:={bridge}"),
    ]
    facts = {
        "world": world,
        "bridge": bridge,
        "robots": scenario.robots,
        "warning": warning or None,
    }
    return Outcome(facts, "\n".join(lines))
