"""Field maps: plots where the plan or the GPS puts them, coloured by their mean."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

import numpy as np

from fieldkit.core.types import Floats
from fieldkit.field.plot import Plot
from fieldkit.field.routes import distance_and_bearing
from fieldkit.lab.report.charts import WIDTH
from fieldkit.lab.report.series import Series
from fieldkit.store.readings import StoredReading

# ColorBrewer's YlGn, by Cynthia Brewer, which also darkens evenly in a grey print.
RAMP = ("#f7fcb9", "#d9f0a3", "#addd8e", "#78c679", "#41ab5d", "#238443", "#005a32")
_UNMEASURED = "#e3e3e3"
_MOST_NAMED_CELLS = 400
_FAR_APART = 10
"""In units of the usual distance between neighbours."""
_MARGIN, _MOST_HEIGHT = 30, 420


@dataclass(frozen=True)
class Layout:
    """Where each plot lies on a map, in SVG units."""

    centres: dict[str, tuple[float, float]]
    cell: tuple[float, float]
    height: float
    labels: list[tuple[float, float, str]]
    """Row and column numbers, with their places."""
    caption: str

    def end_labels(self) -> list[tuple[float, float, str]]:
        """The first and last row and column numbers, which is all that a small map has room for."""
        rows = [each for each in self.labels if each[0] < _MARGIN]
        columns = [each for each in self.labels if each[0] >= _MARGIN]
        return list(dict.fromkeys(rows[:1] + rows[-1:] + columns[:1] + columns[-1:]))


class Cell(NamedTuple):
    """A plot, or in a large field all plots of one colour."""

    path: str
    colour: str
    hint: str = ""


@dataclass(frozen=True)
class FieldMap:
    """One series drawn on a layout. `low` and `high` are the ends of its colour scale."""

    series: Series
    layout: Layout
    cells: list[Cell]
    numbers: list[tuple[float, float, float, bool]]
    """Where cells are large enough: place, value, and whether the cell is dark."""
    flags_path: str
    low: float
    high: float


def layout_of(plan: Sequence[Plot], rows: Sequence[StoredReading]) -> Layout | None:
    """Lays plots out by row and column where those tell all apart, and else by position."""
    grid = {x.id: (x.column, x.row) for x in plan if x.row is not None and x.column is not None}
    positions = _positions(plan, rows)
    if grid and len(set(grid.values())) == len(grid) >= len(positions):
        return _grid_layout(grid)
    return _position_layout(positions) if len(set(positions.values())) > 1 else None


def _positions(
    plan: Sequence[Plot], rows: Sequence[StoredReading]
) -> dict[str, tuple[float, float]]:
    fixes = defaultdict(list)
    for row in rows:
        if row.plot and row.latitude is not None and row.longitude is not None:
            fixes[row.plot].append((row.latitude, row.longitude))
    walked = {
        plot: (fmean(x[0] for x in at), fmean(x[1] for x in at)) for plot, at in fixes.items()
    }
    return walked | {
        plot.id: (plot.latitude, plot.longitude)
        for plot in plan
        if plot.latitude is not None and plot.longitude is not None
    }


def _grid_layout(grid: dict[str, tuple[int, int]]) -> Layout:
    columns, rows = (range(min(each), max(each) + 1) for each in zip(*grid.values(), strict=True))
    width = min((WIDTH - _MARGIN - 4) / len(columns), 80)
    height = min(_MOST_HEIGHT / len(rows), width, 32)
    bottom = 2 + height * len(rows)

    def centre(column: int, row: int) -> tuple[float, float]:
        across, down = column - columns[0] + 0.5, row - rows[0] + 0.5
        return _MARGIN + across * width, 2 + down * height

    labels = [(centre(x, 0)[0], bottom + 10, str(x)) for x in columns[:: math.ceil(26 / width)]]
    labels += [(_MARGIN / 2, centre(0, y)[1], str(y)) for y in rows[:: math.ceil(14 / height)]]
    centres = {plot: centre(*place) for plot, place in grid.items()}
    return Layout(
        centres, (width, height), bottom + 20, labels, "Columns run across, and rows down."
    )


def _position_layout(positions: dict[str, tuple[float, float]]) -> Layout:
    origin = next(iter(positions.values()))
    polar = np.array([distance_and_bearing(*origin, *each) for each in positions.values()])
    bearing = np.radians(polar[:, 1])
    east_south_m = polar[:, :1] * np.column_stack([np.sin(bearing), -np.cos(bearing)])
    span_m = np.ptp(east_south_m, axis=0)
    gap_m = _FAR_APART * _usual_spacing(east_south_m)
    east_south_m = np.apply_along_axis(_closed_up, 0, east_south_m, gap_m)
    extent_m = np.maximum(np.ptp(east_south_m, axis=0), 1e-3)
    room = np.array([WIDTH, _MOST_HEIGHT]) - 2 * _MARGIN
    scale = float((room / extent_m).min())
    points = np.array([(WIDTH - scale * extent_m[0]) / 2, _MARGIN / 2]) + scale * east_south_m
    size = float(np.clip(_usual_spacing(points), 7, _MARGIN))
    caption = (
        f"North is up. The plots span {span_m[0]:,.0f} m from west to east, "
        f"and {span_m[1]:,.0f} m from south to north."
    )
    if (span_m - extent_m).max() > 1:
        caption += " Empty ground between groups of plots is left out."
    centres = {plot: (x, y) for plot, (x, y) in zip(positions, points.tolist(), strict=True)}
    return Layout(centres, (size, size), scale * float(extent_m[1]) + _MARGIN, [], caption)


def _usual_spacing(points: Floats) -> float:
    gaps = (np.abs(points - point).max(axis=1) for point in points[:: len(points) // 200 + 1])
    return float(np.median([each[each > 0].min(initial=1e9) for each in gaps]))


def _closed_up(along_m: Floats, widest_gap_m: float) -> Floats:
    """Places along one axis, with wide gaps narrowed so that distant fields stay legible."""
    places, at = np.unique(along_m, return_inverse=True)
    gaps_m = np.diff(places, prepend=places[0])
    # Gaps that are no large part of the whole are alleys, or the spacing of transects.
    is_wide = gaps_m > max(widest_gap_m, 0.1 * gaps_m.sum())
    return np.cumsum(np.where(is_wide, widest_gap_m, gaps_m))[at]


def shade(value: float, low: float, high: float) -> int:
    """The place in `RAMP` of a value's colour."""
    share = (value - low) / (high - low) if high > low else 0.5
    return min(int(share * len(RAMP)), len(RAMP) - 1)


