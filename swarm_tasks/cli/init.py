"""Write a commented scenario to start from.

An existing file is never overwritten.
"""

import argparse
import shlex
from pathlib import Path

from swarm_tasks.cli._common import Outcome
from swarm_tasks.errors import InputError
from swarm_tasks.files import write_atomically

EXAMPLE = "swarm-tasks init my_lab.yaml"

_TEMPLATE = Path(__file__).parents[1] / "scenario" / "assets" / "template.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="scenario.yaml", help="the new file (default scenario.yaml)"
    )
    parser.add_argument("--like", metavar="NAME", help="copy this bundled scenario instead")


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.scenario import bundled_scenarios, config_path
    from swarm_tasks.scenario.values import choice

    source = _TEMPLATE
    if args.like is not None:
        source = config_path(choice(args.like, "--like", bundled_scenarios()))
    path = Path(args.file)
    if path.is_symlink() or path.exists():
        raise InputError(f"{path} already exists; choose another name for the new scenario")
    write_atomically(path, source.read_text(encoding="utf-8"))
    text = f"Wrote {path}. Edit it, then check it with: swarm-tasks show {shlex.quote(str(path))}"
    return Outcome({"file": str(path)}, text)
