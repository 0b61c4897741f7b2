"""Endmembers on an image's bands, from files or from the store's soil and canopy readings."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fieldkit.core.method import Method
from fieldkit.core.types import Floats, Spectrum
from fieldkit.errors import FieldkitError
from fieldkit.field.derive import reflectance_of, why_no_reflectance
from fieldkit.field.flags import Effect, has_effect
from fieldkit.files.spectra.readings import file_readings, refuse
from fieldkit.image.endmember_tables import spectra_by_band
from fieldkit.image.field_spectra import FieldPlot, Tell, from_store, resampled
from fieldkit.image.reader import Image
from fieldkit.store.database import Reader
from fieldkit.store.results import load_spectra
from fieldkit.store.selection import Selection, select_readings
from fieldkit.words import counted, listed
from fieldkit_drivers.files import ReadOptions
from fieldkit_drivers.tables.values import DIVISORS

MOST_ENDMEMBERS = 50
_CANOPIES = 10
_LARGEST_FACTOR, _USUAL_FACTORS = 4, (0.6, 1.7)


class Endmember(NamedTuple):
    """The spectrum of one pure material, on the image's bands."""

    name: str
    values: Floats
    """NaN in a band that it does not cover."""


def from_file(path: Path, image: Image, options: ReadOptions, tell: Tell) -> list[Endmember]:
    """A table with a value for each band is taken as it stands. Other spectra are resampled."""
    named, notes, failure = spectra_by_band(path, image, MOST_ENDMEMBERS)
    divisor = DIVISORS[options.reflectance_unit or "fraction"]
    by_band = [Endmember(name, values / divisor) for name, values in named]
    has_wavelengths = np.isfinite(image.wavelength_nm).any()
    if by_band and (not has_wavelengths or _is_in_scale(by_band, image)):
        for note in notes:
            tell(note)
        return by_band
    if not has_wavelengths:
        raise failure or FieldkitError(
            f"{path}: {image.name} has no wavelengths, so the table needs a row for each of its "
            f"{len(image.bands)} bands, and a column for each endmember. Or give --band-file."
        )
    try:
        return _resampled(path, image, options)
    except FieldkitError:
        if by_band:
            return by_band
        raise


def _resampled(path: Path, image: Image, options: ReadOptions) -> list[Endmember]:
    found = []
    for entry in file_readings([path], options, refuse):
        if why := why_no_reflectance(entry.reading):
            raise FieldkitError(
                f"{entry.file}: {entry.id} cannot be an endmember, since {why}. If it is "
                "reflectance times 10,000, give --reflectance-unit per-10000."
            )
        spectrum = reflectance_of(entry.reading, Method("canopy"))
        assert spectrum
        found.append(Endmember(entry.id, _on_bands(spectrum, image)))
        if len(found) > MOST_ENDMEMBERS:
            break
    return found


def _on_bands(spectrum: Spectrum, image: Image) -> Floats:
    """The spectrum in the image's bands. One taken in these very bands is not smoothed again."""
    apart_nm = np.abs(spectrum.wavelength_nm - np.nan_to_num(image.wavelength_nm)[:, None])
    is_own = apart_nm.min(axis=1) < 0.6
    if is_own.sum() > 0.8 * spectrum.values.size:
        return np.where(is_own, spectrum.values[apart_nm.argmin(axis=1)], np.nan)
    placed, values = np.isfinite(image.wavelength_nm), np.full(len(image.bands), np.nan)
    values[placed] = resampled(spectrum, [band for band in image.bands if band.wavelength_nm])
    return values


def from_readings(
    store: Reader, image: Image, trial: str | None, day: date | None, tell: Tell
) -> list[Endmember]:
    """The ten plots that differ the most, and the mean of the soil readings."""
    if not np.isfinite(image.wavelength_nm).all():
        raise FieldkitError(f"{image.name}: its bands need wavelengths. Give --sensor or --bands.")
    soils = [
        each
        for each in select_readings(store, Selection(trial))
        if each.target == "soil" and not has_effect(each.flags, Effect.NO_FIT)
    ]
    spectra = load_spectra(store, [each.result_id for each in soils]).values()
    narrow = [each for each in spectra if each.band_widths_nm is None]
    plots = from_store(store, trial, day, None, tell)
    names, seen = list(plots), np.array([each.seen_by(image.bands) for each in plots.values()])
    known = np.nan_to_num(seen)
    chosen: list[int] = []
    apart = np.square(known - known.mean(axis=0)).sum(axis=1) + 1
    while len(chosen) < min(_CANOPIES, len(image.bands) - 1) and apart.max() > 0:
        chosen.append(int(apart.argmax()))
        apart = np.minimum(apart, np.square(known - known[chosen[-1]]).sum(axis=1))
    canopies = [Endmember(names[at], seen[at]) for at in sorted(chosen)]
    if not narrow:
        tell("The store has no spectrum of soil, so --endmembers should give one.")
        return canopies
    tell(f"Soil is the mean of {counted(len(narrow), 'reading')}.")
    return [*canopies, Endmember("soil", FieldPlot(narrow, {}).seen_by(image.bands))]


