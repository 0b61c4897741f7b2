"""The one place that decodes tables as people save them.

A file passes through four stages. Each learns from a sample of the first 200 lines and then
streams the rest, so a large table is never held whole.

1. Bytes become lines: `source` (gzip, encoding), `workbook` (xlsx), both within `limits`.
2. Lines become rows: `separators`, `splitting`, `rows`.
3. Rows are sorted into header, titles and data. `sheet` leads, and asks `headings`, `titles`,
   `blocks` (notes and repeated headers), `body` (summaries) and `as_above` (cells left empty).
4. Data becomes either a `table`, for plans and lab values, or readings. For those, `book` picks
   the sheets and `spectra` the layout: `across`, `down` or `long`. `bands` finds the wavelengths,
   `values` the unit, and `details` the name, plot, time and position.

Every stage writes what it skipped or assumed into the `account`.

The store finds a reading by its place in its file. So a file that the first release stored must
give the same rows for ever, and each `is_version_1` here switches a later rule off for it.
"""

from fieldkit_drivers.tables.cells import spreadsheet_text
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.table import Table, read_table

__all__ = ["Row", "Table", "read_table", "spreadsheet_text"]
