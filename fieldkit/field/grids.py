"""Plans made from a few numbers. With an origin or corners, every plot has a position."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from fieldkit.errors import FieldkitError
from fieldkit.field.outlines import middle, outline_text
from fieldkit.field.plans import cell_id, check_size
from fieldkit.field.plot import Plot
from fieldkit.field.routes import metres_per_degree, moved, route

Position = tuple[float, float]
"""Latitude and longitude."""

GRID_SPACING_M = (2.0, 2.0)
TRANSECT_SPACING_M = (20.0, 5.0)
NESTED_SPACING_M = (10.0, 10.0)
NESTS_M = (3.0, 1.5)
_MAX_SPACING_M = 1000
_OVERFILL = 1.05
"""Corners are surveyed with some error, so plots may seem to need a little more room."""


@dataclass(frozen=True)
class _Ground:
    """Rows run along the bearing, and follow each other to its right."""

    origin: Position | None
    bearing_deg: float

    def __post_init__(self) -> None:
        if self.origin and not (abs(self.origin[0]) <= 89 and abs(self.origin[1]) <= 180):
            raise FieldkitError(f"The origin {self.origin} is not a latitude and a longitude.")
        if not math.isfinite(self.bearing_deg):
            raise FieldkitError("The bearing is not a number of degrees.")

    def plot(self, name: str, row: int, column: int, along_m: float, across_m: float) -> Plot:
        if self.origin is None:
            return Plot(name, row, column)
        turn = math.radians(self.bearing_deg)
        north_m = along_m * math.cos(turn) - across_m * math.sin(turn)
        east_m = along_m * math.sin(turn) + across_m * math.cos(turn)
        latitude, longitude = moved(*self.origin, north_m, east_m)
        if abs(latitude) > 90:
            raise FieldkitError("The plan reaches beyond the pole.")
        return Plot(name, row, column, round(latitude, 8), round(longitude, 8))


def grid(
    rows: int,
    columns: int,
    *,
    spacing_m: tuple[float, float] = GRID_SPACING_M,
    origin: Position | None = None,
    bearing_deg: float = 90.0,
) -> list[Plot]:
    """Plots R1C1 and on, in serpentine order. Spacing is between rows, then between columns."""
    _check(rows, columns, spacing_m)
    ground = _Ground(origin, bearing_deg)
    return route(
        [
            ground.plot(
                cell_id(row, column),
                row,
                column,
                along_m=(column - 1) * spacing_m[1],
                across_m=(row - 1) * spacing_m[0],
            )
            for row in range(1, rows + 1)
            for column in range(1, columns + 1)
        ]
    )


def grid_between(
    rows: int,
    columns: int,
    corners: Sequence[Position],
    size_m: tuple[float, float] | None = None,
) -> list[Plot]:
    """A grid with outlines, which fills a trial's four outer corners.

    They go round it: from the first plot along the first row, and on. Plots smaller than their
    share, across the rows and along them, leave even alleys between them.
    """
    _check(rows, columns, size_m or ())
    ground = _corners_m(corners)
    first, second, third, fourth = ground
    across_m = (abs(fourth - first) + abs(third - second)) / 2
    along_m = (abs(second - first) + abs(third - fourth)) / 2
    _check(rows, columns, [across_m / rows, along_m / columns])
    row_spans = _spans(rows, across_m, size_m[0] if size_m else None, "rows")
    column_spans = _spans(columns, along_m, size_m[1] if size_m else None, "columns")
    north_m, east_m = metres_per_degree(corners[0][0])

    def point(down: float, right: float) -> tuple[float, float]:
        start, end = first + down * (fourth - first), second + down * (third - second)
        at = start + right * (end - start)
        longitude = math.remainder(corners[0][1] + at.real / east_m, 360)
        return longitude, corners[0][0] + at.imag / north_m

    plots = []
    for row, (top, bottom) in enumerate(row_spans, 1):
        for column, (left, right) in enumerate(column_spans, 1):
            ring = [point(top, left), point(top, right), point(bottom, right), point(bottom, left)]
            outline = outline_text([[ring]])
            longitude, latitude = middle(outline)
            plots.append(Plot(cell_id(row, column), row, column, latitude, longitude, {}, outline))
    return route(plots)


def _corners_m(corners: Sequence[Position]) -> list[complex]:
    """East and north of the first, as the real and the imaginary part."""
    for corner in corners:
        if not (abs(corner[0]) <= 89 and abs(corner[1]) <= 180):
            raise FieldkitError(
                f"The corner {corner} is not a latitude and a longitude. "
                "For an easting and a northing, give --crs."
            )
    (south, west), (north_m, east_m) = corners[0], metres_per_degree(corners[0][0])
    ground = [
        complex(math.remainder(longitude - west, 360) * east_m, (latitude - south) * north_m)
        for latitude, longitude in corners
    ]
    sides = [ground[at] - ground[at - 1] for at in range(4)]
    turns = [(sides[at - 1].conjugate() * sides[at]).imag for at in range(4)]
    if not (min(turns) > 0 or max(turns) < 0):
        raise FieldkitError(
            "These corners do not go round a trial. Start at the first plot, go along the first "
            "row, then to the same end of the last row, and then to its other end."
        )
    return ground


def _spans(
    count: int, length_m: float, size_m: float | None, name: str
) -> list[tuple[float, float]]:
    """Where each plot starts and ends, as a fraction of the trial's side."""
    share = 1 / count if size_m is None else size_m / length_m
    if share * count > _OVERFILL:
        raise FieldkitError(
            f"{count} {name} of {size_m:g} m do not fit into the {length_m:.1f} m between the "
            "corners. --plot-size is across the rows first, and then along them."
        )
    share = min(share, 1 / count)
    starts = [(1 - share) * (at / (count - 1) if count > 1 else 0.5) for at in range(count)]
    return [(start, start + share) for start in starts]


