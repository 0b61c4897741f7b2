"""Records from the pages of a damaged SQLite file, after SQLite's "Database File Format".

SQLite finds a row through the header, the schema and a tree, and gives up at the first bad page
on that way. Here each page is read for itself, so a bad page costs only what it holds.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

MAGIC = b"SQLite format 3\0"
PAGE_BYTES = 4096
"""SQLite's default since 2016, and so that of every store."""

_FILE_HEADER_BYTES = 100
_INDEX_BRANCH, _INDEX_LEAF, _TABLE_LEAF = 2, 10, 13
_OVERFLOW_BYTES = PAGE_BYTES - 4
# How much of a record stays on its own page. The format calls these M and X.
_LEAST_LOCAL = (PAGE_BYTES - 12) * 32 // 255 - 23
_MOST_LOCAL_IN_TABLE, _MOST_LOCAL_IN_INDEX = PAGE_BYTES - 35, (PAGE_BYTES - 12) * 64 // 255 - 23
_FIXED_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)
"""By serial type: NULL, six integers, a float, and the constants 0 and 1."""
_WAL_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24
_UNREADABLE = (ValueError, IndexError, struct.error)


class Cell(NamedTuple):
    """Where a record starts in the file."""

    page: int
    offset: int


class Record(NamedTuple):
    """The values of one row or index entry."""

    cell: Cell
    rowid: int | None
    """None in an index, and in a table without rowid."""
    values: list[Any]


class Pages:
    """A database file as it stands once its write-ahead log is applied. Pages count from 1."""

    def __init__(self, main: BinaryIO, wal: BinaryIO) -> None:
        self._main, self._wal = main, wal
        self._in_wal = _committed_pages(wal)
        self.count = max([-(-main.seek(0, os.SEEK_END) // PAGE_BYTES), *self._in_wal])

    @property
    def draws_on_wal(self) -> bool:
        return bool(self._in_wal)

    def read(self, number: int) -> bytes:
        """Read a page. Whatever is missing, or the card cannot read, comes as zeros."""
        if number in self._in_wal:
            return _read_at(self._wal, self._in_wal[number], PAGE_BYTES)
        return _read_at(self._main, (number - 1) * PAGE_BYTES, PAGE_BYTES)

    def records(self) -> Iterator[Record]:
        """Every record that can be read, page by page."""
        for number in range(1, self.count + 1):
            page = self.read(number)
            for offset in _cell_offsets(page, _header_start(number)):
                with suppress(*_UNREADABLE):
                    yield self._record(page, Cell(number, offset))

    def record(self, cell: Cell) -> Record | None:
        with suppress(*_UNREADABLE):  # a failing card may not give a page twice
            return self._record(self.read(cell.page), cell)
        return None

    def _record(self, page: bytes, cell: Cell) -> Record:
        kind = page[_header_start(cell.page)]
        size, at = _varint(page, cell.offset + (4 if kind == _INDEX_BRANCH else 0))
        rowid, most_local = None, _MOST_LOCAL_IN_INDEX
        if kind == _TABLE_LEAF:
            (rowid, at), most_local = _varint(page, at), _MOST_LOCAL_IN_TABLE
        if size <= most_local:
            return Record(cell, rowid, _values(page[at : at + size]))
        local = _LEAST_LOCAL + (size - _LEAST_LOCAL) % _OVERFLOW_BYTES
        end = at + (local if local <= most_local else _LEAST_LOCAL)
        rest = self._overflow(int.from_bytes(page[end : end + 4]), size - (end - at))
        return Record(cell, rowid, _values(page[at:end] + rest))

    def _overflow(self, number: int, size: int) -> bytes:
        """Read the rest of a long record from the chain of pages that starts at `number`."""
        pieces: dict[int, bytes] = {}
        while len(pieces) * _OVERFLOW_BYTES < size:
            if number in pieces or not 1 < number <= self.count:
                raise ValueError("the chain of pages is broken")
            page = self.read(number)
            pieces[number], number = page[4:], int.from_bytes(page[:4])
        if number:
            raise ValueError("the chain of pages does not end")
        return b"".join(pieces.values())[:size]


def _read_at(file: BinaryIO, offset: int, size: int) -> bytes:
    try:
        file.seek(offset)
        return file.read(size).ljust(size, b"\0")
    except OSError:
        return bytes(size)


def _header_start(number: int) -> int:
    return _FILE_HEADER_BYTES if number == 1 else 0


def _cell_offsets(page: bytes, start: int) -> tuple[int, ...]:
    kind, _, count = struct.unpack_from(">BHH", page, start)
    first = start + (12 if kind == _INDEX_BRANCH else 8)
    if kind not in (_INDEX_BRANCH, _INDEX_LEAF, _TABLE_LEAF) or first + 2 * count > PAGE_BYTES:
        return ()
    return struct.unpack_from(f">{count}H", page, first)


def _varint(data: bytes, start: int) -> tuple[int, int]:
    """Read SQLite's variable-length integer, and return it with the offset at which it ends.

    No store needs the form with nine bytes.
    """
    number = 0
    for at in range(start, start + 8):
        number = number << 7 | data[at] & 0x7F
        if data[at] < 0x80:
            return number, at + 1
    raise ValueError("the number is too long")


def _values(payload: bytes) -> list[Any]:
    header_end, at = _varint(payload, 0)
    values, start = [], header_end
    while at < header_end:
        serial_type, at = _varint(payload, at)
        end = start + (_FIXED_SIZES[serial_type] if serial_type < 12 else (serial_type - 12) // 2)
        values.append(_value(serial_type, payload[start:end]))
        start = end
    if start != len(payload):
        raise ValueError("the record's header does not fit its size")
    return values


def _value(serial_type: int, data: bytes) -> Any:
    if serial_type >= 12:
        return data.decode() if serial_type % 2 else data
    if serial_type == 7:
        return struct.unpack(">d", data)[0]
    if serial_type >= 8:
        return serial_type - 8
    return int.from_bytes(data, signed=True) if serial_type else None


def _committed_pages(wal: BinaryIO) -> dict[int, int]:
    """By page, the offset of its newest committed copy in the write-ahead log.

    SQLite stops at the first bad frame of the log. This goes on past it.
    """
    header = _read_at(wal, 0, _WAL_HEADER_BYTES)
    order, salt, seed = ">" if header[3] & 1 else "<", header[16:24], header[24:]
    committed: dict[int, int] = {}
    pending: dict[int, int] = {}
    frame_bytes = _FRAME_HEADER_BYTES + PAGE_BYTES
    for start in range(_WAL_HEADER_BYTES, wal.seek(0, os.SEEK_END), frame_bytes):
        frame = _read_at(wal, start, frame_bytes)
        number, ends_commit, its_salt, checksum = struct.unpack_from(">II8s8s", frame)
        covered = frame[:8] + frame[_FRAME_HEADER_BYTES:]
        if number and its_salt == salt and _checksum(covered, order, seed) == checksum:
            pending[number] = start + _FRAME_HEADER_BYTES
            if ends_commit:
                committed |= pending
                pending = {}
        seed = checksum
    return committed


def _checksum(data: bytes, order: str, seed: bytes) -> bytes:
    first, second = struct.unpack(">II", seed)
    for even, odd in struct.iter_unpack(f"{order}II", data):
        first = (first + even + second) & 0xFFFFFFFF
        second = (second + odd + first) & 0xFFFFFFFF
    return struct.pack(">II", first, second)
