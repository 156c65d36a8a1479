"""Write a new scenario file, with comments that explain how to adapt it.

With --map, the scenario gets one zone in each room of the map, and a target that
spreads the robots evenly. An existing file is never overwritten.
"""

import argparse
import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path

from swarm_tasks.cli._common import Outcome
from swarm_tasks.drawing.progress import StageDisplay
from swarm_tasks.errors import InputError
from swarm_tasks.files import write_atomically

EXAMPLE = "swarm-tasks init --map map.yaml my_lab.yaml"

_TEMPLATE = Path(__file__).parents[1] / "scenario" / "assets" / "template.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        default="scenario.yaml",
        help="the file to create (default: scenario.yaml)",
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--like", metavar="NAME", help="copy a bundled scenario, such as lab")
    source.add_argument(
        "--map", metavar="FILE", help="create the zones from a Nav2 map, given by its YAML file"
    )
    parser.add_argument("--robots", metavar="N", help="with --map: the number of robots")
    parser.add_argument(
        "--radius", metavar="M", help="with --map: the robots' radius in m (default: 0.105)"
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.inputs.values import read_choice
    from swarm_tasks.scenario import bundled_scenarios, config_path

    source = _TEMPLATE
    if args.like is not None:
        source = config_path(read_choice(args.like, "--like", bundled_scenarios()))
    path = Path(args.file)
    if path.is_symlink() or path.exists():
        raise InputError(f"{path} already exists; choose another name for the new scenario")
    if args.map is not None:
        with StageDisplay(sys.stderr) as stages:
            return _init_from_map(args, path, stages.begin)
    if args.robots or args.radius:
        raise InputError("--robots and --radius need --map; otherwise, set them in the new file")
    write_atomically(path, source.read_text(encoding="utf-8"))
    text = f"Wrote {path}. Edit it, then check it with: swarm-tasks show {shlex.quote(str(path))}"
    return Outcome({"file": str(path)}, text)


def _init_from_map(
    args: argparse.Namespace, path: Path, begin_stage: Callable[[str], None]
) -> Outcome:
    """Writes a scenario for the map. `begin_stage` is called with the name of each slow step."""
    from swarm_tasks.design.proposal import proposed_scenario
    from swarm_tasks.inputs import limits, values
    from swarm_tasks.inputs.yaml_document import parse_document
    from swarm_tasks.scenario.reader import read_scenario

    robots = values.read_integer(args.robots, "--robots", 1, limits.ROBOTS) if args.robots else None
    radius = values.read_positive(args.radius, "--radius") if args.radius else None
    text = proposed_scenario(Path(os.path.expanduser(args.map)), path, robots, radius, begin_stage)
    begin_stage("checking the scenario")
    path.parent.mkdir(parents=True, exist_ok=True)  # the map's path is resolved from this folder
    scenario = read_scenario(parse_document(text, False, path))
    write_atomically(path, text)
    name = shlex.quote(str(path))
    lines = [
        f"Wrote {path}: {len(scenario.regions)} zones and {scenario.robots} robots.",
        f"Change the zones and the target: swarm-tasks edit {name}",
        f"Run it: swarm-tasks demo {name}",
    ]
    data = {"file": str(path), "regions": list(scenario.regions), "robots": scenario.robots}
    return Outcome(data, "\n".join(lines))
