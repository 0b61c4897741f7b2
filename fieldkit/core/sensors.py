"""Broad-band sensors: their bands, how to recognise them, and resampling to them."""

from dataclasses import replace

import numpy as np

from fieldkit.core.types import Spectrum

MAX_GAP_NM = 12.0
"""Samples further apart than this say nothing about the wavelengths between them."""

# Nominal passbands in nm, taken as flat-topped.
_MSR5 = {485: (450, 520), 560: (520, 600), 660: (630, 690), 830: (760, 900), 1650: (1550, 1750)}
SENSORS: dict[str, dict[int, tuple[int, int]]] = {
    "msr5": _MSR5,
    "landsat_tm": _MSR5 | {2215: (2080, 2350)},
    "landsat_oli": {443: (435, 451), 482: (452, 512), 561: (533, 590), 655: (636, 673)}
    | {865: (851, 879), 1609: (1566, 1651), 2201: (2107, 2294)},
    "sentinel2": {443: (433, 453), 492: (459, 525), 560: (542, 578), 665: (649, 680)}
    | {704: (697, 712), 740: (733, 748), 783: (773, 793), 833: (780, 886), 865: (854, 875)}
    | {945: (935, 955), 1614: (1568, 1659), 2202: (2115, 2290)},
}
_CENTRE_TOLERANCE = 0.012  # People write Sentinel-2's 833 nm band as 842, and 2202 as 2190.
_MOST_BANDS = max(len(bands) for bands in SENSORS.values())


def with_known_widths(spectrum: Spectrum) -> Spectrum:
    """The spectrum with band widths added, if its band centres are those of a known sensor."""
    centres = spectrum.wavelength_nm
    if spectrum.band_widths_nm is not None or not 4 <= centres.size <= _MOST_BANDS:
        return spectrum
    best_miss, widths = _CENTRE_TOLERANCE, None
    for bands in SENSORS.values():
        misses = np.abs(centres[:, None] / np.array(list(bands)) - 1)
        nearest, miss = misses.argmin(axis=1), misses.min(axis=1).max()
        if miss < best_miss and np.unique(nearest).size == centres.size:
            best_miss, widths = miss, np.diff(np.array(list(bands.values()), float))[nearest, 0]
    return replace(spectrum, band_widths_nm=widths)


def resample(spectrum: Spectrum, sensor: str) -> Spectrum:
    """What `sensor` would read. A band that the spectrum does not cover is NaN."""
    bands = SENSORS[sensor]
    return Spectrum(
        np.array(list(bands), dtype=float),
        np.array([_band_mean(spectrum, low, high) for low, high in bands.values()]),
        np.array([high - low for low, high in bands.values()], dtype=float),
    )


def _band_mean(spectrum: Spectrum, low_nm: float, high_nm: float) -> float:
    first = int(np.searchsorted(spectrum.wavelength_nm, low_nm, side="right")) - 1
    last = int(np.searchsorted(spectrum.wavelength_nm, high_nm))
    if first < 0 or last == spectrum.wavelength_nm.size:
        return np.nan
    wavelength_nm = spectrum.wavelength_nm[first : last + 1]
    if np.diff(wavelength_nm).max() > MAX_GAP_NM:
        return np.nan
    grid_nm = np.arange(low_nm, high_nm + 1)
    return float(np.interp(grid_nm, wavelength_nm, spectrum.values[first : last + 1]).mean())


def band_near(spectrum: Spectrum, centre_nm: float, low_nm: float, high_nm: float) -> float:
    """The value closest to `centre_nm` within a window, whatever the bands; NaN without one.

    Neighbours within 5 nm of it are averaged in, so that one noisy channel decides nothing.
    """
    first, last = np.searchsorted(spectrum.wavelength_nm, (low_nm, high_nm + 1e-6))
    values = spectrum.values[first:last]
    finite = np.isfinite(values)
    wavelength_nm = spectrum.wavelength_nm[first:last][finite]
    if not wavelength_nm.size:
        return np.nan
    nearest_nm = wavelength_nm[np.abs(wavelength_nm - centre_nm).argmin()]
    close = values[finite][np.abs(wavelength_nm - nearest_nm) <= 5]
    return float(close.sum() / close.size)
