"""Stream the messages of any rosbag2, whole or not. The bag is never altered."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml
import zstandard

from swarm_tasks.bags import mcap_file, sqlite_file
from swarm_tasks.bags.storage import MAX_BYTES, ZSTD_MAGIC, Complain, Listener, Subscribe
from swarm_tasks.errors import InputError

METADATA = "metadata.yaml"

_STORAGE = re.compile(r"[^.].*\.(mcap|db3)(\.zstd)?", re.DOTALL)
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Bag:
    """A rosbag2 folder, one of its files, or a run's folder with `bag` in it.

    `losses` says in words what is missing or damaged; `read` adds what it comes across.
    """

    def __init__(self, path: str | Path) -> None:
        path = Path(path)
        if not os.path.exists(path):
            raise InputError(f"{path} does not exist")
        if path.name == METADATA:
            path = path.parent
        if path.is_dir() and not _storage_files(path) and (path / "bag").is_dir():
            path = path / "bag"
        self.path = path
        self.losses: list[str] = []
        #: The type of each topic that `read` has come across.
        self.topics: dict[str, str] = {}
        self.files = self._find_files() if path.is_dir() else [path]

    def _find_files(self) -> list[Path]:
        present = _storage_files(self.path)
        if not present:
            raise InputError(f"{self.path} is not a bag: it holds no .mcap or .db3 file")
        try:
            document = yaml.load((self.path / METADATA).read_bytes(), _LOADER)
            paths = document["rosbag2_bagfile_information"]["relative_file_paths"]
            listed = [self.path / Path(name).name for name in paths]
        except FileNotFoundError:
            self.losses.append(f"{METADATA} is missing: the recorder was killed, or still runs")
            return present
        except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
            self.losses.append(f"{METADATA} cannot be read, so the folder's files were used")
            return present
        if not any(file in present for file in listed):
            return present  # renamed, or unpacked by hand
        for file in listed:
            if file not in present:
                self.losses.append(f"{file.name} is missing: its messages are lost")
        return [file for file in listed if file in present]

    def read(self, subscribe: Subscribe) -> None:
        """Call `subscribe` once for each topic, and its listener for each message."""
        listeners: dict[tuple[str, str], Listener | None] = {}

        def once(topic: str, kind: str) -> Listener | None:
            if (topic, kind) not in listeners:
                self.topics[topic] = kind
                listener = subscribe(topic, kind)
                listeners[topic, kind] = listener and _unpacking(listener)
            return listeners[topic, kind]

        for file in self.files:

            def complain(fault: str, name: str = file.name) -> None:
                self.losses.append(f"{name} {fault}")

            try:
                with _unpacked(file, complain) as plain:
                    magic = _magic(plain)
                    if magic.startswith(mcap_file.MAGIC):
                        mcap_file.read_mcap(plain, once, complain)
                    elif magic == sqlite_file.MAGIC:
                        sqlite_file.read_sqlite(plain, once, complain)
                    elif magic.startswith(b"#ROSBAG"):
                        complain("is a ROS 1 bag, not a rosbag2")
                    else:
                        complain("is neither MCAP nor sqlite3" if magic else "is empty")
            except OSError as error:
                complain(f"cannot be read: {error.strerror}")


def _storage_files(folder: Path) -> list[Path]:
    """In the order of their numbers. A recorder killed while compressing leaves a file twice."""
    try:
        names = {file.name for file in folder.iterdir() if _STORAGE.fullmatch(file.name)}
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error
    names -= {f"{name}.zstd" for name in names}

    def natural(name: str) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(20), name)

    return [folder / name for name in sorted(names, key=natural)]


def _magic(file: Path) -> bytes:
    if not file.is_file():
        return b""
    with file.open("rb") as stream:
        return stream.read(len(sqlite_file.MAGIC))


@contextmanager
def _unpacked(file: Path, complain: Complain) -> Iterator[Path]:
    """The file itself; or, after `--compression-mode file`, a temporary unpacked copy."""
    if not _magic(file).startswith(ZSTD_MAGIC):
        yield file
        return
    with tempfile.NamedTemporaryFile() as copy, file.open("rb") as packed:
        try:
            for block in zstandard.ZstdDecompressor().read_to_iter(packed):
                copy.write(block)
        except zstandard.ZstdError:
            complain("cannot be unpacked to its end")
        copy.flush()
        yield Path(copy.name)


def _unpacking(listener: Listener) -> Listener:
    """Undo `--compression-mode message`. CDR starts with a zero, so no metadata need tell."""

    def deliver(time: int, data: bytes) -> None:
        if data[:4] == ZSTD_MAGIC:
            try:
                if zstandard.frame_content_size(data) <= MAX_BYTES:
                    data = zstandard.decompress(data, MAX_BYTES)
            except zstandard.ZstdError:
                pass  # the listener finds it malformed, and counts it
        listener(time, data)

    return deliver
