"""What grows in a simulated plot, and how it looks by PROSPECT-D and 4SAIL.

Leaf structure, pigment ratios, leaf angles and soil are drawn for each plot, from ranges chosen
apart from the retrieval's priors, so a retrieval does not meet its own assumptions here.
"""

import math
import random
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fieldkit.core.models import canopy, constants
from fieldkit.core.models.leaf import Leaf, leaf_optics
from fieldkit.core.models.leaf_angles import CLASS_CENTRES
from fieldkit.core.types import Floats
from fieldkit_simulators.light import WAVELENGTH_NM

_SPAD_CHANNELS = np.searchsorted(WAVELENGTH_NM, [650, 940])
# The meter's own constant is secret. With this one, the published equations give back the truth.
_SPAD_SLOPE = 30.5


@dataclass(frozen=True)
class Truth:
    """The true traits of one plot, or of one station or leaf in it."""

    chl_ug_cm2: float
    lai: float
    height_cm: float
    leaf_structure: float
    carotenoid_share: float
    water_cm: float
    dry_matter_g_cm2: float
    leaf_angle_deg: float
    soil_dryness: float

    @property
    def cover(self) -> float:
        """The share of the ground that leaves hide from straight above."""
        shadow = _canopy(self).leaf_angle_shares() @ np.cos(CLASS_CENTRES)
        return 1 - math.exp(-shadow * self.lai)


@lru_cache(maxsize=4096)
def draw_plot(seed: int, plot: str) -> Truth:
    """A plot's traits, which depend only on the seed and the plot's name."""
    between = random.Random(repr((seed, plot))).uniform
    lai = between(1.5, 5.0)
    return Truth(
        chl_ug_cm2=between(22, 62),
        lai=lai,
        height_cm=20 + lai * between(10, 16),
        leaf_structure=between(1.3, 1.75),
        carotenoid_share=between(0.17, 0.27),
        water_cm=between(0.008, 0.016),
        dry_matter_g_cm2=between(0.0035, 0.007),
        leaf_angle_deg=between(46, 63),
        soil_dryness=between(0.3, 0.8),
    )


def draw_sample(mean: Truth, seed: int, plot: str, sample: int, spread: float = 0.05) -> Truth:
    """A station or leaf of a plot. `spread` is the relative sd of LAI among them.

    Chlorophyll and water vary a fifth less. Sample 0 is the plot's mean.
    """
    if sample == 0:
        return mean
    scatter = random.Random(repr((seed, plot, sample))).lognormvariate
    return replace(
        mean,
        chl_ug_cm2=mean.chl_ug_cm2 * scatter(0, 0.8 * spread),
        lai=mean.lai * scatter(0, spread),
        water_cm=mean.water_cm * scatter(0, 0.8 * spread),
    )


def leaf_reflectance(truth: Truth) -> Floats:
    """A leaf's reflectance on a black backing, which returns no light."""
    return _leaf_optics(truth)[0]


def spad(truth: Truth) -> float:
    """What a SPAD meter reads: 30.5 log10 of the transmittance at 940 nm over that at 650 nm."""
    red, infrared = _leaf_optics(truth)[1][_SPAD_CHANNELS]
    return _SPAD_SLOPE * math.log10(infrared / red)


def soil_reflectance(truth: Truth) -> Floats:
    return constants.soil_reflectance(WAVELENGTH_NM, truth.soil_dryness)


@lru_cache(maxsize=64)
def canopy_reflectance(truth: Truth, sun_zenith_deg: float) -> Floats:
    """A canopy's reflectance, seen from straight above."""
    return canopy.canopy_reflectance(
        *_leaf_optics(truth),
        soil_reflectance(truth),
        _canopy(truth),
        sun_zenith_deg,
        diffuse_share=constants.diffuse_share(WAVELENGTH_NM, sun_zenith_deg),
    )


def _canopy(truth: Truth) -> canopy.Canopy:
    return canopy.Canopy(truth.lai, truth.leaf_angle_deg, hot_spot=0.08)


@lru_cache(maxsize=64)
def _leaf_optics(truth: Truth) -> tuple[Floats, Floats]:
    leaf = Leaf(
        structure=truth.leaf_structure,
        chl_ug_cm2=truth.chl_ug_cm2,
        carotenoids_ug_cm2=truth.carotenoid_share * truth.chl_ug_cm2,
        anthocyanins_ug_cm2=0.8,
        brown=0.02,
        water_cm=truth.water_cm,
        dry_matter_g_cm2=truth.dry_matter_g_cm2,
    )
    return leaf_optics(leaf, WAVELENGTH_NM)
