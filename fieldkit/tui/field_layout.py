"""Where each plot goes on the map."""

import math
from collections.abc import Sequence
from itertools import pairwise
from os.path import commonprefix

from fieldkit.logger.messages import PlotCell

Place = tuple[int, int]
"""Row and column on the map, from 0."""

_SHORT_ID = 7


class FieldLayout:
    """Gives each plot a place on the map: by row and column, or else by its position.

    Empty rows and columns are left out. Plots without a place of their own go below the field.
    """

    def __init__(self, plots: Sequence[PlotCell]) -> None:
        wanted = _by_grid(plots) or _by_position(plots)
        rows = _ranks({row for row, _ in wanted.values()})
        columns = _ranks({column for _, column in wanted.values()})
        self.plot_at: dict[Place, str] = {}
        for plot, (row, column) in wanted.items():
            self.plot_at.setdefault((rows[row], columns[column]), plot)
        placed = set(self.plot_at.values())
        rest = [plot["id"] for plot in plots if plot["id"] not in placed]
        self.columns = max(len(columns), math.ceil(math.sqrt(len(rest))), 1)
        below = len(rows) + bool(rows)
        for n, plot in enumerate(rest):
            self.plot_at[below + n // self.columns, n % self.columns] = plot
        self.place_of = {plot: place for place, plot in self.plot_at.items()}
        self.rows = max((row for row, _ in self.plot_at), default=0) + 1
        longest = max(map(len, self.place_of), default=0)
        differing = longest - len(commonprefix(list(self.place_of)))  # noqa: RUF071
        self.label_length = min(longest, max(differing + 1, _SHORT_ID))
        """How many characters a tile needs: of long ids, only the end in which they differ."""

    def nearest(self, place: Place) -> Place:
        """The nearest place that has a plot."""
        if place in self.plot_at:
            return place
        return min(self.plot_at, key=lambda other: math.dist(other, place), default=place)

    def towards(self, start: Place, down: int, right: int) -> Place:
        """The place of the plot that far from `start`, or of the nearest in that direction."""
        goal = (start[0] + down, start[1] + right)
        if goal in self.plot_at:
            return goal
        ahead = (
            x for x in self.plot_at if (x[0] - start[0]) * down + (x[1] - start[1]) * right > 0
        )
        return min(ahead, key=lambda other: math.dist(other, goal), default=start)


def _by_grid(plots: Sequence[PlotCell]) -> dict[str, Place]:
    return {
        plot["id"]: (plot["row"], plot["column"])
        for plot in plots
        if plot["row"] is not None and plot["column"] is not None
    }


def _by_position(plots: Sequence[PlotCell]) -> dict[str, Place]:
    """Places from coordinates. North is up, and a cell is as wide as the walk's shorter steps."""
    points = {
        plot["id"]: (-plot["latitude"], plot["longitude"])
        for plot in plots
        if plot["latitude"] is not None and plot["longitude"] is not None
    }
    if not points:
        return {}
    top, left = min(y for y, _ in points.values()), min(x for _, x in points.values())
    squeeze = math.cos(math.radians(top))
    points = {plot: (y - top, (x - left) * squeeze) for plot, (y, x) in points.items()}
    steps = sorted(filter(None, (math.dist(*pair) for pair in pairwise(points.values()))))
    cell = steps[len(steps) // 10] if steps else 1.0
    return {plot: (round(y / cell), round(x / cell)) for plot, (y, x) in points.items()}


def _ranks(values: set[int]) -> dict[int, int]:
    return {value: rank for rank, value in enumerate(sorted(values))}