def field_map(series: Series, layout: Layout, span: tuple[float, float] | None = None) -> FieldMap:
    """Colours each plot by its mean. `span` is a scale that the map shares with others."""
    means = series.means
    low, high = span or (min(means.values()), max(means.values()))
    width, height = layout.cell
    gap = 1 if min(layout.cell) > 8 else 0
    box = f"h{width - gap:.3g}v{height - gap:.3g}h{gap - width:.3g}z"
    corner = min(9, width / 2, height / 2)
    cells, numbers, flags = [], [], []
    # Unmeasured plots first, so that they never hide a measured one.
    for plot, (x, y) in sorted(layout.centres.items(), key=lambda item: item[0] in means):
        start = f"M{x - width / 2:.1f} {y - height / 2:.1f}"
        if plot not in means:
            cells.append(Cell(start + box, _UNMEASURED, f"{plot}: no value"))
            continue
        colour = RAMP[shade(means[plot], low, high)]
        cells.append(Cell(start + box, colour, f"{plot}: {means[plot]:.3g}"))
        if width >= 30 and height >= 14:
            numbers.append((x, y, means[plot], colour in RAMP[-2:]))
        if plot in series.flagged:
            flags.append(f"{start}h{corner:.2g}l-{corner:.2g} {corner:.2g}z")
    if len(cells) > _MOST_NAMED_CELLS:
        cells = [
            Cell("".join(cell.path for cell in cells if cell.colour == colour), colour)
            for colour in (_UNMEASURED, *RAMP)
        ]
    return FieldMap(series, layout, cells, numbers, "".join(flags), low, high)
