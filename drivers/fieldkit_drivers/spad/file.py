"""Tables of SPAD readings: one per row, several across, or Field Book's trait and value."""

import re
from collections.abc import Iterator
from dataclasses import replace

from fieldkit_drivers.reading import Reading
from fieldkit_drivers.spad.display import HIGHEST_SPAD, LOWEST_SPAD
from fieldkit_drivers.spad.headings import SINGLE, Occasion, occasions, value_columns
from fieldkit_drivers.spad.panels import describing_columns
from fieldkit_drivers.tables.cells import is_number, key, shown
from fieldkit_drivers.tables.details import Details
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.sheet import Sheet
from fieldkit_drivers.tables.table import Table, find_column, whole_table
from fieldkit_drivers.tables.titles import YEAR, may_be_date_label

_DERIVED = re.compile(r"(?!spad )[a-z]+_\w+ (leaf|canopy|unstated) ")
"""Our Field Book export names what it worked out from SPAD after the meter too."""


def read_spad(sheet: Sheet, options: ReadOptions) -> list[Reading] | None:
    """The SPAD readings of a table, or None where it has none."""
    is_asked, is_version_1 = options.quantity == "spad", sheet.source.is_version_1
    header = _find_header(sheet, is_asked)
    if header is None and not is_asked and not is_version_1 and _title_says_spad(sheet):
        header, is_asked = _find_header(sheet, True), True
    if header is None and not (is_asked and all(_is_one_number(row) for row in sheet.sample)):
        return None
    table = whole_table(sheet, header)
    if header is None:
        table = replace(table, header=["spad"])
    elif (trait := table.find("trait")) is not None and table.find("value") is not None:
        table, is_asked = _rows_of_spad(table, trait, sheet), True
    columns = value_columns(table.header, is_asked, is_version_1)
    _note_columns_left(table, columns, sheet)
    readings = list(_readings(table, columns, options, sheet))
    if not readings:
        raise sheet.source.nothing("it holds no SPAD value.")
    return readings


def _is_one_number(row: Row) -> bool:
    return len(row.filled) == 1 and is_number(row[0])


def _title_says_spad(sheet: Sheet) -> bool:
    above = sheet.sample[: sheet.sample.index(sheet.find_header())]
    return any("spad" in key(text) for text in [sheet.name, *(row.text[:200] for row in above)])


def _find_header(sheet: Sheet, is_asked: bool) -> Row | None:
    """The row of headings, if it names SPAD values or Field Book's trait and value."""
    is_version_1 = sheet.source.is_version_1
    names = [
        row[column]
        for row in sheet.sample[:30]
        for column in value_columns(row.cells[:200], is_asked, is_version_1)
        if len(row[column]) < 40
    ]
    plain = [name for name in names if SINGLE.fullmatch(key(name))]
    header = sheet.find_header([*(plain or names), "trait"])
    above = sheet.sample[max(sheet.sample.index(header) - 1, 0)]
    if (
        not is_version_1
        and len(above.filled) > len(header.filled)
        and sheet.units_below(above) is header
    ):
        header = above
    is_field_book = all(find_column(header.cells, name) is not None for name in ("trait", "value"))
    has_values = value_columns(sheet.headings(header), is_asked, is_version_1)
    return header if is_field_book or has_values else None


def _rows_of_spad(table: Table, trait: int, sheet: Sheet) -> Table:
    """The SPAD rows of a table with a row for each trait, as Field Book and we export it."""
    is_version_1 = sheet.source.is_version_1
    kind = None if is_version_1 or table.find("spad") is None else table.find("kind")
    rows = []
    for row in table.rows:
        is_derived = not is_version_1 and _DERIVED.match(row[trait])
        if ("spad" in key(row[trait]) and not is_derived) or (
            kind is not None and row[kind] == "spad"
        ):
            rows.append(row)
        else:
            sheet.source.note("skipped", "rows of other traits than SPAD were left out.", row.line)
    if not is_version_1 and table.find("step") is None and len({x[trait] for x in rows}) > 1:
        sheet.source.note("assumed", "its traits of SPAD count as steps, and share no mean.")
        header = ["step" if at == trait else name for at, name in enumerate(table.header)]
        return replace(table, header=header, rows=rows)
    return replace(table, rows=rows)


def _note_columns_left(table: Table, columns: list[int], sheet: Sheet) -> None:
    """Say which columns look like SPAD values and are not read as such."""
    for column, heading in enumerate(table.header):
        is_beside = (
            not heading and column - 1 in columns and any(map(is_number, table.texts(column)))
        )
        is_of_spad = "spad" in key(heading) and not may_be_date_label(heading)
        if column not in columns and (is_of_spad or is_beside):
            name = shown(heading) if heading else f"{column + 1}, which has no heading,"
            sheet.source.note("skipped", f"the column {name} is kept as a detail, not as readings.")


def _occasions(
    table: Table, columns: list[int], options: ReadOptions, sheet: Sheet
) -> list[Occasion]:
    if sheet.source.is_version_1:
        return [Occasion()] * len(columns)
    year_column = table.find("year")
    texts = [sheet.title, sheet.name] if year_column is None else set(table.texts(year_column))
    years = set(re.findall(rf"(?<!\d){YEAR}(?!\d)", " ".join(texts)))
    year = options.year or (years.pop() if len(years) == 1 else "")
    found = occasions([table.header[column] for column in columns], year, options.date_order)
    if visits := ", ".join(dict.fromkeys(shown(each.visit) for each in found if each.visit)):
        remedy = " --year gives them their days." * any(each.lacks_year for each in found)
        note = f"{visits} in the headings count as visits, and share no mean.{remedy}"
        sheet.source.note("assumed", note)
    return found


def _readings(
    table: Table, columns: list[int], options: ReadOptions, sheet: Sheet
) -> Iterator[Reading]:
    layouts = describing_columns(table.header, columns, sheet.source.is_version_1)
    details = {}
    for layout in dict.fromkeys(layouts):
        rows = [[row[column] for column, _ in layout] for row in table.rows]
        details[layout] = Details([name for _, name in layout], rows, options, sheet), rows
    own = [details[layout] for layout in layouts]
    if len(details) > 1:
        sheet.source.note("assumed", "each SPAD column goes with the plot or date next to it.")
    values = [table.numbers(column, options.marks(set())) for column in columns]
    whens = _occasions(table, columns, options, sheet)
    for index, row in enumerate(table.rows):
        described = {}
        for column, numbers, when, (reader, rows) in zip(columns, values, whens, own, strict=True):
            if (value := numbers[index]) is None:
                continue
            if not LOWEST_SPAD <= value <= HIGHEST_SPAD:
                cause = f"{value:g} is outside the meter's {LOWEST_SPAD} to {HIGHEST_SPAD}."
                raise table.error(row, column, cause)
            if (when, reader) not in described:
                block = row.block._replace(day="" if when.lacks_year else when.day or row.block.day)
                described[when, reader] = reader.fields(rows[index], index + 1, row.line, block)
                if when.visit:
                    metadata = described[when, reader][0]["metadata"]
                    metadata["visit"] = f"{metadata.get('visit', '')} {when.visit}".strip()
            fields, flags = described[when, reader]
            yield Reading("SPAD-502", "spad", value=value, flags=flags, **fields)
        if not described:
            sheet.source.note("skipped", "rows with no SPAD value were left out.", row.line)
