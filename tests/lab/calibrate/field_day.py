"""A store written row by row, so that tests know every value in it."""

from itertools import count

import numpy as np

from fieldkit.core.method import Method
from fieldkit.core.types import Analysis, Estimate, Spectrum
from fieldkit.store import frames
from fieldkit.store.corrections import correction_row
from fieldkit.store.database import Store
from fieldkit.store.frames import Place, Stamp
from fieldkit.store.ids import new_id
from fieldkit.store.plans import plan_rows
from fieldkit.store.results import result_rows
from fieldkit.store.values import shared_row
from fieldkit_drivers.files import ReadOptions, frame_of
from fieldkit_drivers.reading import Frame, Reading

DAY = "2025-07-08"
NM = np.arange(400.0, 901.0, 5)


class FieldDay:
    def __init__(self, path, plots=(), trial="wheat", method=None, simulated=False):
        self.path, self.trial, self.simulated = path, trial, simulated
        self.visit_id, self.reference_id = new_id(), None
        self._recipe = shared_row({"version": "0.1.0", "method": (method or Method()).to_dict()})
        self._plots, self._seconds = plots, count()
        visit = {"id": self.visit_id, "trial": trial, "name": "first", "operator": "Ana"}
        visit |= {"protocol": "quick", "time_utc": f"{DAY}T10:00:00.000Z", "simulated": 0}
        self._rows = [("visits", visit)]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        with Store(self.path, write=True) as store:
            plan = plan_rows(store, self.trial, self._plots, "test") if self._plots else []
            store.append([*plan, *self._rows])

    def _stamp(self, day=DAY):
        second = next(self._seconds)
        time = f"{day}T{10 + second // 3600}:{second // 60 % 60:02}:{second % 60:02}.000Z"
        return Stamp(time, "gps", 0, "boot", float(second), simulated=self.simulated)

    def _add(self, reading, device, place, analysis, spectrum, day):
        frame_id, stamp = new_id(), self._stamp(day)
        row = frames.reading_row(
            frame_id, 0, reading, device, place, stamp, reference_id=self.reference_id
        )
        self._rows += frames.frame_rows(frame_id, Frame(device, b""), device, "target", stamp)
        self._rows += [("readings", row), *result_rows(row["id"], self._recipe, analysis, spectrum)]
        return row["id"]

    def spectrum(
        self, plot, chl=40.0, *, sample=None, scale="canopy", device="asd", day=DAY, **indices
    ):
        place = Place(scale, self.visit_id, self.trial, plot, sample=sample)
        analysis = Analysis(scale, Estimate(chl, 5.0, "canopy_fit"), indices)
        spectrum = Spectrum(NM, np.where(NM < 700, 0.2 - chl / 500, 0.45))
        return self._add(Reading("ASD", "reflectance"), device, place, analysis, spectrum, day)

    def spad(self, plot, value, *, sample=None, day=DAY):
        place = Place("leaf", self.visit_id, self.trial, plot, sample=sample)
        analysis = Analysis("leaf", Estimate(), {"spad": value})
        return self._add(Reading("SPAD", "spad", value=value), "spad", place, analysis, None, day)

    def trait(self, plot, name, value, *, day=DAY):
        frame_id, stamp = new_id(), self._stamp(day)
        place = Place("canopy", self.visit_id, self.trial, plot)
        self._rows += frames.frame_rows(frame_id, Frame("typed", b""), "typed", "target", stamp)
        self._rows.append(("readings", frames.trait_row(frame_id, name, value, place, stamp)))

    def reference(self, signal, zenith_deg, problem=None):
        table = "nm,panel\n" + "".join(f"{nm:g},{signal}\n" for nm in NM)
        frame = frame_of(table.encode(), "panel", ReadOptions(quantity="radiance"))
        frame, frame_id = Frame(frame.kind, frame.raw, frame.settings), new_id()
        context = {"lamp": False, "sun_zenith_deg": zenith_deg, "problem": problem}
        role = "refused_reference" if problem else "reference"
        self._rows += frames.frame_rows(
            frame_id, frame, "asd", role, self._stamp(), context=context
        )
        self.reference_id = self.reference_id if problem else frame_id

    def flag(self, reading_id, code, message):
        self._rows.append(("flags", frames.flag_row(reading_id, code, message)))

    def correct(self, action, reason, **subject):
        row = correction_row(action, f"{DAY}T12:00:00.000Z", reason, **subject)
        self._rows.append(("corrections", row))
