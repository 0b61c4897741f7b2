"""Makes an image fit for the models, or says why it is not: its bands, units and band order."""

from dataclasses import replace

import numpy as np

from fieldkit.core.sensors import MAX_GAP_NM
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit.image import products
from fieldkit.image.band_order import LandSpectra
from fieldkit.image.bands import Band
from fieldkit.image.raster import Pixels
from fieldkit.image.reader import LEAST_NARROW_BANDS, Image
from fieldkit.image.sensors import CAMERAS
from fieldkit.image.vegetation import Mask, colours_of, ndvi_of
from fieldkit.words import counted

_BRIGHTEST, _DARKEST = 1.5, 0.03
"""The limits for a median pixel's brightest band, and for a bright pixel's."""
_SENTINEL_FLOOR = 0.097
"""If the darkest land is brighter in both blue and red, an offset of 0.1 was left in."""


def as_reflectance(image: Image) -> Image:
    """The image's good bands as fractions, by wavelength. What is assumed is in its notes."""
    _require_wavelengths(image)
    if products.is_level_1(image.raster) and image.options.scale is None:
        raise FieldkitError(
            f"{image.name}: this is a Level 1 product, which still holds the atmosphere. "
            "Use Level 2, or correct it first with `fieldkit image reflectance`."
        )
    image = _scaled(image)
    if is_colour_photograph(image):
        return spectral(image).noting(
            "These are a camera's colours, not reflectance, so there is no chlorophyll or LAI."
        )
    _check_scale(image)
    _check_not_negative(image)
    return spectral(_with_offset_checked(_with_order_checked(image)))


def spectral(image: Image) -> Image:
    """The image's good bands on ascending wavelengths, in whatever unit they have."""
    _require_wavelengths(image)
    pairs = zip(image.bands, image.sample, strict=True)
    good = [x for x, values in pairs if x.is_good and x.wavelength_nm and _has_data(values)]
    if not good:
        raise _empty_error(image)
    if len(good) >= LEAST_NARROW_BANDS and _nm(good[0]) < _nm(good[-1]):
        reached_nm = np.maximum.accumulate([_nm(band) for band in good])
        # Where two detectors overlap, the first one is kept.
        good = [x for x, nm in zip(good, reached_nm, strict=True) if _nm(x) == nm]
    good = sorted({_nm(band): band for band in reversed(good)}.values(), key=_nm)
    if left_out := len(image.bands) - len(good):
        image = image.noting(f"Left out as bad, empty or overlapping: {counted(left_out, 'band')}.")
    if _is_broad(good) and not all(band.fwhm_nm for band in good):
        good = [replace(band, fwhm_nm=band.fwhm_nm or _width_nm(image, band)) for band in good]
        image = image.noting("Band widths are not given, and are assumed. --bands gives them.")
    return image.with_bands(good)


def band_widths_nm(image: Image) -> Floats | None:
    """The widths of a `spectral` image's bands. As for any reading, None means narrow ones."""
    return np.array([x.fwhm_nm for x in image.bands], float) if _is_broad(image.bands) else None


def is_colour_photograph(image: Image) -> bool:
    return image.sensor is CAMERAS["rgb"]


def _empty_error(image: Image) -> FieldkitError:
    size = f"{image.grid.width:,} × {image.grid.height:,} pixels"
    return FieldkitError(
        f"{image.name}: no pixel with data or a clear sky was found in its {size}."
    )


def _nm(band: Band) -> float:
    return band.wavelength_nm or np.nan


def _has_data(values: np.ndarray) -> bool:
    return bool(np.nan_to_num(values).any())


def _is_broad(bands: list[Band] | tuple[Band, ...]) -> bool:
    steps_nm = np.diff([_nm(band) for band in bands])
    return len(bands) < LEAST_NARROW_BANDS or bool(np.median(steps_nm) > MAX_GAP_NM)


def _width_nm(image: Image, band: Band) -> float:
    known = image.sensor.bands.values() if image.sensor else ()
    return next((width for centre, width in known if abs(centre / _nm(band) - 1) < 0.012), 20.0)


def _require_wavelengths(image: Image) -> None:
    if not np.isfinite(image.wavelength_nm).any():
        raise FieldkitError(
            f"{image.name}: the file does not say at which wavelengths its "
            f"{counted(len(image.bands), 'band')} lie. Give --sensor ({', '.join(CAMERAS)}), "
            "--bands or --band-file."
        )