def usable(endmembers: Sequence[Endmember], image: Image) -> tuple[np.ndarray, Floats]:
    """The bands that the image and all endmembers have, and the endmembers in them."""
    if not 2 <= len(endmembers) <= MOST_ENDMEMBERS:
        raise FieldkitError(f"Unmixing takes from 2 to {MOST_ENDMEMBERS} endmembers.")
    if empty := [each.name for each in endmembers if np.isnan(each.values).all()]:
        raise FieldkitError(f"There is no value in any band of {image.name} for {listed(empty)}.")
    bands = _shared_bands(endmembers, image)
    if bands.size < max(len(endmembers) - 1, 2):
        raise FieldkitError(
            f"{image.name}: {len(endmembers)} endmembers cannot be told apart in the "
            f"{counted(bands.size, 'band')} in which they and the image have data."
        )
    if not _is_in_scale(endmembers, image):
        raise FieldkitError(
            f"{image.name}: {_against_brightest(endmembers, image)} All endmembers need one unit, "
            "and --scale brings the image to it."
        )
    return bands, np.array([each.values[bands] for each in endmembers])


def doubts(endmembers: Sequence[Endmember], image: Image) -> list[str]:
    """What can make the abundances wrong while the residual stays small."""
    found, (low, high) = [], _USUAL_FACTORS
    if not low < _brightness_ratio(endmembers, image) < high:
        found.append(f"{_against_brightest(endmembers, image)} Check that --scale is right.")
    bands = _shared_bands(endmembers, image)
    spectra = np.array([each.values[bands] for each in endmembers])
    # A direction in which the shares can move, keep their sum, and give the same spectrum.
    system = np.c_[spectra / np.abs(spectra).max(), np.ones(len(spectra))]
    sizes, directions = np.linalg.eigh(system @ system.T)
    is_free = (np.abs(directions[:, sizes < 1e-9 * sizes[-1]]) > 0.05).any(axis=1)
    if names := [each.name for each, free in zip(endmembers, is_free, strict=True) if free]:
        found.append(
            f"of {listed(names)}, one is a copy or a mix of others, so their shares are arbitrary."
        )
    return found


def _against_brightest(endmembers: Sequence[Endmember], image: Image) -> str:
    bands, factor = _shared_bands(endmembers, image), _brightness_ratio(endmembers, image)
    name = max(endmembers, key=lambda each: each.values[bands].mean()).name
    times = f"{factor:,.0f}" if factor >= 100 else f"{factor:.3g}"
    return f"bright pixels are {times} times as bright as {name}, the brightest endmember."


def _shared_bands(endmembers: Sequence[Endmember], image: Image) -> np.ndarray:
    has_data = np.isfinite(image.sample).sum(axis=1) > image.sample.shape[1] / 2
    has_data &= np.nan_to_num(image.sample).any(axis=1)
    has_data &= np.array([band.is_good for band in image.bands])
    return np.flatnonzero(has_data & np.isfinite([x.values for x in endmembers]).all(axis=0))


def _brightness_ratio(endmembers: Sequence[Endmember], image: Image) -> float:
    """The image's bright pixels over the brightest endmember."""
    if not (bands := _shared_bands(endmembers, image)).size:
        return np.nan
    bright = np.percentile(np.nan_to_num(image.sample[bands]).mean(axis=0), 99)
    return float(bright / max(*(each.values[bands].mean() for each in endmembers), 1e-30))


def _is_in_scale(endmembers: Sequence[Endmember], image: Image) -> bool:
    """Whether both can have one unit. An endmember may be far brighter than any pixel."""
    return 1 / 20 < _brightness_ratio(endmembers, image) < _LARGEST_FACTOR
