"""`swarm-tasks VERB`: one module a verb, and the one place where errors become messages.

A verb's module has a docstring (its help), `EXAMPLE`, `add_arguments(parser)` and
`run(args) -> Outcome`. It imports what is slow to load inside `run`, so help answers at once.
"""

import argparse
import contextlib
import json
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import NoReturn

from swarm_tasks import __version__
from swarm_tasks.errors import InputError
from swarm_tasks.operation.command_time import typed_now

VERBS = (
    *("init", "edit", "show", "design", "simulate", "steer", "reproduce"),
    *("demo", "gazebo", "record", "analyze"),
    *("status", "start", "stop", "retarget", "withdraw", "restore", "doctor"),
)
_ROS_MODULES = ("rclpy", "rcl_interfaces", "std_srvs")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser(verbs: Sequence[str] = VERBS) -> argparse.ArgumentParser:
    modules = {verb: import_module(f"{__name__}.{verb}") for verb in verbs}
    parser = _Parser(
        prog="swarm-tasks",
        description="Spread a robot swarm over tasks with decentralised feedback.",
        epilog="examples:\n" + "\n".join(f"  {module.EXAMPLE}" for module in modules.values()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(metavar="VERB", required=True)
    for verb, module in modules.items():
        subparser = subparsers.add_parser(
            verb,
            help=(module.__doc__ or "").partition("\n")[0],
            description=module.__doc__,
            epilog=f"example:\n  {module.EXAMPLE}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(subparser)
        subparser.add_argument("--json", action="store_true", help="print one JSON object")
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit 0 for success, 1 for a run that missed its target, 2 for bad input."""
    typed = typed_now(own_process=argv is None)
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        args = build_parser(words[:1] if words and words[0] in VERBS else VERBS).parse_args(words)
        args.typed = typed
        with contextlib.redirect_stdout(sys.stderr):  # a solver's chatter must not reach --json
            outcome = args.run(args)
        print(json.dumps(outcome.data, allow_nan=False) if args.json else outcome.text, flush=True)
        return int(outcome.code)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        message, code = str(error), 2
    except ModuleNotFoundError as error:
        missing = (error.name or "").partition(".")[0]
        if missing == "swarm_tasks":
            raise
        remedy = "install it, or install swarm_tasks again without SWARM_TASKS_INSTALL=robot"
        message, code = f"this needs the Python package {missing}; {remedy}", 2
        if missing in _ROS_MODULES or missing.endswith("_msgs"):
            message = (
                f"this needs ROS 2 ({missing} is missing): source a ROS installation, or run "
                'pip install ".[ros]" in the swarm_tasks checkout'
            ) + "; or add --no-ros" * (words[0] == "demo")
    except KeyboardInterrupt:
        message, code = "interrupted", 130
    print(f"swarm-tasks: {message}", file=sys.stderr)
    if "--json" in words:
        print(json.dumps({"error": message}))
    return code
