"""A table held whole, with its columns found by name and parsed as numbers or dates."""

import io
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TypeVar

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables import cells, dates, limits, version1
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.sheet import Sheet, sheets_of
from fieldkit_drivers.tables.source import NothingThere, Source

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Table:
    """Columns are given by index: `row[column]` is a cell's text, and `row.line` its line."""

    name: str
    header: Sequence[str]
    rows: Sequence[Row]
    notes: Sequence[str] = ()
    """What was assumed or left out, to be shown to the user."""
    marks: set[str] = field(default_factory=set)
    """The decimal marks in use, for a column whose own numbers do not tell."""
    row_word: str = "line"
    units: Sequence[str] = ()
    """From a row of units, one for each column."""

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that occurs, whatever its case and spacing."""
        return find_column(self.header, *names)

    def require(self, *names: str) -> int:
        """As `find`, but the column must be there, and only once."""
        column = self.find(*names)
        if column is None:
            present = ", ".join(cells.shown(name) for name in self.header[:12])
            raise DecodeError(f"{self.name}: no column {names[0]!r} among {present}.")
        if self.header.count(self.header[column]) > 1:
            raise DecodeError(f"{self.name}: two columns are called {self.header[column]!r}.")
        return column

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int, marks: set[str] | None = None) -> list[float | None]:
        """None where a value is missing. `marks` overrides the decimal marks found."""
        marks = marks or cells.decimal_marks(self.texts(column)) or self.marks
        return self.parsed(column, lambda cell: cells.parse_number(cell, marks))

    def dates(self, column: int, order: dates.DateOrder | None = None) -> list[datetime | None]:
        """None where a value is missing. Where no row tells day from month, `order` must."""
        order = order or dates.proven_order(self.texts(column))

        def parse(cell: str) -> datetime | None:
            if cells.is_missing(cell):
                return None
            time, ambiguous = dates.parse_time(cell, order)
            if ambiguous:
                raise ValueError(f"{cells.shown(cell)} is ambiguous; write it like 2024-01-31.")
            return time

        return self.parsed(column, parse)

    def parsed(self, column: int, parse: Callable[[str], _Value]) -> list[_Value]:
        """Each cell through `parse`, whose ValueError becomes a message that names the cell."""
        values = []
        for row in self.rows:
            try:
                values.append(parse(row[column]))
            except ValueError as error:
                raise self.error(row, column, str(error)) from error
        return values

    def error(self, row: Row, column: int, cause: str) -> DecodeError:
        heading = cells.shown(self.header[column]) if self.header[column] else column + 1
        return DecodeError(f"{self.name}, {self.row_word} {row.line}, column {heading}: {cause}")


def find_column(header: Sequence[str], *names: str) -> int | None:
    keys = [cells.key(heading) for heading in header]
    for name in names:
        if name in header:
            return header.index(name)
        if cells.key(name) and cells.key(name) in keys:
            return keys.index(cells.key(name))
    return None


def read_table(
    data: bytes,
    name: str,
    *,
    expect: Collection[str] = (),
    encoding: str | None = None,
    max_rows: int = limits.MAX_LINES,
    sheet: str | None = None,
    stack: bool = False,
) -> Table:
    """CSV, TSV or xlsx, gzipped or not. Column names in `expect` help to tell header from title.

    Of a workbook it reads `sheet`, or else the first with such a column. With `stack`, the sheets
    that have the same headings follow it, and a last column `sheet` says whose each row is.
    """
    source = Source(io.BytesIO(data), name, encoding)
    found = [(each, each.find_header(expect)) for each in sheets_of(source, sheet)]

    def likelihood(pair: tuple[Sheet, Row]) -> tuple[bool, ...]:
        each, header = pair
        is_expected = find_column(header.cells, *expect) is not None
        return len(each.sample) > 1, not each.is_cover, is_expected, len(header.filled) > 1

    first = max(found, key=likelihood)
    tables = {first[0].name: whole_table(*first, max_rows)}
    for other, header in found:
        if other is first[0]:
            continue
        if stack and list(map(cells.key, header.filled)) == list(map(cells.key, first[1].filled)):
            with suppress(NothingThere):
                tables[other.name] = whole_table(other, header, max_rows)
        else:
            note = f"the sheet {cells.shown(other.name)} was left out. --sheet asks for it."
            source.note("skipped", note)
    table = _stacked(tables, name) if len(tables) > 1 else tables[first[0].name]
    return replace(table, notes=source.account.brief())


def _stacked(tables: dict[str, Table], name: str) -> Table:
    """Sheets with the same columns as one table, whose last column names each row's sheet."""
    first = next(iter(tables.values()))
    rows = []
    for title, table in tables.items():
        if list(map(_spelling, table.header, table.units)) != list(
            map(_spelling, first.header, first.units)
        ):
            raise DecodeError(
                f"{table.name}: its columns or units differ from the first sheet's. "
                "--sheet reads one sheet alone."
            )
        for row in table.rows:
            rows.append(
                Row(row.line, "", "", [*map(row.__getitem__, range(len(first.header))), title])
            )
            rows[-1].block = row.block
    header, units = [*first.header, "sheet"], [*first.units, ""]
    return replace(first, name=name, header=header, units=units, rows=rows)


def _spelling(heading: str, unit: str) -> str:
    return "".join(filter(str.isalnum, f"{heading}{unit}".casefold()))


def whole_table(sheet: Sheet, header: Row | None, max_rows: int = limits.MAX_LINES) -> Table:
    """Reads all rows of a sheet below its header, within the limits."""
    source = sheet.source
    source.limit_bytes = limits.MAX_FILE_BYTES
    if not sheet.is_workbook:
        source.check_line_count()
    sheet.take_header(header)
    rows: list[Row] = []
    cell_count = 0
    for row in sheet.rows_below(header):
        cell_count += max(len(row.cells), len(header.cells) if header else 0)
        if cell_count > limits.MAX_CELLS:
            raise source.error(f"more than the limit of {limits.MAX_CELLS:,} cells.")
        if len(rows) >= max_rows:
            raise source.error(f"more than the limit of {max_rows:,} rows.")
        if header:
            sheet.check_width(row, row.cells, header)
        if any(row.cells):
            rows.append(row)
    while source.is_version_1 and rows and version1.is_footer(rows[-1]):
        rows.pop()
    if not rows:
        raise source.nothing("there are no rows below the header.")
    headings = sheet.headings(header) if header else [""] * len(rows[0].cells)
    while len(headings) > 1 and not headings[-1] and not any(r[len(headings) - 1] for r in rows):
        headings.pop()
    units = [sheet.unit(column) for column in range(len(headings))]
    return Table(source.place, headings, rows, source.account.brief(), sheet.marks, units=units)
