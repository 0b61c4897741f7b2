"""The plot means of the visit in progress, kept to spare the store the screens' questions."""

from collections import defaultdict
from typing import NamedTuple

from fieldkit.results.means import PlotMean, plot_means
from fieldkit.results.quantities import field_names, uncertainty_names
from fieldkit.store.database import Reader
from fieldkit.store.readings import StoredReading, readings_of_plot, readings_of_visit

_Mean = PlotMean[StoredReading]


class _Source(NamedTuple):
    """What one map shows. Where a plot has several means of it, that is the newest."""

    device: str
    target: str
    step: str | None
    trait: str | None


class VisitMeans:
    """The readings of one plot at a time, and of the others only their means."""

    def __init__(self, reader: Reader, visit_id: str) -> None:
        self._reader, self._visit_id = reader, visit_id
        self._present: tuple[str, list[_Mean]] | None = None
        self._figures: dict[str, dict[_Source, dict[str, float]]] | None = None
        self._stale: set[str] = set()

    def forget(self, *plots: str | None) -> None:
        self._stale.update(filter(None, plots))
        if self._present and self._present[0] in plots:
            self._present = None

    def of_plot(self, plot: str) -> list[_Mean]:
        if not self._present or self._present[0] != plot:
            self._present = plot, plot_means(readings_of_plot(self._reader, self._visit_id, plot))
        return self._present[1]

    def metrics(self) -> dict[str, tuple[_Source, str]]:
        """What a map can be coloured by, under its name on screen. Indices come last."""
        names: dict[_Source, dict[str, float]] = defaultdict(dict)
        for sources in self._by_plot().values():
            for source, figures in sources.items():
                names[source] |= figures
        found = {
            _title(name, source, list(names)): (source, name)
            for source, figures in names.items()
            for name in figures
        }
        first = {"value", *field_names()} - {"spad"}
        return dict(sorted(found.items(), key=lambda item: item[1][1] not in first))

    def values(self, source: _Source, name: str) -> dict[str, float]:
        of_source = ((plot, each.get(source, {})) for plot, each in self._by_plot().items())
        return {plot: figures[name] for plot, figures in of_source if name in figures}

    def _by_plot(self) -> dict[str, dict[_Source, dict[str, float]]]:
        if self._figures is None:
            self._figures, readings = {}, list(readings_of_visit(self._reader, self._visit_id))
        else:
            readings = [
                x
                for plot in self._stale
                for x in readings_of_plot(self._reader, self._visit_id, plot)
            ]
        for plot in self._stale:
            self._figures.pop(plot, None)
        self._stale.clear()
        for mean in sorted(plot_means(readings), key=lambda each: each.readings[-1].id):
            key = mean.key
            if key.plot and (figures := _figures(mean)):
                source = _Source(key.device, key.target, key.step, key.trait)
                self._figures.setdefault(key.plot, {})[source] = figures
        return self._figures


def _figures(mean: _Mean) -> dict[str, float]:
    names = ["value"] if mean.key.trait else [*field_names(), *mean.index_names()]
    figures = {name: mean.mean(name) for name in names if name not in uncertainty_names()}
    return {name: value for name, value in figures.items() if value is not None}


def _title(name: str, source: _Source, sources: list[_Source]) -> str:
    if source.trait:
        return f"{source.trait} (typed)"
    steps = {x.step for x in sources if (x.device, x.target) == source[:2] and not x.trait}
    step = f", {source.step or 'no step'}" if len(steps) > 1 else ""
    return f"{name} ({source.device}, {source.target}{step})"
