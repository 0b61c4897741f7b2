"""A row per plot mean."""

from collections.abc import Iterator

from fieldkit.lab.export.columns import Line, cell, table_of_lines
from fieldkit.lab.export.readings import Position, planned_positions, position_cells
from fieldkit.lab.export.request import ExportRequest, ZonedReading
from fieldkit.lab.export.table import Table
from fieldkit.results.means import PlotMean, plot_means
from fieldkit.results.quantities import QUANTITIES, Quantity, uncertainty_names
from fieldkit.results.records import Record, rounded
from fieldkit.store.readings import RESULT_COLUMNS

_Mean = PlotMean[ZonedReading]
_PLACE = ("trial", "visit", "day", "plot", "grid_row", "grid_column")
_SOURCE = ("device", "instrument", "target", "trait", "scale", "chl_method", "simulated", "voided")
_STATISTICS = ("mean", "sd", "n")
_LAST = ("visit_id", "recipe_id", "step", "n_impossible")


def table(request: ExportRequest) -> Table:
    own = [each for each in QUANTITIES if each.name in RESULT_COLUMNS]
    names = [*(each.name for each in own), "value"]
    columns = (
        *_PLACE,
        *("latitude", "longitude", "position_source"),
        *_SOURCE,
        *("n", "n_flagged", "flags", "plot_notes"),
        *(f"{name}_{statistic}" for name in names for statistic in _STATISTICS),
        *map(_uncertainty_column, own),
    )
    return table_of_lines(request, "plots", _lines(request, names), columns, _LAST)


def _lines(request: ExportRequest, names: list[str]) -> Iterator[Line]:
    planned = planned_positions(request.reader)
    for trial, plot, readings in request.by_plot():
        for mean in plot_means(readings):
            yield _line(mean, names, planned(trial, plot))


def _line(mean: _Mean, names: list[str], planned: Position | None) -> Line:
    first, flags = mean.readings[0], {code for each in mean.readings for code in each.flags}
    cells = {name: cell(first, name) for name in (*_PLACE, *_SOURCE, "plot_notes", *_LAST[:-1])}
    cells |= _position(mean, planned) | {
        "chl_method": mean.key.chl_method,
        "n": len(mean.counted),
        "n_flagged": mean.n_flagged,
        "n_impossible": mean.n_impossible,
        "flags": " ".join(sorted(flags)) or None,
    }
    for name in names:
        cells |= _statistics(mean, name)
    indices: Record = {}
    for name in mean.index_names():
        indices |= {} if name in uncertainty_names() else _statistics(mean, name)
    for each in QUANTITIES:
        if each.uncertainty and (value := mean.mean(each.uncertainty)) is not None:
            (cells if each.name in names else indices)[_uncertainty_column(each)] = rounded(value)
    return Line(cells, first.attributes, indices)


def _uncertainty_column(quantity: Quantity) -> str:
    """The heading of a method's own error. Here `sd` is taken by the scatter among replicates."""
    return (quantity.uncertainty or "").replace("_sd", "_uncertainty")


def _position(mean: _Mean, planned: Position | None) -> Record:
    if planned:
        return position_cells(planned, "plan")
    measured = sorted(each.position for each in mean.readings if each.position)
    return position_cells(measured[len(measured) // 2] if measured else None, "reading")


def _statistics(mean: _Mean, name: str) -> Record:
    figures = {f"{name}_mean": mean.mean(name), f"{name}_sd": mean.sd(name)}
    return {x: value and rounded(value) for x, value in figures.items()} | {
        f"{name}_n": len(mean.values(name))
    }
