"""The logging loop. One thread owns the store; drivers, results and sync report to it."""

import asyncio
import inspect
import logging
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import AsyncExitStack, contextmanager, suppress
from functools import partial, wraps
from typing import Any, Protocol

from fieldkit.config.settings import Config
from fieldkit.field.guide import Prompt
from fieldkit.logger.api.queries import Queries
from fieldkit.logger.api.requests import Parts, asking, doing
from fieldkit.logger.api.server import Handlers, Server
from fieldkit.logger.api.views import state_view
from fieldkit.logger.background import timekeeping, waiting_rows
from fieldkit.logger.background.autosync import AutoSync
from fieldkit.logger.background.box import Box
from fieldkit.logger.background.deriver import Deriver
from fieldkit.logger.background.notify import notify, tick_interval_s
from fieldkit.logger.background.one_per_turn import OnePerTurn
from fieldkit.logger.background.recovery import carry_over, replace_damaged
from fieldkit.logger.background.tick import keep_up
from fieldkit.logger.capture.control import Control
from fieldkit.logger.capture.photos import Photos
from fieldkit.logger.capture.rereading import reread
from fieldkit.logger.client import socket_path
from fieldkit.logger.devices.clock import Clock, system_clock
from fieldkit.logger.devices.instruments import Instrument, Instruments
from fieldkit.logger.devices.worker import Preview, Report
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.messages import State
from fieldkit.logger.teaching.teacher import Teacher
from fieldkit.logger.visit.corrections import Corrections
from fieldkit.logger.visit.own_files import OwnFiles
from fieldkit.logger.visit.set_up import SetUp
from fieldkit.logger.visit.steering import Steering
from fieldkit.store.database import Batch, Store
from fieldkit.store.errors import StoreDamaged
from fieldkit.store.readings import last_seq
from fieldkit_drivers.reading import Fix, Frame

_log = logging.getLogger(__name__)


class Stagehand(Protocol):
    """Lets a demo or a test act out the prompts. A real field needs none."""

    def on_prompt(self, book: Logbook, prompt: Prompt) -> None:
        """After anything that may have changed the next step."""

    def before_step(self, prompt: Prompt) -> None: ...


