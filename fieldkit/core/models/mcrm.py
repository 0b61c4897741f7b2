"""Kuusk's 1995 Markov chain canopy reflectance model, in the form that the 6S program has.

Light that is scattered once follows Kuusk, with clumping, a hot spot and the leaves' gloss. The
rest is SAIL's. The averages over leaf normals are integrated, where Kuusk has regressions.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fieldkit.core.models.jit import helper, kernel
from fieldkit.core.models.leaf_angles import CLASS_CENTRES, CLASS_WIDTHS, NAMED, two_parameter
from fieldkit.core.models.prospect import fresnel_reflectance
from fieldkit.core.models.sail import Layer, four_streams
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError

_STEPS = 180  # of the integrals over a leaf normal's zenith and azimuth


@dataclass(frozen=True)
class MarkovStand:
    """The structure of an MCRM canopy. The default leaf angles are Zarco-Tejada et al.'s (2001)."""

    clumping: float = 1.0
    """Kuusk's λz. Under 1 the leaves hide behind each other, and over 1 they avoid that."""
    leaf_size: float = 0.05
    """Leaf width over canopy height."""
    leaf_angle: tuple[float, float] | str = (0.95, 45.0)
    """The eccentricity and the modal angle in degrees of an elliptical distribution, or a name."""
    refractive_index: float = 1.4

    def __post_init__(self) -> None:
        angle = self.leaf_angle
        is_angle = angle in NAMED if isinstance(angle, str) else 0 <= angle[0] < 1
        if not (is_angle and self.clumping > 0 and self.leaf_size >= 0):
            raise FieldkitError(f"no such canopy can exist: {self}")

    def density(self, zenith: Floats) -> Floats:
        """The density of leaf normals per solid angle, up to a factor."""
        if isinstance(self.leaf_angle, str):
            per_radian = two_parameter(*NAMED[self.leaf_angle]) / CLASS_WIDTHS
            return np.asarray(np.interp(zenith, CLASS_CENTRES, per_radian / np.sin(CLASS_CENTRES)))
        eccentricity, modal_deg = self.leaf_angle
        return (1 - (eccentricity * np.cos(zenith - math.radians(modal_deg))) ** 2) ** -0.5


@lru_cache(maxsize=64)
def geometry(
    stand: MarkovStand, sun_deg: float, view_deg: float = 0.0, azimuth_deg: float = 0.0
) -> Floats:
    """All that does not depend on LAI or wavelength, in the order that `markov` unpacks."""
    zenith = (np.arange(_STEPS) + 0.5) * math.pi / 2 / _STEPS
    total = (stand.density(zenith) * np.sin(zenith)).mean() * math.pi / 2
    shares = stand.density(zenith) * np.sin(zenith) * math.pi / 2 / _STEPS / total
    sun, view, azimuth = map(math.radians, (sun_deg, view_deg, azimuth_deg))
    around, size = 4 * zenith[:, None], max(stand.leaf_size, 1e-6)
    # The cosines between each leaf normal and the two beams, by its azimuth and its zenith.
    to_sun, to_view = (
        np.cos(zenith) * math.cos(beam) + np.sin(zenith) * math.sin(beam) * np.cos(around - turn)
        for beam, turn in ((sun, 0), (view, azimuth))
    )
    both = to_sun * to_view
    gs, gv, reflected, transmitted = (
        x.mean(axis=0) @ shares for x in (abs(to_sun), abs(to_view), both.clip(0), (-both).clip(0))
    )
    mu_s, mu_v, n = math.cos(sun), math.cos(view), stand.refractive_index
    # Half the angle between sun and view, and the zenith of a leaf that mirrors one into the other.
    half = math.acos(min(mu_s * mu_v + math.sin(sun) * math.sin(view) * math.cos(azimuth), 1)) / 2
    mirror = np.arccos([min((mu_s + mu_v) / (2 * math.cos(half)), 1)])
    mirrored = fresnel_reflectance(half, n) * stand.density(mirror)[0] / total / 8
    gloss = mirrored - reflected * fresnel_reflectance(0, n)
    # Clumping changes the extinction most for a beam that comes straight down.
    depths = np.maximum(0.1 * np.tan([sun, view]) / size, 1e-9)
    ks, ko = (1 + (1 - stand.clumping) * np.expm1(-depths) / depths) * [gs / mu_s, gv / mu_v]
    once = np.array([reflected, transmitted, gloss]) / (mu_s * mu_v)
    hot_spot = half / (size * math.sqrt(mu_s * mu_v))
    return np.array([ks, ko, np.cos(zenith) ** 2 @ shares, *once, hot_spot])


@helper
def _mean_gap(depth: float) -> float:
    """The mean of exp(-x) for x from 0 to `depth`."""
    return -math.expm1(-depth) / depth


@helper
def markov(
    terms: Floats, lai: float, rho: Floats, tau: Floats, soil: Floats, sky: Floats, out: Floats
) -> None:
    """Fill `out` with the reflectance factor. `terms` are from `geometry`."""
    ks, ko, flatness, sob, sof = terms[0], terms[1], terms[2], terms[3], terms[4]
    gloss, h, lai = terms[5], terms[6], max(lai, 1e-9)
    k = (ks + ko) * lai
    leaves = lai * (_mean_gap(k) + _mean_gap(k / 2 + h) - _mean_gap(k + h))
    ground = math.exp(-k) + math.exp(-k / 2 - h) - math.exp(-k - h)
    tss, too = math.exp(-ks * lai), math.exp(-ko * lai)
    layer = Layer(lai, ks, ko, flatness, sob, sof, tss, too, ground, leaves)
    four_streams(layer, rho, tau, soil, sky, out)
    for i in range(out.size):
        out[i] += (1 - sky[i]) * gloss * leaves


@kernel
def mcrm(
    terms: Floats, lai: float, rho: Floats, tau: Floats, soil: Floats, sky: Floats, out: Floats
) -> None:
    """`markov`, for calls from Python."""
    markov(terms, lai, rho, tau, soil, sky, out)
