"""Scaling up (Zarco-Tejada et al. 2001): what leaves of known chlorophyll look like as a canopy."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from fieldkit.core.calibration import Calibration
from fieldkit.core.models import forward as model
from fieldkit.core.models.canopy import (
    Canopy,
    canopy_reflectance,
    infinite_reflectance,
    markov_reflectance,
)
from fieldkit.core.models.leaf import Leaf, leaf_optics, on_backing
from fieldkit.core.models.leaf_angles import NAMED
from fieldkit.core.models.mcrm import geometry
from fieldkit.core.retrieval.fitting import Errors, fit_with_errors
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.retrieval.problem import Finding, NoEstimate, Problem, canopy_conditions, pose
from fieldkit.core.retrieval.subject import WHITE_BACKING, Subject
from fieldkit.core.types import Conditions, Floats, Spectrum
from fieldkit.errors import FieldkitError

IndicesOf = Callable[[Spectrum], Mapping[str, float]]

_ERRORS = Errors(gain=0.15, offset=0.03, absolute=0.004, relative=0.03, reach_nm=40)
_CLOSED_CANOPY_LAI = 4.0
_SERIES_UG_CM2 = np.arange(2.0, 103.0, 5.0)
_CAROTENOID_SHARE = 0.2


def as_canopy(reflectance: Spectrum, options: Retrieval, conditions: Conditions) -> Spectrum:
    """A canopy made of this measured leaf, with the conditions' LAI or else a closed one.

    What a clip does not give (transmittance, and on white the leaf's own reflectance) comes from
    a fit of PROSPECT-D.
    """
    try:
        problem = pose(reflectance, "leaf", options, conditions)
    except NoEstimate as reason:
        raise FieldkitError(f"this leaf cannot be scaled up: {reason}") from None
    wavelength_nm, rho, tau = (
        problem.spectrum.wavelength_nm,
        problem.spectrum.values,
        problem.transmittance,
    )
    if tau is None:
        shape = fit_with_errors(problem.subject, problem.observe(), _ERRORS, problem.noise)
        fitted = shape.parameters
        fitted_rho, tau = leaf_optics(Leaf(*fitted[: model.BACKING]), wavelength_nm)
        rho = rho * fitted_rho / on_backing(fitted_rho, tau, fitted[model.BACKING])
    subject, lai, _ = canopy_conditions(options, conditions)
    values = _stand(
        subject, lai or _CLOSED_CANOPY_LAI, wavelength_nm, rho, np.minimum(tau, 1 - rho)
    )
    return replace(problem.spectrum, values=values)


def by_scaling_up(
    problem: Problem,
    options: Retrieval,
    calibration: Calibration | None,
    indices_of: IndicesOf,
    lai: float | None,
) -> Finding:
    """Find the reading among canopies of model leaves, and apply the calibration to that leaf."""
    if calibration is None or (calibration.scale, calibration.unit) != ("leaf", "ug/cm2"):
        raise NoEstimate("scale_up needs a leaf calibration of chlorophyll in ug/cm2")
    spectrum, key = problem.spectrum, calibration.predictor
    backing = WHITE_BACKING.mean if options.backing == "white" else 0.0

    def index(values: Floats) -> float:
        return indices_of(replace(spectrum, values=values)).get(key, np.nan)

    series = []
    for chl in _SERIES_UG_CM2:
        leaf = Leaf(options.leaf_structure, chl, _CAROTENOID_SHARE * chl)
        rho, tau = leaf_optics(leaf, spectrum.wavelength_nm)
        stand = _stand(problem.subject, lai or _CLOSED_CANOPY_LAI, spectrum.wavelength_nm, rho, tau)
        series.append((index(on_backing(rho, tau, backing)), index(stand)))
    measured, (of_leaves, of_canopies) = index(spectrum.values), np.array(series).T
    if not np.isfinite([measured, *of_leaves, *of_canopies]).all():
        raise NoEstimate(f"scale_up cannot compute the index {key} from these bands")
    of_leaf, beyond = _translate(measured, of_canopies, of_leaves, key)
    chl_ug_cm2 = calibration.predict(of_leaf)
    if not chl_ug_cm2 >= 0:
        raise NoEstimate(f"{key} is outside what the calibration {calibration.name} can convert")
    extrapolated = beyond or calibration.extrapolates(of_leaf)
    return Finding(chl_ug_cm2, flags=("extrapolated",) if extrapolated else ())


def _translate(
    measured: float, of_canopies: Floats, of_leaves: Floats, key: str
) -> tuple[float, bool]:
    """The leaf's index, and whether it lies beyond the series.

    Some indices turn back in yellow leaves, so only the stretch after the last turn is used.
    """
    rising = np.diff(of_canopies) > 0
    turns = np.flatnonzero(rising != rising[-1])
    first = turns[-1] + 1 if turns.size else 0
    if first > rising.size / 2:
        raise NoEstimate(
            f"{key} of this canopy does not follow chlorophyll, so cannot be scaled up"
        )
    order = first + np.argsort(of_canopies[first:])
    known = of_canopies[order]
    is_beyond = not known[0] <= measured <= known[-1]
    return float(np.interp(measured, known, of_leaves[order])), is_beyond


def _stand(subject: Subject, lai: float, wavelength_nm: Floats, rho: Floats, tau: Floats) -> Floats:
    """The reflectance of the subject's canopy, made of these leaves."""
    if not subject.has_lai:
        return infinite_reflectance(rho, tau, subject.kind)
    expected = [belief.mean for belief in subject.beliefs]
    dry, wet, sky = subject.surroundings(wavelength_nm)
    soil = wet + expected[model.SOIL_DRYNESS] * (dry - wet)
    if subject.markov:
        terms = geometry(subject.markov, subject.sun_zenith_deg)
        return markov_reflectance(rho, tau, soil, lai, terms, sky)
    angle = NAMED.get(subject.leaf_angle, expected[model.LEAF_ANGLE])
    canopy = Canopy(lai, angle, expected[model.HOT_SPOT])
    return canopy_reflectance(rho, tau, soil, canopy, subject.sun_zenith_deg, diffuse_share=sky)
