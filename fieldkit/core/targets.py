"""What a spectrum is of, from whichever bands it has.

Green plants are easy. The other tests are there so that yellow, red, white and dead leaves and thin
canopies are not taken for soil. A test whose bands are lacking compares with NaN, and so fails.
"""

from math import isnan
from typing import Literal, NamedTuple

from fieldkit.core.sensors import band_near
from fieldkit.core.types import Spectrum

Target = Literal["vegetation", "panel", "soil", "other", "unknown"]
NO_GREEN_LEAVES = "no green leaves in view: it looks like bare ground or litter"


class _Colours(NamedTuple):
    """Reflectance in six broad parts of the spectrum; NaN where there is no band."""

    blue: float
    green: float
    red: float
    infrared: float
    swir1: float
    swir2: float


_WINDOWS_NM = (  # the best wavelength for each colour, then the lowest and highest that will do
    (450, 420, 515),
    (555, 525, 585),
    (675, 640, 690),
    (820, 740, 1000),
    (1650, 1550, 1750),
    (2220, 2080, 2350),
)
_DARKEST_PALE_LEAF = 0.35


def classify(spectrum: Spectrum) -> Target:
    """Vegetation, a panel, soil or other. Without a red and a near-infrared band, unknown."""
    seen = _colours(spectrum)
    if isnan(seen.red) or isnan(seen.infrared):
        return "unknown"
    if not 0.02 <= seen.infrared <= 1.5:
        return "other"
    if _is_flat(seen):
        return "panel" if seen.infrared >= 0.4 else "other"
    if _has_red_edge(spectrum, seen) or _is_leaf_without_chlorophyll(spectrum, seen):
        return "vegetation"
    rises = seen.infrared > 0.9 * seen.red and not seen.blue > seen.red
    return "soil" if rises and seen.infrared < 0.75 else "other"


def is_brown(spectrum: Spectrum) -> bool:
    """Whether red is about as bright as green, or brighter, as in soil and litter."""
    green, red = (band_near(spectrum, *window) for window in _WINDOWS_NM[1:3])
    return red > 0.95 * green or (isnan(green) and band_near(spectrum, *_WINDOWS_NM[3]) < 2 * red)


def is_ground(spectrum: Spectrum) -> bool:
    """Whether a supposed leaf is ground. Even a dead leaf is brighter in the infrared."""
    if not is_brown(spectrum):
        return False
    seen = _colours(spectrum)
    is_dull = seen.infrared < _DARKEST_PALE_LEAF or seen.swir1 > 1.05 * seen.infrared
    return is_dull and seen.infrared < 3 * seen.red


def _colours(spectrum: Spectrum) -> _Colours:
    return _Colours(*(band_near(spectrum, *window) for window in _WINDOWS_NM))


def _is_flat(seen: _Colours) -> bool:
    return not any(abs(value / seen.infrared - 1) > 0.08 for value in seen[:5])


def _has_red_edge(spectrum: Spectrum, seen: _Colours) -> bool:
    if seen.infrared > 2.1 * seen.red:
        return True
    orange, edge, shoulder, plateau = _bands(spectrum, 610, 740, 785, 850)
    if isnan(edge):
        # Few bands: is red well below the line from green to infrared?
        line = 0.6 * seen.green + 0.4 * seen.infrared
        return seen.infrared > line > seen.red + max(0.08 * line, 0.008)
    # Soil climbs evenly; chlorophyll makes the 65 nm after its red band steeper than either side.
    before = 0.7 * (seen.red - seen.green) if isnan(orange) else seen.red - orange
    beside = max(rise for rise in (0.0, before, plateau - shoulder) if not isnan(rise))
    return edge - seen.red - beside > max(0.04 * edge, 0.007)


def _is_leaf_without_chlorophyll(spectrum: Spectrum, seen: _Colours) -> bool:
    infrared = seen.infrared
    if infrared < _DARKEST_PALE_LEAF or not infrared > 1.2 * seen.blue:
        return False
    if seen.swir1 > 1.3 * infrared or seen.swir2 > 1.05 * infrared:
        return False  # Soils, red sands among them, grow brighter towards the short-wave infrared.
    before, cellulose, after = _bands(spectrum, 2030, 2105, 2210)
    return (
        (seen.swir1 < 0.9 * infrared and not seen.swir2 > 0.7 * infrared)  # full of water
        or (before + after) / 2 - cellulose > 0.015  # dry
        or (seen.green > 1.5 * seen.blue and infrared < 1.4 * seen.green)  # yellow
        or infrared > 4.5 * seen.blue  # red or brown
    )


def _bands(spectrum: Spectrum, *centres_nm: float) -> list[float]:
    return [band_near(spectrum, nm, nm - 10, nm + 10) for nm in centres_nm]
