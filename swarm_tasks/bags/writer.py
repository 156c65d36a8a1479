"""Writes a standard rosbag2: MCAP files and their metadata.yaml."""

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
from swarm_tasks.files import make_output_folder, write_atomically

#: Version 9 changed how QoS is spelt, so Humble cannot parse it. All releases read version 8.
METADATA_VERSION = 8
#: The duration in ns with which rmw expresses an unlimited deadline, lifespan or lease.
FOREVER = 2**63 - 1

# The values of rmw's QoS enums.
_VOLATILE = 2
_RELIABLE = _TRANSIENT_LOCAL = _KEEP_LAST = _AUTOMATIC = 1
_YAML_DUMPER = getattr(yaml, "CSafeDumper", yaml.SafeDumper)


@dataclass(frozen=True)
class _Tuning:
    #: The number of index entries at which a file ends and the next begins. An MCAP index stays in
    #: memory until its file ends, so a larger value needs more memory.
    index_entries: int = 250_000
    #: The memory that a chunk's own index entry takes, in multiples of a channel's entry. Without
    #: it, the memory of a bag with few topics would be underestimated.
    entries_per_chunk: int = 8
    #: Disk space in bytes that is reserved at the start and released at the end, so that the index
    #: and the metadata fit even on a full disk. At most a quarter of the free space is reserved.
    reserve_bytes: int = 8 * 2**20


_TUNING = _Tuning()


