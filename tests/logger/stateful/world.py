"""The real logger and store, with a clock, instruments and a disk that a test works by hand.

Nothing here has a thread, so a seed always gives the same day, and a step takes a millisecond.
"""

import asyncio
import inspect
import json
import sqlite3
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from fieldkit.config.settings import Config, DeviceSpec, LoggerSettings, SyncSettings
from fieldkit.core.types import Analysis, Estimate
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import Protocol, Step
from fieldkit.logger import service
from fieldkit.logger.background import autosync, deriver, waiting_rows
from fieldkit.logger.devices import instruments
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.devices.worker import Connected, Job
from fieldkit.results.calculator import Calculator
from fieldkit.store import database
from fieldkit.store.plans import plan_rows
from fieldkit_drivers import registry
from fieldkit_drivers.driver import Driver, Traits
from fieldkit_drivers.reading import Frame, Reading

PLOTS = [f"P{n}" for n in range(1, 13)]
STEPS = (
    Step("canopy", "spectrum", count=2, instrument="gun"),
    Step("wide", "spectrum", instrument="ger"),
    Step("top", "spad", count=2, label=True),
    Step("low", "spad", label=True),
)
TRAITS = {
    "gun": Traits("spectrum", can_acquire=True, needs_reference=True),
    "ger": Traits("spectrum", needs_reference=True),
    "meter": Traits("spad"),
}
SHORTLY_BEFORE_MIDNIGHT = datetime(2025, 7, 8, 23, 30, tzinfo=UTC).timestamp()
_NM = np.arange(450.0, 900, 50)
_LEAFY = np.array([0.04, 0.05, 0.1, 0.06, 0.04, 0.12, 0.4, 0.45, 0.45])


def scan(number, of, first_byte_at=None):
    """Its number is in its bytes, so that it can be found again. `of`: panel, canopy or leaf."""
    return Frame("puppet", json.dumps([number, of]).encode(), started_at=first_byte_at)


class Puppet(Driver):
    def __init__(self, address):
        super().__init__(address)
        self.traits = TRAITS[address]

    connect = close = poll = None

    @staticmethod
    def decode(frame, dark=None):
        number, of = json.loads(frame.raw)
        if of == "leaf":
            return [Reading("puppet", "spad", value=40 + number % 7)]
        signal = _LEAFY if of == "canopy" else np.ones(_NM.size)
        return [Reading("puppet", "counts", wavelength_nm=_NM, signal=signal)]


class Strings:
    """Stands in for a driver's thread."""

    last_alive = float("inf")

    def __init__(self, name, driver, report):
        self.report, self.settings, self.jobs = report, {}, []

    def start(self):
        self.report(Connected({}))

    def submit(self, job: Job):
        self.jobs.append(job)

    def cancel(self):
        for job in self.jobs:
            job.cancelled = True

    def stop(self, *_):
        pass

    join = cancel_waiting = stop


class World:
    def __init__(self, folder, patch):
        self.db, self.lab = folder / "day.db", folder / "lab.db"
        self.now_s, self.clock_error_s = 1000.0, 0.0
        self.disk_is_full = False
        self.events = []
        self.loop = asyncio.new_event_loop()
        self._patch(patch)
        with database.Store(self.db, write=True) as store:
            plots = [Plot(x, attributes={"barcode": f"code-{x}"}) for x in PLOTS]
            store.append(plan_rows(store, "trial", plots, "test"))
        self.other = sqlite3.connect(self.db, isolation_level=None)
        self.start()

    def start(self):
        config = Config(
            self.db,
            logger=LoggerSettings(protocol="own"),
            devices=tuple(DeviceSpec(name, "puppet", name) for name in TRAITS),
            protocols={"own": Protocol("own", STEPS)},
        )
        config = replace(config, sync=SyncSettings(str(self.lab)))
        clock = Clock("boot", self.time, self.system_time, driver_s=self.time)
        self.logger = logger = service.Logger(config, clock)
        logger._server.publish = lambda *event: self.events.append(event)
        ready = self.loop.create_future()
        self.running = self.loop.create_task(logger.run(lambda: ready.set_result(None)))
        self.loop.run_until_complete(
            asyncio.wait([ready, self.running], return_when="FIRST_COMPLETED")
        )
        assert ready.done(), self.running.result()
        logger.book.store.give_up_on_locks_after(0)
        self.turn()

    def wait_until_stopped(self):
        self.loop.run_until_complete(self.running)

    def close(self):
        self.disk_is_full = False
        self.other.close()
        self.logger.stop()
        self.wait_until_stopped()
        self.loop.run_until_complete(self.loop.shutdown_default_executor())
        self.loop.close()

    def time(self):
        return self.now_s

    def system_time(self):
        return SHORTLY_BEFORE_MIDNIGHT + self.now_s + self.clock_error_s

    def ask(self, op, **arguments):
        result = self.logger._server._handlers[op](**arguments)
        return self.loop.run_until_complete(result) if inspect.isawaitable(result) else result

    def strings(self, device):
        return self.logger.book.instruments[device].worker

    def report(self, device, what):
        self.strings(device).report(what)
        self.turn()

    def turn(self):
        failures = []
        self.loop.set_exception_handler(lambda _, context: failures.append(context))
        self.loop.call_soon(self.loop.stop)
        self.loop.run_forever()
        if failures:
            raise failures[0].get("exception") or AssertionError(failures[0])

    def tick(self):
        while self.logger._tick(0):
            pass
        self.turn()

    def compute_results(self):
        book = self.logger.book
        calculator = self._calculator = getattr(self, "_calculator", None) or Calculator(
            book.store, book.config.method
        )
        calculator._reader = book.store
        while not book.deriver._work.empty():
            book.deriver._work.get()[-1](calculator)
        self.turn()

    def sync(self):
        syncer, store = self.logger._autosync, self.logger.book.store
        syncer._writer = store
        syncer._send(store, str(self.lab))

    def _patch(self, patch):
        known, append = registry._driver_class, database._append

        def append_unless_full(connection, batch, state):
            if self.disk_is_full:
                error = sqlite3.OperationalError("database or disk is full")
                error.sqlite_errorcode = sqlite3.SQLITE_FULL
                raise error
            append(connection, batch, state)

        def quick(connection):
            connection.executescript("PRAGMA synchronous = OFF; PRAGMA foreign_keys = ON")

        def no_fit(calculator, stored, *_):
            return Analysis(calculator.scale_for(stored), Estimate(reason="not fitted")), None

        patch.setattr(Puppet, "__abstractmethods__", frozenset())
        patch.setattr(registry, "_driver_class", lambda x: Puppet if x == "puppet" else known(x))
        patch.setattr(instruments, "Worker", Strings)
        patch.setattr(database, "_append", append_unless_full)
        patch.setattr(database, "_make_durable", quick)
        patch.setattr(service, "tick_interval_s", lambda: 1e6)
        patch.setattr(waiting_rows, "_ELSEWHERE", ())
        patch.setattr(Calculator, "_analyse", no_fit)
        patch.setattr(Calculator, "_reading", lambda *_: None)
        patch.setattr(deriver.Deriver, "compile", lambda _: None)
        for thread in (deriver.Deriver, autosync.AutoSync):
            patch.setattr(thread, "start", lambda _: None)
            patch.setattr(thread, "join", lambda *_: None)
