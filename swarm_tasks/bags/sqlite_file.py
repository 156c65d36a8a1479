"""Reads a rosbag2 sqlite3 file without modifying it, and recovers messages from a damaged file."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import BinaryIO

from swarm_tasks.bags.storage import STORAGE_TUNING, DefectCallback, MessageCallback, Subscribe

MAGIC = b"SQLite format 3\0"

_TABLE_LEAF_PAGE = 13
#: The size in bytes of each serial type for integers. Types 8 and 9 are the constants 0 and 1.
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}
_SERIAL_TYPE_ONE = 9

#: A row of the table `messages`: row id, topic id, time of receipt in ns, and CDR bytes.
Row = tuple[int, int, int, bytes]


def read_sqlite(path: Path, subscribe: Subscribe, on_defect: DefectCallback) -> None:
    """Delivers the file's messages in the order in which they were written."""
    callbacks: dict[int, MessageCallback] = {}  # by topic id
    last_row_id = 0
    with ExitStack() as stack:
        # Opening a database replays its journal into it, so a database with a journal is copied.
        journals = [path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")]
        journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
        if journals:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for original in (path, *journals):
                shutil.copyfile(original, scratch / original.name)
            path = scratch / path.name
        uri = path.resolve().as_uri() + ("" if journals else "?immutable=1")
        try:
            database = stack.enter_context(closing(sqlite3.connect(uri, uri=True)))
            database.text_factory = lambda text: text.decode(errors="replace")
            # Without this, SQLite refuses a file that is shorter than its header states.
            database.execute("PRAGMA writable_schema = ON")
            for topic_id, name, message_type in database.execute(
                "SELECT id, name, type FROM topics WHERE serialization_format = 'cdr'"
            ):
                if callback := subscribe(str(name), str(message_type)):
                    callbacks[topic_id] = callback
            # SQLite would pad a page that is cut in two with zeros, and return the zeros as data.
            if path.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
                raise sqlite3.DatabaseError("the file ends within a page")
            topic_ids = ",".join(str(int(topic_id)) for topic_id in callbacks)
            for row_id, topic_id, time, data in database.execute(
                "SELECT id, topic_id, timestamp, data FROM messages NOT INDEXED "
                f"WHERE topic_id IN ({topic_ids}) ORDER BY id"
            ):
                last_row_id = row_id
                if isinstance(time, int) and isinstance(data, bytes):
                    callbacks[topic_id](time, data)
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            on_defect(f"is cut off or damaged ({error}): the messages in that part are lost")
            if callbacks:
                _recover_messages(path, callbacks, last_row_id)


def _recover_messages(path: Path, callbacks: dict[int, MessageCallback], last_row_id: int) -> None:
    """Delivers the messages after `last_row_id` that can still be found in the file's pages."""
    with path.open("rb") as stream:
        for row_id, topic_id, time, data in _PageReader(stream).rows():
            if row_id > last_row_id and topic_id in callbacks:
                callbacks[topic_id](time, data)


def _read_varint(data: bytes, offset: int) -> tuple[int, int]:
    """Returns SQLite's variable-length integer at `offset`, and the offset of the next field."""
    value = 0
    for at in range(offset, offset + 8):
        value = value << 7 | data[at] & 0x7F
        if data[at] < 0x80:
            return value, at + 1
    return value << 8 | data[offset + 8], offset + 9


class _PageReader:
    """A reader that takes the rows of `messages` directly from the leaf pages of its B-tree.

    A file that is cut off usually lacks interior pages of the tree, so SQL cannot reach the leaves
    that remain. The offsets and formulas are those of sqlite.org/fileformat.html.
    """

    def __init__(self, stream: BinaryIO) -> None:
        header = stream.read(100)
        self._stream = stream
        size_field = int.from_bytes(header[16:18], "big")
        self._page_size = 65536 if size_field == 1 else size_field
        self._usable_size = self._page_size - header[20]

    def rows(self) -> Iterator[Row]:
        """Yields every row that can be recovered, in the order of the row ids."""
        leaves = []  # the first row id and the number of each leaf page
        number = 2  # page 1 holds the database's schema
        while page := self._read_page(number):
            if first_row := next(self._rows_of_page(page), None):
                leaves.append((first_row[0], number))
            number += 1
        for _, number in sorted(leaves):
            yield from self._rows_of_page(self._read_page(number))

    def _read_page(self, number: int) -> bytes:
        """Returns a page, counted from 1, or no bytes if the file ends before the page does."""
        self._stream.seek((number - 1) * self._page_size)
        page = self._stream.read(self._page_size)
        return page if len(page) == self._page_size else b""

    def _rows_of_page(self, page: bytes) -> Iterator[Row]:
        """Yields the rows of a leaf page, up to the first row that is not a message."""
        if page[0] != _TABLE_LEAF_PAGE:
            return
        cell_count = int.from_bytes(page[3:5], "big")
        for cell in range(cell_count):
            offset = int.from_bytes(page[8 + 2 * cell : 10 + 2 * cell], "big")
            try:
                yield self._read_row(page, offset)
            except (IndexError, KeyError, ValueError):
                return

    def _read_row(self, page: bytes, offset: int) -> Row:
        length, offset = _read_varint(page, offset)
        row_id, offset = _read_varint(page, offset)
        record = self._read_payload(page, offset, length)
        # The record's header holds its own length, then the serial types of the four columns. The
        # id is stored as null, and a blob of n bytes has the type 12 + 2 n.
        start = record[0]
        blob_type = _read_varint(record, 4)[0]
        if record[1] != 0 or blob_type < 12 or blob_type % 2:
            raise ValueError("the row is not a message")
        integers = []
        for serial_type in record[2:4]:
            end = start + _INTEGER_BYTES[serial_type]
            stored = int.from_bytes(record[start:end], "big")
            integers.append(1 if serial_type == _SERIAL_TYPE_ONE else stored)
            start = end
        topic_id, time = integers
        return row_id, topic_id, time, record[start : start + (blob_type - 12) // 2]

    def _read_payload(self, page: bytes, offset: int, length: int) -> bytes:
        """Returns a cell's payload, including the part that is stored in overflow pages."""
        max_local = self._usable_size - 35
        if length <= max_local:
            return page[offset : offset + length]
        min_local = (self._usable_size - 12) * 32 // 255 - 23
        local = min_local + (length - min_local) % (self._usable_size - 4)
        if local > max_local:
            local = min_local
        record = bytearray(page[offset : offset + local])
        next_page = int.from_bytes(page[offset + local : offset + local + 4], "big")
        while len(record) < length:
            plausible = next_page and length <= STORAGE_TUNING.max_record_bytes
            overflow = self._read_page(next_page) if plausible else b""
            if not overflow:
                raise ValueError("the row's overflow pages are lost")
            next_page = int.from_bytes(overflow[:4], "big")
            record += overflow[4 : self._usable_size]
        return bytes(record[:length])
