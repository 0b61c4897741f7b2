"""The recommended canopy estimate: PROSAIL fitted to the spectrum, and again to its shape alone.

The level of the infrared tells most about LAI, and the shape of the red edge about chlorophyll.
"""

import math
from typing import NamedTuple

import numpy as np

from fieldkit.core.models.forward import CHL, LAI
from fieldkit.core.retrieval.bands import Observed
from fieldkit.core.retrieval.fitting import Errors, Fit, fit_with_errors
from fieldkit.core.retrieval.problem import PIGMENT_WINDOWS, Problem, Retrieved
from fieldkit.core.retrieval.subject import Belief, Subject
from fieldkit.core.retrieval.uncertainty import blended_chlorophyll, is_measured, misfit_factor
from fieldkit.core.targets import NO_GREEN_LEAVES, is_brown
from fieldkit.core.types import Estimate

# Shade and shoots change the level of a spectrum far more than its shape.
_SHAPE_ERRORS = Errors(gain=0.3, offset=0.02, absolute=0.005, relative=0.04, reach_nm=25)
_SHAPE_SHARE_OF_CHL = 3 / 4
_CHL_RELATIVE_SD = 0.22

_EXTINCTION = 0.5
_LAI_STEPS = np.linspace(0.01, 10, 400)
_SATURATED_LAI = 5.0
# Clumping, stems and dead leaves, which the model lacks and LAI meters see.
_LAI_FLOOR, _LAI_RELATIVE_SD = 0.45, 0.22
# A handful of bands cannot tell a thin canopy from one mixed with dead leaves.
_FEW_BANDS, _FEW_BANDS_LAI_SD = 6, 1.5
# Nor can any bands tell a standing dead crop from bare ground.
_DEAD_LEAVES_LAI_SD = 0.9
_MEASURED_LAI_RELATIVE_SD = 0.15

# Chlorophyll in µg per cm² of ground, over which a brown scene holds some green, and enough of it.
_TRACE_UG_CM2, _ENOUGH_UG_CM2 = 4.0, 8.0
_PALEST_GREEN_UG_CM2 = 20.0
# Without a red edge, the leaves' colour cannot be told from that of ground which shows through.
_OPEN_LAI = 1.5
_TOO_FEW_LEAVES = "too little green leaf in view to tell its chlorophyll"
_TOO_FEW_BANDS = "of an open canopy, these bands tell LAI but not leaf chlorophyll"


class CanopyTuning(NamedTuple):
    """What was chosen on canopies of known LAI. The validation redoes it without each set."""

    errors: Errors = Errors(gain=0.05, offset=0.03, absolute=0.008, relative=0.03, reach_nm=200)
    """Gloss, haze and stems lift the dark visible bands. A fit that trusted their level would
    explain them by soil showing through, and so read LAI low."""
    shape_share_of_lai: float = 1 / 3


_SHIPPED = CanopyTuning()


class _Posterior(NamedTuple):
    """The means, and the sd of LAI, over all LAIs that a fit allows."""

    chl_ug_cm2: float
    lai: float
    lai_sd: float


