"""Writing files and choosing output folders without losing earlier data."""

import itertools
import os
import secrets
import shutil
import time
from collections.abc import Iterable
from pathlib import Path

from swarm_tasks.errors import InputError


def write_atomically(path: str | Path, text: str | bytes) -> None:
    """Replaces a file's content in one step, and keeps the file's permissions.

    Even after a crash, a reader finds either the whole old content or the whole new content.
    Missing folders are created. Raises InputError if the file cannot be written.
    """
    path = Path(path)
    temporary = path.parent / f".{path.name}.{secrets.token_hex(4)}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("xb") as stream:
                if path.is_file():
                    shutil.copymode(path, temporary)
                stream.write(text.encode() if isinstance(text, str) else text)
                stream.flush()
                os.fsync(stream.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def state_folder() -> Path:
    """Returns the folder in which nodes save the state that must survive a restart."""
    return Path(os.environ.get("ROS_HOME") or Path.home() / ".ros", "swarm_tasks")


def make_output_folder(folder: str | Path, names: Iterable[str]) -> Path:
    """Creates the folder if it is missing, and returns its path.

    `names` are the files that the caller is about to write. Raises InputError if the folder
    already holds one of them.
    """
    folder = Path(folder)
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder} already holds {name}; choose another output folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    return folder


def unused_run_folder(stem: str) -> Path:
    """Returns a path of the form runs/STEM-DATE-TIME that does not exist yet."""
    name = f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    candidates = (Path("runs", f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
    return next(path for path in candidates if not os.path.lexists(path))
