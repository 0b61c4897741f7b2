"""The work of one ASD reading, on a made-up plant: to compile the kernels, and to time a box."""

import random
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from fieldkit.core.method import Method
from fieldkit.core.models.canopy import Canopy, canopy_reflectance
from fieldkit.core.models.leaf import Leaf, leaf_optics
from fieldkit.core.models.warm import compile_kernels
from fieldkit.core.types import Conditions, Scale
from fieldkit.errors import FieldkitError
from fieldkit.field.derive import Derived, derive
from fieldkit.store import frames
from fieldkit.store.database import Store
from fieldkit.store.ids import new_id
from fieldkit.store.values import time_text
from fieldkit_drivers.reading import Frame, Reading

_SCALES: tuple[Scale, ...] = ("canopy", "leaf")
_WAVELENGTH_NM = np.arange(350.0, 2501.0)
_ASD_FRAME_BYTES = 8860
_SUN_ZENITH_DEG = 35.0
_SAVES, _RESULTS = 400, 20
"""Enough saves to meet a checkpoint, which is when a card stalls."""


@dataclass(frozen=True)
class Timing:
    """How long one task took, against the time that it may take."""

    task: str
    usual_s: float
    slowest_s: float
    limit_s: float
    advice: str

    @property
    def keeps_up(self) -> bool:
        return self.slowest_s <= self.limit_s


def warm_up() -> None:
    compile_kernels()
    for scale in _SCALES:
        _derivation(Method(), scale, 0)()


def time_box(folder: Path, method: Method) -> list[Timing]:
    """Time saving and results. Saving uses a scratch store on the disk of `folder`."""
    if not folder.is_dir():
        raise FieldkitError(f"There is no folder {folder}. Make it, or mount its disk.")
    warm_up()
    timings = [_timing("Save a reading", _saving_times(folder), 0.5, "Use a faster card.")]
    for scale in _SCALES:
        # The first run of a method may build a table, once for the day.
        _, *times_s = [_time(_derivation(method, scale, n)) for n in range(_RESULTS + 1)]
        advice = "Results will lag; no reading is lost. Choose a quicker method, or a faster box."
        timings.append(_timing(f"{scale.title()} result", times_s, 1.0, advice))
    return timings


def _derivation(method: Method, scale: Scale, seed: int) -> Callable[[], Derived]:
    draw = np.random.default_rng(seed)
    modelled_nm = _WAVELENGTH_NM.clip(400)
    values, transmittance = leaf_optics(Leaf(chl_ug_cm2=draw.uniform(20, 70)), modelled_nm)
    if scale == "canopy":
        canopy = Canopy(lai=draw.uniform(1.5, 5))
        values = canopy_reflectance(values, transmittance, 0.15, canopy, _SUN_ZENITH_DEG)
    noisy = values * draw.normal(1, 0.005, values.size)
    reading = Reading("made up", "reflectance", "", _WAVELENGTH_NM, None, noisy, None, (1000, 1800))
    conditions = Conditions(sun_zenith_deg=_SUN_ZENITH_DEG)
    return partial(derive, reading, replace(method, scale=scale), conditions=conditions)


def _saving_times(folder: Path) -> list[float]:
    stamp, reading = frames.Stamp(time_text(), simulated=True), Reading("made up", "counts")

    def save(store: Store) -> None:
        frame_id, frame = new_id(), Frame("asd", random.randbytes(_ASD_FRAME_BYTES))
        row = frames.reading_row(frame_id, 0, reading, "asd", frames.Place(), stamp)
        store.append(
            [*frames.frame_rows(frame_id, frame, "asd", "target", stamp), ("readings", row)]
        )

    with (
        tempfile.TemporaryDirectory(prefix="benchmark-", dir=folder) as scratch,
        Store(Path(scratch, "benchmark.db"), write=True) as store,
    ):
        return [_time(partial(save, store)) for _ in range(_SAVES)]


def _time(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _timing(task: str, times_s: list[float], limit_s: float, advice: str) -> Timing:
    return Timing(task, statistics.median(times_s), max(times_s), limit_s, advice)
