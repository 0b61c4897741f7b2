"""Sync in the background, from a connection that only reads. A reading never waits for it."""

import logging
import threading
import time
from collections.abc import Callable

from fieldkit.config.settings import SyncSettings
from fieldkit.errors import FieldkitError
from fieldkit.lab.sync import backlog, sync
from fieldkit.logger.messages import SyncView
from fieldkit.store.database import Store, Writer

_log = logging.getLogger(__name__)
_COUNT_EVERY_S = 1.0


class AutoSync(threading.Thread):
    """Syncs at intervals, and counts what is unsent."""

    def __init__(
        self, own: Store, settings: SyncSettings, writer: Writer, tell: Callable[[str], None]
    ) -> None:
        """`own` is the logging loop's connection, and is read only from there."""
        super().__init__(name="sync", daemon=True)
        self._own, self._settings, self._writer = own, settings, writer
        self._tell = tell
        self._stopping = threading.Event()
        self._due_at = 0.0
        self._counted = (-1, 0)
        """How many batches had been written, and how much was unsent then."""
        self._message = "Not tried yet." if settings.target else "No lab is set in the config."

    def view(self) -> SyncView:
        """The state of sync. Its count may be a second old, but a count of 0 is always true."""
        written, unsent = self._counted
        if not unsent and written != self._own.batches_written:
            unsent = self._count(self._own)
        message = self._message
        if unsent and message.startswith("Synced"):
            message = f"Last s{message[1:]}"
        return SyncView(configured=bool(self._settings.target), backlog=unsent, message=message)

    def sync(self) -> None:
        if not self._settings.target:
            raise FieldkitError("No lab is set. Give [sync] a target in the config.")
        self._due_at = 0.0

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        settings = self._settings
        with Store(self._own.path) as store:
            while not self._stopping.is_set():
                try:
                    self._count(store)
                    if settings.target and time.monotonic() >= self._due_at:
                        self._due_at = time.monotonic() + settings.every_s
                        self._send(store, settings.target)
                except FieldkitError as error:
                    self._message = str(error)
                except Exception as error:
                    _log.exception("Sync failed")
                    self._message = f"Sync failed: {type(error).__name__}. See the log."
                self._stopping.wait(_COUNT_EVERY_S)

    def _count(self, store: Store) -> int:
        written = self._own.batches_written
        unsent = backlog(store, self._settings.target, self._settings.include_simulated)
        self._counted = written, unsent
        return unsent

    def _send(self, store: Store, target: str) -> None:
        simulated = self._settings.include_simulated
        result = sync(
            store,
            self._writer,
            target,
            include_simulated=simulated,
            should_stop=self._stopping.is_set,
        )
        self._count(store)
        for news in (*(f"From the lab: {each}." for each in result.received), *result.notes):
            self._tell(news)
        self._message = f"Synced at {time.strftime('%H:%M')}."
