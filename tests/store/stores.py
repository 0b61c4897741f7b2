"""A small store with rows in every table, and plain SQLite's view of a file."""

import random
import sqlite3
from contextlib import closing

import numpy as np

from fieldkit.config.protocols import built_in_protocols
from fieldkit.core.types import Analysis, Estimate, Spectrum
from fieldkit.field.plot import Plot
from fieldkit.store import frames
from fieldkit.store.frames import Place, Stamp
from fieldkit.store.ids import new_id
from fieldkit.store.plans import plan_rows
from fieldkit.store.results import result_rows
from fieldkit.store.schema import TABLES
from fieldkit.store.values import json_text, shared_row
from fieldkit_drivers.reading import Frame, Reading

NOW = Stamp("2026-06-01T10:00:00.000Z", latitude=39.0, longitude=-96.5)


def begin_day(store):
    store.append(plan_rows(store, "t", [Plot(f"P{n}", n, 1) for n in range(1, 81)], "plan.csv"))
    protocol = json_text({"name": "quick", **built_in_protocols()["quick"].to_table()})
    when = {"time_utc": NOW.time_utc}
    visit = {"trial": "t", "name": "day", "operator": "Zoë", "protocol": protocol, "simulated": 0}
    rows = [
        ("visits", visit | when),
        ("calibrations", {"name": "c", "version": 1, "json": '{"a": 1}'} | when),
        ("clock_fixes", {"boot_id": "b", "boot_unix_s": 1.5e9, "source": "gps"}),
    ]
    batch = [(table, {"id": new_id(), **row}) for table, row in rows]
    store.append(batch, {"visit": batch[0][1]["id"], "devices": {"long": "x" * 3000}})


def add_readings(store, count):
    for n in range(count):
        frame_id, draw = new_id(), random.Random(n)
        frame = Frame("spad", draw.randbytes(draw.choice([5, 4000, 9000])), {"gain": n % 2})
        place = Place("leaf", store.state("visit"), "t", f"P{n % 80 + 1}")
        reading = Reading("SPAD-502", "spad", value=n - 2.5)
        row = frames.reading_row(frame_id, 0, reading, "spad", place, NOW)
        spectrum = Spectrum(np.arange(1500.0), np.random.default_rng(n).random(1500))
        note = {"action": "note", "reading_id": row["id"], "reason": "µ", "time_utc": NOW.time_utc}
        analysis = Analysis("leaf", Estimate(chl_ug_cm2=40.0 + n))
        store.append(
            [
                *frames.frame_rows(frame_id, frame, "spad", "target", NOW),
                ("readings", row),
                ("flags", frames.flag_row(row["id"], "outlier", "Unlike the others.")),
                ("corrections", {"id": new_id(), **note}),
                *result_rows(row["id"], shared_row({"recipe": 1}), analysis, spectrum),
            ]
        )


def select(path, sql, *parameters):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute(sql, parameters).fetchall()


def content(path):
    """By table, the rows in order and without `seq`."""
    return {x: [row[1:] for row in select(path, f"SELECT * FROM {x} ORDER BY seq")] for x in TABLES}
