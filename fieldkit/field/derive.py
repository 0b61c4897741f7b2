"""The one path from a reading to its results, for files, live instruments and reprocessing."""

from dataclasses import dataclass, replace

import numpy as np

from fieldkit.core import radiometry
from fieldkit.core.measured import extract_results
from fieldkit.core.method import Method
from fieldkit.core.results import apply_calibrations, flagged, with_canopy_chlorophyll
from fieldkit.core.sensors import with_known_widths
from fieldkit.core.smoothing import smooth
from fieldkit.core.spad import SUFFICIENT_NITROGEN, spad_estimate
from fieldkit.core.targets import NO_GREEN_LEAVES, Target, classify
from fieldkit.core.types import Analysis, Conditions, Estimate, Floats, Spectrum
from fieldkit.field.measured import complete_conditions, measured_values
from fieldkit_drivers.reading import Reading

_NOTHING_KNOWN = Conditions()
_CLEAR_NM = (420, 900)
"""Where every instrument has signal, so that an impossible value is more than noise."""
_LOWEST_MARK = 9.9
"""The lowest usual mark for no data above a real reflectance is 999 in a table of percent."""
_SATURATIONS = {
    "saturated": "the detector was saturated",
    "reference_saturated": "the white reference was saturated",
}


@dataclass(frozen=True)
class Derived:
    """A reading's reflectance, its results, and what kind of target it appears to be."""

    spectrum: Spectrum | None
    analysis: Analysis
    target: str


def derive(
    reading: Reading,
    method: Method,
    *,
    reference: Reading | None = None,
    conditions: Conditions = _NOTHING_KNOWN,
) -> Derived:
    """Everything that `method` computes. What `conditions` lacks comes from method and reading."""
    is_spad = reading.quantity == "spad"
    if is_spad and method.scale != "leaf":
        method = replace(method, scale="leaf")
    known, cell_flags = measured_values(reading, method)
    conditions, flags = complete_conditions(conditions, reading, method, known)
    if is_spad:
        derived = _derive_spad(reading, method, conditions, known.get("reference_spad"))
    else:
        derived = _derive_spectrum(reading, method, reference, conditions)
    used = {"sun_zenith_deg": conditions.sun_zenith_deg, "lai_measured": conditions.lai}
    results = {key: value for key, value in used.items() if value is not None}
    analysis = Analysis(
        method.scale,
        flagged(derived.analysis.estimate, *cell_flags, *flags),
        {**derived.analysis.indices, **results, **extract_results(known)},
    )
    return replace(derived, analysis=analysis)


def reflectance_of(
    reading: Reading,
    method: Method,
    *,
    reference: Reading | None = None,
    sun_zenith_deg: float | None = None,
) -> Spectrum | None:
    """Corrected reflectance, or None where the reading gives none. Needs no compiled kernel."""
    values = _relative_reflectance(reading, reference)
    if values is None:
        return None
    wavelength_nm = reading.wavelength_nm
    spectrum = with_known_widths(Spectrum(wavelength_nm, values, reading.band_widths_nm))
    is_narrow = spectrum.band_widths_nm is None
    in_sunlight = method.scale == "canopy"
    if _is_against_a_panel(reading, is_narrow):
        if method.panel:
            values = radiometry.apply_certificate(wavelength_nm, values, method.panel)
        if method.panel_by_zenith and in_sunlight:
            values = values * (radiometry.panel_factor(method.panel_by_zenith, sun_zenith_deg) or 1)
    if is_narrow and in_sunlight:
        values = radiometry.mask_water_bands(wavelength_nm, values)
    if is_narrow and reading.joins_nm and method.splice != "none":
        values = radiometry.correct_splices(wavelength_nm, values, reading.joins_nm, method.splice)
    if is_narrow and method.smoothing != "none":
        values = smooth(wavelength_nm, values, method.smoothing)
    return replace(spectrum, values=values)


def saturation_flags(reading: Reading, reference: Reading | None = None) -> list[str]:
    flags = set(reading.flags)
    if reading.reflectance is None and reference and "saturated" in reference.flags:
        flags.add("reference_saturated")
    return [flag for flag in _SATURATIONS if flag in flags]


def is_spoiled(reading: Reading, method: Method, reference: Reading | None = None) -> bool:
    """Whether saturation rules out a result. An SVC sets the same bits on many sound files."""
    is_advisory = method.use_saturated or reading.instrument.startswith("SVC")
    return bool(saturation_flags(reading, reference)) and not is_advisory


