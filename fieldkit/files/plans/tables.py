"""Plans from files: tables as people save them, Field Book's field files, and maps."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from itertools import zip_longest
from os import PathLike
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.field import plans
from fieldkit.field.plot import Plot
from fieldkit.files.plans.geojson import feature_table
from fieldkit.files.plans.ids import ID_NAMES, id_columns, ids_in, is_shown_plan
from fieldkit.files.plans.layers import layer_table, map_parts
from fieldkit.files.plans.positions import Systems, positions
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables import Row, Table, limits, read_table
from fieldkit_drivers.tables.cells import is_missing, is_number, parse_number, shown
from fieldkit_drivers.tables.details import distinct_names
from fieldkit_drivers.tables.source import Source

PLAN_SUFFIXES = (".csv", ".tsv", ".xlsx", ".geojson", ".shp", ".zip", ".gpkg", ".kml", ".kmz")
_MAX_PLAN_BYTES = 64 * limits.MB
_NO_SYSTEM = Systems()
_MAX_GRID = 1_000_000

_ROWS = ("row", "row_number", "row_no", "grid_row", "field_row", "fila", "reihe", "ligne")
_COLUMNS = ("column", "col", "col_number", "column_number", "col_no", "grid_column", "field_column")
_COLUMNS_ELSEWHERE = ("pass", "columna", "spalte", "colonne")
_Tell = Callable[[str], object]


def read_plan(
    path: str | PathLike[str],
    id_column: str | None = None,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    crs: str | None = None,
    fallback_crs: str | None = None,
    tell: _Tell = lambda note: None,
) -> list[Plot]:
    """The plots in file order. `tell` hears of whatever was assumed or left out.

    `sheet` also names a map's layer. `crs` overrides the file's coordinate system, and
    `fallback_crs` stands in for projected positions that name none.
    """
    try:
        data = limits.read_bytes(Path(path), _MAX_PLAN_BYTES)
        systems = Systems(crs, None, fallback_crs)
        if parts := map_parts(Path(path), data, sheet, _MAX_PLAN_BYTES):
            table, in_file = layer_table(parts, str(path), sheet, encoding)
            return _plots(table, id_column, replace(systems, in_file=in_file), tell)
        return plan_in(data, str(path), id_column, encoding, tell, sheet, systems)
    except DecodeError as error:
        raise FieldkitError(str(error)) from error


def plan_in(
    data: bytes,
    name: str,
    id_column: str | None,
    encoding: str | None,
    tell: _Tell,
    sheet: str | None = None,
    systems: Systems = _NO_SYSTEM,
) -> list[Plot]:
    """The plots of a table or GeoJSON. Sheets that are alike are one plan, unless ids repeat."""
    source = Source(io.BytesIO(data), name, encoding)
    if re.match(r"\W*(json\s+)?(\[\s*)?\{\s*[\"}]", source.head_text[:200]):
        table, in_file = feature_table(source, _MAX_PLAN_BYTES)
        return _plots(table, id_column, replace(systems, in_file=in_file), tell)
    expect = [id_column, *id_column.split("+")] if id_column else [*ID_NAMES, *_ROWS, *_COLUMNS]
    read = partial(
        read_table,
        data,
        name,
        expect=expect,
        encoding=encoding,
        max_rows=plans.MAX_PLOTS,
        sheet=sheet,
    )
    notes: list[str] = []
    table = read(stack=True)
    try:
        plots = _plots(_with_header(table), id_column, systems, notes.append)
    except plans.RepeatedIds:
        if table.header[-1] != "sheet":
            raise
        return _plots(_with_header(read()), id_column, systems, tell)
    for note in notes:
        tell(note)
    return plots


def _plots(table: Table, id_column: str | None, systems: Systems, tell: _Tell) -> list[Plot]:
    plans.check_size(len(table.rows), table.name)
    for note in table.notes:
        tell(note)
    row_at, column_at = _grid_columns(table)
    rows, columns = _grid_numbers(table, row_at), _grid_numbers(table, column_at)
    position_columns, places = positions(table, systems, tell)
    used = {row_at, column_at, *position_columns}
    id_at = id_columns(table, id_column, used, tell)
    if id_at:
        ids = ids_in(table, id_at)
    elif table.row_word == "feature" and row_at is None and not _says_anything(table, used):
        tell(f"{table.name}: the shapes have no names, and are numbered in the order of the file.")
        ids = [str(row.line) for row in table.rows]
    else:
        ids = _cell_ids(table, rows, columns)
    others = _attributes(table, used | set(id_at if len(id_at) == 1 else ()))
    plots = [
        Plot(
            ids[index],
            rows[index],
            columns[index],
            attributes={heading: row[column] for column, heading in others},
            **places[index],
        )
        for index, row in enumerate(table.rows)
    ]
    word = "row" if table.row_word == "line" else table.row_word
    plans.check_unique(plots, [f"{word} {row.line}" for row in table.rows], table.name)
    return plots


def _says_anything(table: Table, used: set[int | None]) -> bool:
    others = set(range(len(table.header))) - used
    return any(row[column] not in ("", "0") for row in table.rows for column in others)


def _attributes(table: Table, used: set[int | None]) -> list[tuple[int, str]]:
    """Columns and their names. The row numbers that R and pandas write first say nothing."""
    counts = ([str(start + at) for at in range(len(table.rows))] for start in (0, 1))
    if not table.header[0] and table.texts(0) in counts:
        used = used | {0}
    named = plans.attribute_name if is_shown_plan(table) else str
    headings = [_with_unit(*pair) for pair in zip_longest(table.header, table.units, fillvalue="")]
    return [(at, named(x)) for at, x in enumerate(distinct_names(headings)) if at not in used]


def _with_unit(heading: str, unit_below: str) -> str:
    unit = unit_below.strip("()[] ")
    says_nothing = unit.casefold() in ("", "-", "–", "#", "text") or unit == heading
    return heading if says_nothing or f"({unit})" in heading else f"{heading} ({unit})"


def _with_header(table: Table) -> Table:
    """Gives a bare list of ids a header. Several columns without one are refused."""

    def shape(text: str) -> str:
        return re.sub(r"\d+", "0", text)

    if table.find(*ID_NAMES, *_ROWS) is not None:
        return table
    first = table.header[0]
    looks_like_data = "0" in shape(first) and shape(first) in map(shape, table.texts(0)[:20])
    if not looks_like_data and not any(map(is_number, table.header)):
        return table
    if len(table.header) > 1:
        raise FieldkitError(f"{table.name}: the first row must name the columns, such as plot_id.")
    row = Row(table.rows[0].line - 1, "", "", [first])
    return replace(table, header=["plot_id"], rows=[row, *table.rows])


def _cell_ids(table: Table, rows: list[int | None], columns: list[int | None]) -> list[str]:
    ids = []
    for row, column in zip(rows, columns, strict=True):
        if row is None or column is None:
            present = ", ".join(map(shown, table.header[:12]))
            raise FieldkitError(
                f"{table.name}: no column of plot ids among {present}. "
                "Call one plot_id, or name it with --id-column."
            )
        ids.append(plans.cell_id(row, column))
    return ids


def _grid_columns(table: Table) -> tuple[int | None, int | None]:
    """The columns of row and column. Breeders' `range` stands for whichever is missing."""
    row, column = table.find(*_ROWS), table.find(*_COLUMNS, *_COLUMNS_ELSEWHERE)
    if row is None:
        return table.find("range"), column
    return row, table.find("range") if column is None else column


def _grid_numbers(table: Table, column: int | None) -> list[int | None]:
    """Whole numbers, also as R3; or, where the whole column is letters, A for 1 and AA for 27."""
    if column is None:
        return [None] * len(table.rows)
    given = [text for text in table.texts(column) if not is_missing(text)]
    in_letters = all(re.fullmatch("[A-Za-z]{1,2}", text) for text in given)

    def parse(text: str) -> int | None:
        if is_missing(text):
            return None
        if in_letters:
            return reduce(lambda number, letter: number * 26 + int(letter, 36) - 9, text, 0)
        number = parse_number(re.sub(r"(?i)^(row|r|col|c) ?(?=\d)", "", text), table.marks) or 0.0
        if not number.is_integer() or abs(number) > _MAX_GRID:
            raise ValueError(f"{shown(text)} is not a whole number up to {_MAX_GRID:,}.")
        return int(number)

    return table.parsed(column, parse)
