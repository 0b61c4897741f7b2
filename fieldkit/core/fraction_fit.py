"""Gitelson's soil and vegetation lines, fitted to readings whose green cover is known.

He drew them through bare soil and closed canopy, which a trial seldom has on one day. Here both
lines span the readings, and their four ends move until the method gives the known covers.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit.core.fraction import FractionLines, Point, Segment, vegetation_fraction
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError

_FEWEST_PAIRS = 8
_LEAST_SPREAD_PCT = 20
_FOLDS = 5
_MOST_PAIRS_FITTED = 500


@dataclass(frozen=True)
class FittedLines:
    """Lines fitted to known covers, and their error."""

    lines: FractionLines
    rmse_pct: float
    """Of pairs that were left out of the fit, a fifth at a time."""
    spread_pct: float
    """The error of guessing the mean cover."""


def fit_to_cover(
    points: Sequence[Point], covers_pct: Sequence[float], groups: Sequence[str], space: str
) -> FittedLines:
    """Fit and cross-validate the lines. Pairs of one group, such as a plot, stay together."""
    xy, covers = np.array(points, dtype=float), np.array(covers_pct, dtype=float)
    names, numbers = np.unique(groups, return_inverse=True)
    if names.size < _FEWEST_PAIRS:
        raise FieldkitError(
            f"The lines need {_FEWEST_PAIRS} plots with both a cover and a spectrum, "
            f"and there are {names.size}."
        )
    if np.ptp(covers) < _LEAST_SPREAD_PCT:
        raise FieldkitError(
            f"The covers run only from {covers.min():.0f} to {covers.max():.0f} %. "
            f"The lines need a range of {_LEAST_SPREAD_PCT} points."
        )
    errors = np.empty_like(covers)
    for fold in range(_FOLDS):
        out = numbers % _FOLDS == fold
        errors[out] = _covers(xy[out], _fitted(xy[~out], covers[~out], space)) - covers[out]
    rmse_pct = float(np.sqrt(np.mean(errors**2)))
    return FittedLines(_fitted(xy, covers, space), rmse_pct, float(covers.std()))


def segment_from(name: str, given: object) -> Segment:
    """The line of a setting that gives its two ends."""
    try:
        (x0, y0), (x1, y1) = ends = np.array(given, dtype=float).reshape(2, 2).tolist()
        if np.abs(ends).max() < 1000 and x0 < x1:
            return (x0, y0), (x1, y1)
    except (TypeError, ValueError):
        pass
    raise FieldkitError(
        f"{name} must be a line's two ends in percent, the darker first, such as [[5, 8], [27, 40]]"
    )


def _fitted(xy: Floats, covers: Floats, space: str) -> FractionLines:
    first, last = float(xy[:, 0].min()) * 0.8, float(xy[:, 0].max()) * 1.2
    chosen = np.argsort(covers)[:: len(covers) // _MOST_PAIRS_FITTED + 1]
    xy, covers = xy[chosen], covers[chosen]

    def lines(heights: Floats) -> FractionLines:
        a, b, c, d = heights.tolist()
        return FractionLines(space, ((first, a), (last, b)), ((first, c), (last, d)))

    def errors(heights: Floats) -> Floats:
        return _covers(xy, lines(heights)) - covers

    # It starts from parallel lines, which a regression of cover on the two bands gives.
    constant, per_x, per_y = np.linalg.lstsq(np.column_stack([np.ones(len(xy)), xy]), covers)[0]
    if not (per_y < 0 and first < last):
        raise FieldkitError(
            "Red does not fall as cover rises, so these pairs give no lines. "
            "Check that the photographs and spectra are of the same plots."
        )
    heights = np.array(
        [(at - constant - per_x * x) / per_y for at in (0, 100) for x in (first, last)]
    )
    damping, now = 1e-2, errors(heights)
    for _ in range(12):
        slopes = np.column_stack(
            [(errors(heights + step) - now) / 0.01 for step in np.eye(4) * 0.01]
        )
        normal = slopes.T @ slopes
        brake = damping * (np.trace(normal) + 1) * np.eye(4)
        trial = heights - np.linalg.solve(normal + brake, slopes.T @ now)
        then = errors(trial)
        if (trial[:2] > trial[2:]).all() and then @ then < now @ now:
            heights, now, damping = trial, then, damping / 5
        else:
            damping *= 10
    return lines(heights)


def _covers(xy: Floats, lines: FractionLines) -> Floats:
    """Where the lines have crossed there is no answer, which counts as a guess of half."""
    found = [vegetation_fraction((x, y), lines).percent for x, y in xy.tolist()]
    return np.where(np.isnan(found), 50.0, found)
