"""A logger with simulated instruments, and the hands of a test."""

import queue
import sqlite3
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace

from fieldkit.cli.demo_day import DemoDay
from fieldkit.field.protocol import Protocol
from fieldkit.logger.client import Client, NoLogger
from fieldkit.store.database import Store


def until(condition, timeout_s=90):
    start = time.monotonic()
    while not (result := condition()):
        waited_s = time.monotonic() - start
        assert waited_s < timeout_s, "it never came true"
        time.sleep(min(0.003 + waited_s / 4, 0.05))  # asking too often slows what it waits for
    return result


@contextmanager
def locked(db):
    """As another program may have it."""
    with closing(sqlite3.connect(db, timeout=60)) as other:
        other.execute("BEGIN IMMEDIATE")
        yield


def rows_of(db, sql="SELECT * FROM readings_flat ORDER BY id"):
    with Store(db) as store:
        return list(store.query(sql))


class Rig(DemoDay):
    """The demo's field with other steps or settings, no cloud, and no walking time."""

    def __init__(
        self, db, steps=None, plots=4, speed=0, adjust=lambda config: config, narrow=(), units=None
    ):
        super().__init__(db, plots, speed)
        self.db, self._steps, self._adjust = db, steps, adjust
        self._cloud_to_come = False
        self._narrow, self._units = narrow, units
        self.mishap = None

    def units(self):
        return super().units() if self._units is None else self._units | {"gps": {}}

    def config(self):
        config = super().config()
        if self._steps:
            config = replace(config, protocols={"demo": Protocol("demo", tuple(self._steps))})
        return self._adjust(replace(config, checks=replace(config.checks, walk_s=0)))

    def _plan(self, count):
        return [
            replace(plot, attributes={**plot.attributes, "width_m": "0,4"})
            if n in self._narrow
            else plot
            for n, plot in enumerate(super()._plan(count))
        ]

    def before_step(self, prompt):
        if self.mishap:
            self.mishap(prompt)
        super().before_step(prompt)

    def ask(self, op, **arguments):
        return self.client.request(op, **arguments)

    @property
    def state(self):
        return self.ask("state")

    @property
    def at(self):
        state = self.state
        return state["plot"]["id"], state["step"]["title"]

    def wait_for_gps(self, distance_m):
        until(
            lambda: (x := self.state["plot"]["distance_m"]) is not None and abs(x - distance_m) < 1
        )

    def press(self, with_gps=True):
        """Space, once GPS has caught up, and wait for its outcome."""
        if with_gps:
            self.wait_for_gps(0)
        step = self.state["step"]
        self.ask("step", token=step["token"])
        if step["keypad"]:
            until(lambda: self.state["step"]["token"] != step["token"])
        until(lambda: not self.state["step"]["busy"])

    def press_until(self, title, plot=None):
        for _ in range(500):
            at = self.at
            if at[1] == title and plot in (None, at[0]):
                return
            self.press()
        raise AssertionError(f"{title} never came")

    def settle(self):
        """Asks twice: the last result may still wait in the loop behind the first request."""
        until(lambda: not (self.state["computing"] or self.state["computing"]))

    def rows(self, *sql):
        return rows_of(self.db, *sql)

    def status(self, device):
        return next(each for each in self.state["devices"] if each["name"] == device)["status"]


@contextmanager
def rigged(db, *steps, **options):
    with ExitStack() as opened:
        rig = opened.enter_context(Rig(db, steps, **options))
        rig.client = opened.enter_context(Client(db))
        until(lambda: all(each["status"] == "ready" for each in rig.state["devices"]))
        if "gps" in rig.logger.book.instruments:
            until(lambda: rig.logger.book.clock.source == "gps")
        yield rig


@contextmanager
def listening(db, live=False):
    """Gives a function that returns the data of the next event with a name."""
    events = queue.SimpleQueue()
    with Client(db) as client:
        stream = client.events(live)
        next(stream)

        def forward():
            with suppress(NoLogger):
                for event in stream:
                    events.put(event)

        def following(name):
            while (event := events.get(timeout=120))[0] != name:
                pass
            return event[1]

        threading.Thread(target=forward, daemon=True).start()
        yield following
