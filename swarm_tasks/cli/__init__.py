"""The `swarm-tasks VERB` command. `main` is the only place where errors become messages.

Each verb has one module, which defines `EXAMPLE`, `add_arguments(parser)` and
`run(args) -> Outcome`. The module's docstring is the verb's help text. Slow imports belong inside
`run`, so that `--help` responds at once.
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
from swarm_tasks.operation.command_time import read_command_time

VERBS = (
    *("init", "edit", "show", "design", "simulate", "sweep", "steer", "reproduce"),
    *("demo", "gazebo", "record", "analyze", "keys"),
    *("status", "start", "stop", "retarget", "withdraw", "restore", "close", "reopen", "doctor"),
)
_ROS_MODULES = ("rclpy", "rcl_interfaces", "std_srvs")
# By shell convention, these are 128 plus the number of SIGINT and of SIGPIPE.
_EXIT_INTERRUPTED = 130
_EXIT_BROKEN_PIPE = 141


class _Parser(argparse.ArgumentParser):
    """A parser that raises InputError, so that `main` reports a bad flag like any other error."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def build_parser(verbs: Sequence[str] = VERBS) -> argparse.ArgumentParser:
    """Returns the argument parser. Only the modules of the given verbs are imported."""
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
        subparser.add_argument(
            "--json", action="store_true", help="print the result as one JSON object"
        )
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one verb and returns the exit status.

    The status is 0 for success, 1 for a failure such as a missed target, and 2 for bad input. It is
    130 after Ctrl-C, and 141 if the reader of the output has closed the pipe.
    """
    command_time = read_command_time(own_process=argv is None)
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        verbs = words[:1] if words and words[0] in VERBS else VERBS
        args = build_parser(verbs).parse_args(words)
        args.command_time = command_time
        with contextlib.redirect_stdout(sys.stderr):  # a solver's output would corrupt the JSON
            outcome = args.run(args)
        print(json.dumps(outcome.data, allow_nan=False) if args.json else outcome.text, flush=True)
        return int(outcome.code)
    except BrokenPipeError:
        # Without this redirection, Python's final flush of stdout would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _EXIT_BROKEN_PIPE
    except (InputError, OSError) as error:
        message, code = str(error), InputError.STATUS
    except ModuleNotFoundError as error:
        package = (error.name or "").partition(".")[0]
        if package == "swarm_tasks":
            raise
        message, code = _missing_package_message(package, words), InputError.STATUS
    except KeyboardInterrupt:
        message, code = "interrupted", _EXIT_INTERRUPTED
    print(f"swarm-tasks: {message}", file=sys.stderr)
    if "--json" in words:
        print(json.dumps({"error": message}))
    return code


def _missing_package_message(package: str, words: Sequence[str]) -> str:
    if package in _ROS_MODULES or package.endswith("_msgs"):
        alternative = "; or add --no-ros" if words[0] == "demo" else ""
        return (
            f"this needs ROS 2 ({package} is missing): source a ROS installation, or run "
            f'pip install ".[ros]" in the swarm_tasks checkout{alternative}'
        )
    return (
        f"this needs the Python package {package}; "
        "install it, or install swarm_tasks again without SWARM_TASKS_INSTALL=robot"
    )
