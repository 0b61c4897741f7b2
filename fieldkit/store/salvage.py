"""Replacing a damaged store with a whole one that holds every row that still reads.

Nothing is changed before the new store is complete and the old one is kept under a second name.
After each step from there on, the store's path holds either all of the old or all of the new.
"""

import os
import shutil
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from fieldkit.store.database import Store
from fieldkit.store.durable import flush_file, flush_folder, put_in_place
from fieldkit.store.errors import StoreError, explain
from fieldkit.store.found_rows import SHARED, FoundRows
from fieldkit.store.lock import take_lock
from fieldkit.store.pages import MAGIC, Pages
from fieldkit.store.rebuild import Rebuild
from fieldkit.store.schema import APPLICATION_ID, FORMAT_VERSION, TABLES

_COUNTED = [table for table in TABLES if table not in SHARED]
_ADVICE = {
    "plots": "Import the plan again before you walk on.",
    "corrections": "Readings that were voided or moved may be back where they were: review them.",
    "flags": "Some readings may have lost their warnings.",
    "calibrations": "Save the calibrations again, or sync to fetch them.",
}


@dataclass(frozen=True)
class Salvaged:
    """The outcome of a salvage, with the sentences that tell the operator what was lost."""

    kept: Path
    """The damaged file, untouched. Its write-ahead log lies beside it."""
    message: str


def salvage(path: Path) -> Salvaged:
    """Replace the damaged store at `path`, and keep the old file beside it.

    This takes the writer's lock, so the caller must have closed its connections to the store.
    """
    path = path.resolve()
    with closing(take_lock(path)), _draft(path, "salvage") as fresh:
        with _pages(path) as pages, _draft(path, "merged") as merged:
            found = FoundRows(pages)
            _refuse_other_files(path, pages, found)
            rebuild = _rebuild(found, fresh)
            shutil.copymode(path, fresh)
            kept = _keep(path)
            if pages.draws_on_wal:
                _merge(pages, merged)
                shutil.copymode(path, merged)
                put_in_place(merged, path)
        sizes = _sizes_by_index(path)
        # SQLite would apply the old log to the new file.
        for suffix in ("-wal", "-shm", "-journal"):
            Path(f"{path}{suffix}").unlink(missing_ok=True)
        flush_folder(path.parent)
        put_in_place(fresh, path)
    return Salvaged(kept, _message(kept, found, rebuild, sizes))


@contextmanager
def _draft(path: Path, purpose: str) -> Iterator[Path]:
    """Give a name to write under, and remove what is under it both before and afterwards."""
    draft = Path(f"{path}.{purpose}")

    def remove() -> None:
        for suffix in ("", "-wal", "-shm", "-journal", ".lock"):
            Path(f"{draft}{suffix}").unlink(missing_ok=True)

    remove()
    try:
        yield draft
    finally:
        remove()


@contextmanager
def _pages(path: Path) -> Iterator[Pages]:
    wal = Path(f"{path}-wal")
    with (
        path.open("rb", buffering=0) as main,
        (wal if wal.exists() else Path(os.devnull)).open("rb", buffering=0) as log,
    ):
        yield Pages(main, log)


def _refuse_other_files(path: Path, pages: Pages, found: FoundRows) -> None:
    """Raise unless this is a store, of a format that we know, or a file that is wholly blank."""
    header = pages.read(1)
    if header.startswith(MAGIC):
        version, _, application = struct.unpack_from(">III", header, 60)
        if application == APPLICATION_ID and version > FORMAT_VERSION:
            raise StoreError(
                f"{path} is damaged, and has format {version}. Salvage it with the fieldkit that "
                "wrote it; the file is untouched."
            )
        is_ours = application == APPLICATION_ID
    else:
        # A card that lost power can leave a file of the right size with nothing in it.
        every_page = (pages.read(number) for number in range(1, pages.count + 1))
        is_ours = bool(found) or not any(page.strip(b"\0\xff") for page in every_page)
    if not is_ours:
        raise StoreError(
            f"{path} holds nothing of a fieldkit store, and is left as it is. Name another file, "
            "or move this one away."
        )


def _rebuild(found: FoundRows, fresh: Path) -> Rebuild:
    with Store(fresh, write=True) as store:
        try:
            # A draft needs no log, which would double the space that it takes.
            store.connection.execute("PRAGMA journal_mode = OFF")
            rebuild = Rebuild(found, store)
            rebuild.run()
        except sqlite3.Error as error:
            raise explain(fresh, error) from error
    return rebuild


def _keep(path: Path) -> Path:
    """Give the damaged file and its log a second name, and return that name."""
    names = (path.with_name(f"{path.name}.damaged-{number}") for number in count(1))
    kept = next(name for name in names if not (name.exists() or Path(f"{name}-wal").exists()))
    for suffix in ("", "-wal"):
        source, target = Path(f"{path}{suffix}"), Path(f"{kept}{suffix}")
        if source.exists():
            try:
                os.link(source, target)
            except OSError:  # FAT has no links
                shutil.copyfile(source, target)
                flush_file(target)
    flush_folder(path.parent)
    return kept


def _merge(pages: Pages, merged: Path) -> None:
    """Write the damaged store with its log applied, so that the log can then be removed."""
    with merged.open("wb") as file:
        file.writelines(pages.read(number) for number in range(1, pages.count + 1))


def _sizes_by_index(path: Path) -> dict[str, int]:
    """Count the rows that each table had, where its index can still be read."""
    sizes = {}
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as damaged:
        for table in _COUNTED:
            with suppress(sqlite3.Error, UnicodeError):
                damaged.execute("PRAGMA writable_schema = ON")  # opens a file that was cut short
                sql = f"SELECT count(id) FROM {table} INDEXED BY sqlite_autoindex_{table}_1"
                (sizes[table],) = damaged.execute(sql).fetchone()
    return sizes


def _message(kept: Path, found: FoundRows, rebuild: Rebuild, sizes: dict[str, int]) -> str:
    had = {table: max(sizes.get(table, 0), found.last_seq(table)) for table in _COUNTED}
    lost = {table: n for table in _COUNTED if (n := had[table] - rebuild.rescued[table]) > 0}
    listed = ", ".join(f"{number} of {had[table]} {table}" for table, number in lost.items())
    sentences = [
        f"The store was damaged, and is kept as {kept}.",
        f"{rebuild.rescued['readings']} readings were rescued into a fresh one.",
        f"Lost: {listed}." if lost else "No row is known to be lost.",
    ]
    if len(sizes) < len(_COUNTED):
        sentences.append("The newest rows may be gone uncounted: look at the last plots.")
    if rebuild.flagged:
        sentences.append(f"{len(rebuild.flagged)} readings lack raw data, and are flagged.")
    return " ".join(sentences + [advice for table, advice in _ADVICE.items() if table in lost])
