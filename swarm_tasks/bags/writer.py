"""Write a standard rosbag2: MCAP files and their metadata.yaml."""

import contextlib
import io
import os
import shutil
import tempfile
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from mcap.data_stream import RecordBuilder
from mcap.records import DataEnd, Footer
from mcap.writer import MCAP0_MAGIC, Writer

from swarm_tasks import __version__
from swarm_tasks.bags.messages import typestore
from swarm_tasks.errors import InputError
from swarm_tasks.files import claim_folder, write_atomically

#: Version 9 changed how QoS is spelt, and Humble cannot parse it. Every release reads version 8.
METADATA_VERSION = 8
#: An MCAP's index stays in memory until the file ends, so a file ends at this many entries.
INDEX_ENTRIES = 250_000
#: Held back on the disk, and given up when it is full, so that the index and metadata still fit.
#: On a disk that is nearly full already, a quarter of what is free is held back instead.
RESERVE_BYTES = 8 * 2**20
FOREVER = 2**63 - 1

_RELIABLE = _TRANSIENT_LOCAL = _KEEP_LAST = _AUTOMATIC = 1
_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


@dataclass(frozen=True, order=True)
class OfferedQos:
    """What a publisher offers, in rmw's numbers. Durations are in ns."""

    reliability: int = _RELIABLE
    durability: int = 2  # volatile
    liveliness: int = _AUTOMATIC
    deadline: int = FOREVER
    lifespan: int = FOREVER
    lease: int = FOREVER

    @property
    def latched(self) -> bool:
        return (self.reliability, self.durability) == (_RELIABLE, _TRANSIENT_LOCAL)

    def to_dict(self) -> dict[str, Any]:
        def duration(ns: int) -> dict[str, int]:
            return {"sec": ns // 10**9, "nsec": ns % 10**9}

        return {
            "history": _KEEP_LAST,  # discovery does not tell the history, and playback ignores it
            "depth": 10,
            "reliability": self.reliability,
            "durability": self.durability,
            "deadline": duration(self.deadline),
            "lifespan": duration(self.lifespan),
            "liveliness": self.liveliness,
            "liveliness_lease_duration": duration(self.lease),
            "avoid_ros_namespace_conventions": False,
        }


LATCHED = OfferedQos(durability=_TRANSIENT_LOCAL)


@dataclass(frozen=True)
class _Topic:
    name: str
    kind: str
    offers: str
    latched: bool


def _dump(document: Any) -> str:
    return yaml.dump(document, Dumper=_DUMPER, sort_keys=False)


def _span(first: int, last: int, messages: int) -> dict[str, Any]:
    return {
        "starting_time": {"nanoseconds_since_epoch": first},
        "duration": {"nanoseconds": last - first},
        "message_count": messages,
    }


class _Outbox(io.BytesIO):
    """Stands between the MCAP writer and the disk, so that a failed write can be tried again."""

    sent = 0

    def tell(self) -> int:
        return self.sent + super().tell()

    def send(self, descriptor: int) -> None:
        data, done = self.getvalue(), 0
        while done < len(data):
            done += os.pwrite(descriptor, data[done:], self.sent + done)
        self.sent += done
        self.seek(0)
        self.truncate()


class _File:
    """One MCAP. `counts`, `first` and `last` describe what has reached the disk."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self.outbox = _Outbox()
        self.mcap = Writer(self.outbox)
        self.mcap.start("ros2", f"swarm_tasks {__version__}")
        self.schemas: dict[str, int] = {}
        self.channels: dict[str, int] = {}
        self.counts: Counter[str] = Counter()
        self.unsent: Counter[str] = Counter()
        self.unsent_times: list[int] = []
        self.first, self.last = FOREVER, 0
        self.index_entries = 0

    def write(self, topic: _Topic, time: int, data: bytes) -> None:
        channel = self.channels.get(topic.name) or self._register(topic)
        self.mcap.add_message(channel, time, data, time)
        self.unsent[topic.name] += 1
        self.unsent_times.append(time)

    def _register(self, topic: _Topic) -> int:
        store, kind = typestore(), topic.kind
        if kind not in self.schemas:
            definition = store.generate_msgdef(kind, ros_version=2)[0]
            self.schemas[kind] = self.mcap.register_schema(kind, "ros2msg", definition.encode())
        about = {"offered_qos_profiles": topic.offers, "topic_type_hash": store.hash_rihs01(kind)}
        channel = self.mcap.register_channel(topic.name, "cdr", self.schemas[kind], about)
        return self.channels.setdefault(topic.name, channel)

    def flush(self) -> None:
        self.mcap.flush()
        self.outbox.send(self.descriptor)
        if self.unsent:
            self.first = min(self.first, *self.unsent_times)
            self.last = max(self.last, *self.unsent_times)
            self.counts += self.unsent
            self.index_entries += len(self.unsent) + 8  # a chunk's own entry weighs about eight
            self.unsent, self.unsent_times = Counter(), []

    def close(self) -> None:
        """End the file with its index; if that does not fit, after the last whole flush."""
        try:
            self.mcap.finish()
            self.flush()
            os.fsync(self.descriptor)
        except OSError:
            ending = RecordBuilder()
            DataEnd(0).write(ending)
            Footer(0, 0, 0).write(ending)
            with contextlib.suppress(OSError):
                os.ftruncate(self.descriptor, self.outbox.sent)
                os.pwrite(self.descriptor, ending.end() + MCAP0_MAGIC, self.outbox.sent)
            raise
        finally:
            os.close(self.descriptor)


class BagWriter:
    """A new bag in `folder`, which must be empty or absent. End it with `close`.

    What was written before a `flush` survives a kill. Memory stays flat, because a long recording
    is split into files; each begins with the latched messages, so it can be analysed alone.
    """

    def __init__(self, folder: str | Path, index_entries: int = INDEX_ENTRIES) -> None:
        self.folder = Path(folder)
        claim_folder(folder, sorted(os.listdir(folder)) if self.folder.is_dir() else [])
        self.topics: dict[str, _Topic] = {}
        self._index_entries = index_entries
        self._latched: dict[str, bytes] = {}
        self._files: list[dict[str, Any]] = []
        self._counts: Counter[str] = Counter()
        self._file: _File | None = None
        try:
            self._begin_file().flush()
            self._reserve = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (closed by `close`)
        except OSError as error:
            raise InputError(f"cannot write a bag in {folder}: {error.strerror}") from error
        with contextlib.suppress(OSError, AttributeError):
            size = min(RESERVE_BYTES, shutil.disk_usage(folder).free // 4)
            os.posix_fallocate(self._reserve.fileno(), 0, size)

    @property
    def messages(self) -> int:
        """How many have reached the disk."""
        return self._counts.total() + (self._file.counts.total() if self._file else 0)

    def add_topic(
        self, name: str, kind: str, offers: Iterable[OfferedQos] = (OfferedQos(),)
    ) -> None:
        """Declare a topic, with the QoS of its publishers: playback offers the same."""
        distinct = sorted(set(offers))
        profiles = _dump([offer.to_dict() for offer in distinct]).strip()
        self.topics[name] = _Topic(name, kind, profiles, all(offer.latched for offer in distinct))

    def write(self, name: str, time: int, data: bytes) -> None:
        """Add a CDR message, received at `time` in ns. After `close` it is dropped."""
        topic = self.topics[name]
        if self._file:
            self._file.write(topic, time, data)
        if topic.latched:
            self._latched[name] = data

    def flush(self) -> None:
        """Hand everything to the disk. If it is full: end the bag, and raise InputError."""
        file = self._file
        if not file:
            return
        try:
            file.flush()
            if file.index_entries >= self._index_entries:
                self._end_file()
                following = self._begin_file()
                for name, data in self._latched.items():
                    following.write(self.topics[name], file.last, data)
        except OSError as error:
            with contextlib.suppress(InputError):
                self.close()
            raise self._failure(error) from error

    def close(self) -> None:
        """Write the index and metadata.yaml. Calling it again does nothing."""
        if self._reserve.closed:
            return
        self._reserve.close()
        try:
            self._end_file()
        except OSError as error:
            with contextlib.suppress(InputError):
                self._write_metadata()
            raise self._failure(error) from error
        self._write_metadata()

    def _write_metadata(self) -> None:
        document = {"rosbag2_bagfile_information": self._metadata()}
        write_atomically(self.folder / "metadata.yaml", _dump(document))

    def _failure(self, error: OSError) -> InputError:
        return InputError(
            f"recording stopped: cannot write to {self.folder}: {error.strerror}. "
            f"The {self.messages} messages written so far can be read"
        )

    def _begin_file(self) -> _File:
        name = f"{self.folder.resolve().name}_{len(self._files)}.mcap"
        self._file = _File(self.folder / name)
        return self._file

    def _end_file(self) -> None:
        file, self._file = self._file, None
        if not file:
            return
        try:
            file.close()
        finally:
            self._counts += file.counts
            span = _span(min(file.first, file.last), file.last, file.counts.total())
            self._files.append({"path": file.path.name, **span})

    def _metadata(self) -> dict[str, Any]:
        spans = [
            (file["starting_time"]["nanoseconds_since_epoch"], file["duration"]["nanoseconds"])
            for file in self._files
            if file["message_count"]
        ] or [(0, 0)]
        topics = [self.topics[name] for name in self._counts]
        hashes = {kind: typestore().hash_rihs01(kind) for kind in {t.kind for t in topics}}
        return {
            "version": METADATA_VERSION,
            "storage_identifier": "mcap",
            **_span(min(spans)[0], max(map(sum, spans)), self.messages),
            "topics_with_message_count": [
                {
                    "topic_metadata": {
                        "name": topic.name,
                        "type": topic.kind,
                        "serialization_format": "cdr",
                        "offered_qos_profiles": topic.offers,
                        "type_description_hash": hashes[topic.kind],
                    },
                    "message_count": self._counts[topic.name],
                }
                for topic in topics
            ],
            "compression_format": "",  # the MCAP chunks are compressed, which is not this
            "compression_mode": "",
            "relative_file_paths": [file["path"] for file in self._files],
            "files": self._files,
            "custom_data": {},
            "ros_distro": os.environ.get("ROS_DISTRO", ""),
        }
