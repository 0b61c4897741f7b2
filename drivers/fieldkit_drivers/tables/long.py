"""Tables with a row for each spectrum and wavelength, whichever columns tell the spectra apart."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fieldkit_drivers.reading import Reading
from fieldkit_drivers.tables.cells import decimal_marks, is_number, key, shown
from fieldkit_drivers.tables.details import ID_NAMES, Details
from fieldkit_drivers.tables.down import NO_SPECTRA, labelled_wavelengths
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.readings import OwnColumns, stated_unit, table_reading
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.sheet import Sheet
from fieldkit_drivers.tables.table import Table, find_column, whole_table
from fieldkit_drivers.tables.times import is_time_heading
from fieldkit_drivers.tables.values import Said, find_meaning, named_quantity

_VALUE_NAMES = ("reflectance", "refl", "value", "r", "rho", "reflectance_percent")


class Long(NamedTuple):
    """The columns of a long table."""

    wavelength: int
    id: int | None
    value: int


def find_long(sheet: Sheet, header: Row, wavelength: int, options: ReadOptions) -> Long | None:
    """The columns of a long table. None if each other column is a spectrum of its own."""
    ids = find_column(header.cells, *filter(None, [options.id_column]), *ID_NAMES)
    values = find_column(header.cells, *_VALUE_NAMES)
    if ids not in (None, wavelength) and values is not None:
        return Long(wavelength, ids, values)
    if sheet.source.is_version_1 or len(header.cells) > 50:
        return None
    rows = [row for row in sheet.sample_below(header) if is_number(row[wavelength])]
    columns = {
        at: [row[at] for row in rows]
        for at, heading in enumerate(header.cells)
        if at != wavelength and heading and key(heading) not in NO_SPECTRA
    }
    if values is None:
        measured = [
            at for at, texts in columns.items() if decimal_marks(texts[:20]) and len(set(texts)) > 1
        ]
        values = measured[0] if len(measured) == 1 else None
    if values is None:
        return None
    repeats = 4 * len({row[wavelength] for row in rows}) <= 3 * len(rows)
    has_label = any(
        len(set(texts)) == 1 and texts[0] and not decimal_marks(texts[:1]) and texts[0] != "0"
        for at, texts in columns.items()
        if at != values
    )
    is_long = len(columns) > 1 and (repeats or (has_label and len(rows) > 20))
    return Long(wavelength, None if ids == wavelength else ids, values) if is_long else None


def read_long(sheet: Sheet, header: Row, long: Long, options: ReadOptions) -> Iterator[Reading]:
    table, source = whole_table(sheet, header), sheet.source
    marks = None if source.is_version_1 else options.marks(set())
    values = np.array(table.numbers(long.value, marks), float)
    others = [column for column in range(len(table.header)) if column not in long]
    keys = [] if long.id is None else [long.id]
    if not source.is_version_1:
        keys = _key_columns(table, long, keys, others, sheet)
    groups = list(_groups(table, keys).values())
    if not source.is_version_1:
        others = _describing(table, others, groups, sheet)
    heading = table.header[long.value]
    named = None if source.is_version_1 or len(heading) < 4 else named_quantity(heading)
    unit = sheet.unit(long.value) or stated_unit(table.header, table.rows[:200], sheet)
    said = Said(named or sheet.quantity, heading, unit, table.rows[0][long.value])
    meaning = find_meaning((values[at] for at in groups), options, said, source)
    headings = [table.header[column] for column in others]
    if long.id is not None:
        is_plot = not source.is_version_1 and key(table.header[long.id]).startswith("plot")
        others = [long.id, *others, *[long.id] * is_plot]
        headings = [options.id_column or "id", *headings, *["plot"] * is_plot]
    firsts = [table.rows[indices[0]] for indices in groups]
    rows = [[row[column] for column in others] for row in firsts]
    details = Details(headings, rows[:200], options, sheet)
    for number, (row, first, indices) in enumerate(zip(rows, firsts, groups, strict=True), 1):
        labels = [(table.rows[at].line, table.rows[at][long.wavelength]) for at in indices]
        positions, wavelength_nm, joins_nm = labelled_wavelengths(
            labels, table.marks, options, source
        )
        described = details.fields(row, number, first.line, first.block)
        measured = meaning.fields(values[indices][positions])
        reading = table_reading(wavelength_nm, joins_nm, described, measured)
        if own := OwnColumns(headings, rows[:200], wavelength_nm, source).applied(reading, row):
            yield own


def _groups(table: Table, keys: list[int]) -> dict[tuple[str, ...], list[int]]:
    groups = defaultdict(list)
    for index, row in enumerate(table.rows):
        groups[*row.block, *(row[column] for column in keys)].append(index)
    return groups


def _key_columns(
    table: Table, long: Long, keys: list[int], others: list[int], sheet: Sheet
) -> list[int]:
    """The columns that tell spectra apart: they part repeated wavelengths, and cut no spectrum."""
    labels = table.texts(long.wavelength)

    def counts(columns: list[int]) -> tuple[int, float]:
        """The rows that repeat no other, and how many of them a spectrum has."""
        groups = _groups(table, columns).values()
        distinct = sum(len({labels[at] for at in indices}) for indices in groups)
        return distinct, distinct / len(groups)

    dated = [at for at in others if is_time_heading(table.header[at], sheet.source)]
    distinct, bands = counts(keys)
    for column in dict.fromkeys([*dated, *others]):
        if distinct == len(labels) and column not in dated:
            break
        new_distinct, new_bands = counts([*keys, column])
        if (new_distinct > distinct or column in dated) and new_bands >= max(bands / 3, 2):
            keys, distinct, bands = [*keys, column], new_distinct, new_bands
    if len(keys) > 1:
        names = ", ".join(shown(table.header[column]) for column in keys)
        sheet.source.note("used", f"the columns {names} tell its spectra apart.")
    return keys


def _describing(
    table: Table, columns: list[int], groups: list[list[int]], sheet: Sheet
) -> list[int]:
    """The columns that have one value for a whole spectrum. A time may run on during a scan."""
    kept = []
    for column in columns:
        texts, heading = table.texts(column), table.header[column]
        varies = any(len({texts[at] for at in indices} - {""}) > 1 for indices in groups)
        if varies and not is_time_heading(heading, sheet.source):
            note = f"the column {shown(heading)} was left out, as it varies within a spectrum."
            sheet.source.note("skipped", note)
        else:
            kept.append(column)
    return kept
