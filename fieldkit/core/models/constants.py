"""Optical constants, soils and irradiance. Beyond 400-2500 nm the nearest figure stands in."""

from functools import cache
from importlib.resources import files

import numpy as np

from fieldkit.core.types import Floats

FIRST_NM, LAST_NM = 400, 2500


@cache
def _table() -> dict[str, Floats]:
    text = files("fieldkit.core.models").joinpath("optical_constants.csv").read_text("ascii")
    header, *rows = (line for line in text.splitlines() if not line.startswith("#"))
    columns = np.loadtxt(rows, delimiter=",").T.copy()
    table = dict(zip(header.split(","), columns, strict=True))
    return table | {"diffuse_over_direct": table["diffuse_irradiance"] / table["direct_irradiance"]}


def constant(name: str, wavelength_nm: Floats | None = None) -> Floats:
    """A column of optical_constants.csv; without wavelengths, at every nm from 400 to 2500."""
    table = _table()
    if wavelength_nm is None:
        return table[name]
    return np.interp(wavelength_nm, table["wavelength_nm"], table[name])


def soil_reflectance(wavelength_nm: Floats | None = None, dryness: float = 1.0) -> Floats:
    """A mix of PROSAIL's wet (0) and dry (1) soil."""
    dry, wet = constant("dry_soil", wavelength_nm), constant("wet_soil", wavelength_nm)
    return dryness * dry + (1 - dryness) * wet


def diffuse_share(wavelength_nm: Floats | None, sun_zenith_deg: float) -> Floats:
    """The part of the light in each band that comes from the sky."""
    sky, ratio = sky_weight(sun_zenith_deg), constant("diffuse_over_direct", wavelength_nm)
    return ratio / (ratio + (1 - sky) / sky)


def sky_weight(sun_zenith_deg: Floats | float) -> Floats:
    """PROSAIL's `skyl`: the weight of the sky's spectrum beside the sun's."""
    cosine: Floats = np.cos(np.radians(sun_zenith_deg))
    return 0.847 - 1.61 * cosine + 1.04 * cosine**2
