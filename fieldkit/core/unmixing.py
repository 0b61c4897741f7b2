"""Linear unmixing: each spectrum as a non-negative mix of endmembers (Heinz and Chang 2001)."""

from typing import Literal

import numpy as np

from fieldkit.core.models.jit import helper, kernel
from fieldkit.core.models.linear_system import gauss_jordan
from fieldkit.core.types import Floats

Total = Literal["one", "at-most-one"]

LEAST_CROP = 0.2
"""The share of a pixel below which its crop spectrum is mostly noise."""
_TOLERANCE = 1e-11
_LEAST_PIVOT = 1e-15  # Endmembers that are alike make the system singular.


def unmix(spectra: Floats, endmembers: Floats, total: Total = "one") -> tuple[Floats, Floats]:
    """Abundances (endmembers by pixels) and each pixel's RMS residual, from bands by pixels.

    `endmembers` has a spectrum in each row. A pixel with a gap gets NaN.
    """
    count, scale = len(endmembers), float(np.square(endmembers).sum(axis=1).max()) or 1.0
    if total == "at-most-one":  # The rest is shade, which is an endmember that reflects nothing.
        endmembers = np.vstack([endmembers, np.zeros(endmembers.shape[1])])
    spectra = np.asarray(spectra, float)
    shares, squares = np.empty((spectra.shape[1], len(endmembers))), np.empty(spectra.shape[1])
    gram, products = endmembers @ endmembers.T / scale, spectra.T @ endmembers.T / scale
    lengths = np.einsum("bp,bp->p", spectra, spectra) / scale
    _nearest_mixes(gram, products, lengths, shares, squares)
    return shares.T[:count], np.sqrt(np.maximum(squares, 0) * scale / len(spectra))


def pure_spectra(abundances: Floats, endmembers: Floats) -> Floats:
    """The crop's own spectrum in each pixel, Khurshid's Σ f e / Σ f, as bands by pixels.

    Give it the crop's endmembers alone.
    """
    share = abundances.sum(axis=0)
    return endmembers.T @ abundances / np.where(share >= LEAST_CROP, share, np.nan)


@kernel
def _nearest_mixes(
    gram: Floats, products: Floats, lengths: Floats, shares: Floats, squares: Floats
) -> None:
    """Fill each pixel's shares f, which sum to 1, and its squared residual.

    With Σ f = 1 the residual is Σ f (e - x). Minimising its square plus (Σ f - 1)² over f ≥ 0 gives
    the exact answer times 1 / (1 + the squared residual), with no weight to choose.
    """
    count = gram.shape[0]
    normal, system = np.empty((count, count)), np.empty((count, count + 1))
    free = np.empty(count, np.int64)
    for pixel in range(lengths.size):
        f, product = shares[pixel], products[pixel]
        if not np.isfinite(lengths[pixel]):
            f[:] = np.nan
            squares[pixel] = np.nan
            continue
        for a in range(count):
            for b in range(count):
                normal[a, b] = gram[a, b] - product[a] - product[b] + lengths[pixel] + 1
        total = _non_negative(normal, system, free, f)
        for a in range(count):
            f[a] /= total
        squares[pixel] = 1 / total - 1


@helper
def _non_negative(normal: Floats, system: Floats, free: np.ndarray, f: Floats) -> float:
    """Lawson and Hanson's active set, for a right-hand side of ones. Returns Σ f."""
    f[:] = 0
    size = 0
    for _ in range(3 * f.size):
        best, steepest = -1, _TOLERANCE
        for a in range(f.size):
            slope = 1.0
            for b in range(size):
                slope -= normal[a, free[b]] * f[free[b]]
            if f[a] == 0 and slope > steepest:
                best, steepest = a, slope
        if best < 0:
            break
        free[size] = best
        size, before = size + 1, -1
        while size != before:
            size, before = _advance(normal, system, free, size, f), size
    return float(f.sum())


@helper
def _advance(normal: Floats, system: Floats, free: np.ndarray, size: int, f: Floats) -> int:
    """Moves towards the free shares' optimum until one reaches zero. Returns how many stay free."""
    _solve(normal, system, free, size)
    step, blocking = 1.0, -1
    for a in range(size):
        now, wanted = f[free[a]], system[a, size]
        reach = now / (now - wanted + 1e-300)
        if wanted <= 0 and reach <= step:
            step, blocking = reach, a
    kept = 0
    for a in range(size):
        f[free[a]] += step * (system[a, size] - f[free[a]])
        if a == blocking or f[free[a]] <= 0:
            f[free[a]] = 0
        else:
            free[kept] = free[a]
            kept += 1
    return kept


@helper
def _solve(normal: Floats, system: Floats, free: np.ndarray, size: int) -> None:
    """Put the optimum of the free shares in column `size` of `system`."""
    for a in range(size):
        for b in range(size):
            system[a, b] = normal[free[a], free[b]]
        system[a, size] = 1
    gauss_jordan(system, size, _LEAST_PIVOT)
