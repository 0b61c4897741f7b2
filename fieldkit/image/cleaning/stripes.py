"""Dead columns and stripes.

As in Sun and Neville's method, a stripe is what a column has and its neighbouring bands lack. Here
all bands are used, through the scene's main components, so that a road along the track is left.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_propagation, maximum_filter1d, median_filter

from fieldkit.core.types import Floats
from fieldkit.image.cleaning.statistics import (
    Cube,
    along_track,
    components,
    mean_of,
    noise_sd,
    parabola,
)

_PARTS = 6
"""A stripe shows in all parts of its column. How they differ gives its standard error."""
WIDEST = 8
"""In columns. Anything wider is taken for the scene."""


class Stripes(NamedTuple):
    """Bands by columns: a detector reads the true value times 1 + gain, plus the offset."""

    gain: Floats
    offset: Floats

    def removed_from(self, cube: Cube) -> Cube:
        gain, offset = (each[:, None].astype(cube.dtype) for each in self)
        return np.asarray((cube - offset) / (1 + gain))


def find_dead(cube: Cube) -> np.ndarray:
    """Bands by columns: detectors that are empty, stuck or only noisy, among working ones."""
    spread = np.sqrt(mean_of((cube - mean_of(cube, 1)[:, None].astype(cube.dtype)) ** 2, 1))
    around = _running_median(spread)
    is_flat = (spread <= 1e-4 * around) & (around > 0)
    # Water that is cut off at zero in a band is flat too, but so are its neighbours, nearly.
    is_flat &= maximum_filter1d(spread, 5) > 0.1 * around
    is_flat = binary_propagation(
        is_flat, [[0, 0, 0], [1, 1, 1], [0, 0, 0]], spread <= 1e-4 * around
    )
    # One that reads only its own noise is lively in the bands beside it, which a canal is not.
    liveliness = spread / (around + 1e-30)
    usual = median_filter(liveliness, (7, 1), mode="mirror").clip(max=1)
    is_only_noise = (liveliness < 0.05 * usual) & (usual > 0.3) & (around > 0)
    is_flat |= is_only_noise & (maximum_filter1d(spread, 3) > 0.3 * around)
    outside = np.asarray(np.isnan(cube).all(axis=(0, 1)))
    margin = np.logical_and.accumulate(outside) | np.logical_and.accumulate(outside[::-1])[::-1]
    return np.asarray(is_flat & ~margin)


def filled(cube: Cube, dead: np.ndarray) -> Cube:
    """Each dead detector takes the straight line between its live neighbours."""
    cube = cube.copy()
    for band in np.flatnonzero(dead.any(axis=1)):
        gaps, live = np.flatnonzero(dead[band]), np.flatnonzero(~dead[band])
        place = np.interp(gaps, live, np.arange(live.size))
        left, right = (cube[band][:, live[x(place).astype(int)]] for x in (np.floor, np.ceil))
        cube[band][:, gaps] = left + place % 1 * (right - left)
    return cube


def scene_basis(cube: Cube, most: int = 12) -> tuple[Floats, Floats]:
    """The main ways in which spectra differ (bands by components, at their sd), and the noise."""
    covariance, level = along_track(cube), mean_of(cube, (1, 2))
    noise = noise_sd(covariance)
    variances, directions = components(covariance, noise)
    main = slice(min(most, len(cube) // 6))
    basis = directions[:, main] * np.sqrt(variances[main]) * noise[:, None]
    basis, means = np.c_[basis, level, np.full(len(cube), np.abs(level).mean())], mean_of(cube, 1)
    # A road or a row of plots that runs the whole track shows only between columns. Its spectrum
    # is smooth, where stripes are jagged.
    strong = basis[:, np.r_[variances[main] > 10, True, True]]
    others, sizes, _ = np.linalg.svd(means - strong @ np.linalg.pinv(strong) @ means, False)
    is_smooth = np.square(np.diff(others[:, :4], axis=0)).sum(axis=0) < 1
    return np.c_[basis, (others * sizes)[:, :4][:, is_smooth]], noise


def band_stripes(cube: Cube, basis: Floats, noise: Floats) -> Stripes:
    """The stripes that differ from band to band, given the scene's `scene_basis`."""
    is_whole = np.isfinite(cube.sum(axis=0))
    cube = np.where(is_whole, cube, np.nan)
    means, floor = mean_of(cube, 1), noise[:, None] ** 2 / cube.shape[1]
    shift, variance = _unexplained(means, basis, floor)
    amounts = _solver(basis, variance + 4 * floor).astype(cube.dtype) @ cube.transpose(2, 0, 1)
    fitted = (basis.astype(cube.dtype) @ amounts).transpose(1, 2, 0)
    fitted -= mean_of(fitted, 1)[:, None].astype(cube.dtype)
    left, level = cube - means[:, None].astype(cube.dtype) - fitted, means - shift
    spread = mean_of(fitted**2, 1) + 1e-30
    gain = mean_of(left * fitted, 1) / spread
    left -= gain[:, None].astype(cube.dtype) * fitted
    gain_error = _squared_error(left * fitted) / spread**2 + floor / spread
    gain = _credible_part(gain, gain_error).clip(-0.8, 4)
    is_enough = is_whole.sum(axis=0) >= 2 * _PARTS
    shift = _credible_part(shift, _squared_error(left) + floor)
    return Stripes(gain * is_enough, (shift - gain * level) * is_enough)


def _unexplained(means: Floats, basis: Floats, floor: Floats) -> tuple[Floats, Floats]:
    """What of each column's mean is no mix of the components, and the variance expected of it."""
    left = means - _running_median(means)
    for _ in range(8):
        variance = floor + np.median(left**2, axis=1, keepdims=True) + left**2
        left = means - basis @ (_solver(basis, variance) @ means.T[..., None])[..., 0].T
    return left, variance


def _solver(basis: Floats, variance: Floats) -> Floats:
    """For each column, from bands to components. A doubtful detector has little weight."""
    weighted = basis.T / variance.T[:, None]
    return np.asarray(np.linalg.solve(weighted @ basis + 0.1 * np.eye(basis.shape[1]), weighted))


def _running_median(values: Floats) -> Floats:
    return np.asarray(median_filter(values, (1, 2 * WIDEST + 1), mode="mirror"))


def _squared_error(values: Cube) -> Floats:
    """The squared standard error of each column's mean."""
    parts = [mean_of(part, 1) for part in np.array_split(values, _PARTS, axis=1)]
    return np.asarray(np.var(parts, axis=0, ddof=1) / _PARTS)


def _credible_part(found: Floats, error: Floats) -> Floats:
    """Shrinks each stripe by its error, unless it stands out or its band is full of stripes.

    What changes slowly across the swath is the scene or a smile, and no stripe.
    """
    trend, terms = np.zeros_like(found), parabola(found.shape[1])
    for _ in range(4):
        reach = 4 * np.median(np.abs(found - trend), axis=1, keepdims=True)
        trend += (found - trend).clip(-reach, reach) @ np.linalg.pinv(terms).T @ terms.T
    found = found - trend
    jumps = 1.1 * np.median(np.diff(found) ** 2, axis=1, keepdims=True)
    slow = _running_median(found)
    found = found - slow * (1 - jumps / np.maximum(jumps, 1.5 * slow**2 + 1e-30))
    usual = np.maximum(jumps - np.median(error, axis=1, keepdims=True), 0)
    variance = np.maximum(usual, found**2 - 9 * error)
    return np.asarray(found * variance / (variance + error + 1e-30))
