"""A table as CSV, as a workbook or as GeoJSON. Users' text stays text in each."""

import csv
import json
import re
from codecs import getwriter
from collections.abc import Sequence
from itertools import chain
from typing import IO, Any

from fieldkit.errors import FieldkitError
from fieldkit.lab.export.table import Table
from fieldkit_drivers.tables import spreadsheet_text

_MOST_SHEET_ROWS = 1_048_576
_MOST_SHEET_COLUMNS = 16_384
_MOST_CELL_CHARACTERS = 32_767
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Verbatim(str):
    """Text of our own making, which may start with a minus sign and needs no guard."""


def write_csv(table: Table, out: IO[bytes]) -> None:
    writer = csv.writer(getwriter("utf-8")(out, "replace"), lineterminator="\n")
    for cells in chain([table.columns], table.rows):
        writer.writerow([csv_text(x) if type(x) is str else x for x in cells])


def write_quoted_csv(table: Table, out: IO[bytes]) -> None:
    """Writes CSV as Field Book does, with quotes around every cell that has a value."""
    for cells in chain([table.columns], table.rows):
        texts = (csv_text(x) if type(x) is str else x for x in cells)
        quoted = ("" if x is None else '"' + str(x).replace('"', '""') + '"' for x in texts)
        out.write(f"{','.join(quoted)}\n".encode(errors="replace"))


def write_xlsx(table: Table, out: IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(value: Any, number: int) -> Any:
        if not isinstance(value, str):
            return value
        if len(value.encode("utf-16-le", "surrogatepass")) > 2 * _MOST_CELL_CHARACTERS:
            raise FieldkitError(
                f"A cell holds {_MOST_CELL_CHARACTERS:,} characters, and the text in row {number} "
                f"that starts {value[:30]!r} has more. Export as CSV."
            )
        text = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        text.data_type = "s"  # else =1+1 would be a formula, and #N/A an error
        return text

    if len(table.columns) > _MOST_SHEET_COLUMNS:
        raise FieldkitError(f"A sheet holds {_MOST_SHEET_COLUMNS:,} columns. Export as CSV.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet(table.title)
    sheet.freeze_panes = "A2"
    try:
        for number, cells in enumerate(chain([table.columns], table.rows), 1):
            if number > _MOST_SHEET_ROWS:
                raise FieldkitError(f"A sheet holds {_MOST_SHEET_ROWS:,} rows. Export as CSV.")
            sheet.append([cell(value, number) for value in cells])
    finally:
        book.save(out)  # Only saving removes its temporary files.


def write_geojson(table: Table, out: IO[bytes]) -> None:
    out.write(b'{"type": "FeatureCollection", "features": [')
    for number, cells in enumerate(table.rows):
        feature = json.dumps(_feature(table, cells), allow_nan=False)
        out.write(f"{',' if number else ''}\n{feature}".encode())
    out.write(b"\n]}\n")


def _feature(table: Table, cells: Sequence[Any]) -> dict[str, Any]:
    properties = dict(zip(table.columns, cells, strict=True))
    point = {"type": "Point", "coordinates": [properties["longitude"], properties["latitude"]]}
    geometry = point if properties["position_source"] else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def csv_text(text: str) -> str:
    """Text that stays text in a spreadsheet, and stays in its row."""
    # The csv module leaves a lone carriage return unquoted, and readers end the row there.
    return spreadsheet_text(text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "␀"))