@dataclass(frozen=True, order=True)
class OfferedQos:
    """The QoS profile that a publisher offers, as values of rmw's enums. Durations are in ns."""

    reliability: int = _RELIABLE
    durability: int = _VOLATILE
    liveliness: int = _AUTOMATIC
    deadline: int = FOREVER
    lifespan: int = FOREVER
    lease: int = FOREVER

    @property
    def latched(self) -> bool:
        """Whether a subscriber that joins later still receives the last message."""
        return (self.reliability, self.durability) == (_RELIABLE, _TRANSIENT_LOCAL)

    def to_dict(self) -> dict[str, Any]:
        """Returns the profile in the form that `offered_qos_profiles` has in a bag."""

        def duration(ns: int) -> dict[str, int]:
            return {"sec": ns // 10**9, "nsec": ns % 10**9}

        return {
            "history": _KEEP_LAST,  # discovery does not report the history; playback ignores it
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
    message_type: str
    qos_yaml: str
    latched: bool


def _to_yaml(document: Any) -> str:
    return yaml.dump(document, Dumper=_YAML_DUMPER, sort_keys=False)


def _span(first: int, last: int, messages: int) -> dict[str, Any]:
    """Returns metadata.yaml's start, duration and message count for a file or a whole bag.

    `first` and `last` are the times of the first and the last message, in ns.
    """
    return {
        "starting_time": {"nanoseconds_since_epoch": first},
        "duration": {"nanoseconds": last - first},
        "message_count": messages,
    }


class _WriteBuffer(io.BytesIO):
    """A buffer between the MCAP writer and the disk, so that a failed write can be repeated."""

    def __init__(self) -> None:
        super().__init__()
        self.bytes_on_disk = 0

    def tell(self) -> int:
        """Returns the offset in the whole file, which the MCAP writer needs for its index."""
        return self.bytes_on_disk + super().tell()

    def write_to(self, descriptor: int) -> None:
        """Appends the buffer to the file and empties it. After an OSError it is unchanged."""
        data = self.getvalue()
        done = 0
        while done < len(data):
            done += os.pwrite(descriptor, data[done:], self.bytes_on_disk + done)
        self.bytes_on_disk += done
        self.seek(0)
        self.truncate()


class _McapFile:
    """One MCAP file of a bag, open for writing."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666)
        self._buffer = _WriteBuffer()
        self._mcap = Writer(self._buffer)
        self._mcap.start("ros2", f"swarm_tasks {__version__}")
        self._schema_ids: dict[str, int] = {}
        self._channel_ids: dict[str, int] = {}
        self._buffered_counts: Counter[str] = Counter()
        self._buffered_times: list[int] = []
        #: The messages on disk: their number by topic, and their first and last time in ns.
        self.counts: Counter[str] = Counter()
        self.first_time = FOREVER
        self.last_time = 0
        self.index_entries = 0

    def write(self, topic: _Topic, time: int, data: bytes) -> None:
        channel = self._channel_ids.get(topic.name) or self._register(topic)
        self._mcap.add_message(channel, time, data, time)
        self._buffered_counts[topic.name] += 1
        self._buffered_times.append(time)

    def _register(self, topic: _Topic) -> int:
        """Writes the topic's channel record, and its schema if new. Returns the channel's id."""
        store = typestore()
        message_type = topic.message_type
        if message_type not in self._schema_ids:
            definition = store.generate_msgdef(message_type, ros_version=2)[0]
            self._schema_ids[message_type] = self._mcap.register_schema(
                message_type, "ros2msg", definition.encode()
            )
        metadata = {
            "offered_qos_profiles": topic.qos_yaml,
            "topic_type_hash": store.hash_rihs01(message_type),
        }
        channel = self._mcap.register_channel(
            topic.name, "cdr", self._schema_ids[message_type], metadata
        )
        return self._channel_ids.setdefault(topic.name, channel)

    def flush(self) -> None:
        self._mcap.flush()
        self._buffer.write_to(self._descriptor)
        if self._buffered_counts:
            self.first_time = min(self.first_time, *self._buffered_times)
            self.last_time = max(self.last_time, *self._buffered_times)
            self.counts += self._buffered_counts
            self.index_entries += len(self._buffered_counts) + _TUNING.entries_per_chunk
            self._buffered_counts = Counter()
            self._buffered_times = []

    def close(self) -> None:
        """Ends the file with its index.

        If the index does not fit, ends the file after the last complete flush and raises OSError.
        """
        try:
            self._mcap.finish()
            self.flush()
            os.fsync(self._descriptor)
        except OSError:
            ending = RecordBuilder()
            DataEnd(0).write(ending)
            Footer(0, 0, 0).write(ending)
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, self._buffer.bytes_on_disk)
                os.pwrite(self._descriptor, ending.end() + MCAP0_MAGIC, self._buffer.bytes_on_disk)
            raise
        finally:
            os.close(self._descriptor)


class BagWriter:
    """A writer of a new bag in `folder`, which must be empty or absent. Call `close` at the end.

    Messages written before a `flush` survive if the process is killed. To bound the memory, a new
    file begins whenever the index reaches `index_entries`. Each file begins with the latched
    messages, so it can be analysed alone.
    """

    def __init__(self, folder: str | Path, index_entries: int = _TUNING.index_entries) -> None:
        self.folder = Path(folder)
        make_output_folder(folder, sorted(os.listdir(folder)) if self.folder.is_dir() else [])
        self.topics: dict[str, _Topic] = {}
        self._index_entries = index_entries
        self._latched_messages: dict[str, bytes] = {}
        self._file_metadata: list[dict[str, Any]] = []
        self._counts: Counter[str] = Counter()
        self._file: _McapFile | None = None
        try:
            self._begin_file().flush()
            self._reserve = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115 (closed by `close`)
        except OSError as error:
            raise InputError(f"cannot write a bag in {folder}: {error.strerror}") from error
        with contextlib.suppress(OSError, AttributeError):
            size = min(_TUNING.reserve_bytes, shutil.disk_usage(folder).free // 4)
            os.posix_fallocate(self._reserve.fileno(), 0, size)

    @property
    def messages(self) -> int:
        """The number of messages that have reached the disk."""
        return self._counts.total() + (self._file.counts.total() if self._file else 0)

    def add_topic(
        self, name: str, message_type: str, offers: Iterable[OfferedQos] = (OfferedQos(),)
    ) -> None:
        """Declares a topic. `offers` are the QoS profiles of its publishers, for playback."""
        distinct = sorted(set(offers))
        profiles = _to_yaml([offer.to_dict() for offer in distinct]).strip()
        self.topics[name] = _Topic(
            name, message_type, profiles, all(offer.latched for offer in distinct)
        )

    def write(self, name: str, time: int, data: bytes) -> None:
        """Adds a CDR message that was received at `time`, in ns. Does nothing after `close`."""
        topic = self.topics[name]
        if self._file:
            self._file.write(topic, time, data)
        if topic.latched:
            self._latched_messages[name] = data

    def flush(self) -> None:
        """Writes all buffered messages. On a full disk, closes the bag and raises InputError."""
        file = self._file
        if not file:
            return
        try:
            file.flush()
            if file.index_entries >= self._index_entries:
                self._end_file()
                next_file = self._begin_file()
                for name, data in self._latched_messages.items():
                    next_file.write(self.topics[name], file.last_time, data)
        except OSError as error:
            with contextlib.suppress(InputError):
                self.close()
            raise self._write_error(error) from error

    def close(self) -> None:
        """Writes the index and metadata.yaml. A second call does nothing."""
        if self._reserve.closed:
            return
        self._reserve.close()
        try:
            self._end_file()
        except OSError as error:
            with contextlib.suppress(InputError):
                self._write_metadata()
            raise self._write_error(error) from error
        self._write_metadata()

    def _write_metadata(self) -> None:
        document = {"rosbag2_bagfile_information": self._metadata()}
        write_atomically(self.folder / "metadata.yaml", _to_yaml(document))

    def _write_error(self, error: OSError) -> InputError:
        return InputError(
            f"recording stopped: cannot write to {self.folder}: {error.strerror}. "
            f"The {self.messages} messages written so far can be read"
        )

    def _begin_file(self) -> _McapFile:
        name = f"{self.folder.resolve().name}_{len(self._file_metadata)}.mcap"
        self._file = _McapFile(self.folder / name)
        return self._file

    def _end_file(self) -> None:
        file, self._file = self._file, None
        if not file:
            return
        try:
            file.close()
        finally:
            self._counts += file.counts
            span = _span(min(file.first_time, file.last_time), file.last_time, file.counts.total())
            self._file_metadata.append({"path": file.path.name, **span})

    def _metadata(self) -> dict[str, Any]:
        spans = [
            (file["starting_time"]["nanoseconds_since_epoch"], file["duration"]["nanoseconds"])
            for file in self._file_metadata
            if file["message_count"]
        ] or [(0, 0)]
        topics = [self.topics[name] for name in self._counts]
        hashes = {
            message_type: typestore().hash_rihs01(message_type)
            for message_type in {t.message_type for t in topics}
        }
        return {
            "version": METADATA_VERSION,
            "storage_identifier": "mcap",
            **_span(min(spans)[0], max(map(sum, spans)), self.messages),
            "topics_with_message_count": [
                {
                    "topic_metadata": {
                        "name": topic.name,
                        "type": topic.message_type,
                        "serialization_format": "cdr",
                        "offered_qos_profiles": topic.qos_yaml,
                        "type_description_hash": hashes[topic.message_type],
                    },
                    "message_count": self._counts[topic.name],
                }
                for topic in topics
            ],
            "compression_format": "",  # MCAP's own compression of chunks is not declared here
            "compression_mode": "",
            "relative_file_paths": [file["path"] for file in self._file_metadata],
            "files": self._file_metadata,
            "custom_data": {},
            "ros_distro": os.environ.get("ROS_DISTRO", ""),
        }
