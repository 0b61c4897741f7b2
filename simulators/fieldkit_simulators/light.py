"""Sunlight under a clear sky, and a leaf clip's lamp, in W/m²/nm.

A black-body sun behind Rayleigh and aerosol scattering and Gaussian gas bands: the right shape and
size to exercise a logger, not a model to measure with.
"""

import math

import numpy as np

from fieldkit.core.types import Floats

WAVELENGTH_NM = np.arange(350.0, 2501.0)

_GAS_BANDS = (  # centre and width in nm, optical depth
    (600, 60, 0.04),  # ozone
    (688, 2.5, 0.12),  # oxygen
    (762, 2.5, 0.7),
    (722, 7, 0.12),  # water
    (820, 8, 0.15),
    (942, 17, 0.8),
    (1132, 19, 1.0),
    (1385, 27, 7.0),
    (1875, 38, 8.0),
    (2600, 75, 8.0),
    (2010, 9, 0.4),  # carbon dioxide
    (2060, 10, 0.2),
)


def _black_body(kelvin: float, peak: float) -> Floats:
    shape = WAVELENGTH_NM**-5 / np.expm1(1.4388e7 / (WAVELENGTH_NM * kelvin))
    return np.asarray(peak * shape / shape.max())


LAMP = _black_body(3400, 0.9)
_ABOVE_THE_AIR = _black_body(5778, 1.85)
_SCATTERING = 0.0088 * (WAVELENGTH_NM / 1000) ** -4.05 + 0.05 * (WAVELENGTH_NM / 1000) ** -1.3
_ABSORPTION = sum(
    depth * np.exp(-0.5 * ((WAVELENGTH_NM - centre) / width) ** 2)
    for centre, width, depth in _GAS_BANDS
)
# Only part of the scattered light is lost: the rest arrives as skylight.
_OPTICAL_DEPTH = 0.4 * _SCATTERING + _ABSORPTION


def sunlight(zenith_deg: float) -> Floats:
    """The irradiance on level ground, which is zero at night."""
    cosine = max(math.cos(math.radians(zenith_deg)), 0.0)
    air_mass = 1 / max(cosine, 0.03)
    return np.asarray(_ABOVE_THE_AIR * cosine * np.exp(-air_mass * _OPTICAL_DEPTH))