def why_no_reflectance(reading: Reading, reference: Reading | None = None) -> str | None:
    if reading.quantity in ("transmittance", "absorbance", "spad"):
        return f"it holds {reading.quantity}, not reflectance"
    if not reading.wavelength_nm.size:
        return "it holds no spectrum"
    if reading.reflectance is not None:
        return None
    if reference is None and "no_reflectance" in reading.metadata:
        return str(reading.metadata["no_reflectance"])
    if reading.signal is None or reference is None or reference.signal is None:
        return f"it holds {reading.quantity} and has no white reference"
    if reference.quantity != reading.quantity:
        return f"it holds {reading.quantity}, but the white reference {reference.quantity}"
    if not np.array_equal(reading.wavelength_nm, reference.wavelength_nm):
        return "the white reference has other wavelengths"
    return None


def _is_against_a_panel(reading: Reading, is_narrow: bool) -> bool:
    """Whether the panel's certificate applies.

    It does not for an image, a broad-band radiometer's own reflectance, or a corrected .sed file.
    """
    if "n_pixels" in reading.metadata:
        return False
    applied = str(reading.metadata.get("calibrated reference correction file", ""))
    return reading.reflectance is None or (is_narrow and applied.lower() in ("", "none"))


def _relative_reflectance(reading: Reading, reference: Reading | None) -> Floats | None:
    if why_no_reflectance(reading, reference):
        return None
    if reading.reflectance is not None:
        return np.where(np.isfinite(reading.reflectance), reading.reflectance, np.nan)
    assert reading.signal is not None and reference and reference.signal is not None
    return radiometry.signal_ratio(
        reading.wavelength_nm, reading.signal, reference.signal, reading.joins_nm
    )


def _derive_spectrum(
    reading: Reading, method: Method, reference: Reading | None, conditions: Conditions
) -> Derived:
    zenith_deg = conditions.sun_zenith_deg
    spectrum = reflectance_of(reading, method, reference=reference, sun_zenith_deg=zenith_deg)
    flags = saturation_flags(reading, reference)
    target: Target = "unknown"
    if spectrum is None:
        reason = f"no reflectance: {why_no_reflectance(reading, reference)}"
        analysis = Analysis(method.scale, Estimate(reason=reason))
    elif is_spoiled(reading, method, reference):
        analysis = Analysis(method.scale, Estimate(reason=_SATURATIONS[flags[0]]))
    else:
        from fieldkit.core.analysis import analyse  # Loads numba.

        possible, band_flags = _without_impossible_bands(spectrum)
        target = classify(possible)
        analysis = analyse(possible, target, method, conditions)
        if analysis.estimate.reason == NO_GREEN_LEAVES:
            target = "soil"
        if flags and (name := analysis.estimate.chl_method):
            marked = replace(analysis.estimate, chl_method=f"{name} (saturated)")
            analysis = replace(analysis, estimate=marked)
        flags += band_flags
        by_zenith = method.panel_by_zenith if method.scale == "canopy" else None
        if by_zenith and radiometry.panel_factor(by_zenith, zenith_deg) is None:
            flags.append("panel_factor_unknown")
    return Derived(spectrum, replace(analysis, estimate=flagged(analysis.estimate, *flags)), target)


def _without_impossible_bands(spectrum: Spectrum) -> tuple[Spectrum, list[str]]:
    """The spectrum with gaps for values that no surface has, and its flags.

    One that is too bright by its unit or reference stays whole. Its ratios are still right, and
    what was left of it would be fitted as if it were sound.
    """
    values, (lowest, highest) = spectrum.values, radiometry.POSSIBLE_REFLECTANCE
    is_impossible = (values < lowest) | (values > highest)
    if not is_impossible.any():
        return spectrum, []
    is_clear = (spectrum.wavelength_nm >= _CLEAR_NM[0]) & (spectrum.wavelength_nm <= _CLEAR_NM[1])
    odd = values[is_impossible & is_clear]
    is_too_bright = ((odd > 0) & (odd < _LOWEST_MARK)).any() or 2 * odd.size > is_clear.sum()
    if not is_too_bright:
        spectrum = replace(spectrum, values=np.where(is_impossible, np.nan, values))
    return spectrum, ["impossible_bands"] if odd.size else []


def _derive_spad(
    reading: Reading, method: Method, conditions: Conditions, reference_spad: float | None
) -> Derived:
    if reading.value is None or not np.isfinite(reading.value):
        return Derived(None, Analysis("leaf", Estimate(reason="no SPAD value")), "unknown")
    values = {"spad": float(reading.value)}
    estimate = spad_estimate(values["spad"], method.spad_equation)
    if estimate.reason:
        impossible = flagged(estimate, "impossible_value")
        return Derived(None, Analysis("leaf", impossible, values), "unknown")
    estimate, calibrated = apply_calibrations(estimate, values, "leaf", method)
    estimate = with_canopy_chlorophyll(estimate, conditions.lai)
    if reference_spad is not None:
        values["nitrogen_sufficiency"] = values["spad"] / reference_spad
        if values["nitrogen_sufficiency"] < SUFFICIENT_NITROGEN:
            estimate = flagged(estimate, "nitrogen_short")
    return Derived(None, Analysis("leaf", estimate, values | calibrated), "vegetation")
