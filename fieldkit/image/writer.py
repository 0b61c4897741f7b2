"""Writes a tiled GeoTIFF window by window. It appears whole or not at all."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from fieldkit.errors import FieldkitError
from fieldkit.image import products
from fieldkit.image.bands import Band
from fieldkit.image.raster import CACHE_BYTES, TILE, Grid
from fieldkit.image.reader import Image
from fieldkit.image.sensors import CAMERAS
from fieldkit.store.durable import drafted

Write = Callable[[NDArray[np.floating[Any]], Window | None], None]


@contextmanager
def writing(
    out: Path, like: Image, bands: Sequence[str | Band], tags: Mapping[str, str] | None = None
) -> Iterator[Write]:
    """Opens a new image with the grid and time of `like`, and yields `write(values, window)`.

    No window means all of it. Values are 32-bit floats, and no data is NaN. A `Band` keeps its
    wavelength, width and whether it is good; a text is only the band's description.
    """
    check_target(out, like)
    # Strips fill a row of tiles bit by bit, and a tile that leaves the cache is written twice.
    row_bytes = 4 * TILE * like.grid.width * len(bands) * like.raster.is_striped
    with (
        rasterio.Env(GDAL_CACHEMAX=max(CACHE_BYTES, row_bytes + CACHE_BYTES // 2)),
        writing_grid(out, like.grid, bands, _inherited(like, bands) | dict(tags or {})) as write,
    ):
        yield write


@contextmanager
def writing_grid(
    out: Path, grid: Grid, bands: Sequence[str | Band], tags: Mapping[str, str]
) -> Iterator[Write]:
    """As `writing`, for an image that is not made from another."""
    _check_name(out)
    try:
        with drafted(out) as draft:
            with _create(draft, grid, len(bands)) as dataset:
                dataset.update_tags(**tags)
                for index, band in enumerate(bands, 1):
                    _describe(dataset, index, band)
                yield lambda values, window: dataset.write(
                    values.astype(np.float32, copy=False), window=window
                )
            # GDAL does not report a disk that fills up while it closes the file.
            with _open(draft) as dataset:
                dataset.read(window=Window(dataset.width - 1, dataset.height - 1, 1, 1))
        # A GIS keeps statistics and overviews beside a file, and would show those of the old one.
        for ending in (".aux.xml", ".ovr"):
            out.with_name(out.name + ending).unlink(missing_ok=True)
    except RasterioError as error:
        raise FieldkitError(f"{out} could not be written: {error.__cause__ or error}") from error


def check_target(out: Path, like: Image) -> None:
    """Refuses, before any long work, a name under which the result could not be written."""
    _check_name(out)
    check_not_input(out, like)


def check_not_input(out: Path, like: Image) -> None:
    if out.exists() and any(out.samefile(layer.path) for layer in like.raster.layers):
        raise FieldkitError(f"{out} is the image itself. Name another file.")


def _check_name(out: Path) -> None:
    if not out.parent.is_dir():
        raise FieldkitError(f"There is no folder {out.parent}.")
    if out.suffix.lower() not in (".tif", ".tiff"):
        raise FieldkitError(f"{out}: the result is a GeoTIFF, so its name must end in .tif.")


def _open(path: Path, mode: str = "r", **profile: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(path.resolve(), mode, **profile)


def _create(path: Path, grid: Grid, count: int) -> Any:
    return _open(
        path,
        "w",
        **vars(grid),
        driver="GTiff",
        count=count,
        dtype="float32",
        nodata=np.nan,
        tiled=True,
        blockxsize=TILE,
        blockysize=TILE,
        interleave="band",
        compress="deflate",
        zlevel=1,
        bigtiff="if_safer",
    )


def _inherited(like: Image, bands: Sequence[str | Band]) -> dict[str, str]:
    tags = {products.SIMULATED_TAG: "yes"} if like.is_simulated else {}
    if like.time:
        tags[products.TIME_TAG] = like.time.isoformat()
    if like.sensor and isinstance(bands[0], Band):
        tags[products.SENSOR_TAG] = next(key for key, x in CAMERAS.items() if x is like.sensor)
    return tags


def _describe(dataset: Any, index: int, band: str | Band) -> None:
    dataset.set_band_description(index, band if isinstance(band, str) else band.name)
    if isinstance(band, Band):
        tags = {"wavelength": band.wavelength_nm, "fwhm": band.fwhm_nm, "bbl": int(band.is_good)}
        units = {"wavelength_units": "Nanometers"} if band.wavelength_nm else {}
        dataset.update_tags(index, **{k: v for k, v in tags.items() if v is not None}, **units)
