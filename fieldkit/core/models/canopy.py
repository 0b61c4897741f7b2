"""The reflectance of a canopy, from the optics of its leaves, on any bands."""

from dataclasses import dataclass

import numpy as np

from fieldkit.core.models.leaf_angles import CLASS_CENTRES, ellipsoidal, two_parameter
from fieldkit.core.models.mcrm import mcrm
from fieldkit.core.models.sail import infinite, sail, scattering_table
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError


@dataclass(frozen=True)
class Canopy:
    """The structure of a 4SAIL canopy."""

    lai: float = 3.0
    leaf_angle: float | tuple[float, float] = 57.0
    """The mean in degrees of an ellipsoidal distribution, or Verhoef's two parameters."""
    hot_spot: float = 0.05
    """Leaf width over canopy height."""

    def __post_init__(self) -> None:
        angle = self.leaf_angle
        possible = sum(map(abs, angle)) <= 1 if isinstance(angle, tuple) else 0 <= angle <= 90
        if not (possible and self.lai >= 0 and self.hot_spot >= 0):
            raise FieldkitError(f"no such canopy can exist: {self}")

    def leaf_angle_shares(self) -> Floats:
        if isinstance(self.leaf_angle, tuple):
            return two_parameter(*self.leaf_angle)
        shares = np.empty(CLASS_CENTRES.size)
        ellipsoidal(float(self.leaf_angle), shares)
        return shares


def canopy_reflectance(
    leaf_reflectance: Floats,
    leaf_transmittance: Floats,
    soil: Floats | float,
    canopy: Canopy,
    sun_zenith_deg: float,
    view_zenith_deg: float = 0.0,
    relative_azimuth_deg: float = 0.0,
    diffuse_share: Floats | float = 0.0,
) -> Floats:
    """The reflectance factor by 4SAIL. `constants.diffuse_share` gives a clear sky's share."""
    if not (0 <= sun_zenith_deg < 90 and 0 <= view_zenith_deg < 90):
        raise FieldkitError(
            f"zenith angles must be from 0 to under 90°, not {sun_zenith_deg} and {view_zenith_deg}"
        )
    out = np.empty(len(leaf_reflectance))
    sail(
        scattering_table(sun_zenith_deg, view_zenith_deg, relative_azimuth_deg),
        canopy.leaf_angle_shares(),
        float(canopy.lai),
        float(canopy.hot_spot),
        _per_band(leaf_reflectance, out.size),
        _per_band(leaf_transmittance, out.size),
        _per_band(soil, out.size),
        _per_band(diffuse_share, out.size),
        out,
    )
    return out


def markov_reflectance(
    leaf_reflectance: Floats,
    leaf_transmittance: Floats,
    soil: Floats | float,
    lai: float,
    terms: Floats,
    diffuse_share: Floats | float = 0.0,
) -> Floats:
    """The reflectance factor by MCRM. `mcrm.geometry` gives the terms."""
    out = np.empty(len(leaf_reflectance))
    rho, tau, soil, sky = (
        _per_band(x, out.size) for x in (leaf_reflectance, leaf_transmittance, soil, diffuse_share)
    )
    mcrm(terms, float(lai), rho, tau, soil, sky, out)
    return out


def infinite_reflectance(
    leaf_reflectance: Floats, leaf_transmittance: Floats, formula: int
) -> Floats:
    """R∞1, R∞2 or R∞3 of Zarco-Tejada et al. 2001: a canopy too dense to show soil."""
    if formula not in (1, 2, 3):
        raise FieldkitError(f"the infinite-reflectance formulas are 1, 2 and 3, not {formula!r}")
    out = np.empty(len(leaf_reflectance))
    rho, tau = _per_band(leaf_reflectance, out.size), _per_band(leaf_transmittance, out.size)
    infinite(formula, rho, tau, out)
    return out


def _per_band(values: Floats | float, size: int) -> Floats:
    """A writable, contiguous array with a value for each band.

    Kernels check no bounds, and would compile again for any other kind of array.
    """
    array = np.asarray(values, float)
    if array.shape == (size,):
        return array if array.flags.carray else array.copy()
    if array.ndim:
        raise FieldkitError(f"expected one value or {size}, one for each band, not {array.shape}")
    return np.full(size, array)
