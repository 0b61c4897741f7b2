"""The sheets of an xlsx workbook, as tab-separated lines of what their cells show."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time
from typing import Any, NamedTuple

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables import limits
from fieldkit_drivers.tables.cells import shown
from fieldkit_drivers.tables.source import Line, Source

_COVER = re.compile(r"read.?me|notes?|info|about|cover|instructions|legend|meta.?data", re.I)
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell\s+ref=[\"']([A-Z]+\d+:[A-Z]+\d+)")
_Texts = dict[int, list[str]]


class Page(NamedTuple):
    """One sheet of a workbook, as numbered lines of text."""

    title: str
    lines: list[Line]
    has_merged_cells: bool = False
    is_alone: bool = True

    @property
    def is_cover(self) -> bool:
        return bool(_COVER.fullmatch(self.title.strip()))

    @property
    def is_table(self) -> bool:
        return sum("\t" in text.strip() for _, text in self.lines) > 1


def is_workbook(source: Source) -> bool:
    return source.head.startswith(b"PK\x03\x04")


def read_pages(source: Source, asked: str | None = None) -> list[Page]:
    """The visible sheets that hold something, covers last; or the one that is asked for."""
    import openpyxl  # slow to import, and most files are text

    data = source.read(limits.MAX_FILE_BYTES)
    try:
        _check_size(data, source.name)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions it drops
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets, reader = _chosen(book.worksheets, asked, source), _PageReader(source)
            if source.is_version_1:
                return [_first_table(map(reader.page, sheets[:10]))]
            pages = [page for page in map(reader.page, sheets) if page.lines]
    except DecodeError:
        raise
    except Exception as error:  # openpyxl lets through whatever zip, XML or its own checks raise
        raise source.error("a zip archive that is damaged, or is no xlsx workbook.") from error
    if not pages:
        raise source.error(f"the sheet {shown(asked)} is empty." if asked else "the file is empty.")
    is_alone = len(book.worksheets if asked else pages) == 1
    return [page._replace(is_alone=is_alone) for page in pages]


def _chosen(sheets: list[Any], asked: str | None, source: Source) -> list[Any]:
    if asked is None:
        for sheet in sheets:
            if sheet.sheet_state != "visible":
                source.note("skipped", f"the hidden sheet {shown(sheet.title)} was not read.")
        visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        return sorted(visible, key=lambda sheet: Page(sheet.title, []).is_cover)
    by_name = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_name |= {sheet.title.strip().casefold(): sheet for sheet in sheets}
    if (sheet := by_name.get(asked.strip().casefold())) is None:
        titles = ", ".join(shown(sheet.title) for sheet in sheets[:30])
        raise source.error(f"there is no sheet {shown(asked)} among {titles}.")
    return [sheet]


def _first_table(pages: Iterator[Page]) -> Page:
    """The first sheet with rows and columns; where none has both, the longest."""
    longest = Page("", [])
    for page in pages:
        if page.is_table:
            return page
        longest = max(longest, page, key=lambda found: len(found.lines))
    return longest


def _check_size(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked_bytes = sum(member.file_size for member in archive.infolist())
    limits.check_packing(name, len(data), unpacked_bytes)
    if unpacked_bytes > limits.MAX_FILE_BYTES:
        raise limits.too_large(f"{name}, unpacked", limits.MAX_FILE_BYTES)


class _PageReader:
    """Turns sheets into pages, and holds their cells together to the limits."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._cells = self._characters = 0

    def page(self, sheet: Any) -> Page:
        as_shown = not self._source.is_version_1
        sheet.reset_dimensions()  # the size that a sheet declares is often wrong
        rows: _Texts = {}
        for number, row in enumerate(sheet.iter_rows(), 1):
            texts = [_text(cell, as_shown) for cell in row]
            self._count(number, len(texts), sum(map(len, texts)))
            if any(texts):
                rows[number] = texts
        has_merged_cells = as_shown and self._fill_merged(sheet, rows)
        starts = (next(at for at, text in enumerate(texts) if text) for texts in rows.values())
        margin = min(starts, default=0)
        lines = [(number, "\t".join(texts[margin:])) for number, texts in rows.items()]
        return Page(sheet.title, lines, has_merged_cells)

    def _fill_merged(self, sheet: Any, rows: _Texts) -> bool:
        """Each cell of a merged range gets its value. A title across the table stays one cell."""
        from openpyxl.utils import range_boundaries

        with sheet._get_source() as xml:  # a read-only sheet gives its ranges in no other way
            ranges = _MERGED.findall(xml.read())
        is_any_filled = False
        for cells in ranges:
            left, top, right, bottom = (x or 1 for x in range_boundaries(cells.decode()))
            first = rows.get(top, [])
            text = first[left - 1] if left <= len(first) else ""
            if not text or (right > left and sum(map(bool, first)) == 1):
                continue
            width, height = right - left + 1, bottom - top + 1
            self._count(bottom, width * height, width * height * len(text))
            for texts in filter(None, map(rows.get, range(top, bottom + 1))):
                texts += [""] * (right - len(texts))
                texts[left - 1 : right] = [text] * width
            is_any_filled = True
        return is_any_filled

    def _count(self, row: int, cells: int, characters: int) -> None:
        self._cells += cells
        self._characters += characters  # one long shared string can fill every cell
        if self._cells > limits.MAX_CELLS or row > limits.MAX_LINES:
            raise self._source.error(
                f"more than the limit of {limits.MAX_CELLS:,} cells or {limits.MAX_LINES:,} rows."
            )
        if self._characters > limits.MAX_FILE_BYTES:
            raise limits.too_large(f"{self._source.name}, unpacked", limits.MAX_FILE_BYTES)


def _text(cell: Any, as_shown: bool) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):
        return str(value.date() if value.time() == time() else value)
    if type(value) in (int, float):
        return _number(value, cell.number_format or "", as_shown)
    text = str(value)
    return '"' + text.replace('"', '""') + '"' if re.search('["\t\r\n]', text) else text


def _number(value: float, form: str, as_shown: bool) -> str:
    """A number, unrounded, with the zeros that its format adds, as in plots 0101 and 2.10."""
    if as_shown and re.fullmatch(r"0(\.0+)?%", form):
        return f"{value * 100:.13g}%"
    if as_shown and re.fullmatch(r"0(\.0+)?E\+00", form) and abs(value) >= 1:
        # Excel has made 1.00E+05 of the id 1E5, and a plot 100000 would hide that.
        digits, _, power = f"{value:.14E}".partition("E")
        return f"{digits.rstrip('0').ljust(len(form) - 4, '0').rstrip('.')}E{power}"
    if isinstance(value, int) or (value.is_integer() and abs(value) < 1e15):
        return str(int(value)).zfill(len(form) if re.fullmatch("00+", form) else 0)
    text = f"{value:.15g}"
    if as_shown and "e" not in text and (zeros := re.fullmatch(r"(0+)\.(0+)", form)):
        whole, _, decimals = text.partition(".")
        return f"{whole.zfill(len(zeros[1]))}.{decimals.ljust(len(zeros[2]), '0')}"
    return text
