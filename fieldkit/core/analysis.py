"""From reflectance to every result that a method asks for."""

from dataclasses import replace
from functools import lru_cache, partial
from math import isfinite

from fieldkit.core.defaults import default_values
from fieldkit.core.fraction import FractionLines, space_point, vegetation_fraction
from fieldkit.core.indices import compute_indices
from fieldkit.core.lai import lai_from_ratio
from fieldkit.core.method import Method
from fieldkit.core.results import (
    FRACTION_KEYS,
    NORMALISED,
    apply_calibrations,
    band_keys,
    content_keys,
    flagged,
    is_chlorophyll,
)
from fieldkit.core.retrieval.estimate import retrieve
from fieldkit.core.sensors import band_near, resample
from fieldkit.core.sun_angle import SunAngle, check_plot_alpha
from fieldkit.core.sun_model import model_alpha
from fieldkit.core.tabulated import Tabulated
from fieldkit.core.targets import NO_GREEN_LEAVES, Target
from fieldkit.core.types import Analysis, Conditions, Estimate, Spectrum

_NOT_VEGETATION = {
    "panel": "not vegetation: it looks like a reference panel",
    "soil": "not vegetation: it looks like bare soil",
    "other": "not vegetation: it has neither a red edge nor the shape of a leaf",
}
_RARS_KEYS = ("rars_a", "rars_b", "rars_c")

_Extras = tuple[dict[str, float], tuple[str, ...]]
"""Further results, and the flags that go with them."""


def analyse(spectrum: Spectrum, target: Target, method: Method, conditions: Conditions) -> Analysis:
    """The indices of any target, and the estimate and calibrated values of vegetation."""
    values = _indices(spectrum, method)
    if target in _NOT_VEGETATION:
        estimate = Estimate(reason=_NOT_VEGETATION[target])
    else:
        estimate, contents = _retrieve(spectrum, method, conditions)
        values |= {key: contents[key] for key in content_keys(method) if key in contents}

    extras: list[_Extras] = []
    if method.scale == "canopy" and target not in ("panel", "other"):
        if method.vegetation_fraction:
            extras.append(_fraction(spectrum, method.vegetation_fraction))
        if method.lai_from_ratio:
            extras.append(_ratio_lai(spectrum))
        if method.sun_angle:
            canopy = replace(estimate, lai=0.0) if target == "soil" else estimate
            extras.append(_normalised(spectrum, method, method.sun_angle, conditions, canopy))
    for results, flags in extras:
        values |= results
        estimate = flagged(estimate, *flags)

    if target not in _NOT_VEGETATION and estimate.reason != NO_GREEN_LEAVES:
        known = values | default_values(estimate, method, conditions.lai is not None)
        estimate, calibrated = apply_calibrations(estimate, known, method.scale, method)
        values |= calibrated
    return Analysis(method.scale, estimate, values)


def _retrieve(
    spectrum: Spectrum, method: Method, conditions: Conditions
) -> tuple[Estimate, dict[str, float]]:
    to_scale_up = (
        each
        for each in method.calibrations
        if method.retrieval.method == "scale_up"
        and not each.is_correction
        and (each.scale == "leaf" and each.predictor != "spad" and is_chlorophyll(each))
    )
    calibration, indices_of = next(to_scale_up, None), partial(_indices, method=method)
    return retrieve(spectrum, method.scale, method.retrieval, conditions, calibration, indices_of)


def _indices(spectrum: Spectrum, method: Method) -> dict[str, float]:
    values = compute_indices(spectrum, method.formulas)
    if method.resample != "none" and spectrum.band_widths_nm is None:
        broad = resample(spectrum, method.resample)
        bands = zip(band_keys(method.resample), broad.values.tolist(), strict=True)
        values = compute_indices(broad, method.formulas) | values
        values |= {key: value for key, value in bands if isfinite(value)}
    if method.rars_reference:
        reference = _reference_indices(method.rars_reference)
        ratios = {key: values.pop(key) for key in _RARS_KEYS if key in values}
        values |= {key: ratios[key] / reference[key] for key in ratios if reference.get(key)}
    return values


@lru_cache(maxsize=4)
def _reference_indices(reference: Tabulated) -> dict[str, float]:
    return compute_indices(reference.spectrum)


def _fraction(spectrum: Spectrum, lines: FractionLines) -> _Extras:
    point = space_point(spectrum, lines.space)
    if point is None:
        return {}, ()
    fraction = vegetation_fraction(point, lines)
    results = zip(FRACTION_KEYS, (fraction.percent, *(fraction.bounds or ())), strict=False)
    flags = () if fraction.bounds else ("outside_fraction_lines",)
    return {key: value for key, value in results if isfinite(value)}, flags


def _ratio_lai(spectrum: Spectrum) -> _Extras:
    red, infrared = band_near(spectrum, 650, 620, 690), band_near(spectrum, 850, 760, 1000)
    if not (red > 0 and infrared > 0):
        return {}, ()
    lai = lai_from_ratio(infrared / red)
    return ({}, ("lai_ratio_saturated",)) if lai is None else ({"lai_from_ratio": lai}, ())


def _normalised(
    spectrum: Spectrum, method: Method, angle: SunAngle, conditions: Conditions, canopy: Estimate
) -> _Extras:
    zenith_deg, wavelength_nm = conditions.sun_zenith_deg, spectrum.wavelength_nm
    if zenith_deg is None:
        return {}, ("sun_zenith_unknown",)
    if angle.check_plot:
        factors = check_plot_alpha(angle, zenith_deg, wavelength_nm)
    else:
        angles_deg = zenith_deg, angle.base_zenith_deg
        factors = model_alpha(*angles_deg, wavelength_nm, canopy, method.retrieval, conditions.soil)
    if factors is None:
        return {}, ("sun_outside_table",)
    values = _indices(replace(spectrum, values=spectrum.values * factors), method)
    return {key + NORMALISED: value for key, value in values.items()}, ()
