"""Set up a scenario in the browser: its zones, obstacles, target, robots and charging.

The editor is only reachable from this machine. Press Ctrl-C to close it. Unsaved
changes are kept as a draft, and come back when you next edit the file.
"""

import argparse
import contextlib
import os
import signal
import sys
import threading
import webbrowser
from pathlib import Path

from swarm_tasks.cli._common import Outcome, print_progress
from swarm_tasks.errors import InputError

EXAMPLE = "swarm-tasks edit my_lab.yaml"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="the scenario file to edit")
    parser.add_argument(
        "--port", help="the editor's port (default: 8643, or a free port if that is taken)"
    )
    parser.add_argument(
        "--no-browser",
        action="store_true",
        help="print the editor's address without opening a browser",
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.scenario.bundled import scenario_path
    from swarm_tasks.views.editor import EditorServer
    from swarm_tasks.views.server import read_port

    path = Path(os.path.expanduser(args.scenario))
    if not path.is_file():
        name = scenario_path(args.scenario).stem
        raise InputError(f"{name} is bundled; edit a copy: swarm-tasks init --like {name} my.yaml")
    with contextlib.closing(EditorServer(path, read_port(args.port))) as server:
        previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            print_progress(f"Editor: {server.url}\nSave in the browser, then press Ctrl-C here.")
            if not args.no_browser and _has_display():
                threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
            threading.Event().wait()
        except KeyboardInterrupt:
            pass
        finally:
            signal.signal(signal.SIGTERM, previous_handler)
    saved = bool(server.editor.save_count)
    text = f"{path} was saved." if saved else f"{path} was not saved."
    if has_draft := server.editor.has_draft:
        text += " Unsaved changes are kept, and come back when you next edit it."
    return Outcome({"file": str(path), "saved": saved, "draft": has_draft}, text)


def _has_display() -> bool:
    """Returns whether there is a display. Without one, a text browser would seize the terminal."""
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY")))