def canopy_default(problem: Problem, tuning: CanopyTuning = _SHIPPED) -> Retrieved:
    """Blend the two fits, and withhold leaf chlorophyll where they could not measure it."""
    subject = _knowing_lai(problem)
    observed, whole = fit_canopy(problem, tuning)
    edge = problem.observe(PIGMENT_WINDOWS)
    edge_bands = edge.within(695, 745).size
    shape = whole
    if edge_bands:  # From any other start, it can take a yellow canopy for bright soil.
        shape = fit_with_errors(subject, edge, _SHAPE_ERRORS, problem.noise, whole.parameters)
    # The model can pass soil and litter off as leaves without pigment, which are not green.
    looks_brown = subject.has_lai and is_brown(problem.spectrum)
    green_ug_cm2 = math.inf
    if looks_brown:
        green_ug_cm2 = min(float(x.parameters[CHL] * x.parameters[LAI]) for x in (whole, shape))

    lai, chls = problem.measured_lai, (whole.parameters[CHL], shape.parameters[CHL])
    lai_sd = None if lai is None else _MEASURED_LAI_RELATIVE_SD * lai
    lai_is_fitted = subject.has_lai and lai is None
    if lai_is_fitted:
        of_whole, of_shape = (_posterior(each, subject.beliefs[LAI]) for each in (whole, shape))
        chls, apart = (of_whole.chl_ug_cm2, of_shape.chl_ug_cm2), of_shape.lai - of_whole.lai
        lai = of_whole.lai + tuning.shape_share_of_lai * apart
        if green_ug_cm2 < _TRACE_UG_CM2:
            lai = min(lai, green_ug_cm2 / _PALEST_GREEN_UG_CM2)
        lacking_sd = _lai_model_sd(lai, observed, looks_brown)
        lai_sd = misfit_factor(whole) * math.hypot(of_whole.lai_sd, apart / 2, lacking_sd)
    members = list(zip(chls, (1 - _SHAPE_SHARE_OF_CHL, _SHAPE_SHARE_OF_CHL), strict=True))
    chl, chl_sd, flags = blended_chlorophyll(members, whole, observed, _CHL_RELATIVE_SD)
    if lai_is_fitted and lai and lai > _SATURATED_LAI:
        flags += ("lai_saturated",)

    withheld = None
    if green_ug_cm2 < _ENOUGH_UG_CM2:
        withheld = NO_GREEN_LEAVES if green_ug_cm2 < _TRACE_UG_CM2 else _TOO_FEW_LEAVES
    elif edge_bands and not any(is_measured(subject, each, CHL) for each in (whole, shape)):
        withheld = _TOO_FEW_LEAVES
    elif not edge_bands and lai is not None and lai < _OPEN_LAI:
        withheld = _TOO_FEW_BANDS
    method = "canopy_blend" if edge_bands >= 2 else "canopy_fit"
    return Retrieved(Estimate(chl, chl_sd, method, lai, lai_sd, flags=flags), {}, withheld)


def _lai_model_sd(lai: float, observed: Observed, looks_brown: bool) -> float:
    blind_sd = _FEW_BANDS_LAI_SD * min(lai, 1) if observed.values.size <= _FEW_BANDS else 0
    dead_sd = _DEAD_LEAVES_LAI_SD if looks_brown else 0
    return math.hypot(_LAI_FLOOR, _LAI_RELATIVE_SD * lai, blind_sd, dead_sd)


def fit_canopy(problem: Problem, tuning: CanopyTuning = _SHIPPED) -> tuple[Observed, Fit]:
    """The fit to the whole spectrum, and the bands that it was made on."""
    subject = _knowing_lai(problem)
    # Below 450 nm and above 2350 nm sunlight is weak and field spectra are noisy.
    observed = problem.observe(tuple((max(a, 450), min(b, 2350)) for a, b in subject.windows))
    return observed, fit_with_errors(subject, observed, tuning.errors, problem.noise)


def _knowing_lai(problem: Problem) -> Subject:
    """The problem's subject, with any measured LAI as its prior."""
    subject, lai = problem.subject, problem.measured_lai
    if not subject.has_lai or not lai:
        return subject
    return subject.believing({LAI: Belief(lai, _MEASURED_LAI_RELATIVE_SD * lai, 0, 2 * lai)})


def _posterior(fit: Fit, belief: Belief) -> _Posterior:
    """Mean chlorophyll, mean LAI and its sd.

    Reflectance saturates, so the likeliest LAI is too low on average. It is nearly linear in the
    gap fraction, though: take the fit's likelihood as normal in that, and integrate over LAI.
    """
    covariance, best = fit.covariance, fit.parameters[LAI]
    linear = -np.expm1(-_EXTINCTION * (_LAI_STEPS - best)) / _EXTINCTION
    precision = 1 / covariance[LAI, LAI] - 1 / belief.sd**2
    log_likelihood = linear * ((best - belief.mean) / belief.sd**2 - precision * linear / 2)
    log_density = log_likelihood - ((_LAI_STEPS - belief.mean) / belief.sd) ** 2 / 2
    density = np.exp(log_density - log_density.max())
    density /= density.sum()
    lai = float(density @ _LAI_STEPS)
    chl = fit.parameters[CHL] + covariance[CHL, LAI] / covariance[LAI, LAI] * (density @ linear)
    return _Posterior(max(float(chl), 0.0), lai, math.sqrt(density @ (_LAI_STEPS - lai) ** 2))
