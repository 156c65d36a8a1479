"""Draw a scenario's zones and obstacles in the browser, and set its target.

It serves this machine alone, and writes no file but that one. Ctrl-C ends it.
"""

import argparse
import contextlib
import os
import signal
import sys
import threading
import webbrowser
from pathlib import Path

from swarm_tasks.cli._common import Outcome, tell
from swarm_tasks.errors import InputError

EXAMPLE = "swarm-tasks edit my_lab.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a scenario file")
    parser.add_argument("--port", help="default: 8643, or a free one if that is taken")
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.scenario.bundled import scenario_path
    from swarm_tasks.views.editor import EditorServer
    from swarm_tasks.views.server import read_port

    path = Path(os.path.expanduser(args.scenario))
    if not path.is_file():
        name = scenario_path(args.scenario).stem
        raise InputError(f"{name} is bundled; edit a copy: swarm-tasks init --like {name} my.yaml")
    with contextlib.closing(EditorServer(path, read_port(args.port))) as server:
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            tell(f"Editor: {server.url}\nSave in the browser, then press Ctrl-C here.")
            if not args.no_browser and _has_screen():
                threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
            threading.Event().wait()
        except KeyboardInterrupt:
            pass
        finally:
            signal.signal(signal.SIGTERM, previous)
    saved = bool(server.editor.saves)
    return Outcome({"file": str(path), "saved": saved}, f"{path} was {'not ' * (not saved)}saved.")


def _has_screen() -> bool:
    """Without one, a browser for text would take over the terminal."""
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
