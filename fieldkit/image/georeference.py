"""Between the ground and an image's pixels: where a plot lies, and which pixels it holds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from pyproj import Transformer
from pyproj.exceptions import ProjError
from rasterio.windows import Window

from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit.field.plot import Plot
from fieldkit.image.raster import Grid
from fieldkit.image.reader import Image
from fieldkit.image.vegetation import Mask

_METRES_PER_DEGREE = 111_200.0
_SAMPLED_PLOTS = 50


class Georeference:
    """Converts between longitude and latitude, and an image's columns and rows."""

    def __init__(self, image: Image) -> None:
        if not image.grid.is_georeferenced:
            raise FieldkitError(
                f"{image.name}: the image is not georeferenced, so nothing says where its pixels "
                "lie. Export the orthomosaic as a GeoTIFF, or georeference it in a GIS."
            )
        self._grid, self._matrix = image.grid, np.reshape(image.grid.transform, (3, 3))
        try:
            self._inverse = np.linalg.inv(self._matrix)
            self._projection = _projection(image.grid.crs.to_wkt())
        except (ProjError, np.linalg.LinAlgError) as error:
            raise FieldkitError(
                f"{image.name}: its coordinate system is a local one, so it is not georeferenced."
            ) from error

    @property
    def centre(self) -> tuple[float, float]:
        """Latitude and longitude."""
        x, y, _ = self._matrix @ (self._grid.width / 2, self._grid.height / 2, 1)
        longitude, latitude = self._projection.transform(x, y, direction="INVERSE")
        return latitude, longitude

    def shapes(self, plots: Sequence[Plot], shrink_m: float, radius_m: float) -> Any:
        """In pixels: an outline without its border, a circle, or a point. Each needs a position."""
        shapes = shapely.from_geojson(np.array([plot.outline for plot in plots], object))
        centres = np.array([(plot.longitude, plot.latitude) for plot in plots], float)
        is_point = shapely.is_missing(shapes)
        shapes[is_point] = shapely.points(centres[is_point])
        for at, distance_m in enumerate(np.where(is_point, radius_m, -shrink_m)):
            if distance_m:
                shapes[at] = _buffered(shapes[at], centres[at], distance_m)
        return shapely.transform(shapes, self._to_pixels)

    def _to_pixels(self, degrees: Floats) -> Floats:
        projected = np.column_stack(self._projection.transform(degrees[:, 0], degrees[:, 1]))
        projected = np.nan_to_num(projected, nan=1e12, posinf=1e12, neginf=1e12)
        return np.asarray(projected @ self._inverse[:2, :2].T + self._inverse[:2, 2])


def check_georeferenced(image: Image) -> None:
    """Refuses an image that cannot be placed on the earth."""
    Georeference(image)


def sampled_at(image: Image, plots: Sequence[Plot]) -> Image:
    """The image, with a sample that holds some of these plots however much lies around them."""
    placed = [plot for plot in plots if plot.latitude is not None and plot.longitude is not None]
    georeference, some = Georeference(image), placed[:: len(placed) // _SAMPLED_PLOTS + 1]
    centres = shapely.centroid(georeference.shapes(some, 0, 0)) if some else []
    points = shapely.get_coordinates(centres)
    return replace(image, places=tuple(map(tuple, points)))


@lru_cache(maxsize=4)
def _projection(wkt: str) -> Transformer:
    return Transformer.from_crs("EPSG:4326", wkt, always_xy=True)


def _buffered(shape: Any, centre: Floats, distance_m: float) -> Any:
    """A shape in degrees, grown by metres on the ground. A negative distance shrinks it."""
    metres = _METRES_PER_DEGREE * np.array([np.cos(np.radians(centre[1])), 1])
    flat = shapely.make_valid(shapely.transform(shape, lambda points: (points - centre) * metres))
    return shapely.transform(flat.buffer(distance_m), lambda points: points / metres + centre)


def pixels_in(shape: Any, grid: Grid, most_pixels: int) -> Iterator[tuple[Window, Mask]]:
    """Strips of the image, each with the pixels whose centres lie in the shape."""
    x_low, y_low, x_high, y_high = shape.bounds
    left, right = max(int(x_low // 1), 0), min(int(x_high // 1) + 1, grid.width)
    first, last = max(int(y_low // 1), 0), min(int(y_high // 1) + 1, grid.height)
    if left >= right or first >= last:
        return
    if isinstance(shape, shapely.Point):
        yield Window(left, first, 1, 1), np.ones((1, 1), bool)
        return
    rings = shapely.get_rings(shape if isinstance(shape, shapely.Polygon) else list(shape.geoms))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    edges = np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]
    rows = max(most_pixels // max(right - left, len(edges)), 1)
    for top in range(first, last, rows):
        window = Window(left, top, right - left, min(rows, last - top))
        yield window, _inside(edges, window)


def _inside(edges: Floats, window: Window) -> Mask:
    """The pixels whose row is crossed by an odd number of edges, left of their centre."""
    y = window.row_off + 0.5 + np.arange(window.height)
    edge, row = np.nonzero((edges[:, 1:2] > y) != (edges[:, 3:] > y))
    x0, y0, x1, y1 = edges[edge].T
    crossing = x0 + (y[row] - y0) * (x1 - x0) / (y1 - y0) - window.col_off
    flips = np.zeros((window.height, window.width + 1), bool)
    column = np.ceil(crossing - 0.5).clip(0, window.width).astype(int)
    np.logical_xor.at(flips, (row, column), True)
    return np.logical_xor.accumulate(flips, axis=1)[:, :-1]
