"""Callback types and limits that the MCAP reader and the sqlite3 reader share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

#: Is called with a message's time of receipt in ns and its CDR bytes.
MessageCallback = Callable[[int, bytes], Any]
#: Is called with a topic's name and message type. Returns None to skip the topic.
Subscribe = Callable[[str, str], "MessageCallback | None"]
#: Is called with a description of a file's defect that can follow the file's name: "is empty".
DefectCallback = Callable[[str], Any]

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"


@dataclass(frozen=True)
class StorageTuning:
    """Limits on what is read from a bag."""

    #: The largest size of a record or message after decompression, in bytes. Without a limit, a
    #: damaged length field could exhaust the memory.
    max_record_bytes: int = 256 * 2**20


STORAGE_TUNING = StorageTuning()
