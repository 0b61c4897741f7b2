"""Setting the logger's clock, and correcting the times of what was logged before."""

from datetime import datetime

from fieldkit.logger.logbook import Logbook
from fieldkit.store.ids import new_id
from fieldkit.store.readings import timed_by_the_system
from fieldkit_drivers.reading import Fix

_MOVES_THE_SUN_S = 60


def hear_fix(book: Logbook, fix: Fix) -> None:
    book.position.hear(fix)
    if fix.time and book.clock.offer(fix.time.timestamp(), "gps"):
        _record_clock(book)


def follow_ntp(book: Logbook) -> None:
    if book.clock.follow_ntp():
        _record_clock(book)


def _record_clock(book: Logbook) -> None:
    clock = book.clock
    assert clock.boot_unix_s is not None
    row = {
        "id": new_id(),
        "boot_id": clock.boot_id,
        "boot_unix_s": clock.boot_unix_s,
        "source": clock.source,
    }
    moved = _moved_readings(book, clock.boot_unix_s)
    book.save([("clock_fixes", row)], lambda: book.deriver.recompute(moved))


def _moved_readings(book: Logbook, boot_unix_s: float) -> list[str]:
    """The spectra of this boot whose time is about to change enough to move the sun."""
    return [
        each.id
        for each in timed_by_the_system(book.store, book.clock.boot_id)
        if each.time_utc
        and each.monotonic_s is not None
        and abs(datetime.fromisoformat(each.time_utc).timestamp() - boot_unix_s - each.monotonic_s)
        > _MOVES_THE_SUN_S
    ]
