"""Finding the rows of a store among the records that `pages.py` reads from a damaged file.

A page does not say which table it belongs to. So a record is matched to a table by the number and
types of its values, and is kept only if its ids, JSON and checksums are sound.
"""

import json
import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from fieldkit.store.database import Row
from fieldkit.store.pages import Cell, Pages, Record
from fieldkit.store.schema import columns_by_format
from fieldkit.store.values import shared_row

SHARED = ("settings", "recipes", "bands")
"""These tables have the same columns. Only a row that refers to one of theirs tells them apart."""

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_TYPES: dict[str, Any] = {"TEXT": str, "INTEGER": int, "REAL": int | float, "BLOB": bytes}
_UUID_COLUMNS = ("id", "frame_id", "dark_id", "reference_id", "next_reference_id", "content_id")
_JSON_COLUMNS = ("json", "attributes", "protocol", "context", "metadata", "indices")


class FoundRows:
    """The sound rows of a damaged store, by table. It keeps where each lies, not its values."""

    def __init__(self, pages: Pages) -> None:
        self.shared: dict[str, Row] = {}
        self.state: dict[str, Any] = {}
        self.has_our_schema = False
        self._pages = pages
        self._shapes = _shapes()
        self._cells: dict[str, dict[str, tuple[int, Cell]]] = defaultdict(dict)
        for record in pages.records():
            self._classify(record)

    def __bool__(self) -> bool:
        """Whether anything was found that only a store holds."""
        return self.has_our_schema or bool(self._cells["frames"] or self._cells["plots"])

    def last_seq(self, table: str) -> int:
        """The highest `seq` that was found. The table had at least so many rows."""
        return max((seq for seq, _ in self._cells[table].values()), default=0)

    def rows(self, table: str) -> Iterator[Row]:
        """Read a table's rows again from the file, in their order of arrival and without `seq`."""
        for _, cell in sorted(self._cells[table].values()):
            if (record := self._pages.record(cell)) and (row := self._row(table, record)):
                yield row

    def _classify(self, record: Record) -> None:
        """Note the record under the table that it fits, if any."""
        match record.rowid, record.values:
            case None, [str(key), str(text)] if _is_json(text):  # only `state` has no rowid
                self.state[key] = json.loads(text)
            case int(), ["trigger", "frames_no_update" | "clock_fixes_no_update", *_]:
                self.has_our_schema = True
            case int(), [None, str(row_id), str(text), *_] if _is_named_by_hash(row_id, text):
                self.shared[row_id] = {"id": row_id, "json": text}
            case int(seq), [None, str(row_id), *_]:  # `seq` is the rowid, and its column is NULL
                for table in self._shapes:
                    if self._row(table, record):
                        self._cells[table][row_id] = seq, record.cell

    def _row(self, table: str, record: Record) -> Row | None:
        """The record as a row of this table, or None where it does not fit.

        A record has only the columns of the format that wrote it. Later ones take their defaults.
        """
        values = record.values[1:]
        shape = self._shapes[table].get(len(values))
        if shape is None or not all(map(isinstance, values, shape.values())):
            return None
        row = dict(zip(shape, values, strict=True))
        return row if _is_sound(row) else None


def _shapes() -> dict[str, dict[int, dict[str, Any]]]:
    """By table and number of columns, the types that each column after `seq` may hold."""
    shapes: dict[str, dict[int, dict[str, Any]]] = defaultdict(dict)
    for tables in columns_by_format():
        for table, (_, *columns) in tables.items():
            if table not in SHARED:
                shapes[table][len(columns)] = {
                    each.name: _TYPES[each.type] if each.notnull else _TYPES[each.type] | None
                    for each in columns
                }
    return shapes


def _is_sound(row: Row) -> bool:
    """Check the values. This also tells a plan from a calibration, whose types are the same."""
    ids = (row[name] for name in _UUID_COLUMNS if row.get(name) is not None)
    if not all(map(_UUID.fullmatch, ids)):
        return False
    if "crc32" in row and zlib.crc32(row["raw"]) != row["crc32"]:
        return False
    if row.get("reflectance") and not _inflates(row["reflectance"]):
        return False
    if row.get("time_utc") and not row["time_utc"][:4].isdigit():
        return False
    return all(row.get(name) is None or _is_json(row[name]) for name in _JSON_COLUMNS)


def _is_named_by_hash(row_id: str, text: str) -> bool:
    return len(row_id) < 36 and _is_json(text) and shared_row(json.loads(text))["id"] == row_id


def _is_json(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return False
    return True


def _inflates(data: bytes) -> bool:
    try:
        zlib.decompress(data)
    except zlib.error:
        return False
    return True
