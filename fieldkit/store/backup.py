"""Verified copies of a store, made while logging goes on."""

import re
import shutil
import sqlite3
import time
from dataclasses import dataclass
from pathlib import Path

from fieldkit.store.database import Store, first
from fieldkit.store.durable import drafted, flush_file
from fieldkit.store.errors import StoreDamaged, StoreError, explain
from fieldkit.store.integrity import problems
from fieldkit.store.schema import TABLES

_Ends = dict[str, tuple[int, str]]
"""The `seq` and id of each table's last row. Rows are only appended, so these stand for all."""


@dataclass(frozen=True)
class Backup:
    """A verified copy. It is not new where the last copy already held every row."""

    path: Path
    readings: int
    is_new: bool = True


def default_folder(db: Path) -> Path:
    return db.parent / "backups"


def back_up(
    db: Path, destination: Path | None = None, *, keep: int | None = None, spare_mb: float = 0
) -> Backup:
    """Copy to a new file, or under the next number into a folder.

    With `keep`, a store that has not changed is not copied again, and older copies are removed.
    `spare_mb` is what must stay free for the logger, where the copy goes onto its disk.
    """
    with Store(db) as store:
        if destination is None:
            destination = default_folder(db)
            destination.mkdir(exist_ok=True)
        if destination.is_dir():
            return _into_folder(store, destination, keep, spare_mb)
        if destination.exists():
            raise StoreError(f"{destination} exists already, and is left as it is.")
        # A folder that is missing may be a stick that is not plugged in.
        if keep or not (destination.suffix and destination.parent.is_dir()):
            missing = destination.parent if destination.suffix and not keep else destination
            raise StoreError(f"There is no folder {missing}. Make it, or mount the stick.")
        return _copy(store, destination, spare_mb)


def copies_in(folder: Path, db: Path) -> dict[int, Path]:
    """The store's numbered copies, oldest first. A box's clock is too unsure to order them by."""
    pattern = re.compile(rf"{re.escape(db.stem)}-(\d{{4,}})-\d{{8}}T\d{{4}}Z\.db")
    matches = ((pattern.fullmatch(path.name), path) for path in folder.iterdir())
    return dict(sorted((int(match[1]), path) for match, path in matches if match))


def _into_folder(store: Store, folder: Path, keep: int | None, spare_mb: float) -> Backup:
    for leftover in folder.glob(".fieldkit-*.partial*"):
        leftover.unlink(missing_ok=True)
    earlier = copies_in(folder, store.path)
    number, ends = max(earlier, default=0), _ends(store)
    if keep and earlier and _ends_if_whole(earlier[number]) == ends:
        backup = Backup(earlier.pop(number), ends["readings"][0], is_new=False)
    else:
        name = f"{store.path.stem}-{number + 1:04}-{time.strftime('%Y%m%dT%H%MZ', time.gmtime())}"
        backup = _copy(store, folder / f"{name}.db", spare_mb)
    if keep:
        for old in list(reversed(earlier.values()))[keep - 1 :]:
            if _is_superseded(old, backup.path):
                old.unlink()
    return backup


def _copy(store: Store, path: Path, spare_mb: float) -> Backup:
    _require_room(store, path.parent, spare_mb)
    ends = _ends(store)
    with drafted(path) as draft:
        try:
            store.connection.execute("VACUUM INTO ?", [str(draft.resolve())])
        except sqlite3.Error as error:
            is_damaged = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_CORRUPT
            raise explain(store.path if is_damaged else path, error) from error
        flush_file(draft)
        with Store(draft) as copy:
            if problem := next(problems(copy), None if _holds(copy, ends) else "Rows are missing."):
                raise StoreDamaged(
                    f"The copy is not whole, and is not kept. {problem} If `fieldkit check` finds "
                    f"{store.path} whole, the fault is in the disk that holds {path.parent}."
                )
            readings = _ends(copy)["readings"][0]
    return Backup(path, readings)


def _require_room(store: Store, folder: Path, spare_mb: float) -> None:
    (row,) = store.query(
        "SELECT page_count * page_size / 1e6 AS mb FROM pragma_page_count, pragma_page_size"
    )
    spare_mb = spare_mb if folder.stat().st_dev == store.path.stat().st_dev else 0
    free_mb = shutil.disk_usage(folder).free / 1e6
    if free_mb < row["mb"] + spare_mb:
        spared = f", and {spare_mb:.0f} MB must stay free for logging" if spare_mb else ""
        raise StoreError(
            f"{folder} has {free_mb:.0f} MB free. The copy needs {row['mb']:.0f} MB{spared}. "
            "Free some space, or name another disk."
        )


def _ends(store: Store) -> _Ends:
    last = {x: first(store, f"SELECT seq, id FROM {x} ORDER BY seq DESC LIMIT 1") for x in TABLES}
    return {table: (row["seq"], row["id"]) if row else (0, "") for table, row in last.items()}


def _holds(store: Store, ends: _Ends) -> bool:
    return all(
        first(store, f"SELECT 1 FROM {table} WHERE seq = ? AND id = ?", end)
        for table, end in ends.items()
        if end[0]
    )


def _ends_if_whole(path: Path) -> _Ends | None:
    try:
        with Store(path) as copy:
            return None if next(problems(copy), None) else _ends(copy)
    except StoreError:
        return None


def _is_superseded(old: Path, new: Path) -> bool:
    """Whether the new copy holds all rows of the old one.

    A copy from before a salvage, or from another box, may be the only one that has its rows.
    """
    try:
        with Store(old) as older, Store(new) as newer:
            return _holds(newer, _ends(older))
    except StoreError:
        return False
