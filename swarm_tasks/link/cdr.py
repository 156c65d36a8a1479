"""CDR, the encoding of ROS 2 messages, for the few field types that the swarm's messages have.

Every link carries the bytes that ROS would, so a bag is the same with and without ROS. rclpy is not
always installed, and rosbags is too heavy for a robot. The tests compare this module with both.
"""

import struct
from typing import Any

SECOND = 10**9  # ns

#: The encapsulation header of a little-endian message. Alignment is counted from its end.
_LITTLE_ENDIAN_HEADER = b"\x00\x01\x00\x00"
_HEADER_SIZE = len(_LITTLE_ENDIAN_HEADER)
#: The size in bytes of each format character of the `struct` module.
_SIZES = {"?": 1, "B": 1, "i": 4, "I": 4, "f": 4, "d": 8}


class CdrWriter:
    """A builder of one message. Each method appends fields and returns the writer, for chaining."""

    def __init__(self) -> None:
        self._data = bytearray(_LITTLE_ENDIAN_HEADER)

    def numbers(self, code: str, *numbers: float) -> "CdrWriter":
        """Appends numbers. `code` is a `struct` format character, such as `d` for float64."""
        if numbers:
            padding = (_HEADER_SIZE - len(self._data)) % _SIZES[code]
            self._data += struct.pack(f"<{padding}x{len(numbers)}{code}", *numbers)
        return self

    def sequence(self, item_size: int, items: bytes) -> "CdrWriter":
        """Appends a sequence. `items` are little-endian already, and at most 4 bytes each."""
        return self.numbers("I", len(items) // item_size).append(items)

    def append(self, encoded: bytes) -> "CdrWriter":
        """Appends fields that are encoded already, without any padding before them."""
        self._data += encoded
        return self

    def text(self, text: str) -> "CdrWriter":
        return self.sequence(1, text.encode(errors="replace") + b"\0")

    def header(self, stamp: int, frame: str) -> "CdrWriter":
        """Appends a std_msgs/Header. `stamp` is in ns."""
        return self.numbers("i", *divmod(stamp, SECOND)).text(frame)

    def to_bytes(self) -> bytes:
        return bytes(self._data)


class CdrReader:
    """A parser of one message. Each method reads the next fields, or raises one of `MALFORMED`."""

    def __init__(self, data: bytes) -> None:
        #: `<` or `>`, as `struct` and NumPy write it.
        self.byte_order = "><"[data[1]]
        self._data = data
        self._offset = _HEADER_SIZE

    def numbers(self, code: str, count: int) -> tuple[Any, ...]:
        """Reads `count` numbers. `code` is a `struct` format character."""
        if not count:
            return ()
        size = _SIZES[code]
        start = self._offset + (_HEADER_SIZE - self._offset) % size
        self._offset = start + size * count
        return struct.unpack_from(f"{self.byte_order}{count}{code}", self._data, start)

    def number(self, code: str) -> Any:
        return self.numbers(code, 1)[0]

    def sequence(self, item_size: int) -> bytes:
        """Reads a sequence of items of at most 4 bytes each, and returns the items' bytes."""
        return self.take(item_size * self.number("I"))

    def take(self, length: int) -> bytes:
        """Reads the next `length` bytes, without alignment or decoding."""
        start = self._offset
        self._offset += length
        if self._offset > len(self._data):
            raise ValueError("the message ends too soon")
        return self._data[start : self._offset]

    def text(self) -> str:
        return self.sequence(1)[:-1].decode()

    def header(self) -> tuple[int, str]:
        """Reads a std_msgs/Header, and returns its stamp in ns and its frame."""
        seconds, nanoseconds = self.numbers("i", 2)
        return seconds * SECOND + nanoseconds, self.text()


def without_padding(data: bytes) -> bytes:
    """Returns the part of a message that DDS leaves unchanged, for comparing two messages.

    DDS may pad a message with zeros, and records the padding in the header.
    """
    return data[_HEADER_SIZE:].rstrip(b"\0")


#: The exceptions that a `CdrReader` raises for a malformed message.
MALFORMED = (IndexError, ValueError, struct.error)
