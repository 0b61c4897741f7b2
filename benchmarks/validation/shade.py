"""How shadow in the view upsets each merit of the inversion, on simulated canopies."""

import numpy as np

from benchmarks.validation.scores import Comparison
from fieldkit.core.models.canopy import Canopy, canopy_reflectance
from fieldkit.core.models.constants import diffuse_share, soil_reflectance
from fieldkit.core.models.leaf import Leaf, leaf_optics
from fieldkit.core.models.leaf_angles import NAMED
from fieldkit.core.retrieval.estimate import estimate
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.types import Conditions, Spectrum

_SHADED_STANDS = 40


def shade(merit: str, shaded_share: float) -> Comparison:
    """Simulated closed maple, as in Zarco-Tejada et al. 2001, with part of the view in shadow.

    A shadow gets only the sky's light. The inversion knows LAI and leaf angle, but not N.
    """
    random, wavelength_nm, sun_deg = np.random.default_rng(0), np.arange(400.0, 951.0, 5), 35.0
    sky, soil = diffuse_share(wavelength_nm, sun_deg), soil_reflectance(wavelength_nm, 0.3)
    maple = Canopy(4, NAMED["plagiophile"], 0.008)
    options = Retrieval("iteration", merit, leaf_angle="plagiophile", hot_spot=maple.hot_spot)
    chl_ug_cm2, found = random.uniform(15, 55, _SHADED_STANDS), []
    for chl in chl_ug_cm2:
        leaf = leaf_optics(Leaf(random.uniform(1.4, 1.54), chl, chl / 5), wavelength_nm)
        sunlit = canopy_reflectance(*leaf, soil, maple, sun_deg, diffuse_share=sky)
        shadow = sky * canopy_reflectance(*leaf, soil, maple, sun_deg, diffuse_share=1.0)
        seen = random.normal(sunlit + shaded_share * (shadow - sunlit), 0.001)
        conditions = Conditions(sun_deg, lai=maple.lai)
        found.append(
            estimate(Spectrum(wavelength_nm, seen), "canopy", options, conditions).chl_ug_cm2
        )
    return Comparison(merit, chl_ug_cm2, np.array(found, float))
