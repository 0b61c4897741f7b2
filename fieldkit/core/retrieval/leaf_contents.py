"""What a leaf holds besides chlorophyll: carotenoids, water and dry matter, each with its sd."""

import math

from fieldkit.core.models.forward import CAROTENOIDS, DRY_MATTER, STRUCTURE, WATER
from fieldkit.core.retrieval.bands import Observed
from fieldkit.core.retrieval.fitting import Errors, Fit, fit_with_errors
from fieldkit.core.retrieval.problem import Problem
from fieldkit.core.retrieval.uncertainty import fits_poorly, is_measured

# Dry matter absorbs weakly and broadly, so it shows in the level more than in the shape.
_INFRARED_ERRORS = Errors(gain=0.03, offset=0.005, absolute=0.004, relative=0.03, reach_nm=200)
DRY_MATTER_FACTOR = 1.2
"""Lab over fit, the mean of the sets in docs/validation.md."""
_G_M2 = 1e4  # per g/cm²
# What the model lacks: a floor in the quantity's unit, and a share of the value.
_CAROTENOID_SD, _WATER_SD, _DRY_MATTER_SD = (2.0, 0.2), (10.0, 0.18), (6.0, 0.2)


def carotenoids(problem: Problem, observed: Observed, shape: Fit) -> dict[str, float]:
    """Carotenoids from the shape's fit, if it saw 500-540 nm, where they outdo chlorophyll."""
    if observed.within(500, 540).size < 2 or not is_measured(problem.subject, shape, CAROTENOIDS):
        return {}
    value = float(shape.parameters[CAROTENOIDS])
    return {
        "car_ug_cm2": value,
        "car_sd_ug_cm2": _sd(value, *_CAROTENOID_SD, shape.sd(CAROTENOIDS)),
    }


def water_and_dry_matter(problem: Problem, observed: Observed, shape: Fit) -> dict[str, float]:
    """Water and dry matter, if there are bands on both sides of the water band at 1940 nm."""
    if not (observed.within(1400, 1800).size and observed.within(2050, 2400).size):
        return {}
    subject = problem.subject.freeing_only(STRUCTURE, WATER, DRY_MATTER)
    infrared = problem.observe(((800, 2400),))
    level = fit_with_errors(subject, infrared, _INFRARED_ERRORS, problem.noise)
    if fits_poorly(level):
        return {}
    by_shape, by_level = (_G_M2 * float(each.parameters[WATER]) for each in (shape, level))
    water = (by_shape + by_level) / 2
    contents = {
        "water_g_m2": water,
        "water_sd_g_m2": _sd(water, *_WATER_SD, (by_shape - by_level) / 2),
    }
    if is_measured(subject, level, DRY_MATTER):
        dry = DRY_MATTER_FACTOR * _G_M2 * float(level.parameters[DRY_MATTER])
        fit_sd = _G_M2 * level.sd(DRY_MATTER)
        contents |= {"lma_g_m2": dry, "lma_sd_g_m2": _sd(dry, *_DRY_MATTER_SD, fit_sd)}
    return contents


def _sd(value: float, floor: float, share: float, fit_sd: float) -> float:
    return math.hypot(floor, share * value, fit_sd)
