"""One or more raster files as one grid of layers, read by windows. Bands come in `reader`."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from fieldkit.errors import FieldkitError
from fieldkit_drivers.libraries.envi import header_fields, header_text
from fieldkit_drivers.tables.limits import MAX_IMAGE_SCALE, MAX_IMAGE_VALUE
from fieldkit_drivers.tables.source import marked_encoding

Pixels = NDArray[np.float32]
"""Bands come first. No data is NaN."""

TILE = 256
_VALUES_PER_WINDOW = 3_000_000
_LARGEST_BLOCK_BYTES = 400_000_000
CACHE_BYTES = 96_000_000
_BAND_FILE_ENDINGS = (".tif", ".tiff", ".jp2")
_ENVI_ENDINGS = ("", ".img", ".dat", ".bsq", ".bil", ".bip", ".raw", ".bin")


@dataclass(frozen=True)
class Grid:
    """An image's size in pixels, and where those lie on the earth."""

    width: int
    height: int
    crs: Any
    transform: Any

    @property
    def is_georeferenced(self) -> bool:
        return bool(self.crs) and not self.transform.is_identity


@dataclass(frozen=True, eq=False)
class Layer:
    """One band of one file."""

    path: Path
    dataset: Any
    index: int
    """Counted from 1, in its file."""
    on_grid: Any
    """The dataset, or a view of it with the finest file's pixels."""
    description: str

    @property
    def is_alpha(self) -> bool:
        return bool(self.dataset.colorinterp[self.index - 1] == ColorInterp.alpha)


