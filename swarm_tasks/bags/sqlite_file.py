"""Read a rosbag2 sqlite3 file without touching it, and salvage one that SQLite gives up on."""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import BinaryIO

from swarm_tasks.bags.storage import MAX_BYTES, Complain, Listener, Subscribe

MAGIC = b"SQLite format 3\0"

_TABLE_LEAF = 13
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8, 8: 0, 9: 0}  # by serial type

Row = tuple[int, int, int, bytes]  # id, topic, time, data


def read_sqlite(path: Path, subscribe: Subscribe, complain: Complain) -> None:
    """Deliver the file's messages in the order in which they were written."""
    listeners: dict[int, Listener] = {}
    last = 0
    with ExitStack() as stack:
        # Opening a database replays its journal into it, so one that has a journal is copied.
        journals = [path.with_name(path.name + end) for end in ("-wal", "-journal")]
        journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
        if journals:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            for original in (path, *journals):
                shutil.copyfile(original, scratch / original.name)
            path = scratch / path.name
        address = path.resolve().as_uri() + ("" if journals else "?immutable=1")
        try:
            database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
            database.text_factory = lambda text: text.decode(errors="replace")
            # Without this SQLite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            for topic, name, kind in database.execute(
                "SELECT id, name, type FROM topics WHERE serialization_format = 'cdr'"
            ):
                if listener := subscribe(str(name), str(kind)):
                    listeners[topic] = listener
            # SQLite would fill a page that was cut in two with zeros, and pass them off as data.
            if path.stat().st_size % database.execute("PRAGMA page_size").fetchone()[0]:
                raise sqlite3.DatabaseError("it ends within a page")
            wanted = ",".join(str(int(topic)) for topic in listeners)
            for last, topic, time, data in database.execute(  # noqa: B007 (salvage resumes there)
                "SELECT id, topic_id, timestamp, data FROM messages NOT INDEXED "
                f"WHERE topic_id IN ({wanted}) ORDER BY id"
            ):
                if isinstance(time, int) and isinstance(data, bytes):
                    listeners[topic](time, data)
        except (sqlite3.DatabaseError, UnicodeDecodeError) as error:
            complain(f"is cut off or damaged ({error}): the messages in that part are lost")
            with path.open("rb") as stream:
                for row, topic, time, data in _Pages(stream).rows() if listeners else ():
                    if row > last and topic in listeners:
                        listeners[topic](time, data)


def _varint(data: bytes, offset: int) -> tuple[int, int]:
    value = 0
    for at in range(offset, offset + 8):
        value = value << 7 | data[at] & 0x7F
        if data[at] < 0x80:
            return value, at + 1
    return value << 8 | data[offset + 8], offset + 9


class _Pages:
    """The rows of `messages`, straight from the leaves of its B-tree.

    A cut usually takes inner pages of the tree with it, and then SQL cannot reach the leaves that
    are still there. The layout is that of sqlite.org/fileformat.html.
    """

    def __init__(self, stream: BinaryIO) -> None:
        header = stream.read(100)
        self.stream = stream
        self.size = int.from_bytes(header[16:18], "big")
        self.size = 65536 if self.size == 1 else self.size
        self.usable = self.size - header[20]

    def page(self, number: int) -> bytes:
        self.stream.seek((number - 1) * self.size)
        page = self.stream.read(self.size)
        return page if len(page) == self.size else b""

    def rows(self) -> Iterator[Row]:
        leaves, number = [], 2
        while page := self.page(number):
            if first := next(self.cells(page), None):
                leaves.append((first[0], number))
            number += 1
        for _, number in sorted(leaves):
            yield from self.cells(self.page(number))

    def cells(self, page: bytes) -> Iterator[Row]:
        """The page's rows, for as long as they look like messages."""
        if page[0] != _TABLE_LEAF:
            return
        for cell in range(int.from_bytes(page[3:5], "big")):
            try:
                yield self.row(page, int.from_bytes(page[8 + 2 * cell : 10 + 2 * cell], "big"))
            except (IndexError, KeyError, ValueError):
                return

    def row(self, page: bytes, offset: int) -> Row:
        length, offset = _varint(page, offset)
        row, offset = _varint(page, offset)
        record = self.payload(page, offset, length)
        # The record's header: its length, then a type for id (null), topic, time and data.
        start, blob = record[0], _varint(record, 4)[0]
        if record[1] != 0 or blob < 12 or blob % 2:
            raise ValueError("not a message")
        numbers = []
        for kind in record[2:4]:
            end = start + _INTEGER_BYTES[kind]
            numbers.append(int.from_bytes(record[start:end], "big") + (kind == 9))
            start = end
        return row, numbers[0], numbers[1], record[start : start + (blob - 12) // 2]

    def payload(self, page: bytes, offset: int, length: int) -> bytes:
        most, least = self.usable - 35, (self.usable - 12) * 32 // 255 - 23
        if length <= most:
            return page[offset : offset + length]
        local = least + (length - least) % (self.usable - 4)
        local = local if local <= most else least
        record = bytearray(page[offset : offset + local])
        link = page[offset + local : offset + local + 4]
        while len(record) < length:
            number = int.from_bytes(link, "big")
            if length > MAX_BYTES or not number or not (overflow := self.page(number)):
                raise ValueError("its overflow pages are lost")
            link = overflow[:4]
            record += overflow[4 : self.usable]
        return bytes(record[:length])
