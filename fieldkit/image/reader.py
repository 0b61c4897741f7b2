"""An image: a raster with its bands, their units and its masks.

`open_image` checks neither units nor wavelengths, so that it can also read counts and bare cubes.
`reflectance.as_reflectance` turns its image into one that the models can use, or says why not.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from rasterio.windows import Window

from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit.image import products
from fieldkit.image.band_files import bands_in_file, with_responses
from fieldkit.image.bands import Band, find_bands, layer_name, mask_kind
from fieldkit.image.options import ImageOptions
from fieldkit.image.raster import Grid, Pixels, Raster, open_raster
from fieldkit.image.sensors import CAMERAS, Sensor
from fieldkit.words import listed

MOST_VALUES = 20_000_000_000
"""Pixels times bands, for work on a whole image."""
LEAST_NARROW_BANDS = 20
_HIGHEST_NEGATIVE_FILL, _FULL = -999, 65535
_UNCLEAR_CLASSES = (0, 1, 3, 8, 9, 10)  # No data, defective, cloud shadow, cloud twice, cirrus.
_UNCLEAR_BITS = 0b11111  # Fill, cloud's edge, cirrus, cloud and its shadow.
_SAMPLED_VALUES = 4_000_000
_NO_OPTIONS = ImageOptions()


@dataclass(frozen=True, eq=False)
class Image:
    """An open raster, and what is known of its bands. `read` gives its scaled values."""

    raster: Raster
    bands: tuple[Band, ...]
    """In the file's order, the bad ones too. Masks are not among them."""
    masks: tuple[tuple[int, str], ...]
    """The position and kind of each layer that says which pixels count."""
    options: ImageOptions
    sensor: Sensor | None
    time: datetime | None
    is_order_assumed: bool = False
    notes: tuple[str, ...] = ()
    """What was assumed or left out, for the user to read."""
    is_doubtful: bool = False
    """Its scale, offset or band order looks wrong, as a note says."""
    places: tuple[tuple[float, float], ...] = ()
    """Columns and rows that the sample must not miss."""

    @property
    def name(self) -> str:
        return self.raster.name

    @property
    def grid(self) -> Grid:
        return self.raster.grid

    @property
    def wavelength_nm(self) -> Floats:
        return np.array([band.wavelength_nm or np.nan for band in self.bands], dtype=float)

    @property
    def is_simulated(self) -> bool:
        return products.SIMULATED_TAG in products.tags_of(self.raster)

    @property
    def title(self) -> str:
        """For a picture that is made from it."""
        return Path(self.name).name + " (simulated)" * self.is_simulated

    def noting(self, *notes: str) -> "Image":
        noted = replace(self, notes=(*self.notes, *notes))
        return noted._with_sample_of(self)

    def doubting(self, doubt: str) -> "Image":
        """With this note, and marked so that its plots get the flag `image_doubtful`."""
        return replace(self, is_doubtful=True)._with_sample_of(self).noting(doubt)

    def with_bands(self, bands: Sequence[Band]) -> "Image":
        """Some of its bands, perhaps in another order or with another scale."""
        return replace(self, bands=tuple(bands))._with_sample_of(self)

    def check_size(self) -> None:
        """Refuses an image that is too large to be worked on as a whole."""
        if self.grid.width * self.grid.height * len(self.bands) > MOST_VALUES:
            raise FieldkitError(
                f"{self.name}: {self.grid.width:,} × {self.grid.height:,} pixels in "
                f"{len(self.bands)} bands are too large; the limit is {MOST_VALUES:,} values. "
                "Crop the image to the field, or make its pixels coarser."
            )

    def windows(self) -> Iterator[Window]:
        """Pieces that cover the image, each small enough to hold in memory."""
        self.check_size()
        return self.raster.windows(len(self.bands))

    def read(self, window: Window | None = None) -> Pixels:
        """Bands, rows and columns, with scale and offset applied. No data is NaN."""
        window = window or Window(0, 0, self.grid.width, self.grid.height)
        values = self.raster.read([band.position for band in self.bands], window)
        if self.options.nodata is not None:
            values[values == np.float32(self.options.nodata)] = np.nan
        self._empty_undeclared_fill(values)
        for position, kind in self.masks:
            values[:, _hidden(self.raster.read([position], window)[0], kind)] = np.nan
        for layer, band in zip(values, self.bands, strict=True):
            if (band.scale, band.offset) != (1, 0):
                layer *= np.float32(band.scale)
                layer += np.float32(band.offset)
        return values

    @property
    def sample(self) -> Pixels:
        """Bands by pixels: all that hold data, or patches from all over a large image."""
        return self._sampled

    @property
    def is_sample_complete(self) -> bool:
        return self.raster.grid.width * self.raster.grid.height <= 2 * self._sample_size

    def _empty_undeclared_fill(self, values: Pixels) -> None:
        """Sets the usual fill values to NaN, since mosaics often lose their no-data tag.

        In a multispectral image one such band is enough, as the bands' edges may not coincide.
        """
        if len(values) > 2 and (alike := values[0] == values[-1]).any():
            alike &= (values[0] <= 0) | (values[0] == _FULL)
            values[:, alike & (values == values[0]).all(axis=0)] = np.nan
        # In a cube's water bands, a photograph's shade or a map, such a value may be meant.
        is_multispectral = len(self.raster.layers) < LEAST_NARROW_BANDS and all(
            band.wavelength_nm for band in self.bands
        )
        is_declared = (self.options.nodata, self.raster.layers[0].dataset.nodata) != (None, None)
        is_product = bool(self.sensor and self.sensor.scaling)  # Satellites fill with 0.
        if (
            is_multispectral
            and self.sensor is not CAMERAS["rgb"]
            and (is_product or not is_declared)
        ):
            if not values.min() > 0:
                values[(values == 0) | (values <= _HIGHEST_NEGATIVE_FILL)] = np.nan
            if not values.max() < _FULL:
                values[values == _FULL] = np.nan

    def _with_sample_of(self, other: "Image") -> "Image":
        """Takes over the sample of `other`, since sampling a large image takes seconds."""
        if "_sampled" in vars(other):
            before = {
                x.position: (x, row) for x, row in zip(other.bands, other.sample, strict=True)
            }
            rows = [_rescaled(*before[band.position], band) for band in self.bands]
            vars(self)["_sampled"] = np.array(rows)
        return self

    @cached_property
    def _sampled(self) -> Pixels:
        if self.is_sample_complete:
            return _with_data([self.read()])
        width, height, wanted = self.grid.width, self.grid.height, self._sample_size
        for across in (12, 40):  # The second try is for a field in the corner of an empty mosaic.
            side, shares = int(wanted**0.5) // across + 1, (np.arange(across) + 0.5) / across
            spread = [(x * width, y * height) for y in shares for x in shares]
            windows = dict.fromkeys(_patch(*at, side, self.grid) for at in (*spread, *self.places))
            found = _with_data([self.read(Window(*window)) for window in windows])
            if found.shape[1] > wanted // 20:
                return found
        if not found.size and not self.places:
            every = (_with_data([self.read(window)]) for window in self.windows())
            return next((each for each in every if each.size), found)
        return found

    @property
    def _sample_size(self) -> int:
        return min(_SAMPLED_VALUES // len(self.raster.layers), 150_000)


@contextmanager
def open_image(paths: Sequence[Path], options: ImageOptions = _NO_OPTIONS) -> Iterator[Image]:
    """A GeoTIFF or ENVI file, or a file per band. Wavelengths and georeferencing may be lacking."""
    with open_raster(paths) as raster:
        yield _described(raster, options)


def _described(raster: Raster, options: ImageOptions) -> Image:
    sensor = products.sensor_of(raster, options.sensor)
    kinds = dict(enumerate(mask_kind(raster, layer) for layer in raster.layers))
    if options.band_file:
        options = replace(options, bands=bands_in_file(options.band_file))
    positions = [position for position, kind in kinds.items() if kind is None]
    if sensor and not options.bands and _ends_with_alpha(raster, positions, sensor):
        kinds[positions.pop()] = "alpha"
    bands, is_assumed = find_bands(raster, positions, sensor, options)
    if not bands:
        raise FieldkitError(f"{raster.name}: no band is left to read.")
    if beyond := [n for n in options.bad_bands if not 1 <= n <= len(raster.layers)]:
        raise FieldkitError(f"--bad-bands: {raster.name} has no band {beyond[0]}.")
    bands = [_with_flags(band, options) for band in bands]
    if options.response:
        bands = with_responses(bands, options.response)
    masks = [(at, x) for at, x in kinds.items() if x == "alpha" or (x and not options.keep_clouds)]
    time, is_from_name = (options.time, False) if options.time else products.time_of(raster)
    notes = []
    unknown = sorted(set(positions) - {band.position for band in bands})
    if unknown and not options.bands:
        names = [layer_name(raster, raster.layers[at]) or f"band {at + 1}" for at in unknown]
        notes.append(f"Left out, as no reflectance band of this sensor: {listed(names)}.")
    if any(kind != "alpha" for _, kind in masks):
        notes.append("What the product marks as cloud or shadow is left out; see --keep-clouds.")
    if time and is_from_name:
        notes.append(f"The date {time:%Y-%m-%d} is taken from the file's name; --time changes it.")
    return Image(
        raster, tuple(bands), tuple(masks), options, sensor, time, is_assumed, tuple(notes)
    )


def _with_flags(band: Band, options: ImageOptions) -> Band:
    return replace(
        band,
        is_good=band.is_good and band.position + 1 not in options.bad_bands,
        scale=band.scale if options.scale is None else options.scale,
        offset=band.offset if options.offset is None else options.offset,
    )


def _ends_with_alpha(raster: Raster, positions: list[int], sensor: Sensor) -> bool:
    """Whether the last band is an undeclared mask: one too many, and only off or fully on."""
    if len(positions) - 1 not in map(len, sensor.orders):
        return False
    width, height = raster.grid.width, raster.grid.height
    middle = Window(max(width // 2 - 256, 0), height // 2, min(width, 512), 1)
    values = raster.read(positions[-1:], middle)
    return bool(np.isin(values, (0, 1, 255, 65535)).all() and values.any())


def _hidden(mask: Pixels, kind: str) -> NDArray[np.bool_]:
    if kind == "alpha":
        return ~(mask > 0)
    codes = np.where((mask >= 0) & (mask < 2**16), mask, 1).astype(np.uint16)
    return np.isin(codes, _UNCLEAR_CLASSES) if kind == "scl" else codes & _UNCLEAR_BITS > 0


def _rescaled(old: Band, values: Pixels, new: Band) -> Pixels:
    if (old.scale, old.offset) == (new.scale, new.offset):
        return values
    return np.asarray((values - old.offset) * (new.scale / old.scale) + new.offset, np.float32)


def _patch(column: float, row: float, side: int, grid: Grid) -> tuple[int, int, int, int]:
    width, height = min(side, grid.width), min(side, grid.height)
    left = int(np.clip(column - width / 2, 0, grid.width - width))
    return left, int(np.clip(row - height / 2, 0, grid.height - height)), width, height


def _with_data(patches: list[Pixels]) -> Pixels:
    values = np.concatenate([patch.reshape(len(patch), -1) for patch in patches], axis=1)
    return np.asarray(values[:, np.isfinite(values).any(axis=0)])
