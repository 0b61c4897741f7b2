"""The lock that makes one process the writer. It is a SQLite lock, so it works on Windows too."""

import sqlite3
from pathlib import Path

from fieldkit.store.errors import StoreLocked, explain


def take_lock(store_path: Path) -> sqlite3.Connection:
    """Become the store's writer, until the returned connection is closed or the process dies."""
    try:
        lock = sqlite3.connect(f"{store_path.resolve()}.lock", timeout=0, check_same_thread=False)
    except sqlite3.Error as error:
        raise explain(store_path, error) from error
    try:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        lock.close()
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise StoreLocked(
                f"Another logger or command is writing to {store_path}. "
                "`fieldkit stop` ends a logger."
            ) from error
        raise explain(store_path, error) from error
    return lock
