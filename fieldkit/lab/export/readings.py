"""A row per reading, with a column for each index and for each column of the plan."""

from collections.abc import Callable
from functools import lru_cache

from fieldkit.lab.export.columns import Line, cell, table_of_lines
from fieldkit.lab.export.request import ExportRequest
from fieldkit.lab.export.table import Table
from fieldkit.results.records import Record
from fieldkit.store.database import Reader
from fieldkit.store.plans import planned_plot
from fieldkit.store.readings import StoredReading

_RESULTS = (
    *("chl_ug_cm2", "chl_sd_ug_cm2", "chl_method", "lai", "lai_sd"),
    *("canopy_chl_g_m2", "canopy_chl_sd_g_m2"),
)
_COLUMNS = (
    *("id", "trial", "visit", "plot", "grid_row", "grid_column"),
    *("station", "step", "replicate", "sample", "device", "instrument", "kind", "target"),
    *("simulated", "voided", "day", "time_utc", "time_local", "time_source"),
    *("latitude", "longitude", "position_source", "sun_zenith_deg", "trait", "value", "scale"),
    *_RESULTS,
    *("reason", "flags", "remarks", "notes", "plot_notes", "operator"),
)
_PROVENANCE = (
    "visit_id",
    "frame_id",
    "reference_id",
    "result_id",
    "recipe_id",
    "metadata",
    "utc_offset_min",
)

Position = tuple[float, float]


def table(request: ExportRequest) -> Table:
    planned = planned_positions(request.reader)
    lines = (_line(reading, planned) for reading in request.readings())
    return table_of_lines(request, "readings", lines, _COLUMNS, _PROVENANCE)


def planned_positions(reader: Reader) -> Callable[[str | None, str | None], Position | None]:
    """A cached look-up of where the plan puts a trial's plot."""

    @lru_cache(maxsize=4096)
    def position(trial: str | None, plot: str | None) -> Position | None:
        planned = planned_plot(reader, trial, plot)
        if planned is None or planned.latitude is None or planned.longitude is None:
            return None
        return planned.latitude, planned.longitude

    return position


def position_cells(position: Position | None, source: str) -> Record:
    cells = (*position, source) if position else (None, None, None)
    return dict(zip(("latitude", "longitude", "position_source"), cells, strict=True))


def _line(
    reading: StoredReading, planned: Callable[[str | None, str | None], Position | None]
) -> Line:
    position = reading.position or planned(reading.trial, reading.plot)
    cells = position_cells(position, "reading" if reading.position else "plan")
    cells |= {x: cell(reading, x) for x in (*_COLUMNS, *_PROVENANCE) if x not in cells}
    return Line(cells, reading.attributes, reading.indices)
