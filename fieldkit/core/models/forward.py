"""What an instrument would see, and its derivatives, as a function of one parameter vector."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.models.jit import helper, kernel, summing
from fieldkit.core.models.leaf_angles import ellipsoidal
from fieldkit.core.models.mcrm import markov
from fieldkit.core.models.prospect import plates, total_absorption
from fieldkit.core.models.sail import canopy_layer, four_streams, infinite
from fieldkit.core.types import Floats

Indices = NDArray[np.int64]

# The places in a parameter vector, which the kernels call x.
STRUCTURE, CHL, CAROTENOIDS, ANTHOCYANINS, BROWN, WATER, DRY_MATTER = range(7)
BACKING, LAI, LEAF_ANGLE, HOT_SPOT, SOIL_BRIGHTNESS, SOIL_DRYNESS = range(7, 13)
PARAMETER_COUNT = 13

# Kinds of target. The infinite canopies have their formula's number.
LEAF, INFINITE_1, INFINITE_2, INFINITE_3, SAIL, LEAF_BOTH_SIDES, MCRM = range(7)

_STEP = 1e-6  # of the forward differences


class Setup(NamedTuple):
    """All that stays fixed during a fit. Arrays that a kind of target does not use are empty."""

    kind: int
    bands: Floats
    """From `band_constants`. LEAF_BOTH_SIDES gives all reflectances, then all transmittances."""
    surroundings: Floats
    """Rows: dry soil, wet soil, the diffuse share of the light."""
    scattering: Floats
    """SAIL's table, or the one row of MCRM's geometry."""
    leaf_angles: Floats
    """Shares by class; if empty, ellipsoidal with the mean LEAF_ANGLE."""


@summing
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@helper
def _canopy(setup: Setup, x: Floats, rho: Floats, tau: Floats, out: Floats) -> None:
    """Fill `out` with the reflectance of a 4SAIL or MCRM canopy of these leaves."""
    dry, wet = x[SOIL_BRIGHTNESS] * x[SOIL_DRYNESS], x[SOIL_BRIGHTNESS] * (1 - x[SOIL_DRYNESS])
    surroundings, soil = setup.surroundings, np.empty(out.size)
    for i in range(out.size):
        soil[i] = dry * surroundings[0, i] + wet * surroundings[1, i]
    if setup.kind == MCRM:
        markov(setup.scattering[0], x[LAI], rho, tau, soil, surroundings[2], out)
        return
    shares = setup.leaf_angles
    if shares.size == 0:
        shares = np.empty(setup.scattering.shape[0])
        ellipsoidal(x[LEAF_ANGLE], shares)
    layer = canopy_layer(setup.scattering, shares, x[LAI], x[HOT_SPOT])
    four_streams(layer, rho, tau, soil, surroundings[2], out)


@helper
def _observe(setup: Setup, x: Floats, rho: Floats, tau: Floats, out: Floats) -> None:
    """Fill `out` with what the instrument sees of a target that is made of these leaves."""
    if setup.kind == SAIL or setup.kind == MCRM:
        _canopy(setup, x, rho, tau, out)
    elif setup.kind == LEAF or setup.kind == LEAF_BOTH_SIDES:
        backing = x[BACKING]
        for i in range(rho.size):
            out[i] = rho[i] + tau[i] * tau[i] * backing / (1 - rho[i] * backing)
        for i in range(out.size - rho.size):
            out[rho.size + i] = tau[i]
    else:
        infinite(setup.kind, rho, tau, out)


@helper
def simulate(setup: Setup, x: Floats, leaf: Floats, out: Floats) -> None:
    """Fill `out`, and leave absorption, reflectance and transmittance in the rows of `leaf`."""
    total_absorption(setup.bands, x[CHL:BACKING], leaf[0])
    plates(setup.bands, leaf[0], x[STRUCTURE], leaf[1], leaf[2])
    _observe(setup, x, leaf[1], leaf[2], out)


@helper
def differentiate(
    setup: Setup, x: Floats, free: Indices, leaf: Floats, base: Floats, slopes: Floats
) -> None:
    """Fill a row of `slopes` for each free parameter; `leaf` and `base` are from `simulate`."""
    size = leaf.shape[1]
    nudged, by_absorption = np.empty((3, size)), np.empty(base.size)
    # One run with more absorption in every band gives the slopes of all six contents.
    for i in range(size):
        nudged[0, i] = leaf[0, i] + _STEP
    plates(setup.bands, nudged[0], x[STRUCTURE], nudged[1], nudged[2])
    _observe(setup, x, nudged[1], nudged[2], by_absorption)
    _to_slope(by_absorption, base)
    for row in range(free.size):
        parameter, slope = free[row], slopes[row]
        if CHL <= parameter <= DRY_MATTER:
            specific = setup.bands[parameter - CHL]
            for start in range(0, base.size, size):
                source, target = by_absorption[start:], slope[start:]
                for i in range(size):
                    target[i] = source[i] * specific[i]
            continue
        value = x[parameter]
        x[parameter] = value + _STEP
        if parameter == STRUCTURE:
            simulate(setup, x, nudged, slope)
        else:
            _observe(setup, x, leaf[1], leaf[2], slope)
        x[parameter] = value
        _to_slope(slope, base)


@helper
def _to_slope(nudged: Floats, base: Floats) -> None:
    """Turn the result of a nudged run into a forward difference, in place."""
    for i in range(base.size):
        nudged[i] = (nudged[i] - base[i]) * (1 / _STEP)


@kernel
def simulate_many(setup: Setup, parameters: Floats, out: Floats) -> None:
    """A row of `out` for each row of parameters."""
    leaf = np.empty((3, setup.bands.shape[1]))
    for row in range(parameters.shape[0]):
        simulate(setup, parameters[row], leaf, out[row])
