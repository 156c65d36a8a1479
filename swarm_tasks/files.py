"""Writing files so that nothing is lost."""

import itertools
import os
import secrets
import shutil
import time
from collections.abc import Iterable
from pathlib import Path

from swarm_tasks.errors import InputError


def write_atomically(path: str | Path, text: str | bytes) -> None:
    """Replace the file's content in one step: a reader or a crash sees the old text or the new."""
    path = Path(path)
    draft = path.parent / f".{path.name}.{secrets.token_hex(4)}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as stream:
                if path.is_file():
                    shutil.copymode(path, draft)
                stream.write(text.encode() if isinstance(text, str) else text)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def state_folder() -> Path:
    """Where nodes keep what must outlast a restart."""
    return Path(os.environ.get("ROS_HOME") or Path.home() / ".ros", "swarm_tasks")


def claim_folder(folder: str | Path, names: Iterable[str]) -> Path:
    """Make the output folder, unless it already holds one of the files about to be written."""
    folder = Path(folder)
    for name in names:
        if os.path.lexists(folder / name):
            raise InputError(f"{folder} already holds {name}; choose another output folder")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from error
    return folder


def fresh_folder(stem: str) -> Path:
    """A name under runs/ that is not taken, with the date and time in it."""
    name = f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (Path("runs", f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
    return next(path for path in names if not os.path.lexists(path))
