"""Error bars meant for other people's plants and instruments, and the flags that go with them."""

import math
from collections.abc import Sequence

from fieldkit.core.models.forward import CHL
from fieldkit.core.retrieval.bands import Observed
from fieldkit.core.retrieval.fitting import Fit
from fieldkit.core.retrieval.problem import NoEstimate
from fieldkit.core.retrieval.subject import Subject

# No fit can see how species and laboratories differ; this floor and a relative sd stand for it.
_FLOOR_UG_CM2 = 4.0
_NO_RED_EDGE_RELATIVE_SD = 0.2
# In mean squared standard errors: real leaves and canopies give about 1 or less.
_POOR_MISFIT, _HOPELESS_MISFIT = 3.0, 40.0
_DISAGREEMENT_SDS = 1.645
# A spectrum that leaves more of the prior's sd than this has said next to nothing.
_MOST_OF_THE_PRIOR = 0.8


def is_measured(subject: Subject, fit: Fit, parameter: int) -> bool:
    """Whether the spectrum, and not the prior alone, decides this parameter."""
    return fit.sd(parameter) < _MOST_OF_THE_PRIOR * subject.beliefs[parameter].sd


def fits_poorly(fit: Fit) -> bool:
    return not fit.misfit <= _POOR_MISFIT


def misfit_factor(fit: Fit) -> float:
    """How much larger the errors must be than assumed, to explain the residuals."""
    return math.sqrt(max(fit.misfit, 1.0))


def disagree(difference: float, sd: float) -> bool:
    return abs(difference) > _DISAGREEMENT_SDS * sd


def blended_chlorophyll(
    members: Sequence[tuple[float, float]], fit: Fit, observed: Observed, relative_sd: float
) -> tuple[float, float, tuple[str, ...]]:
    """The mean of (value, weight) pairs, its sd and its flags. `fit` is the main member's."""
    if not fit.misfit < _HOPELESS_MISFIT:
        raise NoEstimate("no leaf or canopy that the model can make has this spectrum")
    chl = float(sum(value * weight for value, weight in members) / sum(w for _, w in members))
    spread = max(value for value, _ in members) - min(value for value, _ in members)
    red_edge = observed.within(695, 745).size > 0
    blind_sd = 0 if red_edge else _NO_RED_EDGE_RELATIVE_SD * chl
    sd = misfit_factor(fit) * math.hypot(_FLOOR_UG_CM2, relative_sd * chl, fit.sd(CHL), blind_sd)
    raised = {
        "poor_fit": fits_poorly(fit),
        "methods_disagree": disagree(spread / 2, sd),
        "no_red_edge": not red_edge,
    }
    return chl, math.hypot(sd, spread / 2), tuple(flag for flag in raised if raised[flag])
