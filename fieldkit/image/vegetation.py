"""Which pixels are green vegetation."""

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.types import Floats
from fieldkit.image.raster import Pixels

Mask = NDArray[np.bool_]

_DARKEST = 0.05
"""In the infrared. Water beside trees shows a red edge too, from light scattered in the air."""
_WINDOWS_NM = {  # the best wavelength, then the lowest and highest that will do
    "blue": (475, 420, 515),
    "green": (555, 525, 585),
    "orange": (610, 600, 620),
    "red": (675, 640, 690),
    "rise": (715, 700, 735),
    "edge": (740, 730, 750),
    "shoulder": (785, 775, 795),
    "infrared": (820, 740, 1000),
    "plateau": (850, 840, 860),
    "swir1": (1650, 1550, 1750),
    "swir2": (2220, 2080, 2350),
}


def colours_of(wavelength_nm: Floats) -> dict[str, int]:
    """The band that stands for each colour, where there is one."""
    found = {}
    for colour, (best_nm, low_nm, high_nm) in _WINDOWS_NM.items():
        inside = np.flatnonzero((wavelength_nm >= low_nm) & (wavelength_nm <= high_nm))
        if inside.size:
            found[colour] = int(inside[np.abs(wavelength_nm[inside] - best_nm).argmin()])
    return found


def can_find_vegetation(colours: dict[str, int]) -> bool:
    return "red" in colours and ("infrared" in colours or "green" in colours)


def is_green(values: Pixels, colours: dict[str, int]) -> Mask:
    """Which pixels have the red edge by which `core.targets` knows a green plant.

    With no infrared band it is Gitelson's rule for photographs: more green than red.
    """
    seen = {colour: values[band] for colour, band in colours.items()}
    red = seen["red"]
    if "infrared" not in seen:
        return np.asarray(seen["green"] > np.maximum(red, seen.get("blue", red)))
    infrared = seen["infrared"]
    green: Mask = infrared > 2.1 * red
    if "edge" in seen and ("green" in seen or "orange" in seen):
        beside = red - seen["orange"] if "orange" in seen else 0.7 * (red - seen["green"])
        if "plateau" in seen and "shoulder" in seen:
            beside = np.maximum(beside, seen["plateau"] - seen["shoulder"])
        step = seen["edge"] - red - np.maximum(beside, 0)
        green |= step > np.maximum(0.04 * seen["edge"], 0.007)
    elif "green" in seen:
        line = 0.6 * seen["green"] + 0.4 * infrared
        green |= (infrared > line) & (line > red + np.maximum(0.08 * line, 0.008))
    return np.asarray(green & (infrared >= _DARKEST) & (infrared <= 1.5))


def ndvi_of(values: Pixels, colours: dict[str, int]) -> Pixels:
    red, infrared = values[colours["red"]], values[colours["infrared"]]
    with np.errstate(all="ignore"):
        return np.asarray((infrared - red) / (infrared + red))
