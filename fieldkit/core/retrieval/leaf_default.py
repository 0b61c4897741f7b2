"""The recommended leaf estimate: a fit of PROSPECT-D and one index, which err differently."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fieldkit.core.models.forward import BACKING, CHL, STRUCTURE
from fieldkit.core.retrieval.bands import Observed, Windows
from fieldkit.core.retrieval.fitting import Errors, Fit, fit, fit_with_errors
from fieldkit.core.retrieval.leaf_contents import carotenoids, water_and_dry_matter
from fieldkit.core.retrieval.problem import PIGMENT_WINDOWS, NoEstimate, Problem, Retrieved
from fieldkit.core.retrieval.uncertainty import blended_chlorophyll, fits_poorly
from fieldkit.core.targets import is_brown
from fieldkit.core.types import Estimate

MTCI_LINE = (6.79, 20.44)
"""Intercept and slope in µg/cm² on the ANGERS leaves; `python -m benchmarks.validation` refits."""
_MTCI_RANGE = (-0.3, 6.0)
_LEAST_RED_EDGE_RISE = 1.5  # In a leaf without chlorophyll the index is a ratio of two noises.

NEEDLE_FACTOR = 1.55
"""Lab over estimate on the pine needles of Di Vittorio 2009, which are no flat plates."""
_RELATIVE_SD, _WHITE_RELATIVE_SD, _NEEDLE_RELATIVE_SD, _DIM_RELATIVE_SD = 0.17, 0.22, 0.25, 0.4
_USELESS_SD_UG_CM2 = 50.0
_BROWN_OR_GREEN = "it looks brown, and these bands cannot tell brown pigment from chlorophyll"


class LeafTuning(NamedTuple):
    """What was chosen on leaves with lab values. The validation redoes it without each set."""

    errors: Errors = Errors(gain=0.15, offset=0.03, absolute=0.004, relative=0.03, reach_nm=20)
    """Clips and spheres differ most in level, so the fit leans on the shape of the spectrum."""
    windows: Windows = ((450, 2400),)
    """The short-wave infrared tells the leaf's structure from the instrument's gain."""
    mtci_line: tuple[float, float] = MTCI_LINE
    mtci_share: float = 0.3
    clip_return: float = 0.2
    """The share of reflected light that a clip is taken to send back to a leaf on white.

    More would lower the bias of both sets on white, but a clip that returns no light already
    reads too low."""


_SHIPPED = LeafTuning()


def leaf_default(problem: Problem, tuning: LeafTuning = _SHIPPED) -> Retrieved:
    """Blend the fit with the MTCI line, and add the leaf's other contents."""
    on_white = problem.subject.on_white
    observed, shape = fit_leaf(problem, tuning)
    members = [(shape.parameters[CHL], 1 - tuning.mtci_share)]
    # A white backing bends the index.
    if not on_white and math.isfinite(index := mtci(observed)):
        intercept, slope = tuning.mtci_line
        members.append((max(intercept + slope * index, 0), tuning.mtci_share))
    relative_sd = _WHITE_RELATIVE_SD if on_white else _RELATIVE_SD
    if problem.is_needles:
        members = [(NEEDLE_FACTOR * value, weight) for value, weight in members]
        relative_sd = _NEEDLE_RELATIVE_SD
    elif "dim_on_white" in problem.flags:
        relative_sd = _DIM_RELATIVE_SD
    chl, sd, flags = blended_chlorophyll(members, shape, observed, relative_sd)
    # A yellow leaf has no MTCI, and must still share its plot's mean, which goes by this name.
    is_blend = len(members) > 1 or (not on_white and _has_red_edge(observed))
    contents = {}
    # No lab values were at hand to judge these on a white backing.
    if not on_white and not fits_poorly(shape):
        contents = carotenoids(problem, observed, shape)
        if not problem.is_needles:
            contents |= water_and_dry_matter(problem, observed, shape)
    estimate = Estimate(chl, sd, "leaf_blend" if is_blend else "leaf_fit", flags=flags)
    if sd > _USELESS_SD_UG_CM2 and is_brown(problem.spectrum):
        return Retrieved(estimate, {}, _BROWN_OR_GREEN)
    return Retrieved(estimate, contents)


def fit_leaf(problem: Problem, tuning: LeafTuning = _SHIPPED) -> tuple[Observed, Fit]:
    """The default's fit, and the bands that it was made on."""
    if problem.subject.on_white:
        problem = _without_returned_light(problem, tuning.clip_return)
    else:
        whole = problem.observe(tuning.windows)
        shape = fit_with_errors(problem.subject, whole, tuning.errors, problem.noise)
        # A failed infrared detector, or water vapour in the light's path, must not cost the answer.
        if not fits_poorly(shape) or not whole.within(900, 2400).size:
            return whole, shape
    pigments = problem.observe(PIGMENT_WINDOWS)
    return pigments, fit_with_errors(problem.subject, pigments, tuning.errors, problem.noise)


def _without_returned_light(problem: Problem, share: float) -> Problem:
    """Undo the light that bounces between clip and target.

    It brightens the panel more than a dark band. On black that is nearly a gain, which the fit
    leaves loose. On white it bends the spectrum, and real leaves read about 40 % too high.
    """
    seen = problem.spectrum.values
    values = seen / (1 - share * (1 - seen))
    return replace(problem, spectrum=replace(problem.spectrum, values=values))


def mtci(observed: Observed) -> float:
    """MTCI from binned bands, which hold less noise than samples. NaN where it means nothing."""
    rows = [observed.interpolation(wavelength_nm) for wavelength_nm in (681, 709, 754)]
    red, edge, shoulder = (math.nan if row is None else row @ observed.values for row in rows)
    if not (edge > red and shoulder > _LEAST_RED_EDGE_RISE * red):
        return math.nan
    index = float((shoulder - edge) / (edge - red))
    return index if _MTCI_RANGE[0] < index < _MTCI_RANGE[1] else math.nan


def _has_red_edge(observed: Observed) -> bool:
    return bool(observed.within(700, 720).size and observed.within(780, 820).size)


def red_edge_chlorophyll(problem: Problem) -> float:
    """Chlorophyll from a fit to 700-720 nm, where it is the only absorber.

    Around 800 nm nothing absorbs, which gives N, or on white the backing.
    """
    observed = problem.observe(((700, 720), (780, 820)))
    if not _has_red_edge(observed):
        raise NoEstimate("the red-edge fit needs bands in 700-720 nm and in 780-820 nm")
    on_white = problem.subject.on_white
    subject = problem.subject.freeing_only(*((CHL, BACKING) if on_white else (CHL, STRUCTURE)))
    return float(fit(subject, observed, np.ones(observed.all_values.size)).parameters[CHL])
