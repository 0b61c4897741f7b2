"""The mean spectrum of each plot's pixels, and those means as readings."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit.field.plot import Plot
from fieldkit.image.georeference import Georeference, pixels_in
from fieldkit.image.raster import Pixels
from fieldkit.image.reader import Image
from fieldkit.image.reflectance import band_widths_nm
from fieldkit.image.vegetation import can_find_vegetation, colours_of, is_green, ndvi_of
from fieldkit.words import counted, listed
from fieldkit_drivers.reading import Reading

_VALUES_AT_ONCE = 4_000_000
_BRIGHTEST_PERCENT = 25
_LEAST_SEEN = 0.8
_OUTSIDE = "Outside the image, so left out"


@dataclass(frozen=True)
class PixelChoice:
    """Which of a plot's pixels count."""

    shrink_m: float = 0.0
    radius_m: float = 0.0
    """For a plot that has only a position. At 0 it is the one pixel there."""
    mask_soil: bool = False
    least_ndvi: float | None = None
    brightest: bool = False
    """The quarter that is brightest near 800 nm, after Zarco-Tejada et al. 2001."""

    def __str__(self) -> str:
        parts = {
            f"shrunk by {self.shrink_m:g} m": self.shrink_m,
            f"within {self.radius_m:g} m": self.radius_m,
            "without soil": self.mask_soil,
            f"NDVI from {self.least_ndvi}": self.least_ndvi is not None,
            f"brightest {_BRIGHTEST_PERCENT} %": self.brightest,
        }
        return ", ".join(words for words, applies in parts.items() if applies) or "all"


class PlotSpectrum(NamedTuple):
    """The mean of a plot's chosen pixels, in each band."""

    plot: Plot
    n_pixels: int
    values: Floats


def plot_spectra(
    image: Image,
    plots: Sequence[Plot],
    choice: PixelChoice,
    tell: Callable[[str], None],
    on_plot: Callable[[int, int], None] = lambda done, total: None,
) -> list[PlotSpectrum]:
    """Each plot's mean, in the plan's order. `tell` hears of plots left out or partly seen."""
    georeference, reader = Georeference(image), _PlotReader(image, choice)
    placed = [plot for plot in plots if plot.latitude is not None and plot.longitude is not None]
    if not placed:
        raise FieldkitError("The plan gives its plots neither positions nor outlines.")
    reader.remarks["No position, so left out"] = [x.id for x in plots if x.latitude is None]
    if choice.shrink_m and not any(plot.outline for plot in placed):
        tell("--shrink does nothing, since the plan has no outlines. --radius takes a circle.")
    if choice.radius_m and all(plot.outline for plot in placed):
        tell("--radius does nothing, since every plot has an outline.")
    shapes = georeference.shapes(placed, choice.shrink_m, choice.radius_m)
    found: dict[int, PlotSpectrum] = {}
    # From top to bottom, so that each block of the file is unpacked only once.
    for done, at in enumerate(np.argsort(shapely.bounds(shapes)[:, 1], kind="stable"), 1):
        if spectrum := reader.mean(placed[at], shapes[at]):
            found[at] = spectrum
        on_plot(done, len(placed))
    if len(reader.remarks[_OUTSIDE]) == len(placed):
        (latitude, longitude), first = georeference.centre, placed[0]
        raise FieldkitError(
            f"{image.name}: every plot is outside the image. It lies at latitude {latitude:.5f}, "
            f"longitude {longitude:.5f}, and plot {first.id} at {first.latitude:.5f}, "
            f"{first.longitude:.5f}. Check the plan's coordinate system."
        )
    remarks = [
        f"{words}: {counted(len(ids), 'plot')} ({listed(sorted(ids))})."
        for words, ids in reader.remarks.items()
        if ids
    ]
    if not found:
        raise FieldkitError(f"{image.name}: no plot has a pixel to use. {' '.join(remarks)}")
    for remark in remarks:
        tell(remark)
    return [found[at] for at in sorted(found)]


