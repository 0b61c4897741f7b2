"""A small picture of a map, with a panel and a colour scale for each field."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont
from rasterio.windows import Window

from fieldkit.image.raster import Grid, Pixels
from fieldkit.results.quantities import QUANTITIES
from fieldkit.store.durable import drafted

_SIDE, _MARGIN, _CAPTION, _BAR = 600, 20, 66, 280
_MOST_PANELS = 8
_EMPTY = (225, 225, 225)
# Five steps of viridis (van der Walt and Smith), which reads the same without colour vision.
_RAMP = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
_SHADES = 32
"""The eye tells no more apart, and the file is half as large."""
_IN_ASCII = str.maketrans("µ²", "u2")  # Pillow's own font has neither.


class Preview:
    """Keeps every n-th pixel of the windows that it is shown, and draws them at the end."""

    def __init__(self, grid: Grid, fields: Sequence[str]) -> None:
        self._fields, self._step = fields, -(-max(grid.width, grid.height) // _SIDE)
        shape = (len(fields), -(-grid.height // self._step), -(-grid.width // self._step))
        self._values = np.full(shape, np.nan, np.float32)

    def add(self, values: Pixels, window: Window) -> None:
        step = self._step
        kept = values[:, -window.row_off % step :: step, -window.col_off % step :: step]
        top, left = -(-window.row_off // step), -(-window.col_off // step)
        self._values[:, top : top + kept.shape[1], left : left + kept.shape[2]] = kept

    def save(self, out: Path, title: str) -> None:
        """Each colour scale runs from the 2nd to the 98th percentile of its field."""
        _, rows, columns = self._values.shape
        zoom = max(_SIDE // max(rows, columns), 1)
        width, height = max(columns * zoom, 300) + _MARGIN, rows * zoom + _CAPTION + _MARGIN
        panels = list(zip(self._fields, self._values, strict=True))[:_MOST_PANELS]
        size = (min(len(panels), 2) * width + _MARGIN, -(-len(panels) // 2) * height + 2 * _MARGIN)
        page = Image.new("RGB", size, "white")
        pen = ImageDraw.Draw(page)
        pen.font = ImageFont.load_default(16)
        pen.text((_MARGIN, 10), f"{title}   (grey: no value)", "black")
        for number, (field, values) in enumerate(panels):
            left, top = _MARGIN + number % 2 * width, 2 * _MARGIN + number // 2 * height
            known = values[np.isfinite(values)]
            low, high = np.percentile(known, (2, 98)) if known.size else (0, 1)
            pen.text((left, top), _caption(field), "black")
            if known.size:
                bar = _coloured(np.tile(np.linspace(0, 1, _BAR), (14, 1)))
                page.paste(Image.fromarray(bar), (left, top + 24))
                for share, anchor in ((0, "la"), (0.5, "ma"), (1, "ra")):
                    label = f"{low + share * (high - low):.3g}"
                    pen.text((left + _BAR * share, top + 41), label, "black", anchor=anchor)
            colours = _coloured((values - low) / (high - low or 1))
            picture = Image.fromarray(colours.repeat(zoom, axis=0).repeat(zoom, axis=1))
            page.paste(picture, (left, top + _CAPTION))
        with drafted(out) as draft:
            page.save(draft, "PNG")


def _caption(field: str) -> str:
    for each in QUANTITIES:
        if each.unit and field in (each.name, each.uncertainty):
            label = each.label + ", uncertainty" * (field == each.uncertainty)
            return f"{label} ({each.unit})".translate(_IN_ASCII)
    return field


def _coloured(shares: np.ndarray) -> NDArray[np.uint8]:
    steps, shares = np.linspace(0, 1, len(_RAMP)), np.round(shares * _SHADES) / _SHADES
    colours = np.stack([np.interp(shares, steps, channel) for channel in _RAMP.T], axis=-1)
    colours[np.isnan(shares)] = _EMPTY
    return colours.astype(np.uint8)
