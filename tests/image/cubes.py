"""Hyperspectral cubes for tests: real ones, and small made ones."""

import warnings

import numpy as np
import rasterio
from scipy.ndimage import gaussian_filter

from fieldkit.core.models.constants import soil_reflectance
from fieldkit.core.models.leaf import Leaf, leaf_optics
from tests.image.rasters import write_image


def read(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path) as dataset:
            return dataset.read().astype("float32")


def rms(values):
    return float(np.sqrt(np.nanmean(np.square(values, dtype=float))))


def write_cube(path, cube, wavelength_nm):
    return write_image(path, cube.astype("float32"), [f"{nm:.3f} nm" for nm in wavelength_nm])


def materials(wavelength_nm):
    """Two leaves and a soil."""
    leaves = [leaf_optics(Leaf(1.5, chl), np.array(wavelength_nm, float))[0] for chl in (55, 15)]
    return np.array([*leaves, soil_reflectance(wavelength_nm)])


def patches(lines, columns, seed=0):
    """The share of each of the three materials."""
    shares = np.random.default_rng(seed).normal(size=(3, lines, columns))
    shares = np.exp(6 * gaussian_filter(shares, (0, 1.5, 1.5)))
    return shares / shares.sum(axis=0)


def scene(wavelength_nm, lines=40, columns=40, noise=0.001):
    cube = np.tensordot(materials(wavelength_nm).T, patches(lines, columns), 1)
    return cube + np.random.default_rng(1).normal(0, noise, cube.shape)
