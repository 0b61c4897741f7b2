"""`fieldkit.prospect` and `fieldkit.prosail`: spectra for numbers or arrays of parameters."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fieldkit.core.models import batch
from fieldkit.core.models.canopy import Canopy
from fieldkit.core.models.constants import FIRST_NM, LAST_NM, constant, sky_weight
from fieldkit.core.models.leaf import Leaf, bands_at
from fieldkit.core.models.leaf_angles import NAMED, two_parameter
from fieldkit.core.numbers import as_floats, as_wavelengths, require
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError

MOST_VALUES = 1_000_000_000
_MEAN_LEAF_ANGLE_DEG = 57.0
# Wider than any plant, but narrow enough to catch mg/m² or g/m² in place of the unit named.
_LIMITS: dict[str, tuple[float, float]] = {
    "structure": (1, 10),
    "chl_ug_cm2": (0, 300),
    "carotenoids_ug_cm2": (0, 100),
    "anthocyanins_ug_cm2": (0, 100),
    "brown": (0, 10),
    "water_cm": (0, 1),
    "dry_matter_g_cm2": (0, 0.5),
    "lai": (0, 100),
    "leaf_angle_deg": (0, 90),
    "hot_spot": (0, 10),
    "soil_brightness": (0, 10),
    "soil_dryness": (0, 1),
    "sun_zenith_deg": (0, 89.9),
    "view_zenith_deg": (0, 89.9),
    "relative_azimuth_deg": (-360, 360),
    "diffuse_share": (0, 1),
}
_LOWEST, _HIGHEST = np.array(list(_LIMITS.values()), float).T


class LeafSpectra(NamedTuple):
    """Fractions, in the shape of the parameters and with the wavelengths along the last axis."""

    wavelength_nm: Floats
    reflectance: Floats
    transmittance: Floats


class CanopySpectra(NamedTuple):
    """Fractions, in the shape of the parameters and with the wavelengths along the last axis."""

    wavelength_nm: Floats
    reflectance: Floats


def prospect(
    *,
    chl_ug_cm2: ArrayLike = Leaf.chl_ug_cm2,
    carotenoids_ug_cm2: ArrayLike = Leaf.carotenoids_ug_cm2,
    anthocyanins_ug_cm2: ArrayLike = Leaf.anthocyanins_ug_cm2,
    brown: ArrayLike = Leaf.brown,
    water_cm: ArrayLike = Leaf.water_cm,
    dry_matter_g_cm2: ArrayLike = Leaf.dry_matter_g_cm2,
    structure: ArrayLike = Leaf.structure,
    wavelength_nm: ArrayLike | None = None,
) -> LeafSpectra:
    """Leaves by PROSPECT-D, at every nm from 400 to 2500 unless `wavelength_nm` is given.

    Each parameter is a number or an array, and arrays broadcast together. `structure` is the
    model's N. A value that no leaf can have raises `FieldkitError`.
    """
    pigments = chl_ug_cm2, carotenoids_ug_cm2, anthocyanins_ug_cm2, brown
    chosen_nm = _chosen(wavelength_nm)
    bands = bands_at(chosen_nm)
    parameters, shape = _parameters(bands, structure, *pigments, water_cm, dry_matter_g_cm2)
    rho, tau = np.empty((2, len(parameters), bands.shape[1]))
    batch.leaves(bands, parameters, rho, tau)
    return LeafSpectra(_axis(chosen_nm), rho.reshape(shape), tau.reshape(shape))


def prosail(
    *,
    chl_ug_cm2: ArrayLike = Leaf.chl_ug_cm2,
    lai: ArrayLike = Canopy.lai,
    carotenoids_ug_cm2: ArrayLike = Leaf.carotenoids_ug_cm2,
    anthocyanins_ug_cm2: ArrayLike = Leaf.anthocyanins_ug_cm2,
    brown: ArrayLike = Leaf.brown,
    water_cm: ArrayLike = Leaf.water_cm,
    dry_matter_g_cm2: ArrayLike = Leaf.dry_matter_g_cm2,
    structure: ArrayLike = Leaf.structure,
    leaf_angle_deg: ArrayLike | None = None,
    leaf_angles: str | tuple[float, float] | None = None,
    hot_spot: ArrayLike = Canopy.hot_spot,
    soil_brightness: ArrayLike = 1.0,
    soil_dryness: ArrayLike = 1.0,
    soil: ArrayLike | None = None,
    sun_zenith_deg: ArrayLike = 35.0,
    view_zenith_deg: ArrayLike = 0.0,
    relative_azimuth_deg: ArrayLike = 0.0,
    diffuse_share: ArrayLike | None = None,
    wavelength_nm: ArrayLike | None = None,
) -> CanopySpectra:
    """Canopies by PROSPECT-D and 4SAIL. Parameters are numbers or arrays, as for `prospect`.

    `leaf_angle_deg` is the mean of an ellipsoidal distribution, 57 by default. In its place,
    `leaf_angles` takes a name such as "spherical", or Verhoef's two parameters. `soil` is a
    reflectance for each wavelength, in place of the mix of a dry and a wet soil. `diffuse_share`
    is the part of the light that comes from the sky; without it, the sky is clear.
    """
    if leaf_angle_deg is not None and leaf_angles is not None:
        raise FieldkitError("Give leaf_angle_deg or leaf_angles, not both.")
    chosen_nm = _chosen(wavelength_nm)
    bands = bands_at(chosen_nm)
    parameters, shape = _parameters(
        bands,
        *(structure, chl_ug_cm2, carotenoids_ug_cm2, anthocyanins_ug_cm2, brown),
        *(water_cm, dry_matter_g_cm2, lai),
        _MEAN_LEAF_ANGLE_DEG if leaf_angle_deg is None else leaf_angle_deg,
        *(hot_spot, soil_brightness, soil_dryness),
        *(sun_zenith_deg, view_zenith_deg, relative_azimuth_deg),
        0.0 if diffuse_share is None else diffuse_share,
    )
    column = dict(zip(_LIMITS, parameters.T, strict=True))
    surroundings = _surroundings(chosen_nm, soil)
    if diffuse_share is None:
        column["diffuse_share"][:] = sky_weight(column["sun_zenith_deg"])
    else:
        surroundings[2] = 1
    _check_soil(column, *surroundings[:2].max(axis=1))
    reflectance = np.empty((len(parameters), bands.shape[1]))
    batch.canopies(bands, surroundings, _shares(leaf_angles), parameters, reflectance)
    return CanopySpectra(_axis(chosen_nm), reflectance.reshape(shape))


def _chosen(given: ArrayLike | None) -> Floats | None:
    if given is None:
        return None
    wavelength_nm = as_wavelengths(given)
    _require_within("wavelength_nm", wavelength_nm, FIRST_NM, LAST_NM)
    return wavelength_nm


def _axis(chosen_nm: Floats | None) -> Floats:
    return (constant("wavelength_nm") if chosen_nm is None else chosen_nm).copy()


def _parameters(bands: Floats, *given: ArrayLike) -> tuple[Floats, tuple[int, ...]]:
    """A row for each spectrum, with columns in the order of `_LIMITS`; and the result's shape."""
    arrays = {name: as_floats(name, each) for name, each in zip(_LIMITS, given, strict=False)}
    try:
        shape = np.broadcast(*arrays.values()).shape
    except ValueError:
        shapes = ", ".join(f"{name} {each.shape}" for name, each in arrays.items() if each.ndim)
        raise FieldkitError(f"These shapes do not broadcast together: {shapes}.") from None
    if (count := math.prod(shape)) * max(bands.shape[1], len(arrays)) > MOST_VALUES:
        raise FieldkitError(
            f"{count:,} spectra of {bands.shape[1]} bands are more than one call may hold. "
            "Ask for them in parts, or for fewer wavelengths."
        )
    table = np.empty((*shape, len(arrays)))
    for column, array in enumerate(arrays.values()):
        table[..., column] = array
    if not ((table >= _LOWEST[: len(arrays)]) & (table <= _HIGHEST[: len(arrays)])).all():
        for name, array in arrays.items():
            _require_within(name, array, *_LIMITS[name])
    return table.reshape(count, len(arrays)), (*shape, bands.shape[1])