def transects(
    count: int,
    plots_each: int,
    *,
    spacing_m: tuple[float, float] = TRANSECT_SPACING_M,
    origin: Position | None = None,
    bearing_deg: float = 90.0,
) -> list[Plot]:
    """Parallel lines of plots, T1-1 and on. Spacing is between lines, then along them."""
    plots = grid(count, plots_each, spacing_m=spacing_m, origin=origin, bearing_deg=bearing_deg)
    return [replace(plot, id=f"T{plot.row}-{plot.column}") for plot in plots]


def nested_grid(
    rows: int,
    columns: int,
    *,
    spacing_m: tuple[float, float] = NESTED_SPACING_M,
    nests_m: Sequence[float] = NESTS_M,
    every: int = 4,
    origin: Position | None = None,
    bearing_deg: float = 90.0,
) -> list[Plot]:
    """A grid that also samples short distances.

    Four points surround every so-manyth plot, at the first distance of `nests_m`. The last of them
    is surrounded in turn, at the next distance. All keep the row and column of their plot.
    """
    _check(rows, columns, [*spacing_m, *nests_m])
    if every < 1:
        raise FieldkitError("A nest can surround every plot at most.")
    check_size(rows * columns + math.ceil(rows * columns / every) * 4 * len(nests_m), "The plan")
    ground = _Ground(origin, bearing_deg)
    main = grid(rows, columns, spacing_m=spacing_m, origin=origin, bearing_deg=bearing_deg)
    plots = []
    for index, plot in enumerate(main):
        plots.append(plot)
        if index % every == 0:
            plots += _nest(ground, plot, spacing_m, nests_m)
    return plots


def _nest(
    ground: _Ground, centre: Plot, spacing_m: tuple[float, float], nests_m: Sequence[float]
) -> list[Plot]:
    row, column, name = centre.row or 1, centre.column or 1, centre.id
    along_m, across_m = (column - 1) * spacing_m[1], (row - 1) * spacing_m[0]
    points = []
    for radius_m in nests_m:
        for number, (along, across) in enumerate([(1, 0), (0, 1), (-1, 0), (0, -1)], 1):
            at_m = along_m + along * radius_m, across_m + across * radius_m
            points.append(ground.plot(f"{name}-{number}", row, column, *at_m))
        name, (along_m, across_m) = points[-1].id, at_m
    return points


def _check(rows: int, columns: int, distances_m: Sequence[float]) -> None:
    if rows < 1 or columns < 1:
        raise FieldkitError("A plan needs at least one row and one column.")
    check_size(rows * columns, "The plan")
    if not all(0 < distance <= _MAX_SPACING_M for distance in distances_m):
        raise FieldkitError(f"Distances between plots are above 0 and up to {_MAX_SPACING_M} m.")
