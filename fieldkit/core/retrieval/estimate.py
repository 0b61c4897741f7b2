"""Chlorophyll, and for a canopy LAI, with their uncertainty, by the chosen method."""

import math
from dataclasses import replace

import numpy as np

from fieldkit.core.calibration import Calibration
from fieldkit.core.indices import compute_indices
from fieldkit.core.results import flagged, with_canopy_chlorophyll
from fieldkit.core.retrieval.bands import usable
from fieldkit.core.retrieval.canopy_default import canopy_default, fit_canopy
from fieldkit.core.retrieval.fitting import simulate_bands
from fieldkit.core.retrieval.inversion import by_iteration, by_table
from fieldkit.core.retrieval.leaf_default import fit_leaf, leaf_default, red_edge_chlorophyll
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.retrieval.problem import Finding, NoEstimate, Problem, pose
from fieldkit.core.retrieval.scale_up import IndicesOf, by_scaling_up
from fieldkit.core.retrieval.uncertainty import disagree
from fieldkit.core.targets import NO_GREEN_LEAVES
from fieldkit.core.types import Conditions, Estimate, Scale, Spectrum

_ONLY_FOR: dict[str, Scale] = {"red_edge": "leaf", "scale_up": "canopy"}


def estimate(
    spectrum: Spectrum,
    scale: Scale,
    options: Retrieval,
    conditions: Conditions,
    calibration: Calibration | None = None,
) -> Estimate:
    """`retrieve`, without the leaf's other contents."""
    return retrieve(spectrum, scale, options, conditions, calibration)[0]


def retrieve(
    spectrum: Spectrum,
    scale: Scale,
    options: Retrieval,
    conditions: Conditions,
    calibration: Calibration | None = None,
    indices_of: IndicesOf = compute_indices,
) -> tuple[Estimate, dict[str, float]]:
    """The estimate for a target known to be vegetation, and what else a leaf holds.

    A spectrum that cannot be used gets a reason. `calibration` is the leaf calibration that the
    method scale_up carries to the canopy, and `indices_of` gives its predictor.
    """
    if _ONLY_FOR.get(options.method, scale) != scale:
        return Estimate(reason=f"the method {options.method} does not work at {scale} scale"), {}
    try:
        problem = pose(spectrum, scale, options, conditions)
        usual, is_other_model = problem, scale == "canopy" and options.canopy_model != "sail"
        if is_other_model:
            usual = pose(spectrum, scale, replace(options, canopy_model="sail"), conditions)
        default = leaf_default if scale == "leaf" else canopy_default
        result, contents, withheld = default(usual)
        if (options.method != "default" or is_other_model) and withheld != NO_GREEN_LEAVES:
            finding = _alternative(problem, options, calibration, indices_of, result.lai)
            result = _judged(finding, result, _method_name(scale, options))
    except NoEstimate as reason:
        return Estimate(reason=str(reason)), {}
    result = flagged(result, *usual.flags)
    if withheld != NO_GREEN_LEAVES:
        result = with_canopy_chlorophyll(result, result.lai)
    if withheld:
        nothing = replace(result, chl_ug_cm2=None, chl_sd_ug_cm2=None, chl_method=None)
        result = replace(nothing, reason=withheld)
    return result, contents


def fitted_spectrum(
    spectrum: Spectrum, scale: Scale, options: Retrieval, conditions: Conditions
) -> Spectrum | None:
    """The default's main fit at its bands, with the gain and offset that it leaves loose."""
    try:
        problem = pose(spectrum, scale, replace(options, canopy_model="sail"), conditions)
    except NoEstimate:
        return None
    observed, best = fit_leaf(problem) if scale == "leaf" else fit_canopy(problem)
    centres_nm = observed.grid.centres_nm
    modelled = simulate_bands(problem.subject, observed.grid, best.parameters[None])[0]
    modelled = modelled[: centres_nm.size]
    good = usable(spectrum.values)
    seen = np.interp(centres_nm, spectrum.wavelength_nm[good], spectrum.values[good])
    terms = np.column_stack([modelled, np.ones(modelled.size)])
    return Spectrum(centres_nm, terms @ np.linalg.lstsq(terms, seen, rcond=None)[0])


def _alternative(
    problem: Problem,
    options: Retrieval,
    calibration: Calibration | None,
    indices_of: IndicesOf,
    lai: float | None,
) -> Finding:
    """What the chosen method or canopy model finds, where that is not the default."""
    match options.method:
        case "red_edge":
            return Finding(red_edge_chlorophyll(problem))
        case "iteration":
            return by_iteration(problem, options.merit, lai)
        case "lookup":
            return by_table(problem, options.merit, lai)
        case "scale_up":
            return by_scaling_up(problem, options, calibration, indices_of, lai)
    found = canopy_default(problem).estimate
    return Finding(found.chl_ug_cm2 or 0.0, found.lai if problem.subject.has_lai else None)


def _method_name(scale: Scale, options: Retrieval) -> str:
    parts = [scale, "blend" if options.method == "default" else options.method]
    if options.method in ("iteration", "lookup"):
        parts.append(options.merit)
    if scale == "canopy" and options.canopy_model != "sail":
        parts.append(options.canopy_model)
    return "_".join(parts)


def _judged(finding: Finding, default: Estimate, method: str) -> Estimate:
    """The default's estimate with another method's values, and an sd to match.

    Only the default's error is known, so the other method's is that plus its distance from it.
    """
    assert default.chl_ug_cm2 is not None and default.chl_sd_ug_cm2 is not None
    distance = finding.chl_ug_cm2 - default.chl_ug_cm2
    flags = ("methods_disagree",) if disagree(distance, default.chl_sd_ug_cm2) else ()
    result = replace(
        flagged(default, *finding.flags, *flags),
        chl_ug_cm2=finding.chl_ug_cm2,
        chl_sd_ug_cm2=math.hypot(default.chl_sd_ug_cm2, distance),
        chl_method=method,
    )
    if finding.lai is None or default.lai is None or default.lai_sd is None:
        return result
    lai_sd = math.hypot(default.lai_sd, finding.lai - default.lai)
    return replace(result, lai=finding.lai, lai_sd=lai_sd)
