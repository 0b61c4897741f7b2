"""A lab in PostgreSQL. The only module that needs psycopg.

No setting, cursor or lock outlasts a transaction, since a pool such as PgBouncer may hand the
session to another program as soon as one ends.
"""

import socket
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import psycopg
from psycopg import errors
from psycopg.conninfo import conninfo_to_dict

from fieldkit.lab.database.base import Lab, LabError, TableRows, Values, insert_sql
from fieldkit.lab.database.dialect import to_postgres
from fieldkit.lab.database.schema import APPLICATION_ID, columns_of
from fieldkit.lab.database.targets import target_name
from fieldkit.store.database import Row

PATIENCE_S = 30.0
_ROWS_PER_FETCH = 500
TYPES = {"TEXT": "text", "INTEGER": "int8", "REAL": "float8", "BLOB": "bytea"}
_CONNECTION_DEFAULTS = {
    "application_name": "fieldkit",
    "connect_timeout": 10,
    "keepalives_idle": 15,
    "keepalives_interval": 5,
    "keepalives_count": 3,
}
# A box that walks out of Wi-Fi range in mid-batch must not hold its locks for hours.
_SETTINGS = """
    SET LOCAL tcp_keepalives_idle = 15; SET LOCAL tcp_keepalives_interval = 5;
    SET LOCAL tcp_keepalives_count = 3; SET LOCAL lock_timeout = '25s';
    SET LOCAL jit = off; SET LOCAL extra_float_digits = 3;
"""
_BEGIN_WRITING = f"""
    BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE; {_SETTINGS}
    SET LOCAL idle_in_transaction_session_timeout = '60s';
    SELECT set_config('synchronous_commit', 'on', true)
    WHERE current_setting('synchronous_commit') = 'off'
"""
# Whoever takes the rows may take their time, as a pager does.
_BEGIN_READING = f"""
    BEGIN ISOLATION LEVEL READ COMMITTED, READ ONLY; {_SETTINGS}
    SET LOCAL idle_in_transaction_session_timeout = 0
"""
_ADVICE: dict[type[psycopg.Error], str] = {
    errors.InsufficientPrivilege: (
        " The database's owner must run `fieldkit publish` on it once, and grant this role its"
        " rights."
    ),
    errors.DuplicateTable: " Give fieldkit a database or a schema of its own.",
}


@dataclass(eq=False)
class _Answer:
    """A query's rows that have come, and the cursor that has the rest."""

    cursor: psycopg.RawServerCursor[Values]
    rows: deque[Values] = field(default_factory=deque)


