"""Rows that the store would not take when the logger had to end, kept for its next start."""

import asyncio
import hashlib
import json
import logging
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from fieldkit.logger.api.writer import pack_batch, unpack_batch
from fieldkit.logger.background.recovery import carry_over
from fieldkit.logger.logbook import Logbook
from fieldkit.results.companions import served_by
from fieldkit.store.database import Batch
from fieldkit.store.durable import put_in_place
from fieldkit.store.errors import RowsRefused, StoreError

_log = logging.getLogger(__name__)
_LONGEST_SCAN_S = 30
_OF_READINGS = ("readings", "flags", "results")
_ELSEWHERE = ("/var/tmp", tempfile.gettempdir(), "/dev/shm")
"""Tried in turn where the store's own disk is full. The last two may not outlast a reboot."""


async def let_scans_end(book: Logbook) -> None:
    """Wait for scans that are arriving, since closing the port would leave half a record."""
    deadline = time.monotonic() + _LONGEST_SCAN_S
    while (sending := book.instruments.sending()) and time.monotonic() < deadline:
        book.warnings["stop"] = f"Stopping once the scan of the {', '.join(sending)} is in."
        await asyncio.sleep(0.05)


async def see_to_held(book: Logbook) -> None:
    """Return once every held row is on some disk, in the store or in a `.waiting` file.

    Rows that a damaged store refused stay in memory, for the store that replaces it.
    """
    while book.save_held() or (book.held and not book.store.damage):
        if path := _put_aside(book.config.db, [each.batch for each in book.held]):
            _log.error("What the store refused waits in %s for the next start.", path)
            return
        _log.error("No disk takes %d records. The logger ends once one does.", len(book.held))
        await asyncio.sleep(1)


def take_up(book: Logbook) -> None:
    """Store the rows of `.waiting` files. Taking a file up twice adds nothing."""
    for path, batches in _found(book.config.db):
        fits = True
        for batch in batches:
            if book.held:  # it may refer to a panel that waits
                book.save(batch, partial(_saved, book, batch))
                continue
            book.note_labels(batch)
            try:
                book.store.append(batch)
            except RowsRefused:  # the store was replaced, and lacks what they refer to
                carry_over(book.store, [batch])
                fits = False
            except StoreError:
                book.save(batch, partial(_saved, book, batch))
                continue
            _saved(book, batch)
        if fits:
            book.save([], partial(path.unlink, missing_ok=True))
        else:
            kept = path.replace(path.with_suffix(".unfit"))
            book.warnings["waiting"] = (
                f"Rows put aside at the last stop did not all fit: see {kept}."
            )


def _saved(book: Logbook, batch: Batch) -> None:
    ids = [row.get("reading_id") or row["id"] for table, row in batch if table in _OF_READINGS]
    readings = book.refresh(ids)
    pending = [each.id for each in readings if each.is_pending]
    book.deriver.recompute([*pending, *served_by(book.store, readings)])


def _put_aside(db: Path, batches: Sequence[Batch]) -> Path | None:
    """Write a `.waiting` file, and return its path, or None where no disk takes it."""
    text = json.dumps([pack_batch(each) for each in batches])
    for path in _places(db):
        with suppress(OSError):
            descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f"{path.name}-")
            try:
                with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                    file.write(text)
                put_in_place(Path(draft), path)
                return path
            finally:
                Path(draft).unlink(missing_ok=True)
    return None


def _found(db: Path) -> Iterator[tuple[Path, list[Batch]]]:
    """Read the store's `.waiting` files. In a shared folder, only our own user's count."""
    for path in _places(db):
        with suppress(OSError, ValueError):
            if path.parent == db.resolve().parent or path.lstat().st_uid == os.getuid():
                yield path, [unpack_batch(x) for x in json.loads(path.read_text("utf-8"))]


def _places(db: Path) -> list[Path]:
    name = f"fieldkit-{hashlib.sha256(bytes(db.resolve())).hexdigest()[:16]}.waiting"
    others = dict.fromkeys(Path(folder, name) for folder in _ELSEWHERE)
    return [Path(f"{db.resolve()}.waiting"), *others]
