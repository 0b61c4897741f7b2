"""A reading, the options and what else is known, checked and made ready for any method."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fieldkit.core.retrieval.backing import brightened, is_dim, is_on_white
from fieldkit.core.retrieval.bands import Observed, Windows, observe, sample_noise, usable
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.retrieval.subject import (
    USUAL_SUN_ZENITH_DEG,
    Subject,
    canopy_subject,
    leaf_subject,
)
from fieldkit.core.sensors import MAX_GAP_NM, band_near, with_known_widths
from fieldkit.core.targets import NO_GREEN_LEAVES, is_ground
from fieldkit.core.types import Conditions, Estimate, Floats, Scale, Spectrum

PIGMENT_WINDOWS: Windows = ((450, 900),)

_LOWEST_SUN_DEG = 85.0
_LOWEST_LAI, _HIGHEST_LAI = 1e-3, 15.0  # Its sd is a share of it, and must not vanish.


class NoEstimate(Exception):
    """Says why a method cannot answer for this reading."""


class Finding(NamedTuple):
    """What one method makes of a reading."""

    chl_ug_cm2: float
    lai: float | None = None
    flags: tuple[str, ...] = ()


class Retrieved(NamedTuple):
    """What a default method makes of a reading."""

    estimate: Estimate
    contents: dict[str, float]
    """What else a leaf holds, by the keys of `LEAF_CONTENTS`."""
    withheld: str | None = None
    """Why the estimate's leaf chlorophyll is no measurement, and must not be shown."""


@dataclass(frozen=True, eq=False)
class Problem:
    """One spectrum with all that a fit of it needs. `pose` makes it."""

    spectrum: Spectrum
    subject: Subject
    noise: float
    flags: tuple[str, ...]
    transmittance: Floats | None = None
    """On the spectrum's wavelengths."""
    measured_lai: float | None = None
    is_needles: bool = False

    def observe(self, windows: Windows | None = None, binned: bool = True) -> Observed:
        return observe(self.spectrum, windows or self.subject.windows, self.transmittance, binned)


def pose(spectrum: Spectrum, scale: Scale, options: Retrieval, conditions: Conditions) -> Problem:
    """Tidy the spectrum and choose its model. Raises `NoEstimate` where no method can work."""
    spectrum = _tidy(spectrum)
    pigments = observe(spectrum, PIGMENT_WINDOWS)
    absorbing, clear = pigments.within(520, 725), pigments.within(735, 900)
    if pigments.values.size < 3 or not absorbing.size or not clear.size:
        raise NoEstimate(
            "chlorophyll needs three bands of reflectance between 450 and 900 nm, "
            "with one in 520-725 nm and one in 735-900 nm"
        )
    if clear.mean() < max(absorbing.min(), 0.02):
        raise NoEstimate("too dark in the near infrared to be vegetation")
    if scale == "leaf":
        return _leaf_problem(spectrum, options, conditions.transmittance)
    return _canopy_problem(spectrum, options, conditions)


def _tidy(spectrum: Spectrum) -> Spectrum:
    """Floats with NaN in every gap, and no wavelength twice, as overlapping detectors can give."""
    wavelength_nm = np.asarray(spectrum.wavelength_nm, float)
    keep: slice | np.ndarray = slice(None)
    if not (wavelength_nm[1:] > wavelength_nm[:-1]).all():
        keep = np.unique(wavelength_nm, return_index=True)[1]
    widths = spectrum.band_widths_nm
    widths = None if widths is None else np.asarray(widths, float)[keep]
    values = np.asarray(spectrum.values, float)[keep]
    values = np.where(usable(values), values, np.nan)
    return with_known_widths(Spectrum(wavelength_nm[keep], values, widths))


def _leaf_problem(spectrum: Spectrum, options: Retrieval, through: Spectrum | None) -> Problem:
    if is_ground(spectrum):
        raise NoEstimate(NO_GREEN_LEAVES)
    noise = sample_noise(spectrum)
    white = is_on_white(spectrum, options, noise)
    flags: tuple[str, ...] = () if white == (options.backing == "white") else ("backing_mismatch",)
    if white and is_dim(spectrum):
        spectrum, flags = brightened(spectrum), (*flags, "dim_on_white")
    transmittance = None if through is None or white else _matched(_tidy(through), spectrum)
    if through is not None and transmittance is None:
        flags += ("transmittance_unused",)
    subject = leaf_subject(options, white, both_sides=transmittance is not None)
    is_needles = options.leaf_type == "needle"
    return Problem(spectrum, subject, noise, flags, transmittance, is_needles=is_needles)


def _matched(through: Spectrum, spectrum: Spectrum) -> Floats | None:
    """Transmittance on the reflectance's wavelengths, if it covers them and can be this leaf's."""
    good = usable(through.values)
    known_nm, wavelength_nm = through.wavelength_nm[good], spectrum.wavelength_nm
    if not known_nm.size:
        return None
    nearest = np.rint(np.interp(wavelength_nm, known_nm, np.arange(known_nm.size))).astype(int)
    covered = np.abs(known_nm[nearest] - wavelength_nm) <= MAX_GAP_NM / 2
    values = np.where(covered, np.interp(wavelength_nm, known_nm, through.values[good]), np.nan)
    needed = (wavelength_nm >= 520) & (wavelength_nm <= 760) & usable(spectrum.values)
    if not needed.any() or not covered[needed].all():
        return None
    total = Spectrum(wavelength_nm, spectrum.values + values)
    return values if 0.6 < band_near(total, 800, 735, 900) < 1.1 else None


def _canopy_problem(spectrum: Spectrum, options: Retrieval, conditions: Conditions) -> Problem:
    subject, lai, flags = canopy_conditions(options, conditions)
    return Problem(spectrum, subject, sample_noise(spectrum), flags, measured_lai=lai)


def canopy_conditions(
    options: Retrieval, conditions: Conditions
) -> tuple[Subject, float | None, tuple[str, ...]]:
    """The subject, the measured LAI, and a flag for each condition that cannot be true."""
    flags: tuple[str, ...] = ()
    sun, lai = conditions.sun_zenith_deg, conditions.lai
    if sun is not None and not 0 <= sun <= _LOWEST_SUN_DEG:
        sun, flags = None, ("sun_angle_unused",)
    if lai is not None and not _LOWEST_LAI <= lai <= _HIGHEST_LAI:
        lai, flags = None, (*flags, "lai_unused")
    soil = None if conditions.soil is None else _tidy(conditions.soil)
    subject = canopy_subject(options, USUAL_SUN_ZENITH_DEG if sun is None else sun, soil)
    if soil is not None and not subject.soil:
        flags += ("soil_unused",)
    return subject, lai, flags
