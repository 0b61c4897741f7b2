"""Judges the order of an image's bands by the spectra of its plants and its soil.

The greenest pixels must look like plants, and the barest like ground. Where only one order of up
to six bands does that, it can be named. An image of bare ground alone proves nothing.
"""

from itertools import permutations

import numpy as np

from fieldkit.core.types import Floats
from fieldkit.image.raster import Pixels
from fieldkit.image.vegetation import colours_of

_LEAST_CONTRAST = 3.0
_MOST_BANDS_TO_PERMUTE = 6
# In a green canopy, the first is brighter than the second times the factor.
_IN_PLANTS = (
    ("infrared", "red", 1.5),
    ("infrared", "green", 1.3),
    ("infrared", "blue", 1.3),
    ("infrared", "rise", 1.0),
    ("rise", "red", 1.0),
    ("rise", "green", 0.95),
    ("edge", "rise", 1.0),
    ("infrared", "edge", 0.98),
    ("green", "red", 0.95),
    ("green", "blue", 0.95),
    ("infrared", "swir2", 1.0),
    ("swir1", "swir2", 1.0),
    ("swir1", "red", 1.0),
)
_IN_WORDS = {"rise": "red edge", "edge": "740 nm", "swir1": "1650 nm", "swir2": "2200 nm"}


class LandSpectra:
    """The typical spectra of the greenest and of the barest land, found without knowing bands."""

    def __init__(self, sample: Pixels) -> None:
        values = sample[:, np.isfinite(sample).all(axis=0)][:, :: sample.shape[1] // 30_000 + 1]
        self.plants = self.bare = None
        if values.shape[1]:
            brightest = values.max(axis=0)
            lit = brightest >= min(np.median(brightest), 0.15)  # Neither water nor deep shade.
            values = values[:, lit]
            contrast = (brightest[lit] + 0.01) / (np.maximum(values.min(axis=0), 0) + 0.01)
            low, high = np.percentile(contrast, (20, 98))
            self.bare = np.median(values[:, contrast <= low], axis=1)
            if high >= _LEAST_CONTRAST:
                self.plants = np.median(values[:, contrast >= high], axis=1)

    def objection(self, wavelength_nm: Floats) -> str | None:
        """What would be unnatural if the bands lay at these wavelengths."""
        at = colours_of(wavelength_nm)
        if self.plants is None or self.bare is None or self._is_soil(wavelength_nm):
            return None
        for bright, dark, factor in _IN_PLANTS:
            if bright in at and dark in at and at[bright] != at[dark]:
                first, second = self.plants[at[bright]], self.plants[at[dark]]
                if first < factor * second:
                    return (
                        f"its greenest pixels would reflect {first:.3f} in "
                        f"{_IN_WORDS.get(bright, bright)} and {second:.3f} in "
                        f"{_IN_WORDS.get(dark, dark)}, which no green plant does"
                    )
        if {"blue", "red", "infrared"} <= at.keys():
            blue, red, infrared = self.bare[[at["blue"], at["red"], at["infrared"]]]
            if 1.3 * red + 0.005 < blue < infrared:
                return f"its barest land would be bluer ({blue:.3f}) than it is red ({red:.3f})"
        return None

    def likely_order(self, wavelength_nm: Floats) -> list[int] | None:
        """For each band, the one whose wavelength it should have, if only one order is natural."""
        if self.plants is None or wavelength_nm.size > _MOST_BANDS_TO_PERMUTE:
            return None
        orders = map(list, permutations(range(wavelength_nm.size)))
        natural = [
            order
            for order in orders
            if not (self.objection(wavelength_nm[order]) or self._is_soil(wavelength_nm[order]))
        ]
        return natural[0] if len(natural) == 1 else None

    def _is_soil(self, wavelength_nm: Floats) -> bool:
        """Whether the "plants" are only a red soil, which climbs evenly and has no red edge."""
        assert self.plants is not None
        rising = [at for at in np.argsort(wavelength_nm) if wavelength_nm[at] < 1000]
        values, at = self.plants[rising], colours_of(wavelength_nm)
        if "red" not in at or "infrared" not in at:
            return False
        climbs = bool((np.diff(values) > -0.03 * values[1:]).all())
        return climbs and bool(self.plants[at["infrared"]] < 4 * self.plants[at["red"]])
