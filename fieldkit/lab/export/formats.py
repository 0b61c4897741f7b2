"""Which table and which writer make each format."""

from collections.abc import Callable
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.lab.export import (
    envi,
    fieldbook,
    photos,
    plots,
    readings,
    repositories,
    spectra,
    writers,
)
from fieldkit.lab.export.request import ExportRequest
from fieldkit.lab.export.table import Table
from fieldkit.lab.saving import saving

_Make = Callable[[ExportRequest], Table]
_TABLES: dict[str, _Make] = {
    "readings": readings.table,
    "plots": plots.table,
    "spectra": spectra.table,
}
_LAYOUTS: dict[str, _Make] = {
    "fieldbook": fieldbook.table,
    "breedbase": repositories.breedbase_table,
    "ecosis": repositories.ecosis_table,
}
_WRITERS = {
    "xlsx": writers.write_xlsx,
    "geojson": writers.write_geojson,
    "fieldbook": writers.write_quoted_csv,
}
_BY_SUFFIX = {
    ".xlsx": "xlsx",
    ".geojson": "geojson",
    ".sli": "envi",
    ".hdr": "envi",
    ".zip": "photos",
}


def export(request: ExportRequest, form: str | None, table: str | None, out: Path | None) -> None:
    """Writes an export to `out`, or to standard output. Without `form`, the suffix decides."""
    suffix = out.suffix.lower() if out else ""
    if not form and suffix not in ("", ".csv", *_BY_SUFFIX):
        request.tell(f"No format has the suffix {suffix}, so this is CSV. For Excel, use .xlsx.")
    form = form or _BY_SUFFIX.get(suffix, "csv")
    _check(request, form, table, out)
    with request.spools:
        if form == "envi":
            assert out is not None
            envi.write_library(request, out)
            return
        with saving(out) as stream:
            if form == "photos":
                photos.write_archive(request, stream)
                return
            made = (_LAYOUTS.get(form) or _TABLES[table or "readings"])(request)
            _WRITERS.get(form, writers.write_csv)(made, stream)


def _check(request: ExportRequest, form: str, table: str | None, out: Path | None) -> None:
    has_own_layout = form in _LAYOUTS or form in ("envi", "photos")
    mistakes = {
        f"The format {form} needs a file: give --out.": form in ("xlsx", "envi", "photos")
        and not out,
        f"The format {form} has its own layout: leave out --table.": has_own_layout and table,
        "GeoJSON holds readings or plots, not spectra.": (form, table) == ("geojson", "spectra"),
        "--trait is for the format fieldbook.": request.traits and form != "fieldbook",
        "--name-by is for the formats fieldbook, breedbase and envi.": (
            request.name_by and form not in ("fieldbook", "breedbase", "envi")
        ),
    }
    for message, is_made in mistakes.items():
        if is_made:
            raise FieldkitError(message)
