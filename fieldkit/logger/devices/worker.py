"""The thread that owns one driver: it connects, listens, does jobs, and connects again."""

import contextlib
import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from fieldkit_drivers.driver import Driver
from fieldkit_drivers.errors import ConnectionLost, DriverError
from fieldkit_drivers.reading import Event, Frame, Trigger

_log = logging.getLogger(__name__)
_RETRY_S = 1.0
_PREVIEW_EVERY_S = 0.2


@dataclass(eq=False)
class Job:
    """One step for a driver. The worker fills it in, and hands it back even if it failed."""

    action: Literal["optimise", "dark", "reference", "measure"]
    finish: Callable[["Job"], None]
    dark: Frame | None = None
    frame: Frame | None = None
    glances: list[Frame] = field(default_factory=list)
    """Single scans just before and after the frame, to tell whether the light held."""
    error: str | None = None
    cancelled: bool = False


@dataclass(frozen=True)
class Connected:
    """The instrument answers, and has these settings."""

    settings: dict[str, Any]


@dataclass(frozen=True)
class Lost:
    """The instrument no longer answers."""

    reason: str
    is_restarted: bool = False
    """With a new driver, which does not know the exposure."""


@dataclass(frozen=True)
class Preview:
    """A live scan, which is never stored."""

    frame: Frame


Report = Connected | Lost | Preview | Job | Event


class Worker(threading.Thread):
    """Drives one instrument, and reports all that happens to the logging loop."""

    def __init__(self, name: str, driver: Driver, report: Callable[[Report], None]) -> None:
        super().__init__(name=f"driver {name}", daemon=True)
        self.previewing = False
        self.last_alive = time.monotonic()
        self.settings: dict[str, Any] = {}
        self._driver = driver
        self._report = report
        self._jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
        self._stopping = threading.Event()
        self._previewed_at = 0.0
        self._latest: Job | None = None

    def submit(self, job: Job) -> None:
        self._latest = job
        self._jobs.put(job)

    def cancel(self) -> None:
        """Break off the latest job. It is still handed back, perhaps with a whole frame."""
        if self._latest:
            self._latest.cancelled = True
        self._driver.cancel()
        self.cancel_waiting()

    def cancel_waiting(self) -> None:
        """Fail the jobs that have not begun. Later, the operator would stand somewhere else."""
        for job in self._waiting_jobs():
            job.error = "The instrument is not connected."
            self._report(job)

    def stop(self) -> None:
        self._stopping.set()

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._serve()
            except DriverError as error:
                self._report(Lost(str(error)))
            except Exception as error:
                _log.exception("%s failed", self.name)
                self._report(Lost(f"The driver failed: {error!r}"))
            self._driver.close()
            with contextlib.suppress(Exception):
                self._listen(0)  # a half line that closing gave up
            self.last_alive = time.monotonic()
            self._stopping.wait(_RETRY_S)

    def _serve(self) -> None:
        self._driver.connect()
        self.cancel_waiting()
        self.settings = self._driver.describe()
        self._report(Connected(self.settings))
        while not self._stopping.is_set():
            self.last_alive = time.monotonic()
            self._listen(0.01 if self._driver.traits.can_acquire else 0.1)
            for job in self._waiting_jobs():
                self._do(job)
            if self.previewing and time.monotonic() - self._previewed_at > _PREVIEW_EVERY_S:
                self._previewed_at = time.monotonic()
                for frame in self._glance():
                    self._report(Preview(frame))

    def _waiting_jobs(self) -> Iterator[Job]:
        with contextlib.suppress(queue.Empty):
            while True:
                yield self._jobs.get_nowait()

    def _listen(self, timeout_s: float, *, triggers: bool = True) -> None:
        for event in self._driver.poll(timeout_s):
            if triggers or not isinstance(event, Trigger):
                self._report(event)

    def _do(self, job: Job) -> None:
        self.last_alive = time.monotonic()
        try:
            self._perform(job)
            self.settings = self._driver.describe()
            # A trigger pressed during the scan was not meant for the step after it.
            self._listen(0, triggers=False)
        except Exception as error:
            job.error = None if job.frame else str(error) or repr(error)
            if isinstance(error, ConnectionLost) or not isinstance(error, DriverError):
                raise
        finally:
            self._report(job)

    def _perform(self, job: Job) -> None:
        driver, traits = self._driver, self._driver.traits
        if job.cancelled:
            return
        if job.action == "optimise":
            driver.optimise()
            return
        has_shutter = traits.needs_dark and not traits.needs_cap
        if job.action == "dark" or (job.action == "reference" and has_shutter):
            job.dark = driver.dark()
        if job.action != "dark" and not job.cancelled:
            job.glances += self._glance()
        if job.action != "dark" and not job.cancelled:
            job.frame = driver.acquire()
            job.glances += self._glance()

    def _glance(self) -> list[Frame]:
        try:
            return [self._driver.preview()] if self._driver.traits.can_preview else []
        except ConnectionLost:
            raise
        except DriverError:
            return []
