"""Inversion as in Zarco-Tejada et al. 2001: by iteration or look-up table, under three merits."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from fieldkit.core.models.forward import BROWN, CHL, DRY_MATTER, LAI, WATER
from fieldkit.core.retrieval.bands import Grid, Observed
from fieldkit.core.retrieval.fitting import Fit, fit, simulate_bands
from fieldkit.core.retrieval.problem import Finding, NoEstimate, Problem
from fieldkit.core.retrieval.subject import Belief, Subject
from fieldkit.core.types import Floats

# The beliefs count as if residuals had this sd: enough to settle what few bands leave open.
_RESIDUAL_SD = {"all_bands": 0.005, "weighted": 0.03, "index": 0.0}
_DARKEST_WEIGHTED = 0.01
_TABLE_RUNS, _TABLE_BEST = 10_000, 100
_TABLE_REACH_SDS = 2.5
_TABLE_SUN_STEP_DEG = 5


def by_iteration(problem: Problem, merit: str, assumed_lai: float | None) -> Finding:
    """Bounded least squares on every sample."""
    subject = _narrowed(problem, merit, assumed_lai)
    best = iterate(replace(problem, subject=subject), merit, _RESIDUAL_SD[merit] ** 2)
    return _finding(subject, best.parameters)


def iterate(problem: Problem, merit: str, belief_strength: float) -> Fit:
    """Fit a few dozen bins first, which leaves two or three steps to take on every sample."""
    bins = problem.observe()
    weights = _weights(bins, merit)
    if merit == "index":
        return fit(problem.subject, bins, weights)
    weights *= np.tile(np.sqrt(bins.grid.sample_counts), problem.subject.sides)
    rough = fit(problem.subject, bins, weights, belief_strength).parameters
    samples = problem.observe(binned=False)
    return fit(problem.subject, samples, _weights(samples, merit), belief_strength, rough)


def by_table(problem: Problem, merit: str, assumed_lai: float | None) -> Finding:
    """The median of the best runs in a table of random ones."""
    subject, bins = _narrowed(problem, merit, assumed_lai), problem.observe()
    sun = round(subject.sun_zenith_deg / _TABLE_SUN_STEP_DEG) * _TABLE_SUN_STEP_DEG
    parameters, table = _table(replace(subject, sun_zenith_deg=float(sun)), bins.grid)
    weights, misses = _weights(bins, merit), table - bins.all_values
    misses = misses * weights if weights.ndim == 1 else misses @ weights.T
    best = np.argpartition(np.einsum("ij,ij->i", misses, misses), _TABLE_BEST)[:_TABLE_BEST]
    return _finding(subject, np.median(parameters[best], axis=0))


@lru_cache(maxsize=4)
def _table(subject: Subject, grid: Grid) -> tuple[Floats, Floats]:
    mean, sd, low, high = np.array(subject.beliefs, float).T
    reach = _TABLE_REACH_SDS * sd
    lowest, highest = np.maximum(mean - reach, low), np.minimum(mean + reach, high)
    # Half the runs on each side of the mean, or most leaves in the table would be red ones.
    draws = np.random.default_rng(0).uniform(-1, 1, (_TABLE_RUNS, mean.size))
    parameters = mean + draws * np.where(draws < 0, mean - lowest, highest - mean)
    return parameters, simulate_bands(subject, grid, parameters)


def _narrowed(problem: Problem, merit: str, assumed_lai: float | None) -> Subject:
    """Hold what is measured, and what this merit on these bands cannot tell."""
    subject = problem.subject.holding([BROWN])
    if merit == "index":
        subject = subject.freeing_only(CHL)
    elif not problem.observe().within(1400, 2400).size:
        subject = subject.holding([WATER, DRY_MATTER])
    lai = assumed_lai if merit == "index" else problem.measured_lai
    return subject.believing({LAI: Belief(lai)}) if lai else subject


def _weights(observed: Observed, merit: str) -> Floats:
    values = observed.all_values
    if merit == "all_bands":
        return np.ones(values.size)
    if merit == "weighted":
        return 1 / np.maximum(values, _DARKEST_WEIGHTED)
    above, below = observed.interpolation(750), observed.interpolation(710)
    if above is None or below is None or below @ observed.values <= 0:
        raise NoEstimate("the index merit needs reflectance at 710 and 750 nm")
    # Zero where the model's R750/R710 equals the measured one.
    row = above - below * (above @ observed.values) / (below @ observed.values)
    return np.pad(row, (0, values.size - row.size))[None, :]


def _finding(subject: Subject, parameters: Floats) -> Finding:
    lai_is_fitted = subject.has_lai and subject.beliefs[LAI].sd > 0
    limited = any(
        not subject.beliefs[number].low < parameters[number] < subject.beliefs[number].high
        for number in ((CHL, LAI) if lai_is_fitted else (CHL,))
    )
    lai = float(parameters[LAI]) if lai_is_fitted else None
    return Finding(float(parameters[CHL]), lai, ("at_limit",) if limited else ())
