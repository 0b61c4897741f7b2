"""PROSPECT-D and PROSAIL for many sets of parameters in one call, each with its own sun."""

import numpy as np

from fieldkit.core.models.jit import kernel
from fieldkit.core.models.leaf_angles import CLASS_CENTRES, ellipsoidal
from fieldkit.core.models.prospect import plates, total_absorption
from fieldkit.core.models.sail import TABLE_COLUMNS, canopy_layer, fill_scattering, four_streams
from fieldkit.core.types import Floats

_CLASSES = CLASS_CENTRES.size


@kernel
def leaves(bands: Floats, parameters: Floats, rho: Floats, tau: Floats) -> None:
    """Fill a row of `rho` and `tau` for each row of `parameters`.

    That row has the structure, then the contents in the order of ABSORBERS.
    """
    absorption = np.empty(bands.shape[1])
    for row in range(parameters.shape[0]):
        total_absorption(bands, parameters[row, 1:], absorption)
        plates(bands, absorption, parameters[row, 0], rho[row], tau[row])


@kernel
def canopies(
    bands: Floats, surroundings: Floats, leaf_angles: Floats, parameters: Floats, out: Floats
) -> None:
    """Fill a row of `out` for each row of `parameters`.

    That row has the parameters of `leaves`, then the nine that are unpacked below. The rows of
    `surroundings` are dry soil, wet soil, and the sky's light over the sun's. Without
    `leaf_angles`, the shares by class are ellipsoidal.
    """
    size = bands.shape[1]
    scratch = np.empty((5, size))
    absorption, rho, tau, soil, sky = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    dry, wet, sky_over_sun = surroundings[0], surroundings[1], surroundings[2]
    table = np.empty((_CLASSES, TABLE_COLUMNS))
    shares = leaf_angles if leaf_angles.size else np.empty(_CLASSES)
    tabulated = (-1.0, 0.0, 0.0, 0.0)
    for row in range(parameters.shape[0]):
        x = parameters[row]
        lai, angle, hot_spot, brightness, dryness = x[7], x[8], x[9], x[10], x[11]
        sun, view, azimuth, sky_weight = x[12], x[13], x[14], x[15]
        if (sun, view, azimuth, sky_weight) != tabulated:
            tabulated = (sun, view, azimuth, sky_weight)
            fill_scattering(sun, view, azimuth, table)
            for i in range(size):
                diffuse = sky_weight * sky_over_sun[i]
                sky[i] = diffuse / (diffuse + 1 - sky_weight)
        if not leaf_angles.size:
            ellipsoidal(angle, shares)
        for i in range(size):
            soil[i] = brightness * (dryness * dry[i] + (1 - dryness) * wet[i])
        total_absorption(bands, x[1:], absorption)
        plates(bands, absorption, x[0], rho, tau)
        four_streams(canopy_layer(table, shares, lai, hot_spot), rho, tau, soil, sky, out[row])
