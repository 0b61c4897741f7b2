"""A lab in one SQLite file, on a share or a stick."""

import hashlib
import math
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from fieldkit.lab.database.base import Lab, LabError, TableRows, Values, insert_sql
from fieldkit.lab.database.schema import APPLICATION_ID
from fieldkit.store import schema as store_schema
from fieldkit.store.database import Row
from fieldkit.store.errors import explain

BUSY_TIMEOUT_S = 60.0


def application_id(path: Path) -> int | None:
    """Whose SQLite file this is; None for what is no database."""
    if not (path.is_file() and path.stat().st_size):
        return None
    try:
        # Not by reading the header: closing a file drops every lock that this process has on it.
        with closing(sqlite3.connect(f"{_uri(path)}?mode=ro&immutable=1", uri=True)) as connection:
            # A file that is being written can be shorter than its header says.
            connection.execute("PRAGMA writable_schema = ON")
            return int(connection.execute("PRAGMA application_id").fetchone()[0])
    except sqlite3.Error:
        return None


class SqliteLab(Lab):
    """One connection to a lab's file."""

    dialect = "sqlite"

    def __init__(self, name: str, *, write: bool) -> None:
        self.name, self._path = name, Path(name)
        if self._path.is_dir():
            raise LabError(f"{name} is a folder. Name a file in it, such as lab.db.")
        if not self._path.parent.is_dir():
            raise LabError(
                f"There is no folder {self._path.parent}. Is the stick or share mounted?"
            )
        if write:
            # SQLite would deny the group the right to write, which a box's owner needs.
            with suppress(OSError):
                self._path.touch(exist_ok=False)
        with ExitStack() as opened, self._explained():
            # Even a reader opens it for writing where it may, to undo what a dead writer left.
            self._connection = sqlite3.connect(
                f"{_uri(self._path)}?mode={'rwc' if write else 'rw'}",
                uri=True,
                isolation_level=None,
                timeout=BUSY_TIMEOUT_S,
            )
            opened.callback(self.close)
            self._refuse_other_files()
            self._configure(write)
            self._prepare(write)
            opened.pop_all()

    def close(self) -> None:
        self._connection.close()

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Iterator[Row]:
        with self._explained():
            cursor = self._connection.execute(self._adapted(sql), parameters)
            names = [column[0] for column in cursor.description]
            yield from (dict(zip(names, values, strict=True)) for values in cursor)

    def fetch(self, sql: str, parameters: Sequence[Any] = ()) -> list[Values]:
        with self._explained():
            return self._connection.execute(self._adapted(sql), parameters).fetchall()

    def insert(self, pieces: Sequence[TableRows]) -> None:
        with self._exclusive():
            for table, rows in pieces:
                self._connection.executemany(insert_sql(table), rows)

    def _has_schema(self) -> bool:
        return bool(self.fetch("SELECT 1 FROM sqlite_master WHERE name = 'fieldkit_lab'"))

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        with self._explained(), self._connection:
            self._connection.execute("BEGIN IMMEDIATE")
            yield

    def _refuse_other_files(self) -> None:
        ((application, tables),) = self.fetch(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_application_id"
        )
        if application == store_schema.APPLICATION_ID:
            raise LabError(f"{self.name} is a field store. A lab needs a file of its own.")
        if application != APPLICATION_ID and tables:
            raise LabError(f"{self.name} is a database, but no fieldkit lab. Name a new file.")

    def _configure(self, write: bool) -> None:
        self._connection.create_function("sqrt", 1, _sqrt, deterministic=True)
        self._connection.create_function("sha256", 1, digest, deterministic=True)
        if write:
            # WAL needs shared memory, which a share lacks, and leaves commits in a second file.
            self.fetch("PRAGMA journal_mode = DELETE")
            self.fetch("PRAGMA synchronous = EXTRA")
        else:
            self.fetch("PRAGMA query_only = ON")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY:
                raise LabError(f"Another program keeps {self.name} locked. Try again.") from error
            raise LabError(str(explain(self._path, error))) from error


def _uri(path: Path) -> str:
    """The file's URI. A Windows share's server goes in the path, since SQLite takes no host."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _sqrt(value: float | None) -> float | None:
    return None if value is None else math.sqrt(value)


def digest(value: Any) -> Any:
    """The SHA-256 of bytes, as PostgreSQL's sha256() gives it. Other values stay as they are."""
    return hashlib.sha256(value).digest() if isinstance(value, bytes) else value