@dataclass(frozen=True, eq=False)
class Raster:
    """The layers of one or more open files, all on one grid."""

    name: str
    grid: Grid
    layers: tuple[Layer, ...]

    @property
    def is_striped(self) -> bool:
        """Stored in whole rows, and not in tiles."""
        return bool(self.layers[0].dataset.block_shapes[0][1] >= self.grid.width)

    def read(self, positions: Sequence[int], window: Window) -> Pixels:
        """These layers as stored, with NaN for what the files mark as no data."""
        layers = [self.layers[position] for position in positions]
        values = np.empty((len(layers), window.height, window.width), np.float32)
        if len({layer.path for layer in layers}) == 1:
            _read_into(values, layers, window)
        else:
            for number, layer in enumerate(layers):
                _read_into(values[number : number + 1], [layer], window)
        return values

    def windows(self, depth: int) -> Iterator[Window]:
        """Pieces that cover the grid, follow the file's blocks, and are small in `depth` bands."""
        pixels, width = max(_VALUES_PER_WINDOW // max(depth, 8), 1), self.grid.width
        if self.is_striped:
            columns, rows = width, min(1 << max(pixels // width, 1).bit_length() - 1, TILE)
        else:
            columns = rows = min(1 << (pixels.bit_length() - 1) // 2, 2 * TILE)
        for top in range(0, self.grid.height, rows):
            for left in range(0, width, columns):
                yield Window(
                    left, top, min(columns, width - left), min(rows, self.grid.height - top)
                )


@contextmanager
def open_raster(paths: Sequence[Path]) -> Iterator[Raster]:
    """A file, or a file per band, or a folder of those. Coarser bands take the finest's grid."""
    files = [file for path in paths for file in _files_at(path)]
    with rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES), ExitStack() as opened:
        datasets = [opened.enter_context(_open(file)) for file in files]
        for file, dataset in zip(files, datasets, strict=True):
            _check_header(file, dataset)
        finest = max(datasets, key=lambda each: each.width * each.height)
        grid, layers = _grid_of(finest), []
        for file, dataset in zip(files, datasets, strict=True):
            _check_whole(file, dataset)
            on_grid = dataset
            if _grid_of(dataset) != grid:
                _check_same_ground(file, dataset, finest)
                on_grid = opened.enter_context(WarpedVRT(dataset, **vars(grid)))
            described = enumerate(_descriptions(file, dataset), 1)
            layers += [Layer(file, dataset, index, on_grid, text) for index, text in described]
        name = str(paths[0]) + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
        yield Raster(name, grid, tuple(layers))


def _files_at(path: Path) -> list[Path]:
    if path.is_dir():
        files = sorted(x for x in path.iterdir() if x.suffix.lower() in _BAND_FILE_ENDINGS)
        if not files:
            raise FieldkitError(f"{path}: this folder holds no GeoTIFF or JPEG 2000 file.")
        return files
    if not path.is_file():
        raise FieldkitError(f"{path}: there is no such file.")
    if path.suffix.lower() != ".hdr":
        return [path]
    beside = (path.with_suffix(x) for end in _ENVI_ENDINGS for x in (end, end.upper()))
    if data := next(filter(Path.is_file, beside), None):
        return [data]
    raise FieldkitError(f"{path}: this is an ENVI header, and its image is not beside it.")


def _open(file: Path) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            dataset = rasterio.open(file.resolve())
    except (RasterioError, UnicodeError) as error:
        if _start_of(file).startswith((b"II", b"MM")) or "too small" in str(error):
            raise _damaged(file) from error
        for header in filter(Path.is_file, (file.with_suffix(".hdr"), Path(f"{file}.hdr"))):
            if marked_encoding(_start_of(header)):
                advice = "Save it as ANSI, or as UTF-8 without BOM."
                raise FieldkitError(f"{header}: its encoding cannot be read. {advice}") from error
        raise FieldkitError(
            f"{file}: this is not a GeoTIFF, nor an ENVI image with its .hdr file beside it."
        ) from error
    if not dataset.count or "complex" in dataset.dtypes[0]:
        dataset.close()
        raise FieldkitError(f"{file}: it holds no bands of plain numbers. Save it as a GeoTIFF.")
    return dataset


def _start_of(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(4)


def _grid_of(dataset: Any) -> Grid:
    return Grid(dataset.width, dataset.height, dataset.crs, dataset.transform)


def _check_same_ground(file: Path, dataset: Any, finest: Any) -> None:
    is_aligned = np.allclose(dataset.bounds, finest.bounds, rtol=0, atol=max(dataset.res))
    if not (dataset.crs and dataset.crs == finest.crs and is_aligned):
        raise FieldkitError(
            f"{file} does not cover the same ground as {Path(finest.name).name}, "
            "so they are not bands of one image."
        )


def _check_header(file: Path, dataset: Any) -> None:
    """Refuses numbers that GDAL passes on, although nothing can be done with them."""
    offset_bytes = dataset.tags(ns="ENVI").get("header_offset", "0").strip()
    largest = np.abs([*dataset.transform, *dataset.scales, *dataset.offsets]).max()
    if not (re.fullmatch("[0-9]{1,15}", offset_bytes) and largest < MAX_IMAGE_SCALE):
        raise FieldkitError(f"{file}: its header has an impossible position, scale or offset.")


def _descriptions(file: Path, dataset: Any) -> list[str]:
    try:
        return [each or "" for each in dataset.descriptions]
    except UnicodeError:
        # Rasterio takes only UTF-8, but Windows saves the µ of an ENVI header as one byte.
        for name in dataset.files:
            if name.lower().endswith(".hdr"):
                return _as_gdal_describes(header_fields(header_text(Path(name))), dataset.count)
        raise FieldkitError(
            f"{file}: its band names are not UTF-8 text. Write them without accents and µ."
        ) from None


def _as_gdal_describes(header: dict[str, str], count: int) -> list[str]:
    """Such as "green (0.56 µm)", or whichever of the two parts the header has."""

    def items(key: str) -> list[str]:
        return [each.strip() for each in (header.get(key, "") + "," * count).split(",")[:count]]

    unit = header.get("wavelength units", "")
    unit = "" if unit.casefold() in ("unknown", "index") else unit
    places = [each and f"{each} {unit}".strip() for each in items("wavelength")]
    pairs = zip(items("band names"), places, strict=True)
    return [f"{name} ({place})" if name and place else name or place for name, place in pairs]


def _check_whole(file: Path, dataset: Any) -> None:
    """Refuses a file that is cut short, or whose blocks are too large to read.

    GDAL fills the missing end of an ENVI file with zeros, and misses a TIFF's until it is read.
    """
    rows, columns = dataset.block_shapes[0]
    pixel_bytes = np.dtype(dataset.dtypes[0]).itemsize * dataset.count
    needed = 0
    if dataset.driver == "ENVI" and dataset.tags(ns="ENVI").get("file_compression", "0") == "0":
        needed = int(dataset.tags(ns="ENVI").get("header_offset", 0))
        needed += dataset.width * dataset.height * pixel_bytes
    elif dataset.driver == "GTiff":
        last = f"{(dataset.width - 1) // columns}_{(dataset.height - 1) // rows}"
        needed = sum(
            int(dataset.get_tag_item(f"BLOCK_{item}_{last}", "TIFF", bidx=dataset.count) or 0)
            for item in ("OFFSET", "SIZE")
        )
    if file.stat().st_size < needed:
        raise _damaged(file)
    if rows * columns * pixel_bytes > _LARGEST_BLOCK_BYTES:
        raise FieldkitError(
            f"{file}: it is stored in pieces of {columns:,} × {rows:,} pixels, which are too large "
            "to read. Save it as a tiled GeoTIFF."
        )


def _damaged(file: Path) -> FieldkitError:
    return FieldkitError(f"{file}: the image is truncated or damaged. Copy it again.")


def _read_into(values: Pixels, layers: Sequence[Layer], window: Window) -> None:
    first = layers[0]
    try:
        first.on_grid.read([layer.index for layer in layers], window=window, out=values)
        if first.on_grid.mask_flag_enums[first.index - 1] == [MaskFlags.per_dataset]:
            values[:, first.on_grid.read_masks(first.index, window=window) == 0] = np.nan
    except RasterioError as error:
        raise _damaged(first.path) from error
    if (nodata := first.dataset.nodata) is not None:
        largest = float(np.finfo(np.float32).max)
        values[values == np.float32(np.clip(nodata, -largest, largest))] = np.nan
    if first.dataset.dtypes[0].startswith("float"):
        values[np.abs(values) > MAX_IMAGE_VALUE] = np.nan  # fill values that were never declared