class Logger:
    """Owns the store, the instruments and the socket, from start to stop."""

    def __init__(
        self, config: Config, clock: Clock | None = None, stagehand: Stagehand | None = None
    ) -> None:
        self._config = config
        self._clock = clock or system_clock()
        self._stagehand = stagehand
        self._server = Server(socket_path(config.db))
        self._recalled_frames = OnePerTurn()
        self._has_run = False
        self._stopping = asyncio.Event()
        self._state_is_due = False

    async def run(self, on_ready: Callable[[], None] = lambda: None) -> None:
        self._loop = asyncio.get_running_loop()
        self._thread = threading.current_thread()
        self._on_ready = on_ready
        damage = ""
        waiting: list[Batch] = []
        while True:
            try:
                await self._log_until_stopped(damage, waiting)
                return
            except StoreDamaged:
                waiting = [each.batch for each in self.book.held] if self._has_run else []
                damage = await replace_damaged(self._config.db)

    async def _log_until_stopped(self, damage: str, waiting: list[Batch]) -> None:
        async with AsyncExitStack() as opened:
            store = opened.enter_context(Store(self._config.db, write=True))
            carry_over(store, waiting)
            self._assemble(store)
            opened.push_async_callback(self._stop_threads)
            if damage:
                self.book.warnings["damage"] = damage
            await self._resume()
            await self._server.start(self._handlers())
            opened.push_async_callback(self._server.stop)
            notify("READY=1")
            if not self._has_run:
                self._has_run = True
                self._on_ready()
            await self._tick_until_stopped()

    def stop(self) -> None:
        """Stop from a signal or another thread. What the disk refuses is put aside."""
        self._post(self._stopping.set)

    def append(self, batch: Batch, state: Mapping[str, Any] | None = None) -> None:
        """For other threads: write in the logging loop, and wait for it."""

        async def write() -> None:
            await self._set_up.append(batch, dict(state or {}))
            self._changed()

        asyncio.run_coroutine_threadsafe(write(), self._loop).result(60)

    def state(self) -> State:
        return state_view(self.book, self._autosync.view(), self._box.view())

    def _assemble(self, store: Store) -> None:
        config = self._config
        self.book = book = Logbook(config, store, self._clock, self._publish)
        self._control = Control(book, self._before_step)
        self._set_up = SetUp(book, self._control.capture)
        book.deriver = Deriver(config.db, config.method, last_seq(store), self._on_result)
        book.load_calibrations()
        book.instruments = Instruments(config, store, self._clock, book.day, self._on_report)
        book.deriver.start()
        self._autosync = AutoSync(store, config.sync, self, self._tell)
        self._autosync.start()
        self._box, self._own_files = Box(book, self._autosync), OwnFiles(book, self._set_up)

    async def _resume(self) -> None:
        timekeeping.follow_ntp(self.book)
        self._box.resume()
        await self._own_files.resume(is_stale=self._has_run)
        await self._set_up.begin()
        self.book.instruments.start()
        waiting_rows.take_up(self.book)
        for instrument in list(self.book.instruments.values()):
            await reread(self.book, self._control.capture, instrument)
        if any(each.traits.measures == "spectrum" for each in self.book.instruments.values()):
            self.book.deriver.compile()

    def _handlers(self) -> Handlers:
        corrections = Corrections(self.book)
        parts = Parts(
            self.state,
            self._stop_if_nothing_waits,
            self._control,
            self._set_up,
            Steering(self.book, self._control, corrections),
            corrections,
            Queries(self.book, self._autosync.view),
            self._autosync,
            self._box,
            Photos(self.book),
            self._own_files,
            Teacher(self.book, self._set_up),
        )
        return asking(parts) | {name: self._changing(each) for name, each in doing(parts).items()}

    def _stop_if_nothing_waits(self, force: bool = False) -> None:
        self.book.save_held()
        self.book.day.stop(at_any_cost=force)
        self.stop()

    def _changing(self, action: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap an action so that the screens get the new state after it."""

        @wraps(action)
        def act(*arguments: Any, **named: Any) -> Any:
            try:
                return action(*arguments, **named)
            finally:
                self._changed()

        @wraps(action)
        async def act_in_turns(*arguments: Any, **named: Any) -> Any:
            try:
                return await action(*arguments, **named)
            finally:
                self._changed()

        return act_in_turns if inspect.iscoroutinefunction(action) else act

    def _before_step(self, prompt: Prompt) -> None:
        if self._stagehand:
            self._stagehand.on_prompt(self.book, prompt)
            self._stagehand.before_step(prompt)

    def _on_report(self, instrument: Instrument, report: Report) -> None:
        hear = partial(self._control.hear, instrument, report, self._clock.driver_s())
        if isinstance(report, Preview | Fix):
            self._post(hear)
        elif isinstance(report, Frame) and report.recalled:
            self._post(self._recalled_frames.add, self._changing(hear))
        else:
            self._post(self._changing(hear))

    def _on_result(self, reading_id: str, batch: Batch) -> None:
        def saved() -> None:
            (row,) = self.book.refresh([reading_id], "result")
            self._control.capture.comparisons.after_result(reading_id, row.plot)

        self._post(self._changing(self.book.save), batch, saved)

    def _tell(self, message: str) -> None:
        self._post(self.book.notice, "info", message)

    def _publish(self, event: str, data: Any) -> None:
        if threading.current_thread() is self._thread:
            self._server.publish(event, data)
        else:
            self._post(self._server.publish, event, data)

    def _post(self, action: Callable[..., Any], *arguments: Any) -> None:
        with suppress(RuntimeError):  # a thread that was left behind may outlive the loop
            self._loop.call_soon_threadsafe(action, *arguments)

    def _changed(self) -> None:
        """Keep the walk's place, and send one state event for all changes in this turn."""
        self.book.keep_place()
        if self._stagehand and not (screen := self.book.day.look()).scan:
            self._stagehand.on_prompt(self.book, screen.prompt)
        if not self._state_is_due:
            self._state_is_due = True
            self._loop.call_soon(self._publish_state)

    def _publish_state(self) -> None:
        self._state_is_due = False
        if self._server.has_subscribers:
            self._server.publish("state", self.state())

    async def _tick_until_stopped(self) -> None:
        ticks = 0
        while not self._stopping.is_set():
            notify("WATCHDOG=1")
            if self.book.store.damage:
                raise self.book.store.damage
            pause_s = 0.001 if self._tick(ticks) else tick_interval_s()
            ticks += 1
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopping.wait(), pause_s)
        notify("STOPPING=1")

    def _tick(self, number: int) -> bool:
        """Do the regular chores. Returns whether held rows remain that the disk would take."""
        more = False
        try:
            more = self.book.save_held()
            keep_up(self.book, number, self._server.wants_live)
            self._box.keep_up()
            self.book.day.look()
            self._changed()
        except Exception:
            _log.exception("The logger's upkeep failed")
        return more

    async def _stop_threads(self) -> None:
        """End the threads. The loop keeps turning, so that a scan under way is still saved."""
        self.book.day.stop(at_any_cost=True)
        self._autosync.stop()
        await waiting_rows.let_scans_end(self.book)
        await asyncio.to_thread(self.book.instruments.stop)
        await self._recalled_frames.finish()
        await asyncio.to_thread(self.book.deriver.stop)
        await asyncio.to_thread(self._autosync.join, 5)
        await waiting_rows.see_to_held(self.book)
        self.book.keep_place()


def serve_until_signalled(config: Config, on_ready: Callable[[], None]) -> None:
    async def serve() -> None:
        logger = Logger(config)
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, logger.stop)
        await logger.run(on_ready)

    asyncio.run(serve())


@contextmanager
def running(
    config: Config, clock: Clock | None = None, stagehand: Stagehand | None = None
) -> Iterator[Logger]:
    """Run a logger in a thread of this process."""
    logger = Logger(config, clock, stagehand)
    started: Future[None] = Future()

    def serve() -> None:
        try:
            asyncio.run(logger.run(lambda: started.set_result(None)))
        except Exception as error:
            if started.done():
                raise
            started.set_exception(error)

    thread = threading.Thread(target=serve, name="logger", daemon=True)
    thread.start()
    started.result()
    try:
        yield logger
    finally:
        logger.stop()
        thread.join()
