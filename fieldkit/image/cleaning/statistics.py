"""The means, covariance and noise of a cube, against which its faults stand out."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.types import Floats

Cube = NDArray[np.floating[Any]]


def mean_of(values: Cube, axis: int | tuple[int, ...]) -> Floats:
    """The mean of what is not NaN, and 0 where nothing is."""
    known = np.isfinite(values)
    total = values.sum(axis=axis, where=known, dtype=float)
    return np.asarray(total / np.maximum(known.sum(axis=axis), 1))


def spectra_of(cube: Cube, most: int = 20_000) -> Floats:
    """Bands by pixels: some of those without gaps, from all over."""
    pixels = cube.reshape(len(cube), -1)
    whole = np.flatnonzero(np.isfinite(pixels.sum(axis=0)))
    if whole.size > most:
        whole = np.sort(np.random.default_rng(0).choice(whole, most, replace=False))
    return pixels[:, whole].astype(float)


def along_track(cube: Cube) -> Floats:
    """The bands' covariance within columns, which holds no fault that a column has throughout."""
    departures = spectra_of(cube - mean_of(cube, 1)[:, None].astype(cube.dtype))
    floor = 1e-10 * float(mean_of(cube**2, (0, 1, 2))) + 1e-20
    return np.asarray(
        departures @ departures.T / max(departures.shape[1], 1) + floor * np.eye(len(cube))
    )


def noise_sd(covariance: Floats) -> Floats:
    """Each band's noise: the part that the others cannot predict (Roger and Arnold 1996)."""
    variance = np.diag(covariance)
    floor = 1e-7 * variance + 1e-9 * variance.mean() + 1e-30
    return np.asarray(np.diag(np.linalg.inv(covariance + np.diag(floor))) ** -0.5)


def components(covariance: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Variances and directions in units of the noise, the largest first."""
    variances, directions = np.linalg.eigh(covariance / np.outer(noise, noise))
    return np.maximum(variances[::-1], 1e-9), directions[:, ::-1]


def parabola(count: int) -> Floats:
    """The three terms of a quadratic in each of `count` even steps, which run from -1 to 1."""
    return np.vander(np.linspace(-1, 1, count), 3)
