"""Keystone: the bands of one column see ground that is shifted across the track.

Matching each band to a reference band takes the scene for keystone, since a shore lies elsewhere
in the infrared than in the blue. So this looks for the shifts that make the edges' spectra the
simplest: those that leave their covariance with the least determinant.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fieldkit.core.types import Floats
from fieldkit.image.cleaning.statistics import Cube, mean_of, noise_sd, parabola

_BLUR_PX, _MARGIN = 1.0, 5
_MOST_BANDS, _MOST_PIXELS = 64, 25_000
_PARTS = 12


def find_keystone(cube: Cube, spectrometer: np.ndarray) -> tuple[Floats, float] | None:
    """Bands by columns: how far right of the average band each detector shows the ground, in
    pixels. With it, the standard error of the largest shift. None with too few pixels.

    The shifts are straight lines in column, and in the bands of each `spectrometer`.
    """
    by_band, by_column = _band_terms(spectrometer), parabola(cube.shape[2])[:, 1:]
    cube = cube[:, :: cube[0].size // _MOST_PIXELS + 1]
    groups = np.array_split(np.arange(len(cube)), min(_MOST_BANDS, len(cube)))
    binned = np.array([cube[group].mean(axis=0, dtype=float) for group in groups])
    binned -= mean_of(binned, (1, 2))[:, None, None]
    by_group = np.array([by_band[group].mean(axis=0) for group in groups])
    # Fine detail tells the most. Its derivatives give it at any shift, as a Taylor series.
    series = [gaussian_filter1d(binned, _BLUR_PX, order=n, radius=_MARGIN) for n in (2, 3, 4, 5)]
    is_used = np.isfinite(series[0].sum(axis=0))
    is_used[:, :_MARGIN] = is_used[:, -_MARGIN:] = False
    if is_used.sum() < 8 * len(groups) or is_used.any(axis=0).sum() < _PARTS:
        return None
    fit, columns = np.zeros((by_band.shape[1], 2)), is_used.nonzero()[1]
    series = [each[:, is_used] for each in series]
    for _ in range(20):
        k = by_group @ fit @ by_column[columns].T
        left, slopes = (series[n] + k * (series[n + 1] + k / 2 * series[n + 2]) for n in (0, 1))
        parts = _step(left, slopes, by_group, by_column, columns)
        fit = (fit + parts.sum(axis=0)).clip(-1, 1)
        if np.abs(parts.sum(axis=0)).max() < 3e-4:
            break
    error = np.square(by_band @ (parts - parts.mean(axis=0)) @ by_column.T).sum(axis=0)
    return by_band @ fit @ by_column.T, float(np.sqrt(error.max()))


def _band_terms(spectrometer: np.ndarray) -> Floats:
    terms = []
    for each in np.unique(spectrometer):
        terms.append(np.zeros((spectrometer.size, 2)))
        terms[-1][spectrometer == each] = parabola(int((spectrometer == each).sum()))[:, 1:]
    found = np.hstack(terms)[:, :-1]
    return np.asarray(found - found.mean(axis=0))


def _step(
    left: Floats, slopes: Floats, by_band: Floats, by_column: Floats, columns: np.ndarray
) -> Floats:
    """One step of generalised least squares, split into what each part of the swath adds."""
    trust, across = np.ones(left.shape[1]), by_column[columns]
    for _ in range(2):
        covariance = (left * trust) @ left.T / trust.sum()
        weigh = np.linalg.inv(covariance + np.diag(0.1 * noise_sd(covariance) ** 2))
        weighed = weigh @ left
        trust = 1 / (1 + 4 * (weighed * left).mean(axis=0))
    pulls = by_band.T @ (weighed * slopes)
    normal = np.empty((by_band.shape[1], 2) * 2)
    for a, b in np.ndindex(2, 2):
        moments = (slopes * (trust * across[:, a] * across[:, b])) @ slopes.T
        normal[:, a, :, b] = by_band.T @ (weigh * moments) @ by_band
    parts = np.array_split(columns.argsort(), _PARTS)
    sums = np.array([((pulls * trust)[:, x] @ across[x]).ravel() for x in parts])
    changes = -sums @ np.linalg.pinv(normal.reshape(sums.shape[1], -1))
    return np.asarray(changes.reshape(_PARTS, -1, 2))


def without_keystone(cube: Cube, shifts: Floats) -> Cube:
    """Shifts each band back by cubic convolution. Beside a gap, a pixel stays as it was."""
    width, moved = cube.shape[2], np.zeros_like(cube)
    place = np.arange(width) + shifts
    t = place % 1
    kernel = (
        -t * (1 - t) ** 2 / 2,
        1 + t * t * (1.5 * t - 2.5),
        t * (0.5 + t * (2 - 1.5 * t)),
        -t * t * (1 - t) / 2,
    )
    for step, weight in enumerate(kernel, -1):
        columns = (np.floor(place).astype(int) + step).clip(0, width - 1)
        moved += np.take_along_axis(cube, columns[:, None], 2) * weight[:, None].astype(cube.dtype)
    return np.where(np.isnan(moved), cube, moved)
