"""Why a store cannot be opened or written."""

import sqlite3
from pathlib import Path

from fieldkit.errors import FieldkitError


class StoreError(FieldkitError):
    """The store cannot be read or written."""


class StoreLocked(StoreError):
    """Another process is the writer."""


class RowsRefused(StoreError):
    """The store works, but will never take these rows."""


class StoreDamaged(StoreError):
    """The file is corrupt. The logger answers this with a salvage."""


def no_store(path: Path) -> StoreError:
    return StoreError(f"There is no store at {path}. Name one with --db.")


def explain(path: Path, error: sqlite3.Error) -> StoreError:
    """SQLite's complaint, in words that say what to do."""
    if str(error).startswith("Could not decode to UTF-8"):
        return StoreDamaged(f"{path} is damaged: it holds garbled text.")
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB:
            return StoreDamaged(f"{path} is damaged or is no fieldkit store ({error}).")
        case sqlite3.SQLITE_FULL:
            return StoreError(f"The disk that holds {path} is full. Free some space.")
        case sqlite3.SQLITE_READONLY | sqlite3.SQLITE_CANTOPEN | sqlite3.SQLITE_PERM:
            return StoreError(
                f"{path} cannot be opened for writing ({error}). Check that its folder exists, "
                "that you may write there, and that the card is not read-only."
            )
        case sqlite3.SQLITE_BUSY:
            return StoreError(f"{path} is locked by another program. Close that program.")
        case sqlite3.SQLITE_CONSTRAINT:
            return RowsRefused(f"{path}: {error}.")
        case sqlite3.SQLITE_IOERR:
            return StoreError(f"The disk that holds {path} is full or failing ({error}).")
        case _:
            return StoreError(f"{path}: {error}.")