def _require_within(name: str, values: Floats, low: float, high: float) -> None:
    require(name, values, lambda x: (x >= low) & (x <= high), f"from {low:g} to {high:g}")


def _surroundings(chosen_nm: Floats | None, soil: ArrayLike | None) -> Floats:
    names = "dry_soil", "wet_soil", "diffuse_over_direct"
    surroundings = np.array([constant(name, chosen_nm) for name in names])
    if soil is not None:
        values = as_floats("soil", soil)
        if values.shape not in ((), surroundings[0].shape):
            raise FieldkitError(
                f"soil must be one reflectance, or one for each of the {surroundings.shape[1]} "
                f"wavelengths, not of shape {values.shape}."
            )
        require("soil", values, lambda x: (x >= 0) & (x <= 1), "a fraction from 0 to 1")
        surroundings[:2] = values
    return surroundings


def _check_soil(column: Mapping[str, Floats], dry: float, wet: float) -> None:
    brightest = column["soil_brightness"] * (wet + column["soil_dryness"] * (dry - wet))
    if (brightest > 1).any():
        raise FieldkitError(
            f"A soil_brightness of {column['soil_brightness'][brightest.argmax()]:g} makes the "
            "soil reflect more light than it receives."
        )


def _shares(leaf_angles: str | tuple[float, float] | None) -> Floats:
    if leaf_angles is None:
        return np.empty(0)
    given = NAMED.get(leaf_angles, ()) if isinstance(leaf_angles, str) else leaf_angles
    pair = as_floats("leaf_angles", given)
    if pair.shape != (2,) or not np.abs(pair).sum() <= 1:
        raise FieldkitError(
            f"leaf_angles must be one of {', '.join(NAMED)}, or a pair (a, b) with "
            f"|a| + |b| at most 1, not {leaf_angles!r:.60}."
        )
    return two_parameter(*pair.tolist())
