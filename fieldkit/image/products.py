"""What a product's names, tags and side files say: its sensor, its time and its offset."""

import re
from contextlib import suppress
from datetime import UTC, datetime

from fieldkit.errors import FieldkitError
from fieldkit.image.bands import layer_name
from fieldkit.image.raster import Raster
from fieldkit.image.sensors import CAMERAS, Sensor, sensor_key, words_of

SENSOR_TAG, TIME_TAG, SIMULATED_TAG = "sensor", "acquisition_time", "simulated"
CORRECTED_TAGS = {"processing": "reflectance"}
"""Mark an image that we made reflectance, even if it keeps a Level 1 product's name."""
_TIME_TAGS = (TIME_TAG, "start_time", "acquisitiondatetime", "product_start_time", "sensing_time")
_LANDSAT = re.compile(r"L[CTEO]0?([45789])(?:_L[12]|\d{13})")
_DATE_IN_NAME = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_]?(\d\d)[-_]?(\d\d)(?:T(\d\d)(\d\d)(\d\d))?(?!\d)"
)


def tags_of(raster: Raster) -> dict[str, str]:
    dataset = raster.layers[0].dataset
    tags = dataset.tags(ns="IMAGERY") | dataset.tags(ns="ENVI") | dataset.tags()
    return {key.lower(): text for key, text in tags.items()}


def sensor_of(raster: Raster, stated: str | None) -> Sensor | None:
    """The one stated, or the one that the file's names leave no doubt about."""
    if stated:
        if key := sensor_key(stated):
            return CAMERAS[key]
        raise FieldkitError(f"There is no sensor {stated!r}. Known: {', '.join(CAMERAS)}.")
    if key := sensor_key(tags_of(raster).get(SENSOR_TAG, "")):
        return CAMERAS[key]
    if landsat := _LANDSAT.match(raster.layers[0].path.name):
        return CAMERAS["landsat_oli" if landsat[1] in "89" else "landsat_tm"]
    colours = [x.dataset.colorinterp[x.index - 1].name for x in raster.layers if not x.is_alpha]
    if colours == ["red", "green", "blue"] and raster.layers[0].dataset.dtypes[0] == "uint8":
        return CAMERAS["rgb"]
    has_8a = any("b8a" in words_of(layer_name(raster, layer)) for layer in raster.layers)
    return CAMERAS["sentinel2"] if has_8a else None


def time_of(raster: Raster) -> tuple[datetime | None, bool]:
    """When it was taken, and whether that is only from its name. A bare date is midnight."""
    tags = tags_of(raster)
    for key in _TIME_TAGS:
        with suppress(ValueError):
            return datetime.fromisoformat(tags.get(key, "").strip("{} ")), False
    if found := _DATE_IN_NAME.search(raster.layers[0].path.name):
        is_sentinel = bool(found[4] and re.match(r"T\d\d[A-Z]{3}_|S2[A-D]_", found.string))
        year, month, day, hour, minute, second = (int(x or 0) for x in found.groups())
        with suppress(ValueError):
            zone = UTC if is_sentinel else None
            return datetime(year, month, day, hour, minute, second, tzinfo=zone), True
    return None, False


def sentinel_offset(raster: Raster) -> float | None:
    """The offset in MTD_MSIL2A.xml. None unless the bands still lie in their .SAFE folder."""
    for folder in raster.layers[0].path.resolve().parents[:5]:
        if folder.suffix == ".SAFE" and (file := folder / "MTD_MSIL2A.xml").is_file():
            found = re.search(rb"<BOA_ADD_OFFSET[^>]*>(-?\d+)<", file.read_bytes())
            return int(found[1]) / 10_000 if found else 0.0
    return None


def is_level_1(raster: Raster) -> bool:
    """Whether it holds the light above the atmosphere, and not the ground's reflectance."""
    if CORRECTED_TAGS.items() <= tags_of(raster).items():
        return False
    path = raster.layers[0].path.resolve()
    is_landsat = bool(_LANDSAT.match(path.name)) and "_L2" not in path.name
    return is_landsat or any(re.match(r"S2[A-D]_MSIL1C_", part) for part in path.parts)
