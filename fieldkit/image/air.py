"""Turns an image of radiance into reflectance, by a table of the atmosphere."""

from dataclasses import replace

import numpy as np

from fieldkit.core.atmosphere import Atmosphere, fit_water, water_window
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit.image.raster import Pixels
from fieldkit.image.reader import Image
from fieldkit.words import counted


def band_shapes(image: Image) -> tuple[Floats, Floats]:
    """Centres and widths in nm. A band without a width is as wide as the usual step."""
    centre_nm = image.wavelength_nm
    steps_nm = np.diff(np.sort(centre_nm[np.isfinite(centre_nm)]))
    usual_nm = min(float(np.median(steps_nm)), 20) if steps_nm.size else 20
    return centre_nm, np.array([band.fwhm_nm or usual_nm for band in image.bands])


def check_plausible(name: str, radiance: Floats, air: Atmosphere) -> float:
    """Refuses a wrong unit, which makes the ground brighter than white or darker than black.

    Returns the rough reflectance of the median pixel, in its darkest bands.
    """
    is_covered = np.isfinite(air.terms).all(axis=(0, 2))
    if is_covered.mean() < 0.5:
        raise FieldkitError(
            f"{name}: the atmosphere's table has only {counted(int(is_covered.sum()), 'band')} of "
            f"its {is_covered.size}. It needs a row at each band's centre, or finer steps."
        )
    water = float(np.median(air.water_g_cm2))
    is_clear = is_covered & (air.clearness(water) > 0.5)
    terms = air.at(np.array([water]))
    found = np.nanmedian(((radiance - terms.path) / terms.transmitted)[is_clear], axis=1)
    low, high = np.percentile(found, (3, 90))
    if high > 1.2 or low < -0.02 or high < 0.01 or (low < -0.004 and high < 0.05):
        raise FieldkitError(
            f"{name}: by this table its median pixel would reflect from {low:.2g} to {high:.2g}. "
            "Check --radiance-unit and --scale, and that the table is for this flight."
        )
    return float(low)


class Corrector:
    """Turns windows of radiance, in place, into reflectance, and gives their water vapour."""

    def __init__(self, image: Image, table: Atmosphere, water_g_cm2: float | None = None) -> None:
        self._air = air = table.seen_by(*band_shapes(image))
        sample = image.sample[:, :: image.sample.shape[1] // 2000 + 1].astype(float)
        self.darkest = check_plausible(image.name, sample, air)
        low, high = air.water_range
        self.is_fitted = water_g_cm2 is None and low < high
        if self.is_fitted and water_window(air.wavelength_nm) is None:
            raise FieldkitError(
                f"{image.name}: its bands cannot tell the water vapour, so give it with --water."
            )
        if water_g_cm2 is not None and not low <= water_g_cm2 <= high:
            raise FieldkitError(f"--water: the table reaches from {low:.2g} to {high:.2g} g/cm².")
        fitted = fit_water(sample, air) if self.is_fitted else np.array([water_g_cm2 or low])
        self.water_g_cm2 = float(np.nanmedian(fitted))
        self.share_at_limit = float(np.mean((fitted < 1.001 * low) | (fitted > 0.999 * high)))
        self._is_lost = air.is_opaque(self.water_g_cm2)
        pairs = zip(image.bands, self._is_lost, strict=True)
        self.bands = [replace(band, is_good=band.is_good and not lost) for band, lost in pairs]

    def __call__(self, values: Pixels) -> tuple[Pixels, Pixels]:
        radiance = values.reshape(len(values), -1)
        water = np.full(radiance.shape[1], self.water_g_cm2)
        for start in range(0, water.size, 2000):
            part = slice(start, start + 2000)
            if self.is_fitted:
                water[part] = fit_water(radiance[:, part].astype(float), self._air)
            amounts = np.nan_to_num(water[part], nan=self.water_g_cm2)
            terms = self._air.at(amounts if self.is_fitted else amounts[:1])
            radiance[:, part] = terms.reflectance(radiance[:, part].astype(float))
        radiance[self._is_lost] = np.nan
        water_layer = water.astype(np.float32).reshape(1, *values.shape[1:])
        return radiance.reshape(values.shape), water_layer
