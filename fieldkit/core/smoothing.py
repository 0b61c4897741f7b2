"""Smoothing on any wavelength grid. Windows are in nm, so every instrument is treated alike."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError

SMOOTHINGS = {"savitzky_golay": 12.5, "gaussian": 3.0}
"""Half the window in nm: a cubic over 25 nm (Zarco-Tejada), or a Gaussian of 1 nm sd (Gao)."""

GAO_WEIGHTS = np.array([0.006, 0.061, 0.242, 0.383, 0.242, 0.061, 0.006])
"""For samples 1 nm apart."""

_MOST_WEIGHTS = 4_000_000


def smooth(wavelength_nm: Floats, values: Floats, smoothing: str) -> Floats:
    """The smoothed values. Samples next to a gap, or with too few neighbours, stay as they are."""
    neighbours, weights = _filter(np.asarray(wavelength_nm, dtype=float).tobytes(), smoothing)
    smoothed: Floats = np.einsum("ij,ij->i", values[neighbours], weights)
    return np.where(np.isfinite(smoothed), smoothed, values)


@lru_cache(maxsize=8)
def _filter(grid: bytes, smoothing: str) -> tuple[NDArray[np.intp], Floats]:
    """For each sample, its neighbours' positions and their weights."""
    wavelength_nm = np.frombuffer(grid)
    half_nm = SMOOTHINGS[smoothing]
    first = np.searchsorted(wavelength_nm, wavelength_nm - half_nm)
    counts = np.searchsorted(wavelength_nm, wavelength_nm + half_nm, side="right") - first
    if counts.max() * counts.size > _MOST_WEIGHTS:
        raise FieldkitError(f"{counts.size} bands this close together are too many to smooth")
    slots = np.arange(counts.max())
    used = slots < counts[:, None]
    own = np.arange(counts.size)[:, None]
    neighbours = np.where(used, first[:, None] + slots, own)
    offset_nm = wavelength_nm[neighbours] - wavelength_nm[:, None]
    if smoothing == "gaussian":
        weights = used * np.interp(np.abs(offset_nm), range(4), GAO_WEIGHTS[3:])
        return neighbours, weights / weights.sum(axis=1, keepdims=True)
    powers = used[..., None] * (offset_nm[..., None] / half_nm) ** np.arange(4)
    return neighbours, np.linalg.pinv(powers)[:, 0, :].astype(float)
