"""One fit of a subject to observed bands, by plain or by generalised least squares."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from fieldkit.core.models.forward import PARAMETER_COUNT, Indices, simulate_many
from fieldkit.core.models.least_squares import CAUTIOUS, MEAN, UNDAMPED, least_squares
from fieldkit.core.retrieval.bands import Grid, Observed
from fieldkit.core.retrieval.subject import Belief, Subject
from fieldkit.core.types import Floats

_WAVELENGTH_ERROR_NM = 1.0


@dataclass(frozen=True, eq=False)
class Fit:
    """The parameters that match a spectrum best, and how well they are known."""

    parameters: Floats
    misfit: float
    """The mean square of the weighted residuals, the prior's term included."""
    free: Indices
    curvature: Floats

    @cached_property
    def covariance(self) -> Floats:
        """Of all parameters. Meaningful where the weights are inverse standard errors."""
        covariance = np.zeros((PARAMETER_COUNT, PARAMETER_COUNT))
        covariance[self.free[:, None], self.free] = np.linalg.inv(self.curvature)
        return covariance

    def sd(self, parameter: int) -> float:
        return float(self.covariance[parameter, parameter] ** 0.5)


class Errors(NamedTuple):
    """Standard deviations of the ways in which a real spectrum departs from the model."""

    gain: float
    """Of all bands together: the panel, the geometry, shade."""
    offset: float
    """Of all bands together: gloss, haze, stray light."""
    absolute: float
    relative: float
    reach_nm: float
    """How far along the spectrum the absolute and relative errors stay alike."""

    def whitening(self, grid: Grid, values: Floats, noise: float) -> Floats:
        """The matrix that turns residuals into independent standard errors."""
        smooth = self.absolute + self.relative * np.abs(values)
        shift = _WAVELENGTH_ERROR_NM * (_slopes(grid) @ values)
        covariance = np.outer(smooth, smooth) * _likeness(grid, self.reach_nm) + self.offset**2
        covariance += self.gain**2 * np.outer(values, values) + np.outer(shift, shift)
        covariance += np.diag((0.002 + 0.003 * values) ** 2 + noise**2 / grid.sample_counts)
        return np.linalg.inv(np.linalg.cholesky(covariance))


@lru_cache(maxsize=64)
def _likeness(grid: Grid, reach_nm: float) -> Floats:
    return np.exp(-np.abs(grid.centres_nm[:, None] - grid.centres_nm) / reach_nm)


@lru_cache(maxsize=64)
def _slopes(grid: Grid) -> Floats:
    """The matrix that gives a spectrum's slope per nm at each band."""
    return np.asarray(np.gradient(np.eye(grid.centres_nm.size), grid.centres_nm, axis=0))


def fit_with_errors(
    subject: Subject, observed: Observed, errors: Errors, noise: float, start: Floats | None = None
) -> Fit:
    """The most probable parameters, given how real spectra depart from the model.

    Neighbouring bands share their errors, so 2000 bands do not pretend to know more than 60.
    """
    sides, size = observed.sides, observed.values.size
    weights = np.zeros((size * len(sides), size * len(sides)))
    for number, side in enumerate(sides):
        block = slice(number * size, (number + 1) * size)
        weights[block, block] = errors.whitening(observed.grid, side, noise)
    best = fit(subject, observed, weights, belief_strength=1.0, start=start)
    fitted = simulate_bands(subject, observed.grid, best.parameters[None])[0, :size]
    return replace(best, misfit=max(best.misfit, _shape_misfit(observed, fitted, errors, noise)))


def _shape_misfit(observed: Observed, fitted: Floats, errors: Errors, noise: float) -> float:
    """The misfit that is left after the best gain and offset.

    The fit's own misfit can hide it, because a loose gain can cancel any spectrum.
    """
    seen, modelled = observed.values - observed.values.mean(), fitted - fitted.mean()
    gain = max(seen @ modelled, 0) / (modelled @ modelled + 1e-12)
    expected = errors.absolute + errors.relative * np.abs(observed.values).mean()
    variances = expected**2 + noise**2 / observed.grid.sample_counts
    return float(np.mean((seen - gain * modelled) ** 2 / variances))


def fit(
    subject: Subject,
    observed: Observed,
    weights: Floats,
    belief_strength: float = 0.0,
    start: Floats | None = None,
) -> Fit:
    """Minimise the weighted residuals; `weights` has one value, or one column, for each band.

    With no strength, the beliefs give only the bounds, and the start unless a close one is given.
    """
    grid, values = observed.grid, observed.all_values
    target = weights * values if weights.ndim == 1 else weights @ values
    if grid.averaging.size:
        by_band = np.diag(weights) if weights.ndim == 1 else weights
        weights = (by_band.reshape(-1, grid.centres_nm.size) @ grid.averaging).reshape(
            target.size, -1
        )
    weights = np.atleast_2d(weights)
    prior, free = _prior(subject.beliefs, belief_strength)
    parameters = (prior[MEAN] if start is None else start).copy()
    curvature = np.zeros((free.size, free.size))
    setup, damping = subject.setup(grid), CAUTIOUS if start is None else UNDAMPED
    cost = least_squares(setup, weights, target, prior, free, parameters, curvature, damping)
    return Fit(parameters, cost / target.size, free, curvature)


@lru_cache(maxsize=64)
def _prior(beliefs: tuple[Belief, ...], strength: float) -> tuple[Floats, Indices]:
    columns = [(mean, strength / sd**2 if sd else 0, low, high) for mean, sd, low, high in beliefs]
    free = [number for number, belief in enumerate(beliefs) if belief.sd]
    return np.array(columns, float).T.copy(), np.array(free, np.int64)


def simulate_bands(subject: Subject, grid: Grid, parameters: Floats) -> Floats:
    """The bands for each row of parameters: reflectances, then any transmittances."""
    out = np.empty((len(parameters), subject.sides * grid.nodes_nm.size))
    simulate_many(subject.setup(grid), parameters, out)
    return grid.average(out.reshape(-1, grid.nodes_nm.size)).reshape(len(parameters), -1)
