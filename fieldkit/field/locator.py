"""Whether a position lies in another plot than the one being measured."""

import math
from collections.abc import Sequence

import numpy as np

from fieldkit.field import outlines
from fieldkit.field.plot import Plot
from fieldkit.field.routes import distance_and_bearing, metres_per_degree


class PlotLocator:
    """Measures to a plot's outline where it has one, and else to its position."""

    def __init__(self, plots: Sequence[Plot]) -> None:
        self._plots = [plot for plot in plots if None not in (plot.latitude, plot.longitude)]
        self._latitudes = np.array([plot.latitude for plot in self._plots], dtype=float)
        self._longitudes = np.array([plot.longitude for plot in self._plots], dtype=float)
        self._reaches_deg = np.array([_reach_deg(plot) for plot in self._plots]).reshape(-1, 2)

    def other_plot(self, plot: Plot, position: tuple[float, float], margin_m: float) -> str | None:
        """The nearest plot, where it is nearer than this one by more than the margin."""
        to_beat_m = _distance_m(plot, position) - margin_m
        if not 0 < to_beat_m < math.inf:
            return None
        nearest, at_least_m = None, self._distances_to_boxes_m(position)
        for at in np.argsort(at_least_m):
            if at_least_m[at] >= to_beat_m:
                break
            if (distance_m := _distance_m(self._plots[at], position)) < to_beat_m:
                nearest, to_beat_m = self._plots[at].id, distance_m
        return nearest

    def _distances_to_boxes_m(self, position: tuple[float, float]) -> np.ndarray:
        north = self._latitudes - position[0]
        east = (self._longitudes - position[1] + 180) % 360 - 180
        gaps_deg = np.maximum(0, np.abs(np.column_stack([north, east])) - self._reaches_deg)
        return np.asarray(np.hypot(*(gaps_deg * metres_per_degree(position[0])).T))


def heading_to(plot: Plot, position: tuple[float, float]) -> tuple[float, float] | None:
    """The distance in metres and the bearing to a plot, or None where it has no position."""
    if plot.latitude is None or plot.longitude is None:
        return None
    return distance_and_bearing(*position, plot.latitude, plot.longitude)


def _distance_m(plot: Plot, position: tuple[float, float]) -> float:
    if plot.outline:
        return outlines.distance_m(outlines.polygons_of(plot.outline), *position)
    way = heading_to(plot, position)
    return way[0] if way else math.inf


def _reach_deg(plot: Plot) -> tuple[float, float]:
    """How far the outline strays from the position, in latitude and in longitude."""
    if not plot.outline or plot.latitude is None or plot.longitude is None:
        return 0, 0
    corners = [point for polygon in outlines.polygons_of(plot.outline) for point in polygon[0]]
    return (
        max(abs(y - plot.latitude) for _, y in corners),
        max(abs(math.remainder(x - plot.longitude, 360)) for x, _ in corners),
    )
