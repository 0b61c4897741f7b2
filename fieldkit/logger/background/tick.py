"""What the logger looks after at each tick."""

import shutil
from contextlib import suppress

from fieldkit.logger.background import timekeeping
from fieldkit.logger.logbook import Logbook
from fieldkit.store.errors import StoreError
from fieldkit.store.results import mark_computed

_TICKS_BETWEEN_CHORES = 30


def keep_up(book: Logbook, tick: int, wants_live: bool) -> None:
    book.instruments.restart_hung()
    timekeeping.follow_ntp(book)
    for instrument in book.instruments.values():
        instrument.worker.previewing = wants_live
    free_mb = shutil.disk_usage(book.config.db.resolve().parent).free / 1e6
    book.warnings.pop("disk", None)
    if free_mb < book.config.logger.low_disk_mb:
        book.warnings["disk"] = f"Only {free_mb:.0f} MB of disk is left. Free some soon."
    if book.held:
        return
    with suppress(StoreError):  # these only save time at the next start
        if tick % _TICKS_BETWEEN_CHORES == 1:
            book.store.append([], {"warm": book.instruments.warm_since()})
        mark_computed(book.store)
