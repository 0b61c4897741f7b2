"""What a plot read when it was last visited."""

from fieldkit.results.means import PlotMean, plot_means
from fieldkit.store.database import Reader
from fieldkit.store.readings import StoredReading, readings_of_plot
from fieldkit.store.visits import StoredVisit, visits_of


class EarlierVisits:
    """The earlier visits of a trial. A simulated visit is never compared with a real one."""

    def __init__(self, reader: Reader, present: StoredVisit) -> None:
        self._reader = reader
        self._newest_first = [
            each.id
            for each in reversed(visits_of(reader, present.trial))
            if each.id < present.id and each.simulated == present.simulated
        ]
        self._kept: tuple[str, list[PlotMean[StoredReading]]] | None = None

    def forget(self) -> None:
        self._kept = None

    def means_of(self, plot: str) -> list[PlotMean[StoredReading]]:
        """The plot's means from the last visit that measured it."""
        if self._kept is None or self._kept[0] != plot:
            found = (readings_of_plot(self._reader, each, plot) for each in self._newest_first)
            self._kept = plot, [x for x in plot_means(next(filter(None, found), [])) if x.counted]
        return self._kept[1]
