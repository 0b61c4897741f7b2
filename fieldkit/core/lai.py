"""Leaf area index without a canopy model: from a band ratio, a ceptometer or a harvest."""

import math

import numpy as np

from fieldkit.errors import FieldkitError

# LACIE's March wheat model. The first point is the study's bare soil.
_RATIOS = (0.299 / 0.185, 4.4, 7.2, 8.7, 10.0)
_LAIS = (0.0, 0.5, 1.0, 1.5, 2.5)


def lai_from_ratio(infrared_over_red: float) -> float | None:
    """LAI of wheat; None past the table's LAI of 2.5, since the ratio saturates near 3."""
    if infrared_over_red > _RATIOS[-1]:
        return None
    return float(np.interp(infrared_over_red, _RATIOS, _LAIS))


def lai_from_ceptometer(par_above: float, par_below: float, extinction: float = 0.5) -> float:
    """LAI by Beer's law. An extinction of 0.5 is that of random leaf angles under a high sun."""
    if not (0 < par_below <= par_above and extinction > 0):
        raise FieldkitError(
            f"PAR below the canopy ({par_below:g}) must be positive and at most PAR above it "
            f"({par_above:g}), and the extinction ({extinction:g}) positive"
        )
    return math.log(par_above / par_below) / extinction


def lai_from_biomass(
    dry_leaf_mass_g: float, specific_leaf_area_cm2_g: float, ground_area_m2: float
) -> float:
    if not (dry_leaf_mass_g >= 0 and specific_leaf_area_cm2_g > 0 and ground_area_m2 > 0):
        raise FieldkitError("Leaf mass, specific leaf area and ground area must be positive")
    return dry_leaf_mass_g * specific_leaf_area_cm2_g / (ground_area_m2 * 10_000)


def canopy_chlorophyll_g_m2(chl_ug_cm2: float, lai: float) -> float:
    return chl_ug_cm2 * lai / 100
