"""Write a Gazebo world for a scenario, and the configuration of its ROS bridge.

The files are world.sdf and bridge.yaml. They are the same files that
`sim.launch.py simulator:=gazebo` generates for the same seed. This command needs
neither ROS nor Gazebo, and never overwrites a file.
"""

import argparse
import shlex
from pathlib import Path

from swarm_tasks.cli._common import Outcome, add_scenario_arguments, print_progress
from swarm_tasks.files import make_output_folder, unused_run_folder, write_atomically

EXAMPLE = "swarm-tasks gazebo lab --out lab_world"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--seed", metavar="S", default="0", help="the random seed for the start poses (default: 0)"
    )
    parser.add_argument(
        "--out", metavar="DIR", help="the output folder (default: a new folder under runs/)"
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.bringup.scenario_loading import load_runnable
    from swarm_tasks.drawing.kind_marks import kind_mark
    from swarm_tasks.inputs import values
    from swarm_tasks.simulation.robot_models import names_by_kind
    from swarm_tasks.views.gazebo import BRIDGE_FILE, WORLD_FILE, gazebo_files
    from swarm_tasks.views.simulators import size_warning

    scenario = load_runnable(args.scenario, args.law, args.robots)
    texts = gazebo_files(scenario, values.read_integer(args.seed, "--seed"))
    folder = make_output_folder(
        Path(args.out) if args.out else unused_run_folder(scenario.name), texts
    )
    for name, text in texts.items():
        write_atomically(folder / name, text)
    if warning := size_warning(scenario, "Gazebo"):
        print_progress(f"warning: {warning}")
    world, bridge = str(folder / WORLD_FILE), str(folder / BRIDGE_FILE)
    lines = [
        f"Wrote a world of {scenario.robots} robots, and its bridge. Run them with:",
        f"  gz sim -r {shlex.quote(world)}",
        "  ros2 run ros_gz_bridge parameter_bridge --ros-args -p "
        + shlex.quote(f"config_file:={bridge}"),
    ]
    lines += [
        f"{kind} (mark: {kind_mark(scenario.kind_index[kind]).name}): {robots}"
        for kind, robots in names_by_kind(scenario).items()
    ]
    data = {
        "world": world,
        "bridge": bridge,
        "robots": scenario.robots,
        "warning": warning or None,
    }
    return Outcome(data, "\n".join(lines))
