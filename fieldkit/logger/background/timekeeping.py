"""Setting the logger's clock, and correcting the times of what was logged before."""

from contextlib import suppress
from datetime import datetime
from functools import partial

from fieldkit.logger.logbook import Logbook
from fieldkit.logger.visit.visit import Visit
from fieldkit.store.database import Reader
from fieldkit.store.errors import StoreError
from fieldkit.store.ids import new_id
from fieldkit.store.readings import readings_of_visit, timed_by_the_system
from fieldkit.words import counted
from fieldkit_drivers.reading import Fix

_MOVES_THE_SUN_S = 60
_LEAST_SLEEP_S = 3600
"""A clock that is behind by less has not slept through a night."""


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
    was_behind_s = clock.boot_unix_s - (before or clock.first_boot_unix_s)
    visit = book.visit if was_behind_s > _LEAST_SLEEP_S and book.visit_is_old else None
    if visit:
        visit.misdated_before = new_id()
        book.day.found_new_day()

    def saved() -> None:
        book.deriver.recompute_found(moved)
        if visit:
            _report_misdated(book, visit)

    book.save([("clock_fixes", row)], saved)


def _report_misdated(book: Logbook, visit: Visit) -> None:
    """The box took the day for an earlier one, so it did not offer a new visit."""
    with suppress(StoreError):  # then it holds until the visit is read again
        book.store.append([], {f"misdated:{visit.id}": visit.misdated_before})
    today, readings = book.stamp().day, readings_of_visit(book.store, visit.id)
    if count := sum(each.day == today and visit.walk.counts(each.id) for each in readings):
        book.notice(
            "trouble",
            f"The box's date was wrong, so {counted(count, 'reading')} of today went into the "
            f"visit of {visit.stored.name}. Go on with that visit, or start today's.",
        )


def _moved_readings(boot_id: str, before: float | None, after: float, reader: Reader) -> list[str]:
    """The spectra of this boot whose time has changed enough to move the sun."""
    return [
        reading_id
        for reading_id, time_utc, monotonic_s in timed_by_the_system(reader, boot_id)
        if abs((before or datetime.fromisoformat(time_utc).timestamp() - monotonic_s) - after)
        > _MOVES_THE_SUN_S
    ]
