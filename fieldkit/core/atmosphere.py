"""Between radiance and reflectance, by a table of the atmosphere: L = P + A ρ / (1 - S ρ).

P is path radiance, A the transmitted sunlight and S the spherical albedo. Radiance is in
W/m²/sr/µm, and arrays have bands first.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fieldkit.core.models.constants import constant
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError

_WATER_WINDOWS_NM = ((1060, 1134, 1250), (865, 940, 1045), (775, 820, 870))
"""The start, centre and end of each band of water vapour, the best first."""
_WATER_STEPS = 33
_BEYOND_TABLE = 1.4
"""The factor by which water vapour may be fitted outside the table's amounts."""
_OPAQUE = 0.15
"""Of the light beside an absorption band."""
_SAME_NM = 0.6


class Terms(NamedTuple):
    """P, A and S for some bands, and the conversions that they give."""

    path: Floats
    transmitted: Floats
    albedo: Floats

    def reflectance(self, radiance: Floats) -> Floats:
        y = (radiance - self.path) / self.transmitted
        return y / (1 + self.albedo * y)

    def radiance(self, reflectance: Floats) -> Floats:
        return self.path + self.transmitted * reflectance / (1 - self.albedo * reflectance)


@dataclass(frozen=True, eq=False)
class Atmosphere:
    """A table of P, A and S by wavelength and water vapour."""

    wavelength_nm: Floats
    water_g_cm2: Floats
    """Ascending."""
    terms: Floats
    """P, A and S, by wavelengths, by amounts of water."""

    @property
    def is_fine(self) -> bool:
        """Fine enough to tell what any band of an imaging spectrometer would see."""
        return bool(np.median(np.diff(self.wavelength_nm, append=np.inf)) <= 2.6)

    def in_unit(self, unit: float) -> "Atmosphere":
        """For radiance that is counted in this many W/m²/sr/µm."""
        return replace(self, terms=self.terms / np.reshape([unit, unit, 1.0], (3, 1, 1)))

    def seen_by(self, centre_nm: Floats, fwhm_nm: Floats) -> "Atmosphere":
        """On these bands: a row of their own, or else a Gaussian mean. NaN where it has neither."""
        apart_nm = self.wavelength_nm - centre_nm[:, None]
        nearest = np.abs(apart_nm).argmin(axis=1)
        gap_nm = np.abs(apart_nm).min(axis=1)
        is_own = gap_nm <= np.maximum(_SAME_NM, fwhm_nm / 20)
        is_made_for_them = is_own.mean() > 0.8 and self.wavelength_nm.size < 1.5 * centre_nm.size
        step_nm = np.median(np.diff(self.wavelength_nm, append=np.inf))
        if is_made_for_them or not (self.is_fine or step_nm < 0.6 * np.median(fwhm_nm)):
            terms = np.where(is_own[:, None], self.terms[:, nearest], np.nan)
        else:
            widths_nm = np.maximum(fwhm_nm, step_nm)[:, None]
            weights = np.exp(-4 * np.log(2) * np.minimum((apart_nm / widths_nm) ** 2, 100))
            terms = weights @ self.terms / weights.sum(axis=1, keepdims=True)
            terms[:, gap_nm > step_nm] = np.nan
        return Atmosphere(centre_nm, self.water_g_cm2, terms)

    def at(self, water_g_cm2: Floats) -> Terms:
        """The terms, as bands by amounts. In strong lines, log A follows the root of the water."""
        if self.water_g_cm2.size == 1:
            return Terms(*np.repeat(self.terms, water_g_cm2.size, axis=2))
        roots, root = np.sqrt(self.water_g_cm2), np.sqrt(water_g_cm2)
        below = np.clip(roots.searchsorted(root) - 1, 0, roots.size - 2)
        share = (root - roots[below]) / np.diff(roots)[below]
        logs = np.log(np.maximum(self.terms, 1e-9))
        return Terms(*np.exp(logs[..., below] + share * np.diff(logs)[..., below]))

    @property
    def water_range(self) -> tuple[float, float]:
        beyond = _BEYOND_TABLE if self.water_g_cm2.size > 1 else 1
        return float(self.water_g_cm2[0] / beyond), float(self.water_g_cm2[-1] * beyond)

    def clearness(self, water_g_cm2: float) -> Floats:
        """Each band's A over what it would be if dips of up to 250 nm in width were filled in."""
        light = np.nan_to_num(self.at(np.array([water_g_cm2])).transmitted[:, 0])
        is_near = np.abs(self.wavelength_nm - self.wavelength_nm[:, None]) <= 125
        filled = np.where(is_near, (light * is_near).max(axis=1), np.inf).min(axis=1)
        return np.asarray(light / np.maximum(filled, 1e-6))

    def is_opaque(self, water_g_cm2: float) -> np.ndarray:
        return self.clearness(water_g_cm2) < _OPAQUE


def water_window(wavelength_nm: Floats) -> np.ndarray | None:
    """The bands in which water vapour can be fitted."""
    for start, centre, end in _WATER_WINDOWS_NM:
        inside = np.flatnonzero((wavelength_nm >= start) & (wavelength_nm <= end))
        nm = wavelength_nm[inside]
        if nm.size >= 7 and np.abs(nm - centre).min() < 12 and nm.max() > centre + 40 > nm.min():
            return inside
    return None


def fit_water(radiance: Floats, atmosphere: Atmosphere) -> Floats:
    """For each pixel, the amount that leaves a straight reflectance with leaf water (Khurshid)."""
    is_known = np.isfinite(atmosphere.terms).all(axis=(0, 2)) & np.isfinite(radiance).any(axis=1)
    bands = water_window(np.where(is_known, atmosphere.wavelength_nm, np.nan))
    if bands is None:
        raise FieldkitError("Water vapour needs narrow bands around 1134, 940 or 820 nm.")
    nm, roots = atmosphere.wavelength_nm[bands], np.sqrt(atmosphere.water_range)
    roots = np.linspace(roots[0], roots[1], _WATER_STEPS)
    trials = np.array(atmosphere.at(roots**2))[:, bands]
    # Bands deep in the absorption are the noisiest, and those that a table gets most wrong.
    weights = trials[1, :, _WATER_STEPS // 2, None]
    smooth = np.linalg.qr(np.c_[np.ones(nm.size), nm, constant("water", nm)] * weights)[0]
    costs, seen = np.empty((_WATER_STEPS, radiance.shape[1])), radiance[bands]
    for step, cost in enumerate(costs):
        found = Terms(*trials[..., step, None]).reflectance(seen) * weights
        cost[:] = np.square(found - smooth @ (smooth.T @ found)).sum(axis=0)
    return np.asarray(least_of(roots, costs) ** 2)


def least_of(trials: Floats, costs: Floats) -> Floats:
    """For each column of costs, the low point of a parabola through the best even-spaced trials."""
    best = np.nan_to_num(costs, nan=np.inf).argmin(axis=0).clip(1, len(trials) - 2)
    left, middle, right = (costs[best + x, np.arange(best.size)] for x in (-1, 0, 1))
    nudge = (left - right) / np.maximum(2 * (left - 2 * middle + right), 1e-30)
    return np.asarray(trials[best] + nudge.clip(-1, 1) * (trials[1] - trials[0]))


def sun_angle_line(measured: Terms, base: Terms) -> tuple[Floats, Floats]:
    """LACIE's α and β, which move a Lambertian target's radiance to the base's sun: α L + β."""
    alpha = base.transmitted / np.where(measured.transmitted > 0, measured.transmitted, np.nan)
    return alpha, base.path - alpha * measured.path
