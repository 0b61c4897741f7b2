"""Opening a store, reading it, and appending to it in durable transactions."""

import filecmp
import glob
import json
import math
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, Protocol, Self

from sqlite_utils import Database

from fieldkit.store import ids
from fieldkit.store.durable import put_in_place
from fieldkit.store.errors import StoreDamaged, StoreError, explain, no_store
from fieldkit.store.lock import take_lock
from fieldkit.store.older import OlderFormat
from fieldkit.store.schema import (
    APPLICATION_ID,
    FORMAT_VERSION,
    TABLES,
    columns_by_format,
    current_views,
    migrations,
)

Row = dict[str, Any]
"""A row of a table. Outside this package it is only handed on, in a batch, to be written."""
Batch = Sequence[tuple[str, Row]]
"""Rows with the name of their table, each after those that it refers to."""

AMONG_IDS = "id IN (SELECT value FROM json_each(?))"
"""Its parameter is a JSON list."""
_ORDERED_BY_ID = ("plans", "visits", "frames", "readings", "corrections", "results", "clock_fixes")
"""In these, the row with the highest id is the newest."""


class Reader(Protocol):
    """A field store or the lab's database. Both have the same tables and views."""

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Iterator[Row]: ...


class Writer(Protocol):
    """The store itself, or the logger that holds it."""

    def append(self, batch: Batch, state: Mapping[str, Any] | None = None) -> None: ...


class Store:
    """A connection for one thread. Any number may read; one, under the lock, may write."""

    def __init__(self, path: Path, *, write: bool = False) -> None:
        self.path = path
        self.damage: StoreDamaged | None = None
        """Set once any read or write has run into it."""
        self.tables: tuple[str, ...] = TABLES
        """Those that the file has, which in an older format may be fewer."""
        self.batches_written = 0
        self._older: OlderFormat | None = None
        with ExitStack() as opened, self._explained():
            if write:
                opened.callback(take_lock(path).close)
            elif not path.is_file():
                raise no_store(path)
            self.connection = _connect(path, write)
            opened.callback(self.connection.close)
            self._prepare(write)
            self._opened = opened.pop_all()

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Iterator[Row]:
        sql = self._older.adapt(sql) if self._older else sql
        with self._explained():
            cursor = self.connection.execute(sql, parameters)
            names = [column[0] for column in cursor.description]
            for values in cursor:
                yield dict(zip(names, values, strict=True))

    def state(self, key: str, default: Any = None) -> Any:
        row = first(self, "SELECT json FROM state WHERE key = ?", [key])
        return json.loads(row["json"]) if row else default

    def append(self, batch: Batch, state: Mapping[str, Any] | None = None) -> None:
        """Write all the rows or none, and return once they are on disk.

        A row whose id is in the store already is left as it is.
        """
        with self._explained():
            _append(self.connection, batch, state)
        self.batches_written += bool(batch)

    def append_from_another_thread(self, batch: Batch, state: Mapping[str, Any] | None) -> None:
        """As `append`, under the same lock. Meanwhile `append` finds the store locked."""
        with self._explained(), closing(_connect(self.path, True)) as connection:
            _make_durable(connection)
            _append(connection, batch, state)
        self.batches_written += 1

    def give_up_on_locks_after(self, seconds: float) -> None:
        self.connection.execute(f"PRAGMA busy_timeout = {seconds * 1000:.0f}")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            explained = explain(self.path, error)
            if isinstance(explained, StoreDamaged):
                self.damage = explained
            raise explained from error

    def _prepare(self, write: bool) -> None:
        version = self._format_version()
        if write:
            self.connection.execute("PRAGMA journal_mode = WAL")
            _make_durable(self.connection)
            if version < FORMAT_VERSION:
                self._migrate(version)
        elif version == 0:
            raise StoreError(f"{self.path} is empty: nothing has been stored in it yet.")
        elif version < FORMAT_VERSION:
            formats = columns_by_format()
            self.tables = tuple(formats[version - 1])
            self._older = OlderFormat(formats[version - 1], formats[-1], current_views(), "main.")
        for table in _ORDERED_BY_ID:
            (newest,) = self.connection.execute(f"SELECT max(id) FROM {table}").fetchone()
            try:
                ids.continue_after(newest or "0" * 18)
            except (ValueError, TypeError):
                raise StoreDamaged(f"{self.path} is damaged: {table} has a garbled id.") from None

    def _format_version(self) -> int:
        application, version, tables = self.connection.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master WHERE tbl_name != ?) "
            "FROM pragma_application_id, pragma_user_version",
            [migrations.migrations_table],
        ).fetchone()
        if application != APPLICATION_ID and tables:
            raise StoreError(f"{self.path} is a database, but no fieldkit field store.")
        if version > FORMAT_VERSION:
            raise StoreError(
                f"{self.path} has format {version}, and this fieldkit knows up to "
                f"{FORMAT_VERSION}. Upgrade fieldkit; the file is untouched."
            )
        return int(version)

    def _migrate(self, version: int) -> None:
        if version > 0:
            self._keep_a_copy(f"{self.path.name}.format-{version}-")
        migrations.apply(Database(self.connection, execute_plugins=False))

    def _keep_a_copy(self, prefix: str) -> None:
        """An equal copy is replaced, or a migration that keeps failing would fill the disk."""
        draft = self.path.with_name(f"{prefix}partial")
        try:
            draft.unlink(missing_ok=True)
            earlier = list(self.path.parent.glob(f"{glob.escape(prefix)}*"))
            self.connection.execute("VACUUM INTO ?", [str(draft)])
            equal = (each for each in earlier if _same_bytes(each, draft))
            put_in_place(draft, next(equal, self.path.with_name(prefix + ids.new_id())))
        finally:
            draft.unlink(missing_ok=True)


def first(reader: Reader, sql: str, parameters: Sequence[Any] = ()) -> Row | None:
    """The row of a query that gives at most one."""
    rows = list(reader.query(sql, parameters))
    return rows[0] if rows else None


def _same_bytes(one: Path, other: Path) -> bool:
    try:
        return filecmp.cmp(one, other, shallow=False)
    except OSError:
        return False


def _connect(path: Path, write: bool) -> sqlite3.Connection:
    mode = "rwc" if write else "ro"
    uri = f"{path.resolve().as_uri()}?mode={mode}"
    connection = sqlite3.connect(uri, uri=True, isolation_level=None)
    # Some builds of SQLite lack the function that plot_summary uses.
    connection.create_function(
        "sqrt", 1, lambda x: None if x is None else math.sqrt(x), deterministic=True
    )
    return connection


def _make_durable(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA foreign_keys = ON")


def _append(connection: sqlite3.Connection, batch: Batch, state: Mapping[str, Any] | None) -> None:
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        for table, row in batch:
            connection.execute(_insert(table, tuple(row)), tuple(row.values()))
            if table in _ORDERED_BY_ID:  # another process, with another clock, may have made it
                ids.continue_after(row["id"])
        for key, value in (state or {}).items():
            connection.execute("REPLACE INTO state VALUES (?, ?)", (key, json.dumps(value)))


@cache
def _insert(table: str, columns: tuple[str, ...]) -> str:
    if table not in TABLES or not all(column.isidentifier() for column in columns):
        raise StoreError(f"The store has no table {table!r} with the columns {columns}.")
    return (
        f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))}) "
        "ON CONFLICT (id) DO NOTHING"
    )