class PostgresLab(Lab):
    """One connection to a PostgreSQL server."""

    dialect = "postgres"

    def __init__(self, url: str, *, write: bool) -> None:
        self.name = target_name(url)
        self._cursor_numbers = count()
        self._timed_out, self._may_write = False, write
        self._transaction_users = 0
        self._unfinished: dict[_Answer, ExitStack] = {}
        with ExitStack() as opened, self._explained():
            self._connection = self._connect(url)
            opened.callback(self.close)
            with self.deadline():
                self._require_unicode()
                self._prepare(write)
            opened.pop_all()

    def close(self) -> None:
        self._connection.close()

    def query(self, sql: str, parameters: Sequence[Any] = ()) -> Iterator[Row]:
        name = f"rows_{next(self._cursor_numbers)}"
        with self._explained(), ExitStack() as opened:
            opened.enter_context(self._transaction(_BEGIN_READING))
            cursor = opened.enter_context(psycopg.RawServerCursor(self._connection, name))
            cursor.execute(*self._translated(sql, parameters))
            names = [column.name for column in cursor.description or ()]
            answer = _Answer(cursor)
            self._unfinished[answer] = opened.pop_all()
        try:
            while answer.rows or answer in self._unfinished:
                if not answer.rows:
                    self._fetch_more(answer)
                else:
                    yield dict(zip(names, answer.rows.popleft(), strict=True))
        finally:
            self._finish(answer)

    def fetch(self, sql: str, parameters: Sequence[Any] = ()) -> list[Values]:
        with (
            self._explained(),
            self._transaction(_BEGIN_WRITING if self._may_write else _BEGIN_READING),
            psycopg.RawCursor(self._connection) as cursor,
        ):
            cursor.execute(*self._translated(sql, parameters))
            return cursor.fetchall() if cursor.description else []

    def insert(self, pieces: Sequence[TableRows]) -> None:
        with self._explained():
            try:
                self._copy(pieces)
            except (errors.UniqueViolation, errors.DeadlockDetected, psycopg.DataError):
                # Another box has just sent one of these rows, or some text holds a NUL.
                self._insert_one_by_one(pieces)

    def as_kept(self, row: Values) -> Values:
        """PostgreSQL's text cannot hold NUL, so it gets the symbol for it."""
        return tuple(x.replace("\0", "␀") if isinstance(x, str) else x for x in row)

    @contextmanager
    def deadline(self, extra_s: float = 0) -> Iterator[None]:
        # libpq has no timeout for an answer; shutting its socket ends any wait.
        with self._explained():
            line = socket.socket(fileno=socket.dup(self._connection.fileno()))
        timer = threading.Timer(PATIENCE_S + extra_s, self._hang_up, [line])
        timer.daemon = True
        with line:
            timer.start()
            try:
                yield
            finally:
                timer.cancel()
                timer.join()

    def _fetch_more(self, answer: _Answer) -> None:
        with self._explained():
            rows = answer.cursor.fetchmany(_ROWS_PER_FETCH)
        answer.rows += rows
        if len(rows) < _ROWS_PER_FETCH:
            self._finish(answer)

    def _finish(self, answer: _Answer) -> None:
        with suppress(psycopg.Error):  # It has only read, so a line that is gone loses nothing.
            self._unfinished.pop(answer, ExitStack()).close()

    def _translated(self, sql: str, parameters: Sequence[Any]) -> tuple[str, Values]:
        return self._adapted(to_postgres(sql, parameters)), self.as_kept(tuple(parameters))

    def _hang_up(self, line: socket.socket) -> None:
        self._timed_out = True
        with suppress(OSError):
            line.shutdown(socket.SHUT_RDWR)

    def _copy(self, pieces: Sequence[TableRows]) -> None:
        with self._writing(), self._connection.cursor() as cursor:
            for table, rows in pieces:
                columns = columns_of(table)
                with cursor.copy(f"COPY {table} ({', '.join(columns)}) FROM STDIN BINARY") as copy:
                    copy.set_types([TYPES[kind] for kind in columns.values()])
                    for row in rows:
                        copy.write_row(row)

    def _insert_one_by_one(self, pieces: Sequence[TableRows]) -> None:
        with self._writing(), psycopg.RawCursor(self._connection) as cursor:
            for table, rows in pieces:
                statement = to_postgres(insert_sql(table))
                for row in rows:
                    cursor.execute(statement, self.as_kept(row))

    def _writing(self) -> AbstractContextManager[None]:
        """A transaction for writing. Queries under way finish first, since a commit ends them."""
        while self._unfinished:
            self._fetch_more(next(iter(self._unfinished)))
        return self._transaction(_BEGIN_WRITING if self._may_write else _BEGIN_READING)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        """Begins a transaction or joins the open one. The last to leave ends it.

        Unlike psycopg's own, it logs no warning when the line is gone at the rollback.
        """
        self._transaction_users += 1
        try:
            if self._transaction_users == 1:
                self._connection.execute(begin)
            yield
        except BaseException:
            if self._transaction_users == 1:
                with suppress(psycopg.Error):
                    self._connection.execute("ROLLBACK")
            raise
        else:
            if self._transaction_users == 1:
                self._connection.execute("COMMIT")
        finally:
            self._transaction_users -= 1

    def _has_schema(self) -> bool:
        return bool(
            self.fetch(
                "SELECT 1 FROM pg_tables "
                "WHERE tablename = 'fieldkit_lab' AND schemaname = ANY (current_schemas(false))"
            )
        )

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        with self._writing():
            self.fetch("SELECT pg_advisory_xact_lock(?::bigint)", [APPLICATION_ID])
            yield

    def _connect(self, url: str) -> psycopg.Connection[Values]:
        try:
            given = conninfo_to_dict(url)
        except (psycopg.Error, UnicodeError):
            # libpq's own message quotes the URL, password and all.
            raise LabError(
                f"{self.name}: the URL has an unknown parameter, or a % or space that is not "
                "percent-encoded."
            ) from None
        settings: dict[str, Any] = _CONNECTION_DEFAULTS | given | {"client_encoding": "UTF8"}
        try:
            return psycopg.connect(autocommit=True, prepare_threshold=None, **settings)
        except UnicodeError:
            raise LabError(f"{self.name}: that is no host name.") from None

    def _require_unicode(self) -> None:
        encoding = self._connection.info.parameter_status("server_encoding")
        if encoding not in ("UTF8", "SQL_ASCII"):
            raise LabError(f"{self.name} is in {encoding}. Create it with ENCODING 'UTF8'.")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            cause = error.diag.message_primary or str(error).strip().partition("\n")[0]
            if self._timed_out:
                cause = "the server did not answer in time"
            advice = _ADVICE.get(type(error), "")
            raise LabError(f"{self.name}: {' '.join(cause.split())}.{advice}") from None