def _brightness(image: Image) -> tuple[float, float]:
    """The values of a median and of a bright pixel, each in one of its brighter bands."""
    values = image.sample[[band.is_good for band in image.bands]]
    if not values.size:
        raise _empty_error(image)
    ranked = np.sort(np.nan_to_num(values[:, :: values.shape[1] // 20_000 + 1]), axis=0)
    median, bright = np.percentile(ranked[-1 - len(ranked) // 10], (50, 99))
    return float(median), float(bright)


def _scaled(image: Image) -> Image:
    """Whole numbers take the scale of the sensor's product, where nothing else gives one."""
    is_stated = image.options.scale is not None or any(band.scale != 1 for band in image.bands)
    if is_stated or not (image.sensor and image.sensor.scaling):
        return image
    if _brightness(image)[0] <= _BRIGHTEST:
        return image
    scale, offset = image.sensor.scaling
    if image.sensor is CAMERAS["sentinel2"]:
        declared = products.sentinel_offset(image.raster)
        if declared is not None:
            offset = declared
    if image.options.offset is not None:
        offset = image.options.offset
    shift = f" {'-' if offset < 0 else '+'} {abs(offset):g}" if offset else ""
    return image.with_bands([replace(x, scale=scale, offset=offset) for x in image.bands]).noting(
        f"Values are taken times {scale:g}{shift}, as is usual for {image.sensor.label}."
    )


def _check_scale(image: Image) -> None:
    median, bright = _brightness(image)
    if median > _BRIGHTEST:
        raise FieldkitError(
            f"{image.name}: its values are near {median:,.0f}, but reflectance is from 0 to 1. "
            "Give the --scale that its maker used, such as 0.01, 0.0001 or 1/32768. "
            "For counts or radiance, `fieldkit image line` makes reflectance."
        )
    if bright < _DARKEST:
        raise FieldkitError(
            f"{image.name}: even its bright pixels would reflect only {bright:.2g}, so the scale "
            "or the offset is wrong. Reflectance is the value times --scale, plus --offset."
        )


def _land(image: Image) -> tuple[dict[str, int], Pixels, Pixels, Mask]:
    """Its colours and pixels, each pixel's darker one of red and blue, and which are land."""
    good = np.array([band.is_good for band in image.bands])
    at = colours_of(np.where(good, image.wavelength_nm, np.nan))
    if not {"red", "infrared"} <= at.keys():
        return at, image.sample[:, :0], np.empty(0, np.float32), np.empty(0, bool)
    values = image.sample[:, np.isfinite(image.sample[[at["red"], at["infrared"]]]).all(axis=0)]
    darkest = np.fmin(values[at["red"]], values[at.get("blue", at["red"])])
    return at, values, darkest, values[at["infrared"]] > values[at["red"]] + 0.03


def _check_not_negative(image: Image) -> None:
    _, _, darkest, land = _land(image)
    if land.any() and (negative := float(np.mean(darkest[land] < -0.01))) > 0.25:
        raise FieldkitError(
            f"{image.name}: {negative:.0%} of its land would reflect less than nothing, so the "
            "offset is wrong, or was taken off before. Give the right --offset, and --scale."
        )


def _with_offset_checked(image: Image) -> Image:
    """Doubts an image whose land is too bright, or whose plants are unlike a crop's."""
    at, values, darkest, land = _land(image)
    if not values.size:
        return image
    floor = float(np.percentile(darkest[land] if land.sum() > 20 else darkest, 2))
    if floor > _SENTINEL_FLOOR:
        doubt = f"even its darkest land reflects {floor:.2f} in blue and red, and plants about 0.03"
        if image.sensor is not CAMERAS["sentinel2"]:
            return image.doubting(f"Check the scale and the offset: {doubt}.")
        doubt += (
            ". Since 2022, Sentinel-2 products hold an offset of 1000, which seems to be left in"
        )
        scaling = image.bands[0].scale, image.bands[0].offset
        if image.options.offset is None and scaling == image.sensor.scaling:
            raise FieldkitError(f"{image.name}: {doubt}. Give --offset -0.1, or else --offset 0.")
        return image.doubting(f"The results are probably wrong: {doubt}. Try --offset -0.1.")
    plants = values[at["infrared"], ndvi_of(values, at) > 0.65]
    if plants.size > 20 and not 0.2 < (bright := float(np.percentile(plants, 90))) < 0.85:
        return image.doubting(
            f"Check the scale: its plants reflect up to {bright:.2f} in the infrared, and crops "
            "0.3 to 0.6. LAI depends on that."
        )
    return image


def _with_order_checked(image: Image) -> Image:
    """Refuses an assumed band order that looks unnatural. A stated one only gets a warning."""
    used = np.flatnonzero([x.is_good and bool(x.wavelength_nm) for x in image.bands])
    used = np.array([at for at in used if _has_data(image.sample[at])], int)
    if len(used) >= LEAST_NARROW_BANDS:  # Noise at the ends of a cube is no evidence.
        used = used[sorted(set(colours_of(image.wavelength_nm[used]).values()))]
    if len(used) < 2:
        return image
    land = LandSpectra(image.sample[used])
    objection = land.objection(image.wavelength_nm[used])
    if not image.is_order_assumed:
        return image.doubting(f"Check the band order: {objection}.") if objection else image
    assert image.sensor
    orders = [order for order in image.sensor.orders if len(order) == len(image.bands)]
    centres_nm = [np.array([image.sensor.bands[name][0] for name in x])[used] for x in orders]
    natural = [x for x, nm in zip(orders, centres_nm, strict=True) if not land.objection(nm)]
    if len(natural) == 1:
        shown = ",".join(natural[0]) if len(natural[0]) < 14 else f"usual for {image.sensor.label}"
        if natural[0] != orders[0]:
            image = _renamed(image, natural[0])
        return image.noting(f"The bands have no names. Their order is taken as {shown}.")
    if natural:
        choices = " or ".join(f"--bands {','.join(order)}" for order in natural)
        raise FieldkitError(f"{image.name}: its bands have no names. Give {choices}.")
    likely = land.likely_order(image.wavelength_nm) if len(used) == len(image.bands) else None
    names = [band.name for band in image.bands]
    advice = "Name them with --bands, in the file's order."
    if likely:
        advice = f"By their spectra it is --bands {','.join(names[at] for at in likely)}"
    raise FieldkitError(
        f"{image.name}: the band order cannot be {','.join(names[:13])}: {objection}. {advice}"
    )


def _renamed(image: Image, order: tuple[str, ...]) -> Image:
    """Each layer keeps its scale, and takes the band of its new name."""
    by_name = {band.name: band for band in image.bands}
    return image.with_bands(
        [
            replace(by_name[name], position=x.position, scale=x.scale, offset=x.offset)
            for x, name in zip(image.bands, order, strict=True)
        ]
    )
