"""Spectra as lines, on axes that the noise of the water bands cannot stretch."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fieldkit.core.types import Floats, Spectrum
from fieldkit_drivers.tables.limits import MAX_NUMBER

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_FEW_BANDS = 20
_NOISY_NM = ((1340, 1480), (1780, 2000), (2350, np.inf))


def draw_spectrum(axes: "Axes", spectrum: Spectrum, **style: Any) -> "Line2D":
    """Few bands get a dot each, and many a line that breaks where bands were removed."""
    wavelength_nm, values = spectrum.wavelength_nm, spectrum.values
    if wavelength_nm.size <= _FEW_BANDS:
        style = {"marker": "o", "markersize": 3.5} | style
    else:
        steps = np.diff(wavelength_nm)
        gaps = np.flatnonzero(steps > max(60, 4 * np.median(steps))) + 1
        wavelength_nm, values = (np.insert(x, gaps, np.nan) for x in (wavelength_nm, values))
    axes.set_xlabel("Wavelength (nm)")
    style.setdefault("linewidth", 1.1)
    return axes.plot(wavelength_nm, values, **style)[0]


def fit_height(axes: "Axes", spectra: Sequence[Spectrum]) -> None:
    values = np.concatenate([_quiet_values(each) for each in spectra])
    if values.size and (top := values.max()) > 0:
        axes.set_ylim(max(min(values.min(), 0), -top), 1.06 * top)


def _quiet_values(spectrum: Spectrum) -> Floats:
    keep = np.isfinite(spectrum.values) & (np.abs(spectrum.values) < MAX_NUMBER)
    if spectrum.wavelength_nm.size > _FEW_BANDS:
        for low, high in _NOISY_NM:
            keep &= (spectrum.wavelength_nm < low) | (spectrum.wavelength_nm > high)
    values = np.sort(spectrum.values[keep])
    spikes = values.size // 200
    return values[spikes : values.size - spikes]
