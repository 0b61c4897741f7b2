"""The two steps that treat all columns alike: taking out noise, and polishing."""

from typing import NamedTuple

import numpy as np

from fieldkit.core.types import Floats
from fieldkit.image.cleaning.statistics import Cube, components, noise_sd, spectra_of
from fieldkit.image.cleaning.stripes import Stripes

POLISHED_NM = (760, 1326)
_SMOOTHEST = 10


class NoiseFilter(NamedTuple):
    """Minimum noise fraction (Green et al. 1988). Each component keeps its share of signal.

    It stands in for Khurshid's averaging, which needs detector constants that he does not give.
    """

    mean: Floats
    matrix: Floats
    signal_to_noise: float
    """Of the median band."""

    def applied_to(self, cube: Cube) -> Cube:
        mean = self.mean[:, None, None].astype(cube.dtype)
        smoothed = np.tensordot(self.matrix.astype(cube.dtype), cube - mean, 1) + mean
        return np.where(np.isnan(smoothed), cube, smoothed)


def noise_filter(cube: Cube) -> NoiseFilter:
    spectra = spectra_of(cube)
    covariance, mean, crowding = np.cov(spectra), spectra.mean(axis=1), len(cube) / spectra.shape[1]
    noise = noise_sd(covariance) / np.sqrt(1 - crowding)
    variances, directions = components(covariance, noise)
    # Pure noise reaches this variance by chance (Marchenko and Pastur).
    kept = np.where(variances > (1 + np.sqrt(crowding)) ** 2, 1 - 1 / variances, 0)
    matrix = noise[:, None] * (directions * kept) @ directions.T / noise
    return NoiseFilter(mean, matrix, float(np.median(np.abs(mean) / noise)))


def polish(cube: Cube, wavelength_nm: Floats) -> Stripes | None:
    """Each band's line from the best quadratic to the reflectance of ten smooth pixels.

    They are the smoothest of each tenth, from dark to bright. None with too few bands.
    """
    bands = (wavelength_nm >= POLISHED_NM[0]) & (wavelength_nm <= POLISHED_NM[1])
    if bands.sum() < 8:
        return None
    seen, terms = spectra_of(cube[bands]), np.vander(wavelength_nm[bands] / 1000, 3)
    fitted = terms @ np.linalg.lstsq(terms, seen)[0]
    misfit = np.square(seen - fitted).sum(axis=0) / (np.square(fitted).sum(axis=0) + 1e-30)
    tenths = np.array_split(seen.mean(axis=0).argsort(), _SMOOTHEST)
    chosen = [tenth[misfit[tenth].argmin()] for tenth in tenths]
    seen, fitted = seen[:, chosen], fitted[:, chosen]
    gain, offset = np.zeros((2, len(cube), 1))
    apart = fitted - fitted.mean(axis=1, keepdims=True)
    slope = ((seen - fitted) * apart).sum(axis=1) / (np.square(apart).sum(axis=1) + 1e-30)
    gain[bands, 0] = slope.clip(-0.5, 1)
    offset[bands, 0] = (seen - (1 + gain[bands]) * fitted).mean(axis=1)
    return Stripes(gain, offset)
