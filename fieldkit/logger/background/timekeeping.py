"""Setting the logger's clock, and correcting the times of what was logged before."""

from datetime import datetime
from functools import partial

from fieldkit.logger.logbook import Logbook
from fieldkit.store.database import Reader
from fieldkit.store.ids import new_id
from fieldkit.store.readings import timed_by_the_system
from fieldkit_drivers.reading import Fix

_MOVES_THE_SUN_S = 60


def hear_fix(book: Logbook, fix: Fix, arrived_at: float) -> None:
    book.position.hear(fix, arrived_at)
    if fix.time is None:
        return
    clock, before = book.clock, book.clock.boot_unix_s
    unix_s, doubt = clock.judge(fix.time.timestamp() + clock.driver_s() - arrived_at)
    book.warnings.pop("gps date", None)
    if doubt:
        book.warnings["gps date"] = f"The GPS receiver says that it is {fix.time:%Y-%m-%d}. {doubt}"
    if unix_s is not None and clock.offer(unix_s, "gps"):
        record_clock(book, before)


def follow_ntp(book: Logbook) -> None:
    before = book.clock.boot_unix_s
    if book.clock.follow_ntp():
        record_clock(book, before)


def record_clock(book: Logbook, before: float | None) -> None:
    clock = book.clock
    assert clock.boot_unix_s is not None
    row = {
        "id": new_id(),
        "boot_id": clock.boot_id,
        "boot_unix_s": clock.boot_unix_s,
        "source": clock.source,
    }
    moved = partial(_moved_readings, clock.boot_id, before, clock.boot_unix_s)
    book.save([("clock_fixes", row)], lambda: book.deriver.recompute_found(moved))


def _moved_readings(boot_id: str, before: float | None, after: float, reader: Reader) -> list[str]:
    """The spectra of this boot whose time has changed enough to move the sun."""
    return [
        reading_id
        for reading_id, time_utc, monotonic_s in timed_by_the_system(reader, boot_id)
        if abs((before or datetime.fromisoformat(time_utc).timestamp() - monotonic_s) - after)
        > _MOVES_THE_SUN_S
    ]
