"""Spectra of known plants from xleaf, so that no test inverts the code that made its input."""

import numpy as np

from fieldkit.core.retrieval.estimate import estimate
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.types import Conditions, Spectrum
from tests.core.xleaf_or_skip import xleaf

NM = np.arange(400.0, 2501.0)


def leaf(chl=45, structure=1.6):
    """Reflectance and transmittance."""
    sides = xleaf.simulate_leaf(chl, chl / 5, 0.5, 0.012, 0.005, structure, transmittance=True)
    return Spectrum(NM, sides[0]), Spectrum(NM, sides[1])


def on_white(chl=45, returned=0.0):
    """`returned` is the share of reflected light that the clip sends back to leaf and panel."""
    rho, tau = (side.values for side in leaf(chl))
    backed = rho + tau**2 * 0.99 / (1 - rho * 0.99)
    return Spectrum(NM, backed / (1 - returned * backed) * (1 - returned))


def canopy(chl=45, lai=2.5, angle=55, sun=35, dryness=0.4):
    values = xleaf.simulate_canopy(
        chl, chl / 5, 0.5, 0.015, 0.005, 1.5, lai, angle, dryness, sun, hot_spot=0.05
    )
    return Spectrum(NM, values)


def sampled(spectrum, wavelength_nm):
    return Spectrum(np.array(wavelength_nm, float), np.interp(wavelength_nm, NM, spectrum.values))


def retrieve(spectrum, scale, known=None, calibration=None, **options):
    return estimate(spectrum, scale, Retrieval(**options), Conditions(**known or {}), calibration)
