"""PROSPECT-D kernels: Féret, Gitelson, Noble and Jacquemoud 2017, after Jacquemoud and Baret 1990.

A leaf is N absorbing plates. Its contents act only through their summed absorption in each band,
so a fit gets the derivatives of all six from one extra run.
"""

import math

import numpy as np

from fieldkit.core.models.constants import constant
from fieldkit.core.models.jit import helper, inlined, kernel
from fieldkit.core.models.vector_math import exp, log
from fieldkit.core.types import Floats

ABSORBERS = ("chl", "carotenoids", "anthocyanins", "brown", "water", "dry_matter")
# The rows of `band_constants` that follow the absorbers.
_CONE_IN, _DIFFUSE_IN, _DIFFUSE_OUT = range(len(ABSORBERS), len(ABSORBERS) + 3)
_CONE_DEG = 40


def fresnel_reflectance(incidence: Floats | float, n: Floats | float) -> Floats:
    """The share of unpolarised light that a smooth surface reflects. The angle is in radians."""
    outside, inside = np.cos(incidence), np.sqrt(1 - (np.sin(incidence) / n) ** 2)
    across = (outside - n * inside) / (outside + n * inside)
    along = (n * outside - inside) / (n * outside + inside)
    return np.asarray((across**2 + along**2) / 2)


def surface_transmittance(cone_deg: float, refractive_index: Floats) -> Floats:
    """Fresnel transmission into the leaf, averaged over a cone of even light (Stern 1964)."""
    nodes, weights = np.polynomial.legendre.leggauss(20)
    angle = (nodes + 1) * math.radians(cone_deg) / 2
    passing = 1 - fresnel_reflectance(angle, refractive_index[:, None])
    return np.asarray(np.average(passing, axis=1, weights=weights * np.sin(2 * angle)))


def band_constants(wavelength_nm: Floats | None) -> Floats:
    """A column for each band: the six specific absorptions, then three surface transmittances."""
    n = constant("refractive_index", wavelength_nm)
    diffuse_in = surface_transmittance(90, n)
    absorbers = [constant(name, wavelength_nm) for name in ABSORBERS]
    return np.array(
        [*absorbers, surface_transmittance(_CONE_DEG, n), diffuse_in, diffuse_in / n**2]
    )


@inlined
def _interior_transmittance(k: float) -> float:
    """(1 - k) exp(-k) + k² E1(k), by a minimax rational function, within 4e-7."""
    k2 = k * k
    above = (1 + 330.572333401 * k) + k2 * (
        (12539.3942102 + 88967.9397088 * k) + k2 * (136143.817852 + 38637.0136543 * k)
    )
    below = (1 + 331.571903419 * k) + k2 * (
        (12864.3083066 + 100490.426176 * k)
        + k2 * (206401.223012 + 124348.534185 * k + 19419.3164452 * k2)
    )
    return exp(-k) * (above / below)


@helper
def total_absorption(bands: Floats, contents: Floats, absorption: Floats) -> None:
    """Fill `absorption` with the sum of each content times its specific absorption."""
    chl, carotenoids, anthocyanins = contents[0], contents[1], contents[2]
    brown, water, dry_matter = contents[3], contents[4], contents[5]
    for i in range(absorption.size):
        pigments = chl * bands[0, i] + carotenoids * bands[1, i] + anthocyanins * bands[2, i]
        absorption[i] = (
            pigments + brown * bands[3, i] + water * bands[4, i] + dry_matter * bands[5, i]
        )


@helper
def plates(bands: Floats, absorption: Floats, structure: float, rho: Floats, tau: Floats) -> None:
    """Fill `rho` and `tau` with the leaf's reflectance and transmittance.

    Until the last loop, both hold intermediate values. Several short loops vectorise better than
    one long one.
    """
    size = absorption.size
    scratch = np.empty((2, size))
    through, a = scratch[0], scratch[1]
    cone_in, diffuse_in, diffuse_out = bands[_CONE_IN], bands[_DIFFUSE_IN], bands[_DIFFUSE_OUT]
    per_plate = 1 / structure
    for i in range(size):
        # Stokes' equations are 0/0 for a plate that absorbs nothing or everything.
        tau[i] = _interior_transmittance(min(max(absorption[i] * per_plate, 1e-9), 80.0))
    # One plate: it transmits `entry * through` and reflects `1 + entry * rho`, where `entry` is the
    # share of the light that its surface lets in.
    for i in range(size):
        bounce = (1 - diffuse_out[i]) * tau[i]
        through[i] = tau[i] * diffuse_out[i] / (1 - bounce * bounce)
        rho[i] = bounce * through[i] - 1
    # A pile of N - 1 plates: Stokes' a, and in `tau` his 1 / b, which is then raised to N - 1.
    for i in range(size):
        r, t = 1 + diffuse_in[i] * rho[i], diffuse_in[i] * through[i]
        root = math.sqrt((1 + r + t) * (1 + r - t) * (1 - r + t) * (1 - r - t))
        a[i] = (1 + r * r - t * t + root) / (2 * r)
        tau[i] = 2 * t / (1 - r * r + t * t + root)
    for i in range(size):
        tau[i] = (structure - 1) * log(tau[i])
    for i in range(size):
        tau[i] = exp(tau[i])
    for i in range(size):
        # The first plate, lit by a cone, lies on a pile of N - 1 that is lit diffusely.
        r, t = 1 + diffuse_in[i] * rho[i], diffuse_in[i] * through[i]
        decay = tau[i]
        pile_r, pile_t = a[i] * (1 - decay * decay), decay * (a[i] * a[i] - 1)
        entering = cone_in[i] * through[i] / (a[i] * a[i] - decay * decay - pile_r * r)
        rho[i] = 1 + cone_in[i] * rho[i] + entering * pile_r * t
        tau[i] = entering * pile_t


@kernel
def prospect(bands: Floats, structure: float, contents: Floats, rho: Floats, tau: Floats) -> None:
    """Fill `rho` and `tau` for one leaf, whose `contents` are in the order of ABSORBERS."""
    absorption = np.empty(rho.size)
    total_absorption(bands, contents, absorption)
    plates(bands, absorption, structure, rho, tau)
