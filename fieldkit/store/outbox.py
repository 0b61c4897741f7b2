"""What sync asks of a store: its rows by order of arrival, whatever their table."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from fieldkit.store.database import AMONG_IDS, Reader, Row, Store, first
from fieldkit.store.values import json_text

_BYTES_OF_SHORT_COLUMNS = 500
_LONG_TEXTS = ("json", "attributes", "context", "metadata", "indices", "reason")


@dataclass(frozen=True)
class Span:
    """A stream's rows of one table with `after < seq <= last`."""

    table: str
    after: int
    last: int
    sizes: dict[str, int]
    """Roughly, in bytes, by id, in the order of arrival."""


def next_span(
    store: Store,
    table: str,
    columns: Mapping[str, str],
    condition: str,
    after: int,
    end: int,
    room: int,
) -> Span:
    """`columns` has the type of each, and `condition` is from `streams`."""
    lengths = [
        f" + coalesce(length({name}), 0)"
        for name, kind in columns.items()
        if kind == "BLOB" or name in _LONG_TEXTS
    ]
    sizes = {}
    for row in store.query(
        f"SELECT seq, id, {_BYTES_OF_SHORT_COLUMNS}{''.join(lengths)} AS size FROM {table} "
        f"WHERE seq > ? AND seq <= ? AND {condition} ORDER BY seq",
        [after, end],
    ):
        sizes[row["id"]] = row["size"]
        room -= row["size"]
        if room <= 0:
            return Span(table, after, row["seq"], sizes)
    return Span(table, after, end, sizes)


def rows_by_id(
    reader: Reader, table: str, columns: Iterable[str], ids: Sequence[str]
) -> Iterator[Row]:
    """In the order of their ids, so that two boxes with rows in common cannot deadlock."""
    sql = f"SELECT {', '.join(columns)} FROM {table} WHERE {AMONG_IDS} ORDER BY id"
    return reader.query(sql, [json_text(ids)])


def holds(store: Store, table: str, row_id: str) -> bool:
    return bool(first(store, f"SELECT 1 FROM {table} WHERE id = ?", [row_id]))


def id_at(store: Store, table: str, seq: int) -> str | None:
    row = first(store, f"SELECT id FROM {table} WHERE seq = ?", [seq])
    return row["id"] if row else None


def count_real_readings(store: Store, after: int, end: int) -> int:
    """Count those with `after < seq <= end`, without going through a season of them.

    `seq` has no gaps, and a store holds either few simulated readings or no real ones.
    """
    if end <= after or not first(store, "SELECT 1 FROM readings WHERE NOT simulated LIMIT 1"):
        return 0
    sql = "SELECT count(*) AS n FROM readings WHERE seq > ? AND seq <= ? AND simulated"
    (row,) = store.query(sql, [after, end])
    return end - after - int(row["n"])


def state_keys(store: Store, prefix: str) -> list[str]:
    rows = store.query("SELECT key FROM state WHERE key GLOB ?", [f"{prefix}*"])
    return [row["key"] for row in rows]
