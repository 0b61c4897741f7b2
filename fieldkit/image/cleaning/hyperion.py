"""Hyperion's Level 1R cubes: which bands to keep, their units, and the shift in the SWIR."""

from dataclasses import replace

import numpy as np
from rasterio.windows import Window

from fieldkit.image.bands import Band, as_named
from fieldkit.image.cleaning.statistics import Cube
from fieldkit.image.reader import Image
from fieldkit.image.sensors import CAMERAS

SWATH = 256
_SENSOR = CAMERAS["hyperion"]
_KEPT = (*range(8, 56), *range(77, 221))
_LAST_VNIR = 70
_VNIR_COUNTS, _SWIR_COUNTS = 40, 80
"""For one W/m²/sr/µm."""


def is_hyperion(image: Image) -> bool:
    is_named = image.raster.layers[0].path.name.upper().startswith("EO1H")
    return image.sensor is _SENSOR or (is_named and len(image.bands) == len(_SENSOR.bands))


def holds_counts(image: Image) -> bool:
    is_whole = "int" in image.raster.layers[0].dataset.dtypes[0]
    return is_whole and image.options.scale is None and image.bands[0].scale == 1


def kept_bands(image: Image) -> Image:
    """Khurshid's 192 bands. Whole numbers become W/m²/sr/µm."""
    bands = []
    order = next((x for x in _SENSOR.orders if len(x) == len(image.bands)), None)
    for at, band in enumerate(image.bands):
        name = order[at] if order else _name_of(band)
        if (number := int(name[1:])) in _KEPT:
            named = (
                replace(band, name=name) if band.wavelength_nm else as_named(band, _SENSOR, name)
            )
            scale = 1 / (_SWIR_COUNTS if number > _LAST_VNIR else _VNIR_COUNTS)
            bands.append(replace(named, scale=scale) if holds_counts(image) else named)
    return replace(image, bands=tuple(bands), sensor=_SENSOR)


def _name_of(band: Band) -> str:
    apart_nm = {x: abs(nm - (band.wavelength_nm or 0)) for x, (nm, _) in _SENSOR.bands.items()}
    return band.name if band.name in apart_nm else min(apart_nm, key=apart_nm.__getitem__)


def swir_of(image: Image) -> np.ndarray:
    return np.array([int(band.name[1:]) > _LAST_VNIR for band in image.bands])


def is_shifted(image: Image) -> bool:
    """Whether the right half of the SWIR matches the VNIR best when it is moved up a line."""
    swir, lines = swir_of(image), min(image.grid.height, 64)
    if swir.all() or not swir.any():
        return bool(swir.any())
    cube = image.read(Window(SWATH // 2, (image.grid.height - lines) // 2, SWATH // 2, lines))
    near = (cube[~swir][-8:], cube[swir][:16])
    first, second = (np.nan_to_num(np.diff(each.mean(axis=0), axis=0)) for each in near)
    return bool((first[:-1] * second[1:]).sum() >= (first * second)[:-1].sum())


def align_swir(cube: Cube, swir: np.ndarray) -> None:
    """Moves the right half of the SWIR up a line, which leaves its last line empty."""
    cube[swir, :-1, SWATH // 2 :] = cube[swir, 1:, SWATH // 2 :]
    cube[swir, -1, SWATH // 2 :] = np.nan
