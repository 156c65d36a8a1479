"""Streams the messages of a rosbag2, even a damaged one, without ever modifying the bag."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml
import zstandard

from swarm_tasks.bags import mcap_file, sqlite_file
from swarm_tasks.bags.storage import (
    STORAGE_TUNING,
    ZSTD_MAGIC,
    DefectCallback,
    MessageCallback,
    Subscribe,
)
from swarm_tasks.errors import InputError

METADATA = "metadata.yaml"

_STORAGE_FILE_NAME = re.compile(r"[^.].*\.(mcap|db3)(\.zstd)?", re.DOTALL)
_YAML_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class Bag:
    """A rosbag2 on disk, opened for reading.

    `path` is the bag's folder, one of its files, or a run's folder that has a subfolder `bag`.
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
        #: A sentence for each part of the bag that is missing or damaged. `read` may add more.
        self.losses: list[str] = []
        #: The message type of each topic that `read` has found.
        self.topics: dict[str, str] = {}
        self.files = self._find_files() if path.is_dir() else [path]

    def _find_files(self) -> list[Path]:
        """Returns the storage files in reading order, and adds missing files to `losses`."""
        present = _storage_files(self.path)
        if not present:
            raise InputError(f"{self.path} is not a bag: it holds no .mcap or .db3 file")
        try:
            document = yaml.load((self.path / METADATA).read_bytes(), _YAML_LOADER)
            paths = document["rosbag2_bagfile_information"]["relative_file_paths"]
            listed = [self.path / Path(name).name for name in paths]
        except FileNotFoundError:
            self.losses.append(f"{METADATA} is missing: the recorder was killed or is running")
            return present
        except (OSError, yaml.YAMLError, KeyError, TypeError, ValueError):
            self.losses.append(f"{METADATA} cannot be read, so all bag files found were used")
            return present
        if not any(file in present for file in listed):
            return present  # the files were renamed, or decompressed by hand
        for file in listed:
            if file not in present:
                self.losses.append(f"{file.name} is missing: its messages are lost")
        return [file for file in listed if file in present]

    def read(self, subscribe: Subscribe) -> None:
        """Calls `subscribe` once for each topic, and the callback it returns for each message."""
        callbacks: dict[tuple[str, str], MessageCallback | None] = {}

        def subscribe_once(topic: str, message_type: str) -> MessageCallback | None:
            if (topic, message_type) not in callbacks:
                self.topics[topic] = message_type
                callback = subscribe(topic, message_type)
                callbacks[topic, message_type] = callback and _with_decompression(callback)
            return callbacks[topic, message_type]

        for file in self.files:
            self._read_file(file, subscribe_once)

    def _read_file(self, file: Path, subscribe: Subscribe) -> None:
        def on_defect(defect: str) -> None:
            self.losses.append(f"{file.name} {defect}")

        try:
            with _decompressed(file, on_defect) as readable:
                magic = _magic(readable)
                if magic.startswith(mcap_file.MAGIC):
                    mcap_file.read_mcap(readable, subscribe, on_defect)
                elif magic == sqlite_file.MAGIC:
                    sqlite_file.read_sqlite(readable, subscribe, on_defect)
                elif magic.startswith(b"#ROSBAG"):
                    on_defect("is a ROS 1 bag, not a rosbag2")
                else:
                    on_defect("is neither MCAP nor sqlite3" if magic else "is empty")
        except OSError as error:
            on_defect(f"cannot be read: {error.strerror}")


def _storage_files(folder: Path) -> list[Path]:
    """Returns the folder's storage files, sorted by the numbers in their names."""
    try:
        names = {file.name for file in folder.iterdir() if _STORAGE_FILE_NAME.fullmatch(file.name)}
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from error
    # A recorder that is killed while compressing leaves both versions of a file.
    names -= {f"{name}.zstd" for name in names}

    def natural_order(name: str) -> str:
        return re.sub(r"\d+", lambda number: number[0].zfill(20), name)

    return [folder / name for name in sorted(names, key=natural_order)]


def _magic(file: Path) -> bytes:
    """Returns the first bytes of a file, which identify its format."""
    if not file.is_file():
        return b""
    with file.open("rb") as stream:
        return stream.read(len(sqlite_file.MAGIC))


@contextmanager
def _decompressed(file: Path, on_defect: DefectCallback) -> Iterator[Path]:
    """Yields the file, or a temporary decompressed copy if `--compression-mode file` was used."""
    if not _magic(file).startswith(ZSTD_MAGIC):
        yield file
        return
    with tempfile.NamedTemporaryFile() as copy, file.open("rb") as compressed:
        try:
            for block in zstandard.ZstdDecompressor().read_to_iter(compressed):
                copy.write(block)
        except zstandard.ZstdError:
            on_defect("can be decompressed only in part")
        copy.flush()
        yield Path(copy.name)


def _with_decompression(callback: MessageCallback) -> MessageCallback:
    """Returns a callback that undoes `--compression-mode message`, and then calls `callback`.

    CDR data starts with a zero byte, so a compressed message is recognised without the metadata.
    """
    max_bytes = STORAGE_TUNING.max_record_bytes

    def on_message(time: int, data: bytes) -> None:
        if data[:4] == ZSTD_MAGIC:
            try:
                if zstandard.frame_content_size(data) <= max_bytes:
                    data = zstandard.decompress(data, max_bytes)
            except zstandard.ZstdError:
                pass  # the callback will count the message as malformed
        callback(time, data)

    return on_message
