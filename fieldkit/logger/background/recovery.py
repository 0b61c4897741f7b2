"""Going on after damage to the store: in a fresh one, with what was waiting to be saved."""

import asyncio
import logging
import re
from collections.abc import Iterable
from pathlib import Path

from fieldkit.logger.background.notify import notify, tick_interval_s
from fieldkit.store.database import Batch, Store
from fieldkit.store.errors import StoreError
from fieldkit.store.salvage import salvage

_log = logging.getLogger(__name__)
_LINKS = ("dark_id", "reference_id", "visit_id")
_MOST_KEPT = 3


async def replace_damaged(db: Path) -> str:
    """Salvage the store, and return what to tell the operator.

    A large store takes longer than systemd would wait, so this feeds the watchdog meanwhile.
    """
    db = db.resolve()
    kept = re.compile(rf"{re.escape(db.name)}\.damaged-\d+")
    if sum(bool(kept.fullmatch(each.name)) for each in db.parent.iterdir()) >= _MOST_KEPT:
        raise StoreError(
            f"{db} is damaged yet again, and is left as it is. Replace the card, or move the "
            f"copies {db.name}.damaged-N to another disk and start again."
        )
    work = asyncio.ensure_future(asyncio.to_thread(salvage, db))
    while not work.done():
        notify("WATCHDOG=1\nEXTEND_TIMEOUT_USEC=60000000")
        await asyncio.wait([work], timeout=tick_interval_s())
    _log.error("%s", work.result().message)
    return work.result().message


def carry_over(store: Store, batches: Iterable[Batch]) -> None:
    """Write waiting rows to a fresh store. One that refers to something lost loses that link."""
    for batch in batches:
        try:
            store.append(batch)
        except StoreError:
            unlinked = [
                (table, {name: value for name, value in row.items() if name not in _LINKS})
                for table, row in batch
            ]
            try:
                store.append(unlinked)
            except StoreError:
                _log.exception("Rows that were waiting for the damaged store are lost")
