"""Which layer of an image is which band: from the flags, else the file, else the sensor."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from fieldkit.errors import FieldkitError
from fieldkit.image.options import ImageOptions
from fieldkit.image.raster import Layer, Raster
from fieldkit.image.sensors import Sensor, words_of
from fieldkit.words import counted, listed
from fieldkit_drivers.tables.limits import MAX_IMAGE_SCALE

_IN_DESCRIPTION = re.compile(r"(\d+(?:\.\d+)?) ?(?:nm|nanomet|micromet|[uµμ]m)|^(\d{3,4}\.?\d*)$")
_RANGE_NM = (300, 15_000)
_SKIPPED = ("-", "skip", "none", "alpha")


@dataclass(frozen=True)
class Band:
    """One layer of an image: its wavelength, and how its stored values become reflectance."""

    position: int
    """Among the raster's layers, from 0."""
    name: str
    wavelength_nm: float | None = None
    fwhm_nm: float | None = None
    is_good: bool = True
    scale: float = 1.0
    offset: float = 0.0
    response: tuple[tuple[float, ...], tuple[float, ...]] | None = field(default=None, repr=False)
    """Wavelengths in nm and weights, where the user has measured ones."""


def layer_name(raster: Raster, layer: Layer) -> str:
    is_band_file = layer.dataset.count <= 2 and raster.layers[0].path != raster.layers[-1].path
    return layer.description or (layer.path.stem if is_band_file else "")


def mask_kind(raster: Raster, layer: Layer) -> str | None:
    """For a layer that says which pixels count: alpha, scl (Sentinel-2) or qa (Landsat)."""
    words = words_of(layer_name(raster, layer))
    if layer.is_alpha or words == ["alpha"]:
        return "alpha"
    return "scl" if "scl" in words else "qa" if words[-2:] == ["qa", "pixel"] else None


def find_bands(
    raster: Raster, positions: Sequence[int], sensor: Sensor | None, options: ImageOptions
) -> tuple[list[Band], bool]:
    """The bands among these layers, and whether their order is only assumed."""
    own = [_as_described(raster, position) for position in positions]
    if options.bands:
        return _as_stated(raster, own, sensor, options.bands), False
    if any(band.wavelength_nm for band in own) or sensor is None:
        return own, False
    # What all names share is no band's name, as in red_clover_nir.tif.
    shared = set.intersection(*(set(words_of(x.name)) for x in own)) if len(own) > 1 else set()
    names = [sensor.band_named(band.name, shared) for band in own]
    # GIS programs call the layers of any stack Band 1, Band 2 and so on.
    is_count = all(
        re.fullmatch(rf"(band|layer)?[ _]?0*{n}", band.name.casefold())
        for n, band in enumerate(own, 1)
    )
    if any(names) and not is_count:
        pairs = zip(own, names, strict=True)
        return _once_each(raster, [as_named(band, sensor, x) for band, x in pairs if x]), False
    for order in sensor.orders:
        if len(order) == len(own):
            return in_order(own, sensor, order), True
    raise FieldkitError(
        f"{raster.name}: its {counted(len(own), 'band')} have no names of {sensor.label} bands. "
        f"Name each with --bands, in the file's order, from: {listed(list(sensor.bands), 13)}. "
        "A - leaves a band out."
    )


def in_order(bands: Sequence[Band], sensor: Sensor, names: Sequence[str]) -> list[Band]:
    return [as_named(band, sensor, name) for band, name in zip(bands, names, strict=True)]


def as_named(band: Band, sensor: Sensor, name: str) -> Band:
    centre_nm, fwhm_nm = sensor.bands[name]
    is_good = name not in sensor.unusable
    return replace(band, name=name, wavelength_nm=centre_nm, fwhm_nm=fwhm_nm, is_good=is_good)


def at_wavelength(band: Band, centre: float, fwhm: float | None) -> Band:
    """The band at this centre and width. Their size tells whether they are in nm or µm."""
    to_nm = 1000 if centre < 20 else 1
    if not _RANGE_NM[0] <= centre * to_nm <= _RANGE_NM[1]:
        return band
    fwhm_nm = round(fwhm * to_nm, 4) if fwhm and 0 < fwhm < centre else None
    return replace(band, wavelength_nm=round(centre * to_nm, 4), fwhm_nm=fwhm_nm)


def _as_described(raster: Raster, position: int) -> Band:
    layer = raster.layers[position]
    dataset, at, name = layer.dataset, layer.index - 1, layer_name(raster, layer)
    tags = {key.lower(): text for key, text in dataset.tags(layer.index, ns="IMAGERY").items()}
    header = {key.lower(): text for key, text in dataset.tags(ns="ENVI").items()}
    for key in ("wavelength", "fwhm", "bbl"):
        if len(items := header.get(key, "").strip("{} ,").split(",")) == dataset.count:
            tags[key] = items[at]
    tags |= {key.lower(): text for key, text in dataset.tags(layer.index).items()}
    scale = dataset.scales[at] / (_number(header.get("reflectance_scale_factor")) or 1)
    if not abs(scale) < MAX_IMAGE_SCALE:
        raise FieldkitError(
            f"{raster.name}: its header has an impossible reflectance scale factor."
        )
    is_good = _number(tags.get("bbl")) != 0
    band = Band(position, name, is_good=is_good, scale=scale, offset=dataset.offsets[at])
    for centre_key, fwhm_key in (("wavelength", "fwhm"), ("central_wavelength_um", "fwhm_um")):
        if centre := _number(tags.get(centre_key)):
            return at_wavelength(band, centre, _number(tags.get(fwhm_key)))
    found = _IN_DESCRIPTION.search(name.casefold())
    return at_wavelength(band, float(found[1] or found[2]), None) if found else band


def _as_stated(
    raster: Raster, own: list[Band], sensor: Sensor | None, stated: Sequence[str]
) -> list[Band]:
    if len(stated) == len(raster.layers):
        stated = [stated[band.position] for band in own]
    if len(stated) != len(own):
        raise FieldkitError(
            f"{raster.name} has {counted(len(own), 'band')}, but {len(stated)} are named. "
            "A - leaves a band out."
        )
    pairs = zip(own, stated, strict=True)
    bands = [_stated_band(band, x, sensor) for band, x in pairs if x.casefold() not in _SKIPPED]
    return _once_each(raster, bands) if sensor else bands


def _stated_band(band: Band, text: str, sensor: Sensor | None) -> Band:
    if sensor and (name := sensor.band_named(text)):
        return as_named(band, sensor, name)
    centre, _, fwhm = text.partition("/")
    named = replace(band, name=text, wavelength_nm=None)
    if (named := at_wavelength(named, _number(centre) or 0, _number(fwhm))).wavelength_nm:
        return named
    known = f"{sensor.label} has {listed(list(sensor.bands), 13)}" if sensor else "give --sensor"
    raise FieldkitError(f"--bands: {text!r} is neither a wavelength nor a band's name; {known}.")


def _once_each(raster: Raster, bands: list[Band]) -> list[Band]:
    if twice := [name for name, count in Counter(x.name for x in bands).items() if count > 1]:
        raise FieldkitError(
            f"{raster.name}: more than one band is called {listed(twice)}. "
            "Give the files of one image only, or name the bands with --bands."
        )
    return bands


def _number(text: str | None) -> float | None:
    found = re.match(r"\s*(\d*\.?\d+(?:e[-+]?\d+)?)", text or "", re.IGNORECASE)
    return float(found[1]) if found else None
