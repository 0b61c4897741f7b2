"""Levenberg-Marquardt with bounds and Gaussian priors, over the models of `forward`."""

import math

import numpy as np

from fieldkit.core.models.forward import Indices, Setup, differentiate, dot, simulate
from fieldkit.core.models.jit import helper, kernel
from fieldkit.core.models.linear_system import gauss_jordan
from fieldkit.core.types import Floats

# The rows of a prior, which has a column for each parameter.
MEAN, PRECISION, LOW, HIGH = range(4)

_MAX_STEPS = 100
_TOLERANCE = 1e-6
UNDAMPED, CAUTIOUS = 1e-9, 1e-3
"""The damping to begin with, from a start that is close to the answer and from one that is not."""


@helper
def _weigh(weights: Floats, values: Floats, out: Floats) -> None:
    """Fill `out` with `weights` times `values`. A single row of weights stands for a diagonal."""
    if weights.shape[0] == out.size:
        for row in range(out.size):
            out[row] = dot(weights[row], values)
    else:
        for i in range(out.size):
            out[i] = weights[0, i] * values[i]


@helper
def _cost(
    weights: Floats, target: Floats, prior: Floats, x: Floats, model: Floats, residual: Floats
) -> float:
    """Fill `residual`, and return its sum of squares plus the prior's term."""
    _weigh(weights, model, residual)
    for i in range(target.size):
        residual[i] -= target[i]
    cost = dot(residual, residual)
    for i in range(x.size):
        cost += prior[PRECISION, i] * (x[i] - prior[MEAN, i]) * (x[i] - prior[MEAN, i])
    return cost


@helper
def _normal_equations(
    jacobian: Floats, residual: Floats, prior: Floats, free: Indices, x: Floats, normal: Floats
) -> Floats:
    """Fill `normal` and return the way downhill."""
    downhill = np.empty(free.size)
    for a in range(free.size):
        for b in range(a + 1):
            normal[a, b] = normal[b, a] = dot(jacobian[a], jacobian[b])
        p = free[a]
        normal[a, a] += prior[PRECISION, p]
        downhill[a] = -dot(jacobian[a], residual) - prior[PRECISION, p] * (x[p] - prior[MEAN, p])
    return downhill


@helper
def _step(
    normal: Floats,
    downhill: Floats,
    damping: float,
    prior: Floats,
    free: Indices,
    x: Floats,
    trial: Floats,
) -> float:
    """Fill `trial` and return the gain expected. What would cross a bound is pinned to it."""
    size = free.size
    # A pinned parameter has its fixed step in `pinned`. One that is still free has NaN.
    system, pinned = np.empty((size, size + 1)), np.empty(size)
    for a in range(size):
        p = free[a]
        blocked = x[p] <= prior[LOW, p] if downhill[a] < 0 else x[p] >= prior[HIGH, p]
        pinned[a] = 0.0 if blocked or normal[a, a] < 1e-30 else math.nan
    settled = False
    while not settled:
        for a in range(size):
            moves = math.isnan(pinned[a])
            for b in range(size):
                system[a, b] = normal[a, b] if moves else 0.0
            system[a, a] = normal[a, a] * (1 + damping) if moves else 1.0
            system[a, size] = downhill[a] if moves else pinned[a]
        gauss_jordan(system, size, -math.inf)
        settled = True
        for a in range(size):
            p = free[a]
            wanted = x[p] + system[a, size]
            trial[p] = min(max(wanted, prior[LOW, p]), prior[HIGH, p])
            if math.isnan(pinned[a]) and trial[p] != wanted and not math.isnan(wanted):
                pinned[a], settled = trial[p] - x[p], False
    gain = 0.0
    for a in range(size):
        gain += abs(system[a, size] * downhill[a])
    return gain


@helper
def _as_foreseen(
    normal: Floats, downhill: Floats, free: Indices, step: Floats, gained: float, cost: float
) -> bool:
    """Whether a small, undamped step gained what the linear model foresaw, so the fit is done."""
    expected = 0.0
    for a in range(free.size):
        expected += 2 * step[free[a]] * downhill[a]
        for b in range(free.size):
            expected -= step[free[a]] * normal[a, b] * step[free[b]]
    return (
        gained < 0.02 * cost
        and (gained - expected) * (gained - expected) < _TOLERANCE * cost * gained
    )


@kernel
def least_squares(
    setup: Setup,
    weights: Floats,
    target: Floats,
    prior: Floats,
    free: Indices,
    x: Floats,
    normal: Floats,
    damping: float,
) -> float:
    """Move the free parameters of x to minimise |weights model - target|² plus the prior's term.

    `weights` is a matrix with a row for each target, or one row that stands for a diagonal.
    Returns that minimum, and leaves its curvature in `normal`.
    """
    leaf, model = np.empty((3, setup.bands.shape[1])), np.empty(weights.shape[1])
    slopes, jacobian = np.empty((free.size, model.size)), np.empty((free.size, target.size))
    residual, trial, downhill = np.empty(target.size), np.empty(x.size), np.empty(free.size)
    for i in range(x.size):
        trial[i] = x[i]
    best, step = math.inf, np.empty(x.size)
    for _ in range(_MAX_STEPS):
        simulate(setup, trial, leaf, model)
        cost = _cost(weights, target, prior, trial, model, residual)
        if cost < best:
            gained, best = best - cost, cost
            for i in range(x.size):
                step[i], x[i] = trial[i] - x[i], trial[i]
            if gained < _TOLERANCE * cost or (
                damping <= UNDAMPED and _as_foreseen(normal, downhill, free, step, gained, cost)
            ):
                break
            damping = max(damping / 10, UNDAMPED)
            differentiate(setup, x, free, leaf, model, slopes)
            for row in range(free.size):
                _weigh(weights, slopes[row], jacobian[row])
            downhill = _normal_equations(jacobian, residual, prior, free, x, normal)
        elif best == math.inf:
            break
        else:
            damping = max(damping * 10, CAUTIOUS)
        if _step(normal, downhill, damping, prior, free, x, trial) < _TOLERANCE * best + 1e-20:
            break
    return best
