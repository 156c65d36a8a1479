"""Keeping the editor's unsaved work on disk, so that it outlasts the page and the editor."""

import json
import os
import re
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.files import state_folder, write_atomically
from swarm_tasks.scenario.editing.snapshot import digest_of

#: Matches a page's id and a digest, both of which become file names.
_SAFE_NAME = re.compile(r"[0-9a-z-]{1,64}")


@dataclass(frozen=True)
class _Tuning:
    #: How many versions of a scenario file are kept, besides those on which a draft is based. Each
    #: save adds one, and this many cover a long sitting.
    kept_versions: int = 20
    #: How many hexadecimal digits of a digest go into a file's name. With 16, no two names clash,
    #: and a path still fits into a message.
    name_digits: int = 16


_TUNING = _Tuning()


class DraftStore:
    """The drafts of one scenario file, and the versions of the file on which they are based.

    Each open page has its own draft, so that two tabs do not overwrite each other's work. A draft
    is a JSON object whose key `base` is the digest of its version of the file.

    Attributes:
        folder: where everything is kept. It is only readable by the user.
    """

    def __init__(self, scenario: Path) -> None:
        scenario = scenario.resolve()
        path_digest = digest_of(os.fsencode(scenario))[: _TUNING.name_digits]
        self.folder = state_folder() / "drafts" / f"{scenario.stem:.100}-{path_digest}"
        #: The highest serial number that has come from each page.
        self._serials: dict[str, int] = {}
        self._lock = threading.Lock()

    def drafts(self) -> list[dict[str, Any]]:
        """Returns `{page, serial, draft}` for each draft. A damaged file is left out."""
        records = []
        for path in sorted(self.folder.glob("*.json")):
            with suppress(OSError, ValueError, KeyError, TypeError):
                record = json.loads(path.read_bytes())
                if isinstance(record["draft"]["base"], str):
                    records.append(record)
        return records

    def keep_draft(self, page: Any, serial: int, draft: dict[str, Any] | None) -> None:
        """Stores a page's draft, or removes it if `draft` is None. Raises InputError.

        A page numbers its requests with `serial`, because they may overtake each other. A removal
        may repeat the number of the draft that it removes.
        """
        if not (isinstance(page, str) and _SAFE_NAME.fullmatch(page)):
            raise InputError("page: expected up to 64 lower-case letters, digits and hyphens")
        path = self.folder / f"{page}.json"
        with self._lock:
            if serial + (draft is None) <= self._serials.get(page, -1):
                return
            self._serials[page] = serial
            if draft is None:
                with suppress(OSError):
                    path.unlink()
            else:
                self._write(path, json.dumps({"page": page, "serial": serial, "draft": draft}))

    def version(self, digest: str) -> bytes | None:
        """Returns the content that the scenario file had with this digest, or None."""
        with suppress(OSError):
            if _SAFE_NAME.fullmatch(digest):
                return self._version_path(digest).read_bytes()
        return None

    def keep_version(self, data: bytes) -> Path:
        """Stores a content of the scenario file, and returns where. Raises InputError."""
        path = self._version_path(digest_of(data))
        with self._lock:
            self._write(path, data)
            needed = {self._version_path(record["draft"]["base"]) for record in self.drafts()}
            with suppress(OSError):  # another editor may be removing the same files
                versions = sorted(self.folder.glob("*.yaml"), key=os.path.getmtime)
                for old in versions[: -_TUNING.kept_versions]:
                    if old not in needed:
                        old.unlink()
        return path

    def _version_path(self, digest: str) -> Path:
        return self.folder / f"{digest[: _TUNING.name_digits]}.yaml"

    def _write(self, path: Path, data: str | bytes) -> None:
        with suppress(OSError):  # the write reports the cause
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(path, data)
