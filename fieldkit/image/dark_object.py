"""Reflectance from Landsat Level 1 counts, with the haze of the darkest pixels (Chavez 1988)."""

import math
import re
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.image.bands import Band
from fieldkit.image.reader import Image
from fieldkit_drivers.tables.limits import MAX_IMAGE_SCALE, read_bytes

_DARKEST_PERCENT = 0.1
_DARK_OBJECT = 0.01
"""No ground is quite black."""
_HAZE_ENDS_NM = 1000
_HIGHEST_REFLECTANCE = 2
_SUN = {  # W/m²/µm in bands 1 to 5 and 7, from Chander, Markham and Helder 2009.
    "LANDSAT_4": (1983, 1795, 1539, 1028, 219.8, 83.49),
    "LANDSAT_5": (1983, 1796, 1536, 1031, 220.0, 83.44),
    "LANDSAT_7": (1997, 1812, 1533, 1039, 230.8, 84.90),
}


def find_mtl(image: Image) -> Path:
    first = image.raster.layers[0].path
    beside = [x for x in first.parent.iterdir() if x.name.lower().endswith("_mtl.txt")]
    own = [x for x in beside if first.name.lower().startswith(x.name[:-8].lower())]
    if len(found := own or beside) != 1:
        raise FieldkitError(
            f"{image.name}: give a table with --atmosphere, or for Landsat Level 1 the scene's "
            "MTL file with --mtl."
        )
    return found[0]


def without_haze(image: Image, mtl: Path) -> tuple[Image, list[float]]:
    """The image as reflectance, and the haze that was taken off each band."""
    text = read_bytes(mtl).decode("latin-1")
    fields = dict(re.findall(r'(\w+) *= *"?([^"\r\n]*)', text))
    if fields.get("SENSOR_ID") == "MSS" or "LEVEL2_" in text:
        raise FieldkitError(f"{mtl}: the dark object is for Level 1 scenes of TM, ETM+ and OLI.")
    if not (image.sensor and image.sensor.label.startswith("Landsat")):
        raise FieldkitError(f"{image.name}: give --sensor landsat_tm or landsat_oli.")
    bands, hazes = [], []
    try:
        time = f"{fields['DATE_ACQUIRED']}T{fields['SCENE_CENTER_TIME'][:8]}Z"
        taken = datetime.fromisoformat(time)
        lines = [_above_the_air(band, fields, taken) for band in image.bands]
    except (KeyError, ValueError) as error:
        raise FieldkitError(f"{mtl}: it lacks a value, or has a wrong one: {error}.") from None
    options = replace(image.options, nodata=image.options.nodata or 0)
    counts = replace(image, options=options, time=image.options.time or taken)
    is_scaled = any((band.scale, band.offset) != (1, 0) for band in image.bands)
    if is_scaled or (counts.sample.size and not (counts.sample > _HIGHEST_REFLECTANCE).any()):
        raise FieldkitError(
            f"{image.name}: the dark object needs Level 1 counts, without a scale or offset. "
            "This image seems to be converted already."
        )
    for band, (scale, offset), values in zip(image.bands, lines, counts.sample, strict=True):
        if not np.isfinite(values).any():
            raise FieldkitError(f"{image.name}: band {band.name} holds no data.")
        dark = float(np.nanpercentile(values, _DARKEST_PERCENT)) * scale + offset
        is_hazy = (band.wavelength_nm or 0) < _HAZE_ENDS_NM
        hazes.append(max(dark - _DARK_OBJECT, 0) * is_hazy)
        bands.append(replace(band, scale=scale, offset=offset - hazes[-1]))
    return replace(counts, bands=tuple(bands)), hazes


def _above_the_air(band: Band, fields: dict[str, str], time: datetime) -> tuple[float, float]:
    """From counts to π L d² / (E cos θ): a scale and an offset."""
    number, cosine = band.name[1:], math.sin(math.radians(float(fields["SUN_ELEVATION"])))
    if cosine <= 0:
        raise ValueError("the sun is below the horizon")
    kind, factor = "REFLECTANCE", 1 / cosine
    if f"REFLECTANCE_MULT_BAND_{number}" not in fields:
        distance_au = 1 - 0.01672 * math.cos(math.radians(0.9856 * (time.timetuple().tm_yday - 4)))
        sun = _SUN[fields["SPACECRAFT_ID"]]["123457".index(number)]
        kind, factor = "RADIANCE", math.pi * distance_au**2 / (sun * cosine)
    scale, offset = (float(fields[f"{kind}_{x}_BAND_{number}"]) * factor for x in ("MULT", "ADD"))
    if not abs(scale) + abs(offset) < MAX_IMAGE_SCALE:
        raise ValueError(f"the gain or offset of band {number}")
    return scale, offset
