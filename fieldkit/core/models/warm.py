"""Compile ahead of time, so that the first reading of the day does not wait."""

import numpy as np

from fieldkit.core.indices import compute_indices
from fieldkit.core.models import forward
from fieldkit.core.models.canopy import (
    Canopy,
    canopy_reflectance,
    infinite_reflectance,
    markov_reflectance,
)
from fieldkit.core.models.leaf import Leaf, leaf_optics
from fieldkit.core.models.least_squares import CAUTIOUS, least_squares
from fieldkit.core.models.mcrm import MarkovStand, geometry
from fieldkit.core.models.prospect import band_constants
from fieldkit.core.types import Spectrum


def compile_kernels() -> None:
    """Load or compile each kernel that a reading's results can need, by running it once."""
    wavelength_nm = np.array([700.0])
    rho, tau = leaf_optics(Leaf(), wavelength_nm)
    compute_indices(Spectrum(wavelength_nm, rho))
    canopy_reflectance(rho, tau, 0.2, Canopy(), 30.0)
    markov_reflectance(rho, tau, 0.2, 3.0, geometry(MarkovStand(), 30.0))
    infinite_reflectance(rho, tau, 1)
    nothing = np.empty((0, 0))
    setup = forward.Setup(
        forward.LEAF, band_constants(wavelength_nm), nothing, nothing, np.empty(0)
    )
    parameters = np.zeros((1, forward.PARAMETER_COUNT))
    parameters[0, forward.STRUCTURE] = 1
    forward.simulate_many(setup, parameters, np.empty((1, 1)))
    prior, free = np.zeros((4, forward.PARAMETER_COUNT)), np.empty(0, np.int64)
    least_squares(setup, np.ones((1, 1)), rho, prior, free, parameters[0], nothing, CAUTIOUS)
