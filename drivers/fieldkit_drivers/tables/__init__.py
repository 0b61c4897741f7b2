"""The one place that decodes tables as people save them."""

from fieldkit_drivers.tables.cells import spreadsheet_text
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.table import Table, read_table

__all__ = ["Row", "Table", "read_table", "spreadsheet_text"]
