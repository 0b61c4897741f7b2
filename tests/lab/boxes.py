"""Field stores filled through the store's own row builders, and plain looks into a lab."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import psycopg

from fieldkit.core.calibration import Calibration
from fieldkit.core.types import Analysis, Estimate, Spectrum
from fieldkit.field.plot import Plot
from fieldkit.lab.sync import sync
from fieldkit.lab.sync.verify import verify
from fieldkit.store.calibrations import calibration_row
from fieldkit.store.corrections import correction_row
from fieldkit.store.database import Store
from fieldkit.store.frames import Place, Stamp, flag_row, frame_rows, reading_row
from fieldkit.store.ids import new_id
from fieldkit.store.plans import plan_rows
from fieldkit.store.results import result_rows
from fieldkit.store.schema import TABLES
from fieldkit.store.streams import table_ends
from fieldkit.store.values import shared_row
from fieldkit_drivers.reading import Frame, Reading

NOON = "2026-06-01T12:00:00.000Z"
PLOTS = [
    Plot(f"0{n}", 1, n, 39.0 + n / 1000, -96.5, {"nitrogen": f"N{60 * n}"}) for n in range(1, 5)
]
SPECTRUM = Spectrum(np.array([500.0, 600.5, 700.0]), np.array([0.125, 0.25, 0.5]))
CALIBRATION = Calibration("wheat", 0, "mtci", "linear", (1.0, 2.0), (0.5, 4.0), 3.0, "leaf")


class Box(Store):
    def __init__(self, path):
        super().__init__(path, write=True)
        self.connection.execute("PRAGMA synchronous = OFF")
        self.trial = self.visit_id = None
        self._random = np.random.default_rng(0)

    def begin(self, trial="wheat", plots=PLOTS, *, simulated=False, source="plan.csv"):
        self.trial, self.visit_id = trial, new_id()
        visit = {"id": self.visit_id, "trial": trial, "name": "June", "operator": "Ana"}
        visit |= {"protocol": "{}", "time_utc": NOON, "simulated": int(simulated)}
        self.append([*plan_rows(self, trial, plots, source), ("visits", visit)])
        return self

    def rows(
        self,
        plot="01",
        chl=40.0,
        *,
        device="asd",
        target="canopy",
        method="fit",
        recipe="first",
        indices=None,
        spectrum=SPECTRUM,
        flag=None,
        raw_bytes=2000,
        identity=None,
        **stamped,
    ):
        stamp, frame_id = Stamp(**{"time_utc": NOON} | stamped), new_id()
        frame = Frame("asd", self._random.bytes(raw_bytes), {"device": device}, identity)
        place = Place(target, self.visit_id, self.trial, plot)
        row = reading_row(frame_id, 0, Reading("ASD FieldSpec", "counts"), device, place, stamp)
        estimate = Estimate(chl, 5.0, method) if chl else Estimate(reason="saturated")
        analysis = Analysis("leaf" if target == "leaf" else "canopy", estimate, indices or {})
        return [
            *frame_rows(frame_id, frame, device, "target", stamp),
            ("readings", row),
            *([("flags", flag_row(row["id"], flag, "Trouble."))] if flag else []),
            *result_rows(row["id"], shared_row(recipe), analysis, spectrum),
        ]

    def read(self, *where, **how):
        """Store a reading with its frame and result, and give its id."""
        batch = self.rows(*where, **how)
        self.append(batch)
        return dict(batch)["readings"]["id"]

    def walk(self, count, **how):
        self.append([row for n in range(count) for row in self.rows(PLOTS[n % 4].id, **how)])
        return self

    def correct(self, action, reading_id=None, reason="", plot=None):
        place = {"visit_id": self.visit_id, "trial": self.trial, "plot": plot} if plot else {}
        row = correction_row(action, NOON, reason, reading_id=reading_id, **place)
        self.append([("corrections", row)])

    def calibrate(self, **changes):
        self.append([("calibrations", calibration_row(self, replace(CALIBRATION, **changes)))])

    def busy_day(self):
        """Something in every table, and every kind of correction."""
        self.calibrate()
        fix = {"id": new_id(), "boot_id": "b", "boot_unix_s": 1780358390.25, "source": "gps"}
        self.append([("clock_fixes", fix)])
        self.read("01", 30.0, indices={"ndvi": 0.5, "rep": 720}, flag="cloud")
        self.read("01", 34.0, indices={"ndvi": 0.75}, boot_id="b", monotonic_s=20.5)
        self.read("02", None, utc_offset_min=780, latitude=-39.5, longitude=174.0)
        self.read(None, 20.0)
        moved, voided, restored = (self.read("03", chl) for chl in (50.0, 99.0, 52.0))
        self.correct("move", moved, plot="02")
        self.correct("move", moved, plot="04")
        for action, reading_id in (("void", voided), ("void", restored), ("restore", restored)):
            self.correct(action, reading_id)
        self.correct("note", restored, "'); DROP TABLE readings; -- 50% ?")
        self.correct("note", restored, "Blätter 🌾")
        self.correct("note", reason="lodged", plot="01")
        again = Analysis("canopy", Estimate(53.0, 4.0, "other", flags=("poor_fit", "no_red_edge")))
        self.append(result_rows(restored, shared_row("second"), again, SPECTRUM))
        return self

    def sync(self, target, **options):
        return sync(self, self, target, **options)

    def disagreements(self, target, **options):
        checks = verify(self, target, table_ends(self), **options)
        return [f"{check.table}: {each}" for check in checks for each in check.examples]

    def clone(self, path):
        self.connection.execute("VACUUM INTO ?", [str(path)])
        clone = Box(path)
        clone.trial, clone.visit_id = self.trial, self.visit_id
        return clone


def sql(target, statement):
    """Through the database's own client, with none of fieldkit between."""
    if target.startswith("postgresql://"):
        connection = psycopg.connect(target, autocommit=True)
    else:
        connection = sqlite3.connect(target, isolation_level=None)
    with closing(connection):
        cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []


def count(target, table="readings"):
    return sql(target, f"SELECT count(*) FROM {table}")[0][0]


def assert_holds_exactly(target, *boxes):
    """Each row of each box once, whole, and no other."""
    for table in TABLES:
        select = f"SELECT * FROM {table}"
        expected = {row[1:] for box in boxes for row in box.connection.execute(select)}
        found = [row[1:] for row in sql(target, select)]
        assert len(found) == len(expected), table
        assert set(found) == expected, table
    for box in boxes:
        assert box.disagreements(target, include_simulated=True) == []
