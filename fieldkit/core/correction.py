"""A line that corrects the default estimate, and departs from it only as far as lab values show.

The model is truth - p = a + b (p - centre) for a default p, with normal priors on a and b. Sets of
plants differ both in how far off the default is and in how much they scatter, so the line is the
posterior mean over three sizes of each.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from fieldkit.core.types import Floats

FEWEST_SAMPLES = 3
_PRIOR_FACTORS = (0.35, 1.0, 2.5)
_SCATTER_FACTORS_AND_ODDS = ((0.5, 2), (1.0, 2), (2.0, 1))
_PRIOR, _SCATTER, _ODDS = np.array(
    [(prior, *scatter) for prior, scatter in product(_PRIOR_FACTORS, _SCATTER_FACTORS_AND_ODDS)]
).T
# A handful of errors can be small by luck, so the usual error counts as this many more of them.
_USUAL_ERROR_WEIGHT, _USUAL_ERROR_SCATTERS = 3, 1.25
_SEVERAL = 8
_LEAST_SLOPE, _SCATTER_ALLOWANCE = 0.3, 13


@dataclass(frozen=True)
class Shrinkage:
    """What is believed of the default's error on a new set of plants, in the trait's unit."""

    centre: float
    offset_sd: float
    slope_sd: float
    scatter: float
    reach: float
    """How far beyond its samples a line is trusted."""

    def line(self, default: Floats, observed: Floats) -> tuple[float, float]:
        """The intercept and slope that turn the default into the corrected value."""
        terms = np.array([np.ones(default.size), default - self.centre])
        errors, variance = observed - default, (_SCATTER * self.scatter) ** 2
        prior = np.diag([self.offset_sd**-2, self.slope_sd**-2]) / _PRIOR[:, None, None] ** 2
        precision = terms @ terms.T / variance[:, None, None] + prior
        pull = terms @ errors / variance[:, None]
        lines = np.linalg.solve(precision, pull[..., None])[..., 0]
        log_evidence = (
            np.log(_ODDS / _PRIOR**2 / np.sqrt(np.linalg.det(precision)))
            - default.size * np.log(_SCATTER)
            - (errors @ errors / variance - (pull * lines).sum(axis=1)) / 2
        )
        a, b = np.average(lines, axis=0, weights=np.exp(log_evidence - log_evidence.max()))
        return float(a - b * self.centre), float(1 + b)

    def expected_error(self, validated_rmse: float, groups: int) -> float:
        """The RMSE to state: a mix of the usual error and, with more samples, the validated one."""
        usual = _USUAL_ERROR_SCATTERS * self.scatter
        weight = (
            _USUAL_ERROR_WEIGHT / (_USUAL_ERROR_WEIGHT + groups) * min(1, (_SEVERAL / groups) ** 2)
        )
        return float(np.sqrt(weight * usual**2 + (1 - weight) * validated_rmse**2))

    def is_credible(self, default: Floats, observed: Floats, validated_rmse: float) -> bool:
        """Whether these may be the same plants. Mixed-up labels scatter more, and flatten the line.

        Few samples cannot prove a correlation, so this stands in for the test that an index takes.
        """
        least_slope = _LEAST_SLOPE if default.size >= _SEVERAL else 0
        is_close = validated_rmse <= self.scatter * (1 + _SCATTER_ALLOWANCE / default.size)
        return is_close and self.line(default, observed)[1] > least_slope

    def is_on_another_scale(self, default: Floats, observed: Floats) -> bool:
        """Whether the lab values seem to be in another unit. No plant is off by four times."""
        low, high = sorted((float(default.mean()), float(observed.mean())))
        return high > 4 * low and high - low > 2 * self.scatter


SHRINKAGES = {
    "chl": Shrinkage(centre=40, offset_sd=5.6, slope_sd=0.14, scatter=8, reach=20),
    "lai": Shrinkage(centre=2.5, offset_sd=0.42, slope_sd=0.18, scatter=0.9, reach=1.5),
}
