"""The file in which a sweep keeps each result as it arrives, so that it can go on after a crash."""

import contextlib
import fcntl
import json
import os
from pathlib import Path
from typing import Any

from swarm_tasks.errors import InputError


class Journal:
    """A dictionary that only grows, with one line of JSON for each entry. Only one can be open.

    A line that a crash has cut short or garbled is ignored, so its result is computed again.
    """

    def __init__(self, path: Path) -> None:
        self._stream = path.open("a+b")
        try:
            # The kernel releases the lock however this process ends. Some network file systems
            # have no locks, and raise another error.
            fcntl.flock(self._stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._stream.close()
            raise InputError(f"another sweep is running in {path.parent}") from None
        except OSError:
            pass
        self._stream.seek(0)
        *lines, unfinished = self._stream.read().split(b"\n")
        self._stream.truncate(self._stream.tell() - len(unfinished))
        self._stream.seek(0, os.SEEK_END)
        self.entries: dict[str, Any] = {}
        for line in lines:
            with contextlib.suppress(ValueError, TypeError):
                key, value = json.loads(line)
                self.entries[key] = value

    def add(self, key: str, value: Any) -> None:
        """Stores a JSON value. It survives a crash of this process as soon as the call returns."""
        self._stream.write(json.dumps([key, value]).encode() + b"\n")
        self._stream.flush()
        self.entries[key] = value

    def close(self) -> None:
        self._stream.close()
