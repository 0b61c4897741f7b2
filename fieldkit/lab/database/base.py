"""What is the same for a lab in PostgreSQL and for one in a SQLite file."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import groupby
from typing import Any, NamedTuple, Self

from fieldkit.errors import FieldkitError
from fieldkit.lab.database.schema import MIGRATIONS, Dialect, columns_of, older_format
from fieldkit.store.database import AMONG_IDS, Batch, Row
from fieldkit.store.ids import new_id
from fieldkit.store.older import OlderFormat
from fieldkit.store.values import json_text

Values = tuple[Any, ...]


class LabError(FieldkitError):
    """The lab's database cannot be reached or used."""


class TableRows(NamedTuple):
    """Whole rows of one table, in the order of `columns_of`."""

    table: str
    rows: Iterable[Values]
    """May be gone through twice."""


class Lab(ABC):
    """An open lab database: a `Reader` and a `Writer` for one thread, in the field store's SQL."""

    dialect: Dialect
    name: str
    id: str
    """Made with the schema, so a copy or a restored backup has the same one."""
    _older: OlderFormat | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Iterator[Row]:
        """Streams a query's rows. Other queries and appends may come between them."""

    @abstractmethod
    def fetch(self, sql: str, parameters: Sequence[Any] = ()) -> list[Values]:
        """Runs any one statement, and gives the whole of its answer."""

    @abstractmethod
    def insert(self, pieces: Sequence[TableRows]) -> None:
        """Adds all rows or none, durably. A row whose id is there already is skipped."""

    def append(self, batch: Batch, state: Mapping[str, Any] | None = None) -> None:
        if state:
            raise LabError("A lab keeps no box's state.")
        runs = groupby(batch, key=lambda each: each[0])
        self.insert([TableRows(table, [_values(*each) for each in run]) for table, run in runs])

    def holds(self, table: str, ids: Sequence[str]) -> set[str]:
        """Those of the ids that the table has."""
        if not ids:
            return set()
        found = self.fetch(f"SELECT id FROM {table} WHERE {AMONG_IDS}", [json_text(ids)])
        return {row_id for (row_id,) in found}

    def as_kept(self, row: Values) -> Values:
        """The row as it will read back from here."""
        return row

    def deadline(self, extra_s: float = 0) -> AbstractContextManager[None]:
        """Within it, a server that stays silent is an error and no endless wait."""
        return nullcontext()

    def _adapted(self, sql: str) -> str:
        return self._older.adapt(sql) if self._older else sql

    @abstractmethod
    def _has_schema(self) -> bool: ...

    @abstractmethod
    def _exclusive(self) -> AbstractContextManager[None]:
        """A transaction during which no one else migrates."""

    def _prepare(self, write: bool) -> None:
        """Migrates an older lab for writing, or adapts queries to it for reading."""
        version = self._format()
        if version < len(MIGRATIONS) and write:
            self._migrate()
        elif version == 0:
            raise LabError(f"{self.name} is empty: nothing has been synced to it yet.")
        elif version < len(MIGRATIONS):
            self._older = older_format(version, self.dialect)
        ((self.id,),) = self.fetch("SELECT id FROM fieldkit_lab WHERE format = 1")

    def _format(self) -> int:
        if not self._has_schema():
            return 0
        version = int(self.fetch("SELECT max(format) FROM fieldkit_lab")[0][0] or 0)
        if version > len(MIGRATIONS):
            raise LabError(
                f"{self.name} has format {version}, and this fieldkit knows up to "
                f"{len(MIGRATIONS)}. Upgrade fieldkit; the lab is untouched."
            )
        return version

    def _migrate(self) -> None:
        with self._exclusive():
            for done in range(self._format(), len(MIGRATIONS)):
                for statement in MIGRATIONS[done](self.dialect):
                    self.fetch(statement)
                self.fetch("INSERT INTO fieldkit_lab VALUES (?, ?)", [done + 1, new_id()])


def insert_sql(table: str) -> str:
    names = columns_of(table)
    return (
        f"INSERT INTO {table} ({', '.join(names)}) VALUES ({', '.join('?' * len(names))}) "
        "ON CONFLICT (id) DO NOTHING"
    )


def _values(table: str, row: Row) -> Values:
    names = columns_of(table)
    if unknown := row.keys() - {"seq", *names}:
        raise LabError(f"The lab's table {table} has no column {min(unknown)!r}.")
    return tuple(map(row.get, names))
