"""Whether a position lies in another plot than the one being measured."""

from collections.abc import Sequence

import numpy as np

from fieldkit.field.plot import Plot
from fieldkit.field.routes import distance_and_bearing


class PlotLocator:
    def __init__(self, plots: Sequence[Plot]) -> None:
        self._plots = [plot for plot in plots if None not in (plot.latitude, plot.longitude)]
        self._latitudes = np.array([plot.latitude for plot in self._plots], dtype=float)
        self._longitudes = np.array([plot.longitude for plot in self._plots], dtype=float)

    def other_plot(self, plot: Plot, position: tuple[float, float], margin_m: float) -> str | None:
        """The nearest plot, where it is nearer than this one by more than the margin."""
        meant = heading_to(plot, position)
        if meant is None or meant[0] <= margin_m:
            return None
        north = self._latitudes - position[0]
        east = (self._longitudes - position[1]) * np.cos(np.radians(position[0]))
        nearest = self._plots[int(np.argmin(north**2 + east**2))]
        actual = heading_to(nearest, position)
        return nearest.id if actual and meant[0] - actual[0] > margin_m else None


def heading_to(plot: Plot, position: tuple[float, float]) -> tuple[float, float] | None:
    """Metres and degrees from north, where the plan places the plot."""
    if plot.latitude is None or plot.longitude is None:
        return None
    return distance_and_bearing(*position, plot.latitude, plot.longitude)
