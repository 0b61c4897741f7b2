"""A cube of any length, as strips of whole lines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from rasterio.windows import Window

from fieldkit.image.cleaning import hyperion
from fieldkit.image.cleaning.statistics import Cube
from fieldkit.image.reader import Image

_STRIP_VALUES, _SAMPLE_VALUES = 2_000_000, 5_000_000
_FEWEST_LINES = 48


@dataclass(frozen=True)
class Strips:
    """Reads an image strip by strip. It can align Hyperion's SWIR and empty the edge columns."""

    image: Image
    shifted_swir: np.ndarray | None = None
    drops_edges: bool = False

    def __iter__(self) -> Iterator[tuple[Window, Cube]]:
        height, width = self.image.grid.height, self.image.grid.width
        count = max(height // max(_STRIP_VALUES // (width * len(self.image.bands)), 24), 1)
        for number in range(count):
            top, end = height * number // count, height * (number + 1) // count
            cube = self.image.read(Window(0, top, width, min(end + 1, height) - top))
            if self.shifted_swir is not None:
                hyperion.align_swir(cube, self.shifted_swir)
            if self.drops_edges:
                cube[..., [0, -1]] = np.nan
            yield Window(0, top, width, end - top), cube[:, : end - top]

    def sample(self) -> Cube:
        """Lines from all along the cube, and never more than a fixed number."""
        grid, bands = self.image.grid, len(self.image.bands)
        count = min(max(_SAMPLE_VALUES // (grid.width * bands), _FEWEST_LINES), grid.height)
        lines = np.arange(count) * grid.height // count
        sample = np.empty((bands, count, grid.width), np.float32)
        for window, cube in self:
            inside = (lines >= window.row_off) & (lines < window.row_off + window.height)
            sample[:, inside] = cube[:, lines[inside] - window.row_off]
        return sample
