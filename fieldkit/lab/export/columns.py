"""The cells and headings that several exports share."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from fieldkit.lab.export.request import ExportRequest
from fieldkit.lab.export.table import Table
from fieldkit.results.records import Record
from fieldkit.store.readings import StoredReading


class Line(NamedTuple):
    """A row of a table whose columns are not all known yet."""

    cells: Record
    attributes: Mapping[str, str]
    indices: Mapping[str, float | None]


def table_of_lines(
    request: ExportRequest,
    title: str,
    lines: Iterable[Line],
    before: tuple[str, ...],
    after: tuple[str, ...] = (),
) -> Table:
    """Makes a table in which the lines' attributes and indices stand between the fixed columns."""
    spool = request.spool()
    attributes: dict[str, None] = {}
    indices: dict[str, None] = {}
    for line in lines:
        attributes.update(dict.fromkeys(line.attributes))
        indices.update(dict.fromkeys(line.indices))
        spool.add(line)
    index_names = distinct_headings(indices, (*before, *after), "index_")
    plan_names = distinct_headings(attributes, (*before, *after, *index_names), "plan_")
    cells = (
        [
            *map(line.cells.get, before),
            *map(line.attributes.get, attributes),
            *map(line.indices.get, indices),
            *map(line.cells.get, after),
        ]
        for line in spool
    )
    return Table(title, [*before, *plan_names, *index_names, *after], cells)


def cell(reading: StoredReading, column: str) -> Any:
    """A reading's value in a column, as the view readings_flat has it."""
    value = reading.metadata_json if column == "metadata" else getattr(reading, column)
    if isinstance(value, tuple):
        return " ".join(value) or None
    return int(value) if isinstance(value, bool) else value


def caveats(reading: StoredReading) -> list[str]:
    """The words "simulated" and "voided" where they apply, for layouts with no column for them."""
    return [word for word in ("simulated", "voided") if getattr(reading, word)]


def _is_number(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal()


def distinct_headings(
    keys: Iterable[str],
    taken: Iterable[str],
    prefix: str,
    is_like_band: Callable[[str], bool] = _is_number,
) -> list[str]:
    """Users' column names, prefixed where they would pass for another column."""
    used, names = {name.casefold() for name in taken}, []
    for name in keys:
        while name.casefold() in used or is_like_band(name):
            name = prefix + name
        used.add(name.casefold())
        names.append(name)
    return names