def as_reading(image: Image, spectrum: PlotSpectrum, choice: PixelChoice) -> Reading:
    plot = spectrum.plot
    metadata = {"plot": plot.id, "n_pixels": spectrum.n_pixels, "pixels": str(choice)}
    metadata["image"] = Path(image.name).name.encode(errors="replace").decode()
    return Reading(
        f"{image.sensor.label} image" if image.sensor else "image",
        "reflectance",
        plot.id,
        image.wavelength_nm,
        reflectance=spectrum.values.round(7),
        band_widths_nm=band_widths_nm(image),
        time=image.time,
        latitude=plot.latitude,
        longitude=plot.longitude,
        flags=("image_doubtful",) * image.is_doubtful,
        metadata=metadata | ({"simulated": True} if image.is_simulated else {}),
    )


def band_fields(wavelength_nm: Floats) -> list[str]:
    """The names of the bands' columns in a table."""
    return [f"reflectance_{nm:g}" for nm in wavelength_nm]


class _PlotReader:
    """Averages the pixels of one plot at a time. `remarks` lists the plots that had a problem."""

    def __init__(self, image: Image, choice: PixelChoice) -> None:
        self._image, self._choice = image, choice
        self._colours = colours_of(image.wavelength_nm)
        self._ranked_band = int(np.nan_to_num(np.abs(image.wavelength_nm - 800)).argmin())
        self.remarks: dict[str, list[str]] = defaultdict(list)
        if choice.mask_soil and not can_find_vegetation(self._colours):
            raise FieldkitError(f"{image.name}: a soil mask needs red, and infrared or green.")
        if choice.least_ndvi is not None and not {"red", "infrared"} <= self._colours.keys():
            raise FieldkitError(f"{image.name}: NDVI needs a red and an infrared band.")

    def mean(self, plot: Plot, shape: Any) -> PlotSpectrum | None:
        if shape.is_empty:
            self.remarks["Nothing remains after shrinking, so left out"].append(plot.id)
            return None
        least = self._least_brightness(shape) if self._choice.brightest else None
        sums, inside, seen, used = np.zeros(len(self._image.bands)), 0, 0, 0
        for values, n_inside, n_seen in self._strips(shape):
            if least is not None:
                values = values[:, values[self._ranked_band] >= least]
            sums += values.sum(axis=1, dtype=float)
            inside, seen, used = inside + n_inside, seen + n_seen, used + values.shape[1]
        if not inside and 0 < shape.area < 4:
            if spectrum := self.mean(plot, shape.representative_point()):
                self.remarks["Smaller than a pixel, so mixed with what lies around"].append(plot.id)
            return spectrum
        if remark := self._remark(shape, inside, seen, used):
            self.remarks[remark].append(plot.id)
        return PlotSpectrum(plot, used, sums / used) if used else None

    def _remark(self, shape: Any, inside: int, seen: int, used: int) -> str | None:
        if not inside:
            return _OUTSIDE
        if not seen:
            return "On no data or under cloud, so left out"
        if not used:
            return "No pixel of vegetation, so left out"
        (left, top, right, bottom), grid = shape.bounds, self._image.grid
        is_cut = min(left, top, grid.width - right, grid.height - bottom) < 0
        if seen < _LEAST_SEEN * (max(shape.area, inside) if is_cut else inside):
            return "Partly outside the image, on no data or under cloud"
        return None

    def _least_brightness(self, shape: Any) -> float | None:
        strips = [values[self._ranked_band].copy() for values, _, _ in self._strips(shape)]
        if not (count := sum(map(len, strips))):
            return None
        darker = count * (100 - _BRIGHTEST_PERCENT) // 100
        return float(np.partition(np.concatenate(strips), darker)[darker])

    def _strips(self, shape: Any) -> Iterator[tuple[Pixels, int, int]]:
        """The pixels that count, with how many are in the shape and how many of those hold data."""
        image = self._image
        for window, inside in pixels_in(shape, image.grid, _VALUES_AT_ONCE // len(image.bands)):
            values = image.read(window).reshape(len(image.bands), -1)
            keep = inside.ravel() & ~np.isnan(values.sum(axis=0))
            seen = np.count_nonzero(keep)
            if self._choice.mask_soil:
                keep &= is_green(values, self._colours)
            if self._choice.least_ndvi is not None:
                keep &= ndvi_of(values, self._colours) >= self._choice.least_ndvi
            yield values.compress(keep, axis=1), int(np.count_nonzero(inside)), int(seen)
