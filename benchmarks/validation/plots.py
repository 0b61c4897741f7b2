"""Small scatter plots of estimates against measurements."""

import io
import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from benchmarks.validation.scores import Comparison

_COLUMNS = 4


def scatter(comparisons: Sequence[tuple[Comparison, str]], path: Path) -> None:
    """A panel for each comparison, with the unit of its axes."""
    columns, rows = min(len(comparisons), _COLUMNS), math.ceil(len(comparisons) / _COLUMNS)
    figure = Figure(figsize=(2.9 * columns, 3.1 * rows), layout="constrained")
    for number, (comparison, unit) in enumerate(comparisons, 1):
        _panel(figure.add_subplot(rows, columns, number), comparison, unit)
    picture = io.BytesIO()
    figure.savefig(picture, dpi=90)
    Image.open(picture).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(
        path, optimize=True
    )


def _panel(axes: Axes, comparison: Comparison, unit: str) -> None:
    x, y = comparison.measured, comparison.estimated
    axes.scatter(x, y, 12, alpha=0.6, lw=0)
    top = 1.05 * np.max([x[comparison.paired], y[comparison.paired]])
    axes.plot([0, top], [0, top], color="0.4", lw=0.8)
    axes.set(xlim=(0, top), ylim=(0, top), aspect=1)
    axes.set(xlabel=f"measured {unit}", ylabel=f"estimated {unit}")
    scores = f"RMSE {comparison.rmse:.3g}; the mean scores {comparison.rmse_of_mean:.3g}"
    axes.set_title(f"{comparison.name}\n{scores}", fontsize=9)
