"""From signals to reflectance: the ratio, the panel's certificate, splices and water bands."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from fieldkit.core.sensors import MAX_GAP_NM
from fieldkit.core.tabulated import Tabulated
from fieldkit.core.types import Floats

POSSIBLE_REFLECTANCE = (-0.1, 1.5)
"""Beyond these lie only noise, and marks for no data such as -99 or 9999."""

_WATER_BANDS_NM = ((1340.0, 1480.0), (1780.0, 2000.0), (2400.0, np.inf))
"""Where the air lets too little sunlight through to measure by."""

_WEAK_SHARE = 0.002  # of a detector's brightest band; below it, the ratio is noise over noise
_CERTIFICATE_REACH_NM = 60.0
_ZENITH_REACH_DEG = 5.0
_VNIR_VERTEX_NM, _SWIR2_VERTEX_NM = 725.0, 1950.0  # Hueni and Bialek 2017
_LARGEST_SCALED_JUMP = 0.02


def signal_ratio(
    wavelength_nm: Floats, target: Floats, reference: Floats, joins_nm: Sequence[float]
) -> Floats:
    """Target over white reference; NaN where the reference is hardly above the dark."""
    ratio = np.full(target.shape, np.nan)
    edges = np.searchsorted(wavelength_nm, joins_nm, side="right")
    for first, last in pairwise((0, *edges, target.size)):
        white = reference[first:last]
        floor = _WEAK_SHARE * white.max(initial=0.0, where=np.isfinite(white))
        np.divide(target[first:last], white, out=ratio[first:last], where=white > floor)
    return ratio


def mask_water_bands(wavelength_nm: Floats, values: Floats) -> Floats:
    masked = values.copy()
    for low_nm, high_nm in _WATER_BANDS_NM:
        masked[(wavelength_nm >= low_nm) & (wavelength_nm <= high_nm)] = np.nan
    return masked


def apply_certificate(wavelength_nm: Floats, values: Floats, certificate: Tabulated) -> Floats:
    """Absolute reflectance, from reflectance relative to a panel. NaN far beyond its table."""
    return values * certificate.at(wavelength_nm, _CERTIFICATE_REACH_NM)


def panel_factor(by_zenith: Tabulated, sun_zenith_deg: float | None) -> float | None:
    """What the panel reflects at this sun, over its certificate; None where that is not known."""
    if sun_zenith_deg is None:
        return None
    factor = float(by_zenith.at(np.array([sun_zenith_deg]), _ZENITH_REACH_DEG)[0])
    return None if np.isnan(factor) else factor


def correct_splices(
    wavelength_nm: Floats, values: Floats, joins_nm: Sequence[float], splice: str
) -> Floats:
    """Remove the steps between detectors. A join with a gap on either side is left alone."""
    corrected = values.copy()
    for number, above in enumerate(np.searchsorted(wavelength_nm, joins_nm, side="right")):
        if (
            2 <= above <= values.size - 2
            and np.isfinite(values[above - 2 : above + 2]).all()
            and wavelength_nm[above] - wavelength_nm[above - 1] <= 2 * MAX_GAP_NM
        ):
            SPLICES[splice](wavelength_nm, corrected, int(above), number == 0)
    return corrected


def _parabolic(wavelength_nm: Floats, values: Floats, above: int, is_first: bool) -> None:
    """Bend the outer detector towards the middle one, by less and less away from the join."""
    edge, anchor = (above - 1, above) if is_first else (above, above - 1)
    vertex_nm = _VNIR_VERTEX_NM if is_first else _SWIR2_VERTEX_NM
    low_nm, high_nm = sorted((vertex_nm, wavelength_nm[edge]))
    bends_away = (vertex_nm < wavelength_nm[edge]) if is_first else vertex_nm > wavelength_nm[edge]
    if not (bends_away and values[edge] > 0 and 0.5 < values[anchor] / values[edge] < 2):
        return
    bent = (wavelength_nm >= low_nm) & (wavelength_nm <= high_nm)
    share = (wavelength_nm[bent] - vertex_nm) / (wavelength_nm[edge] - vertex_nm)
    values[bent] *= 1 + share**2 * (values[anchor] / values[edge] - 1)


def _additive(wavelength_nm: Floats, values: Floats, above: int, is_first: bool) -> None:
    """Shift the outer detector to meet the middle one."""
    jump = values[above] - values[above - 1]
    if is_first:
        values[:above] += jump
    else:
        values[above:] -= jump


def _multiplicative(wavelength_nm: Floats, values: Floats, above: int, is_first: bool) -> None:
    """Scale all that lies above the join to continue the slope across it."""
    if values[above] <= 0 or abs(values[above] - values[above - 1]) > _LARGEST_SCALED_JUMP:
        return
    around = slice(above - 2, above + 2)
    steps_nm = np.diff(wavelength_nm[around])
    slope = np.mean(np.diff(values[around])[::2] / steps_nm[::2])
    values[above:] *= (values[above - 1] + slope * steps_nm[1]) / values[above]


SPLICES: dict[str, Callable[[Floats, Floats, int, bool], None]] = {
    "parabolic": _parabolic,
    "additive": _additive,
    "multiplicative": _multiplicative,
}
