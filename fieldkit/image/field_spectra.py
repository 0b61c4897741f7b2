"""What was measured on the ground in each plot, as an image's bands would see it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from fieldkit.core.method import Method
from fieldkit.core.sensors import MAX_GAP_NM
from fieldkit.core.types import Floats, Spectrum
from fieldkit.errors import FieldkitError
from fieldkit.field.derive import derive, is_spoiled, why_no_reflectance
from fieldkit.field.flags import Effect, has_effect
from fieldkit.files.spectra.readings import file_readings, refuse
from fieldkit.image.bands import Band
from fieldkit.results.means import PlotMean, plot_means
from fieldkit.store.database import Reader
from fieldkit.store.readings import StoredReading
from fieldkit.store.results import load_spectra
from fieldkit.store.selection import Selection, select_readings
from fieldkit.words import counted, listed
from fieldkit_drivers.files import ReadOptions

TRAITS = ("chl_ug_cm2", "lai")
_LEAST_COVERED = 0.95
_NARROW_FWHM_NM = 10.0
Tell = Callable[[str], None]


class FieldPlot(NamedTuple):
    """A plot's spectra from the ground, and the means of the `TRAITS` that they gave."""

    spectra: list[Spectrum]
    traits: Mapping[str, float | None]

    def seen_by(self, bands: Sequence[Band]) -> Floats:
        return np.asarray(np.mean([resampled(each, bands) for each in self.spectra], axis=0))


def resampled(spectrum: Spectrum, bands: Sequence[Band]) -> Floats:
    """The spectrum ρ in each band: Σ Sρ / Σ S, with the measured response S or else a Gaussian.

    A band that the spectrum does not cover gets NaN.
    """
    known = np.isfinite(spectrum.values)
    known_nm, found = spectrum.wavelength_nm[known], np.full(len(bands), np.nan)
    gaps_nm = np.diff(known_nm, prepend=-np.inf, append=np.inf)
    for at, band in enumerate(bands):
        nm, weights = _response(band)
        before, after = (known_nm.searchsorted(nm, side) for side in ("left", "right"))
        covered = (gaps_nm[before] <= MAX_GAP_NM) | (before != after)
        if weights[covered].sum() >= _LEAST_COVERED * weights.sum():
            values = np.interp(nm[covered], known_nm, spectrum.values[known])
            found[at] = np.average(values, weights=weights[covered])
    return found


def _response(band: Band) -> tuple[Floats, Floats]:
    if band.response:
        return np.array(band.response[0]), np.array(band.response[1])
    assert band.wavelength_nm
    fwhm_nm = band.fwhm_nm or _NARROW_FWHM_NM
    widths = np.linspace(-1.5, 1.5, 2 * int(2 * fwhm_nm) + 13)
    return band.wavelength_nm + fwhm_nm * widths, np.exp(-4 * np.log(2) * widths**2)


def from_files(
    paths: Sequence[Path], plots: Sequence[str], method: Method, tell: Tell
) -> dict[str, FieldPlot]:
    """The files' spectra by plot, which their plot column, id or file name must give."""
    by_any_case = {plot.casefold(): plot for plot in plots} | {plot: plot for plot in plots}
    derived, left_out = defaultdict(list), defaultdict(list)
    for entry in file_readings(paths, ReadOptions(), refuse):
        column = entry.reading.metadata.get("plot")
        names = [str(column)] if column else [entry.id, Path(entry.file).stem]
        plot = next(
            filter(None, (by_any_case.get(x) or by_any_case.get(x.casefold()) for x in names)), None
        )
        if plot is None:
            left_out["it names no plot of the plan"].append(names[0])
        elif why := why_no_reflectance(entry.reading):
            left_out[why].append(entry.id)
        elif is_spoiled(entry.reading, method):
            left_out["it is saturated"].append(entry.id)
        else:
            derived[plot].append(derive(entry.reading, method))
    for why, ids in left_out.items():
        tell(f"Left out, since {why}: {listed(ids)}.")
    return {
        plot: FieldPlot(
            [each.spectrum for each in all_derived if each.spectrum],
            {x: _mean([getattr(y.analysis.estimate, x) for y in all_derived]) for x in TRAITS},
        )
        for plot, all_derived in derived.items()
    }


def from_store(
    store: Reader, trial: str | None, day: date | None, device: str | None, tell: Tell
) -> dict[str, FieldPlot]:
    """The plot means of one spectroradiometer and step, on the day nearest to `day`."""
    readings = select_readings(store, Selection(trial, device=device))
    canopies = list(filter(_is_from_the_ground, readings))
    means = plot_means(x for x in canopies if not has_effect(x.flags, Effect.NO_FIT))
    if len(trials := sorted({x.key.trial or "none" for x in means})) > 1:
        raise FieldkitError(f"The store holds the trials {listed(trials)}. Name one with --trial.")
    days = sorted({x.key.day for x in means if x.key.day})
    if len(days) > 1:
        if day is None:
            raise FieldkitError(f"Plots were measured on {listed(days)}. Name one with --day.")
        nearest = min(days, key=lambda each: abs(date.fromisoformat(each) - day))
        means = [x for x in means if x.key.day == nearest]
    spectra = load_spectra(store, [each.result_id for x in means for each in x.counted])
    narrow = {key: each for key, each in spectra.items() if each.band_widths_nm is None}
    means = [x for x in means if any(each.result_id in narrow for each in x.counted)]
    if not means:
        raise FieldkitError("The store has no spectroradiometer readings of these plots' canopies.")
    sources = Counter(_source(x) for x in means for _ in x.counted)
    chosen = sources.most_common(1)[0][0]
    others = " --device picks another instrument." if len(sources) > 1 else ""
    tell(f"The field spectra are those of {chosen[1]}, on {chosen[2] or 'no date'}.{others}")
    spoilt = [x for x in canopies if has_effect(x.flags, Effect.NO_FIT)]
    if count := sum((x.device, x.instrument, x.day, x.step) == chosen for x in spoilt):
        tell(f"Left out for their flags: {counted(count, 'field reading')}.")
    return {
        x.key.plot: FieldPlot(
            [narrow[each.result_id] for each in x.counted if each.result_id in narrow],
            {trait: x.mean(trait) for trait in TRAITS},
        )
        # Where a plot was visited twice, the later visit stands.
        for x in means
        if x.key.plot and _source(x) == chosen
    }


def _is_from_the_ground(reading: StoredReading) -> bool:
    is_canopy = (
        reading.kind == "spectrum" and reading.scale == "canopy" and reading.target != "soil"
    )
    return bool(is_canopy and reading.plot and "n_pixels" not in reading.metadata)


def _source(mean: PlotMean[StoredReading]) -> tuple[str | None, ...]:
    return mean.key.device, mean.key.instrument, mean.key.day, mean.key.step


def _mean(values: list[float | None]) -> float | None:
    return fmean(known) if (known := [x for x in values if x is not None]) else None
