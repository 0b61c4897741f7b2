"""A season of ASD readings through the real logger: memory, disk, and what gets slower.

Scans recorded from the simulator are handed to the logging loop as if the instrument had sent
them, in visits of 1,000. `*_growth` is the cost at 100,000 readings over that at 10,000, and
`save_over_bare` is our commit over a bare one: for these, lower is better.
"""

import asyncio
import math
import os
import sqlite3
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import cycle
from pathlib import Path

from fieldkit.cli.demo_day import DemoDay
from fieldkit.config.settings import Config
from fieldkit.field.protocol import Protocol, Step
from fieldkit.logger.client import Client
from fieldkit.logger.service import running
from fieldkit.store import frames
from fieldkit.store.database import Store, first
from fieldkit.store.ids import new_id
from fieldkit.tui.app import FieldApp
from fieldkit_drivers.reading import Frame
from fieldkit_drivers.registry import decode

SLOW = True

_SMALL, _LARGE = 10_000, 100_000
_PLOTS, _REPLICATES = 200, 5
_PROTOCOL = Protocol("demo", (Step("canopy", "spectrum", count=_REPLICATES),))


class _Season(DemoDay):
    def config(self) -> Config:
        config = super().config()
        lasting = replace(config.checks, reference_due_s=1e9, reference_stale_s=1e9, walk_s=0)
        devices = tuple(each for each in config.devices if each.name == "asd")
        return replace(config, devices=devices, checks=lasting, protocols={"demo": _PROTOCOL})

    def record_scans(self, client: Client) -> list[Frame]:
        """One visit, measured through the driver."""
        self._cloud_to_come = False
        while (state := client.request("state"))["progress"]["done"] < _PLOTS:
            step = state["step"]
            if step["busy"] or step["action"] == "wait":
                time.sleep(0.002)
            else:
                client.request("step")
        with Store(self._db) as store:
            ids = [row["frame_id"] for row in store.query("SELECT frame_id FROM readings")]
            return [frames.load_frame(store, each)[0] for each in ids]

    def replay_visit(self, client: Client, scans: list[Frame]) -> None:
        client.request(
            "start_visit", trial=client.request("state")["visit"]["trial"], protocol="demo"
        )
        instrument = self.logger.book.instruments["asd"]
        for start in range(0, len(scans), 50):
            for scan in scans[start : start + 50]:
                # Begun "later than any screen", so that each goes to the step that is next.
                self.logger._on_report(instrument, replace(scan, started_at=math.inf))
            while client.request("state")["computing"]:
                time.sleep(0.05)


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGESIZE") / 1e6


def _log_season(small: Path, large: Path) -> tuple[dict[str, float], Frame]:
    with _Season(large, _PLOTS, speed=0) as season, Client(large) as client:
        scans, figures = season.record_scans(client), {}
        for logged in range(2 * len(scans), _LARGE + 1, len(scans)):
            season.replay_visit(client, scans)
            if logged in (_SMALL, _LARGE):
                figures[f"memory_mb_at_{logged}"] = _resident_mb()
            if logged == _SMALL:
                with Store(large) as store, closing(sqlite3.connect(small)) as copy:
                    store.connection.backup(copy)
    with Store(large) as store:
        counts = first(
            store, "SELECT count(*) AS n, count(chl_ug_cm2) AS fitted FROM readings_flat"
        )
    assert counts == {"n": _LARGE, "fitted": _LARGE}, counts
    return figures | {"kb_per_reading": large.stat().st_size / _LARGE / 1000}, scans[0]


def _seconds(*works: Callable[[], float | None], turns: int) -> list[list[float]]:
    """The works take turns. One that returns a time has timed itself."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(turns):
        for work, own in zip(works, times, strict=True):
            start = time.perf_counter()
            own.append(work() or time.perf_counter() - start)
    return times


def _saving(small: Path, large: Path, scan: Frame) -> dict[str, float]:
    (reading,), stamp = decode(scan), frames.Stamp("2026-06-01T10:00:00.000Z")
    plots = cycle(f"R{n}C1" for n in range(_PLOTS))

    def save(store: Store) -> None:
        frame_id, place = new_id(), frames.Place(visit_id=visits[store], plot=next(plots))
        row = frames.reading_row(frame_id, 0, reading, "asd", place, stamp)
        store.append(
            [*frames.frame_rows(frame_id, scan, "asd", "target", stamp), ("readings", row)]
        )

    def commit() -> None:
        bare.execute("INSERT INTO scans VALUES (?)", [scan.raw])

    with (
        Store(small, write=True) as at_small,
        Store(large, write=True) as at_large,
        closing(sqlite3.connect(small.with_name("bare.db"), isolation_level=None)) as bare,
    ):
        visits = {store: store.state("visit") for store in (at_small, at_large)}
        bare.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE scans (raw)"
        )
        times = _seconds(commit, partial(save, at_small), partial(save, at_large), turns=2000)
    bare_s, small_s, large_s = map(statistics.fmean, times)
    return {"save_over_bare": large_s / bare_s, "save_growth": large_s / small_s}


def _resume_s(db: Path) -> float:
    start = time.perf_counter()
    with running(Config(db)), Client(db) as client:
        assert client.request("state")["progress"]["total"] == _PLOTS
        return time.perf_counter() - start


async def _open_screen_s(db: Path) -> float:
    start, app = time.perf_counter(), FieldApp(db)
    async with app.run_test():
        while app.session.state is None:
            await asyncio.sleep(0.001)
        return time.perf_counter() - start


def ratios() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.db"), Path(folder, "large.db")
        figures, scan = _log_season(small, large)
        resume = _seconds(partial(_resume_s, small), partial(_resume_s, large), turns=7)
        with running(Config(small)), running(Config(large)):
            screen = _seconds(
                *(lambda db=db: asyncio.run(_open_screen_s(db)) for db in (small, large)), turns=7
            )
        for name, times in (("resume", resume), ("open the screen", screen)):
            print(f"{name}: {min(times[0]):.3f} s, then {min(times[1]):.3f} s")
        figures["resume_growth"] = min(resume[1]) / min(resume[0])
        figures["open_screen_growth"] = min(screen[1]) / min(screen[0])
        return figures | _saving(small, large, scan)
