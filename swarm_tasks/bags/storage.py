"""What the readers of the two storage formats share."""

from collections.abc import Callable
from typing import Any

#: Called with a message's time in ns and its CDR bytes.
Listener = Callable[[int, bytes], Any]
#: Called with a topic's name and type; returns its listener, or None to skip the topic.
Subscribe = Callable[[str, str], "Listener | None"]
#: Called with a few words on what is wrong with a file.
Complain = Callable[[str], Any]

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
#: No record or message may unpack to more: a damaged length must not exhaust the memory.
MAX_BYTES = 256 * 2**20
