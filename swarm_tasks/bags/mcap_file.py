"""Read an MCAP file from front to back, keeping all that precedes a cut or surrounds damage.

The libraries' readers need the index at the end of the file, or stop at the first fault.
"""

import io
import os
import struct
import zlib
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard
from mcap.opcode import Opcode

from swarm_tasks.bags.storage import MAX_BYTES, Complain, Listener, Subscribe

MAGIC = b"\x89MCAP0\r\n"

_RECORD = struct.Struct("<BQ")  # opcode, length
_MESSAGE = struct.Struct("<H4xQ8x")  # channel, log time
_CHUNK = struct.Struct("<16xQI")  # uncompressed size and CRC
_FOOTER = struct.Struct("<BQQ12x8s")  # opcode, length, start of the summary, magic
_CONTENT = (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE, Opcode.CHUNK)
_FAULTS = (ValueError, struct.error, zstandard.ZstdError, RuntimeError)  # the last is lz4's


def _text(record: bytes, offset: int) -> tuple[str, int]:
    """A string with its length before it, and where it ends."""
    end = offset + 4 + struct.unpack_from("<I", record, offset)[0]
    return record[offset + 4 : end].decode(), end


class _Scan:
    def __init__(self, stream: BinaryIO, subscribe: Subscribe) -> None:
        self.stream = stream
        self.size = os.fstat(stream.fileno()).st_size
        self.subscribe = subscribe
        self.schemas: dict[int, str] = {}
        self.listeners: dict[int, Listener | None] = {}
        self.chunk_starts: list[int] = []
        self.damaged = 0

    def read_summary(self) -> bool:
        """Learn the channels and chunks from the file's end, so that damage costs one chunk.

        Whether the file has its end.
        """
        self.stream.seek(max(self.size - _FOOTER.size, 0))
        try:
            _, _, start, magic = _FOOTER.unpack(self.stream.read())
            if magic == MAGIC and start > 0 and 0 < self.size - start < MAX_BYTES:
                self.stream.seek(start)
                self.records(self.stream.read())
        except struct.error:
            return False
        return bool(magic == MAGIC)

    def read_data(self) -> bool:
        """Whether the data section came to its proper end."""
        stream, position = self.stream, len(MAGIC)
        while position + _RECORD.size <= self.size:
            stream.seek(position)
            opcode, length = _RECORD.unpack(stream.read(_RECORD.size))
            end = position + _RECORD.size + length
            if opcode in (Opcode.DATA_END, Opcode.FOOTER) and length in (4, 20):
                return True
            if opcode == 0 or end > self.size or (opcode in _CONTENT and length > MAX_BYTES):
                resume = min((at for at in self.chunk_starts if at > position), default=None)
                if resume is None:
                    if opcode == Opcode.CHUNK:
                        self.chunk(stream.read(min(length, MAX_BYTES)), whole=False)
                    return False
                self.damaged += 1
                end = resume
            elif opcode == Opcode.CHUNK:
                self.chunk(stream.read(length), whole=True)
            elif opcode in _CONTENT:
                self.records(_RECORD.pack(opcode, length) + stream.read(length))
            position = end
        return False

    def chunk(self, record: bytes, whole: bool) -> None:
        try:
            size, crc = _CHUNK.unpack_from(record)
            compression, offset = _text(record, _CHUNK.size)
            data, size = record[offset + 8 :], min(size, MAX_BYTES)
            if compression == "zstd":
                data = zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data)).read(size)
            elif compression == "lz4":
                data = lz4.frame.LZ4FrameDecompressor().decompress(data, size)
            elif compression:
                raise ValueError(compression)
            if whole and (len(data) != size or (crc and zlib.crc32(data) != crc)):
                raise ValueError("checksum")
        except _FAULTS:
            self.damaged += whole
        else:
            if not self.records(data):
                self.damaged += whole

    def records(self, data: bytes) -> bool:
        """Deliver a run of records. Whether it ended where a record does."""
        head, message, listeners = _RECORD.unpack_from, _MESSAGE.unpack_from, self.listeners
        message_opcode, end, size = int(Opcode.MESSAGE), 0, len(data)
        while end + 9 <= size:
            opcode, length = head(data, end)
            start = end + 9
            end = start + length
            if end > size or opcode == 0:
                return False
            if opcode == message_opcode and length >= 22:
                channel, time = message(data, start)
                if listener := listeners.get(channel):
                    listener(time, data[start + 22 : end])
            else:
                self.definition(opcode, data[start:end])
        return end == size

    def definition(self, opcode: int, record: bytes) -> None:
        try:
            if opcode == Opcode.SCHEMA:
                self.schemas[struct.unpack_from("<H", record)[0]] = _text(record, 2)[0]
            elif opcode == Opcode.CHUNK_INDEX:
                self.chunk_starts.append(struct.unpack_from("<Q", record, 16)[0])
            elif opcode == Opcode.CHANNEL:
                channel, schema = struct.unpack_from("<HH", record)
                topic, offset = _text(record, 4)
                if channel not in self.listeners and _text(record, offset)[0] == "cdr":
                    self.listeners[channel] = self.subscribe(topic, self.schemas.get(schema, ""))
        except (ValueError, struct.error):
            self.damaged += 1


def read_mcap(path: Path, subscribe: Subscribe, complain: Complain) -> None:
    """Deliver the file's messages in the order in which they were written."""
    with path.open("rb") as stream:
        scan = _Scan(stream, subscribe)
        ended = scan.read_summary()
        if not scan.read_data():
            complain("is cut off: whatever was recorded after the cut is lost")
        elif not ended:
            complain("is cut off within its index, which costs no message")
        if scan.damaged:
            complain(f"is damaged in {scan.damaged} of its chunks: their messages are lost")
