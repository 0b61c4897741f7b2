"""Fully constrained unmixing against pysptools, on Jasper Ridge or else on made-up mixtures."""

import os
import warnings
from pathlib import Path

import numpy as np
import rasterio

from benchmarks.timing import cpu_ratio
from fieldkit.core.unmixing import unmix

_PEER_TAKES_EVERY = 20


def _pixels_and_endmembers() -> tuple[np.ndarray, np.ndarray]:
    if reference := os.environ.get("FIELDKIT_REFERENCE_DATA"):
        folder = Path(reference, "images/jasper")
        with warnings.catch_warnings(action="ignore"), rasterio.open(folder / "cube.tif") as cube:
            pixels = cube.read().reshape(cube.count, -1) / 5000
        table = np.loadtxt(folder / "endmembers.csv", delimiter=",", skiprows=1)
        return pixels, table[:, 1:].T.copy()
    random = np.random.default_rng(0)
    endmembers = random.random((4, 198))
    mixed = endmembers.T @ random.dirichlet([0.5] * 4, 10_000).T
    return mixed + random.normal(0, 0.02, mixed.shape), endmembers


def ratios() -> dict[str, float]:
    """pysptools solves each pixel alone, so it is timed on a share of them."""
    from pysptools.abundance_maps.amaps import FCLS

    pixels, endmembers = _pixels_and_endmembers()
    some = pixels[:, ::_PEER_TAKES_EVERY]
    assert np.abs(FCLS(some.T, endmembers).T - unmix(some, endmembers)[0]).max() < 0.01
    share = cpu_ratio(lambda: FCLS(some.T, endmembers), lambda: unmix(pixels, endmembers))
    return {"unmix_vs_pysptools": share * _PEER_TAKES_EVERY}
