"""Reads an MCAP file sequentially, and recovers the intact messages of a cut or damaged file.

The readers of the mcap and rosbags libraries cannot do this: they need the index at the end of the
file, or they stop at the first defect.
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

from swarm_tasks.bags.storage import STORAGE_TUNING, DefectCallback, MessageCallback, Subscribe

MAGIC = b"\x89MCAP0\r\n"

_RECORD_HEADER = struct.Struct("<BQ")  # opcode, length
_MESSAGE_HEADER = struct.Struct("<H4xQ8x")  # channel, log time
_CHUNK_HEADER = struct.Struct("<16xQI")  # uncompressed size, CRC
_FOOTER = struct.Struct("<BQQ12x8s")  # opcode, length, start of the summary section, magic
_CONTENT_OPCODES = (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE, Opcode.CHUNK)
_END_OPCODES = (Opcode.DATA_END, Opcode.FOOTER)
_END_RECORD_LENGTHS = (4, 20)
# lz4 reports damaged data with RuntimeError.
_DECODING_ERRORS = (ValueError, struct.error, zstandard.ZstdError, RuntimeError)


def _read_string(record: bytes, offset: int) -> tuple[str, int]:
    """Returns the length-prefixed string at `offset`, and the offset of the next field."""
    end = offset + 4 + struct.unpack_from("<I", record, offset)[0]
    return record[offset + 4 : end].decode(), end


class _McapReader:
    """One pass over an open MCAP file, which hands each message to the callback of its topic."""

    def __init__(self, stream: BinaryIO, subscribe: Subscribe) -> None:
        self._stream = stream
        self._file_size = os.fstat(stream.fileno()).st_size
        self._subscribe = subscribe
        self._message_types: dict[int, str] = {}  # by schema id
        self._callbacks: dict[int, MessageCallback | None] = {}  # by channel id
        self._chunk_offsets: list[int] = []
        self.damaged_chunks = 0

    def read_summary(self) -> bool:
        """Reads the channels and the chunk index from the summary section at the end of the file.

        With the index, reading can resume at the next chunk after a damaged record. Returns
        whether the file ends with a footer.
        """
        self._stream.seek(max(self._file_size - _FOOTER.size, 0))
        try:
            _, _, start, magic = _FOOTER.unpack(self._stream.read())
            plausible = start > 0 and 0 < self._file_size - start < STORAGE_TUNING.max_record_bytes
            if magic == MAGIC and plausible:
                self._stream.seek(start)
                self._read_records(self._stream.read())
        except struct.error:
            return False
        return bool(magic == MAGIC)

    def read_data(self) -> bool:
        """Delivers the messages of the data section. Returns whether that section is complete."""
        stream = self._stream
        max_bytes = STORAGE_TUNING.max_record_bytes
        offset = len(MAGIC)
        while offset + _RECORD_HEADER.size <= self._file_size:
            stream.seek(offset)
            opcode, length = _RECORD_HEADER.unpack(stream.read(_RECORD_HEADER.size))
            end = offset + _RECORD_HEADER.size + length
            if opcode in _END_OPCODES and length in _END_RECORD_LENGTHS:
                return True
            oversized = opcode in _CONTENT_OPCODES and length > max_bytes
            if opcode == 0 or end > self._file_size or oversized:
                next_chunk = min((at for at in self._chunk_offsets if at > offset), default=None)
                if next_chunk is None:
                    if opcode == Opcode.CHUNK:
                        self._read_chunk(stream.read(min(length, max_bytes)), complete=False)
                    return False
                self.damaged_chunks += 1
                end = next_chunk
            elif opcode == Opcode.CHUNK:
                self._read_chunk(stream.read(length), complete=True)
            elif opcode in _CONTENT_OPCODES:
                self._read_records(_RECORD_HEADER.pack(opcode, length) + stream.read(length))
            offset = end
        return False

    def _read_chunk(self, record: bytes, complete: bool) -> None:
        """Delivers a chunk's messages. A chunk that is cut off is not also counted as damaged."""
        try:
            size, crc = _CHUNK_HEADER.unpack_from(record)
            size = min(size, STORAGE_TUNING.max_record_bytes)
            compression, offset = _read_string(record, _CHUNK_HEADER.size)
            data = record[offset + 8 :]  # after the 8-byte length of the data
            if compression == "zstd":
                data = zstandard.ZstdDecompressor().stream_reader(io.BytesIO(data)).read(size)
            elif compression == "lz4":
                data = lz4.frame.LZ4FrameDecompressor().decompress(data, size)
            elif compression:
                raise ValueError(f"unknown compression {compression}")
            if complete and (len(data) != size or (crc and zlib.crc32(data) != crc)):
                raise ValueError("wrong size or checksum")
        except _DECODING_ERRORS:
            intact = False
        else:
            intact = self._read_records(data)
        if complete and not intact:
            self.damaged_chunks += 1

    def _read_records(self, data: bytes) -> bool:
        """Processes consecutive records. Returns whether `data` ends exactly with a record."""
        # The loop runs for every message in the bag, so all lookups are done before it.
        unpack_record, record_header_size = _RECORD_HEADER.unpack_from, _RECORD_HEADER.size
        unpack_message, message_header_size = _MESSAGE_HEADER.unpack_from, _MESSAGE_HEADER.size
        callbacks = self._callbacks
        message_opcode = int(Opcode.MESSAGE)
        size = len(data)
        end = 0
        while end + record_header_size <= size:
            opcode, length = unpack_record(data, end)
            start = end + record_header_size
            end = start + length
            if end > size or opcode == 0:
                return False
            if opcode == message_opcode and length >= message_header_size:
                channel, time = unpack_message(data, start)
                if callback := callbacks.get(channel):
                    callback(time, data[start + message_header_size : end])
            else:
                self._read_definition(opcode, data[start:end])
        return end == size

    def _read_definition(self, opcode: int, record: bytes) -> None:
        """Registers a schema, a channel or an entry of the chunk index. Ignores other records."""
        try:
            if opcode == Opcode.SCHEMA:
                (schema,) = struct.unpack_from("<H", record)
                self._message_types[schema] = _read_string(record, 2)[0]
            elif opcode == Opcode.CHUNK_INDEX:
                self._chunk_offsets.append(struct.unpack_from("<Q", record, 16)[0])
            elif opcode == Opcode.CHANNEL:
                channel, schema = struct.unpack_from("<HH", record)
                topic, offset = _read_string(record, 4)
                if channel not in self._callbacks and _read_string(record, offset)[0] == "cdr":
                    message_type = self._message_types.get(schema, "")
                    self._callbacks[channel] = self._subscribe(topic, message_type)
        except (ValueError, struct.error):
            self.damaged_chunks += 1


def read_mcap(path: Path, subscribe: Subscribe, on_defect: DefectCallback) -> None:
    """Delivers the file's messages in the order in which they were written."""
    with path.open("rb") as stream:
        reader = _McapReader(stream, subscribe)
        has_footer = reader.read_summary()
        if not reader.read_data():
            on_defect("is cut off: whatever was recorded after the cut is lost")
        elif not has_footer:
            on_defect("is cut off within its index, but no message is lost")
        if reader.damaged_chunks:
            on_defect(
                f"is damaged in {reader.damaged_chunks} of its chunks: their messages are lost"
            )
