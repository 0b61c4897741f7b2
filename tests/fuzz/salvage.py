"""The pages of a damaged store, as salvage searches them for rows."""

import gzip
import io
from pathlib import Path

from fieldkit.store.found_rows import SHARED, FoundRows
from fieldkit.store.pages import PAGE_BYTES, Pages
from fieldkit.store.schema import TABLES
from tests.fuzz.target import Target

_STORE = gzip.decompress((Path(__file__).parents[1] / "fixtures/format-1/store.db.gz").read_bytes())


def rows_in(page, tables=tuple(table for table in TABLES if table not in SHARED)):
    """As the second page of a file whose first is lost."""
    found = FoundRows(Pages(io.BytesIO(bytes(PAGE_BYTES) + page), io.BytesIO()))
    return [row for table in tables for row in found.rows(table)]


def first_page_of(table):
    pages = (_STORE[at : at + PAGE_BYTES] for at in range(PAGE_BYTES, len(_STORE), PAGE_BYTES))
    return next(page for page in pages if rows_in(page, [table]))


TARGETS = {
    f"{table} page": Target(rows_in, first_page_of(table)) for table in ("plots", "readings")
}
