"""Plans from files: tables as people save them, Field Book's field files, and GeoJSON."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from os import PathLike
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.field import plans
from fieldkit.field.plot import Plot
from fieldkit.files.plans.geojson import GEOMETRY, feature_table, middle
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables import Row, Table, limits, read_table
from fieldkit_drivers.tables.cells import (
    decimal_marks,
    is_missing,
    is_number,
    parse_degrees,
    parse_number,
    shown,
)
from fieldkit_drivers.tables.details import LATITUDE, LONGITUDE, distinct_names, position_fields
from fieldkit_drivers.tables.source import Source

_MAX_PLAN_BYTES = 64 * limits.MB
_MAX_GRID = 1_000_000

_IDS = (
    *("plot_id", "unique_id", "id", "plot_name", "observation_unit_name", "observation_unit_db_id"),
    *("plot_code", "plot", "plot_no", "plot_nr", "plot_num", "plot_number", "barcode"),
    *("parcela", "parcelle", "parzelle", "point_id", "sample_id", "name", "feature_id"),
)
_ROWS = ("row", "row_number", "row_no", "grid_row", "field_row", "fila", "reihe", "ligne")
_COLUMNS = ("column", "col", "col_number", "column_number", "col_no", "grid_column", "field_column")
_COLUMNS_ELSEWHERE = ("pass", "columna", "spalte", "colonne")
_Angles = tuple[float | None, float | None]


def read_plan(
    path: str | PathLike[str],
    id_column: str | None = None,
    *,
    encoding: str | None = None,
    tell: Callable[[str], object] = lambda note: None,
) -> list[Plot]:
    """The plots in file order. `tell` hears of whatever was assumed or left out."""
    try:
        data = limits.read_bytes(Path(path), _MAX_PLAN_BYTES)
        return plan_in(data, str(path), id_column, encoding, tell)
    except DecodeError as error:
        raise FieldkitError(str(error)) from error


def plan_in(
    data: bytes,
    name: str,
    id_column: str | None,
    encoding: str | None,
    tell: Callable[[str], object],
) -> list[Plot]:
    source = Source(io.BytesIO(data), name, encoding)
    if re.match(r"\W*(json\s+)?(\[\s*)?\{\s*[\"}]", source.head_text[:200]):
        table = feature_table(source, _MAX_PLAN_BYTES)
    else:
        expect = [id_column] if id_column else [*_IDS, *_ROWS, *_COLUMNS]
        table = _with_header(
            read_table(data, name, expect=expect, encoding=encoding, max_rows=plans.MAX_PLOTS)
        )
    for note in table.notes:
        tell(note)
    row_at, column_at = _grid_columns(table)
    rows, columns = _grid_numbers(table, row_at), _grid_numbers(table, column_at)
    position_columns, positions = _positions(table)
    used = {row_at, column_at, *position_columns}
    id_at = table.require(id_column) if id_column else _id_column(table, used, tell)
    ids = _cell_ids(table, rows, columns) if id_at is None else _ids(table, id_at)
    others = [at for at in enumerate(distinct_names(table.header)) if at[0] not in {id_at, *used}]
    plots = [
        Plot(
            ids[index],
            rows[index],
            columns[index],
            attributes={heading: row[column] for column, heading in others},
            **position_fields(*positions[index]),
        )
        for index, row in enumerate(table.rows)
    ]
    word = "row" if table.row_word == "line" else table.row_word
    plans.check_unique(plots, [f"{word} {row.line}" for row in table.rows], name)
    return plots


def _with_header(table: Table) -> Table:
    """A bare list of ids is a plan. Several columns need names, or the first plot would be lost."""

    def shape(text: str) -> str:
        return re.sub(r"\d+", "0", text)

    if table.find(*_IDS, *_ROWS) is not None:
        return table
    first = table.header[0]
    looks_like_data = "0" in shape(first) and shape(first) in map(shape, table.texts(0)[:20])
    if not looks_like_data and not any(map(is_number, table.header)):
        return table
    if len(table.header) > 1:
        raise FieldkitError(f"{table.name}: the first row must name the columns, such as plot_id.")
    row = Row(table.rows[0].line - 1, "", "", [first])
    return replace(table, header=["plot_id"], rows=[row, *table.rows])


def _id_column(table: Table, used: set[int | None], tell: Callable[[str], object]) -> int | None:
    if table.find(*_IDS) is not None:
        return table.require(*_IDS)
    first = table.texts(0)
    is_prose = any(text.count(" ") > 2 for text in [table.header[0], *first])
    if (
        0 not in used
        and len(set(first)) == len(first)
        and not is_prose
        and not decimal_marks(first)
    ):
        tell(f"{table.name}: plot ids are taken from the first column, {shown(table.header[0])}.")
        return 0
    return None


def _ids(table: Table, column: int) -> list[str]:
    def checked(text: str) -> str:
        if not text or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", text):
            raise ValueError("this plot has no id.")
        if len(text) > plans.MAX_ID_CHARACTERS:
            raise ValueError(f"longer than the limit of {plans.MAX_ID_CHARACTERS} characters.")
        if re.fullmatch(r"\d[.,]\d+E\+\d+", text):
            raise ValueError(f"a spreadsheet has rounded this id to {text}. Format ids as text.")
        return " ".join(text.split())

    ids = table.parsed(column, checked)
    if all(re.fullmatch(r"\d+\.0", text) for text in ids):  # as data frames write whole numbers
        return [text.removesuffix(".0") for text in ids]
    return ids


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
    """Breeders say range for either direction: it is whichever the table lacks."""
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


def _positions(table: Table) -> tuple[list[int], list[_Angles]]:
    """The columns that hold positions, and each row's latitude and longitude."""
    geometry, location = table.find(GEOMETRY), table.find("location")
    latitude, longitude = table.find(*LATITUDE), table.find(*LONGITUDE)
    if geometry is not None and any(table.texts(geometry)):
        return [geometry], table.parsed(geometry, _longitude_first)
    if latitude is not None and longitude is not None:
        latitudes = table.parsed(latitude, lambda text: parse_degrees(text, 90))
        longitudes = table.parsed(longitude, lambda text: parse_degrees(text, 180))
        return [latitude, longitude], list(zip(latitudes, longitudes, strict=True))
    if location is not None and any(re.match(r"[-\d. ]+;", text) for text in table.texts(location)):
        return [location], table.parsed(location, _latitude_first)
    return [] if geometry is None else [geometry], [(None, None)] * len(table.rows)


def _longitude_first(text: str) -> _Angles:
    """Field Book imports `geo_coordinates` this way round, whatever its manual says."""
    if is_missing(text):
        return None, None
    longitude, latitude = map(str, middle(text)) if text.startswith("{") else _pair(text)
    try:
        return parse_degrees(latitude, 90), parse_degrees(longitude, 180)
    except ValueError as error:
        raise ValueError(f"{error} Longitude comes first, then latitude, in WGS 84.") from error


def _latitude_first(text: str) -> _Angles:
    """And it exports `location` this way round."""
    if is_missing(text) or text.startswith("{"):
        return _longitude_first(text)
    latitude, longitude = _pair(text)
    return parse_degrees(latitude, 90), parse_degrees(longitude, 180)


def _pair(text: str) -> list[str]:
    parts = [part.strip() for part in text.split(";")]
    if len(parts) < 2:
        raise ValueError(f"{shown(text)} is not two angles with a semicolon between them.")
    return parts[:2]
