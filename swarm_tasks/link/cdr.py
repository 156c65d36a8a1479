"""CDR, the encoding of ROS 2 messages, for the few field types that the swarm's messages have.

Every link carries the bytes that ROS would, so a bag is the same with and without ROS. rclpy is not
always there, and rosbags is too heavy for a robot; the tests hold this module against both.
"""

import struct
from typing import Any

SECOND = 10**9  # ns

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_PREFIX = len(_LITTLE_ENDIAN)  # fields are aligned from the end of these bytes
_SIZES = {"?": 1, "B": 1, "i": 4, "I": 4, "f": 4, "d": 8}


class CdrWriter:
    """Appends fields in order. A `code` is that of the `struct` module, such as `d` for float64."""

    def __init__(self) -> None:
        self._data = bytearray(_LITTLE_ENDIAN)

    def numbers(self, code: str, *numbers: float) -> "CdrWriter":
        if numbers:
            padding = (_PREFIX - len(self._data)) % _SIZES[code]
            self._data += struct.pack(f"<{padding}x{len(numbers)}{code}", *numbers)
        return self

    def sequence(self, item_size: int, items: bytes) -> "CdrWriter":
        """A sequence of items of at most 4 bytes each, which are little-endian already."""
        return self.numbers("I", len(items) // item_size).append(items)

    def append(self, encoded: bytes) -> "CdrWriter":
        """Fields that are encoded already, and that need no padding here."""
        self._data += encoded
        return self

    def text(self, text: str) -> "CdrWriter":
        return self.sequence(1, text.encode(errors="replace") + b"\0")

    def header(self, stamp: int, frame: str) -> "CdrWriter":
        """A std_msgs/Header. `stamp` is in ns."""
        return self.numbers("i", *divmod(stamp, SECOND)).text(frame)

    def to_bytes(self) -> bytes:
        return bytes(self._data)


class CdrReader:
    """Takes fields in order. Raises one of `MALFORMED` if the message does not hold them."""

    def __init__(self, data: bytes) -> None:
        #: `<` or `>`, as `struct` and NumPy write it.
        self.byte_order = "><"[data[1]]
        self._data, self._offset = data, _PREFIX

    def numbers(self, code: str, count: int) -> tuple[Any, ...]:
        if not count:
            return ()
        size = _SIZES[code]
        start = self._offset + (_PREFIX - self._offset) % size
        self._offset = start + size * count
        return struct.unpack_from(f"{self.byte_order}{count}{code}", self._data, start)

    def number(self, code: str) -> Any:
        return self.numbers(code, 1)[0]

    def sequence(self, item_size: int) -> bytes:
        """The bytes of a sequence of items of at most 4 bytes each."""
        return self.take(item_size * self.number("I"))

    def take(self, length: int) -> bytes:
        """The next bytes, as they are."""
        start, self._offset = self._offset, self._offset + length
        if self._offset > len(self._data):
            raise ValueError("the message ends too soon")
        return self._data[start : self._offset]

    def text(self) -> str:
        return self.sequence(1)[:-1].decode()

    def header(self) -> tuple[int, str]:
        """The stamp in ns and the frame of a std_msgs/Header."""
        seconds, nanoseconds = self.numbers("i", 2)
        return seconds * SECOND + nanoseconds, self.text()


#: What a `CdrReader` raises.
MALFORMED = (IndexError, ValueError, struct.error)
