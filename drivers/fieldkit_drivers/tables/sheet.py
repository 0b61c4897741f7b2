"""A table as a stream of rows, with a sample of the first ones from which to learn its layout."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from statistics import median_low

from fieldkit_drivers.reading import Quantity
from fieldkit_drivers.tables import titles, version1
from fieldkit_drivers.tables.account import Kind
from fieldkit_drivers.tables.as_above import columns_as_above, filled_as_above
from fieldkit_drivers.tables.blocks import Blocks, Skip
from fieldkit_drivers.tables.body import Body
from fieldkit_drivers.tables.cells import (
    clean,
    clean_unguarded,
    decimal_marks,
    is_number,
    key,
    shown,
)
from fieldkit_drivers.tables.dates import numeric_dates, proven_order
from fieldkit_drivers.tables.headings import (
    below_details,
    commented_header,
    has_row_name,
    is_dated_title,
    is_units,
    with_headings_joined,
)
from fieldkit_drivers.tables.rows import Block, Row
from fieldkit_drivers.tables.separators import SPACES, find_separator
from fieldkit_drivers.tables.source import Line, Source
from fieldkit_drivers.tables.splitting import split_lines
from fieldkit_drivers.tables.workbook import Page, is_workbook, read_pages

_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 1_000_000
_LONGEST_TITLE = 500


def sheets_of(source: Source, asked: str | None = None) -> list["Sheet"]:
    """The tables of a file: one for text, and one for each sheet of a workbook."""
    if not is_workbook(source):
        if asked is not None:
            source.note("skipped", "--sheet does not apply, as this is no workbook.")
        return [Sheet(source)]
    pages = read_pages(source, asked)
    texts = (text for page in pages for _, text in [(0, page.title), *page.lines])
    order = None if source.is_version_1 else proven_order(numeric_dates("\n".join(texts)))
    pages = [x for x in pages if any(clean(text.strip('"')) for _, text in x.lines)] or pages[:1]
    return [Sheet(source.for_sheet("" if x.is_alone else x.title, order), page=x) for x in pages]


class Sheet:
    """One table: its `sample` of first rows, and a stream of the rest that can be read once.

    A reader finds the header in the sample, settles it with `take_header`, and then goes through
    `rows_below`. `sample_below` gives the same rows for the sample alone, any number of times.
    """

    def __init__(
        self, source: Source, lines: Iterable[Line] | None = None, page: Page | None = None
    ) -> None:
        if lines is None and page is None and is_workbook(source):
            page = read_pages(source)[0]
        elif lines is None and page is None:
            _check_is_text(source)
        self.source, self._page = source, page
        self.is_workbook = page is not None
        self.is_cover = page is not None and page.is_cover
        self.name = page.title.strip() if page and not page.is_alone else ""
        """Of a sheet that is one of several."""
        self.clean = clean if page or source.is_version_1 else clean_unguarded
        self._above: list[Row] = []
        self._units: Row | None = None
        self._heading_rows: list[Row] = []
        lines = page.lines if page else lines
        rest = (
            line for line in (source.lines() if lines is None else lines) if line[1][:3] != "```"
        )
        first = _first_lines(rest)
        declared = re.match(r'"?sep=(.)', first[0][1], re.I) if first else None
        if declared and declared[1] not in '"\r\n':
            self.separator, first = declared[1], first[1:]
        else:
            self.separator = "\t" if self.is_workbook else find_separator([t for _, t in first])
        self._rows = split_lines(chain(first, rest), self.separator, self.clean, source)
        self.sample: list[Row] = []
        for row in self._rows:
            self.sample.append(row)
            if row.line >= first[-1][0]:
                break
        if not any(row.filled for row in self.sample):
            raise source.error("the file is empty.")
        top, *below = self.sample
        if top.quoted and below and all(has_row_name(row, top) for row in below):
            self.sample[0] = Row(top.line, top.text, self.separator, ["", *top.quoted])
        if not source.is_version_1:
            if self.separator == SPACES:
                self.sample[0] = commented_header(self.sample)
            self.sample, self._heading_rows = with_headings_joined(self.sample)

    def is_copy_of(self, other: "Sheet") -> bool:
        return bool(self._page and other._page and self._page.lines == other._page.lines)

    def take_header(self, header: Row | None, details: Collection[Row] = ()) -> None:
        """Settles which row is the header, and so what its titles and units are."""
        if self.source.is_version_1:
            return
        if self._page and self._page.has_merged_cells:
            self.source.note("used", "each of its merged cells has the value of its range.")
        if header is None:
            return
        at = self.sample.index(header)
        self._above = [row for row in self.sample[:at] if row not in details]
        self._units = self.units_below(header)
        if self._units:
            self.source.note("used", "this row gives the units.", self._units.line)
        for row in self._above:
            is_like_data = len(row.filled) > 2 and sum(map(is_number, row.filled[:20])) > 1
            kind: Kind = "skipped" if is_like_data else "used"
            self.source.note(kind, "above the header, so kept as a title and no data.", row.line)
        days = [] if details else self._days(header)
        for row in () if days else self._above:
            label, _, rest = " :".join(row.filled[:2]).partition(":")
            if titles.is_date_label(label) and rest.strip(" :"):
                note = "this is no whole date, so it was left out. Write it like 2024-01-31."
                self.source.note("skipped", note, row.line)
        if len(days) > 1:
            dates = ", ".join(map(shown, days[:5]))
            self.source.note("skipped", f"the titles have the dates {dates}, so none was taken.")

    @property
    def title(self) -> str:
        """All that stands above the header."""
        return "; ".join(" ".join(row.filled) for row in self._above)[:_LONGEST_TITLE]

    @property
    def quantity(self) -> Quantity | None:
        """The quantity that a title or the sheet's name states, unless it is reflectance."""
        texts = () if self.source.is_version_1 else (self._page and self._page.title, self.title)
        return next((found for x in texts if (found := titles.quantity_in(x or ""))), None)

    def unit(self, column: int) -> str:
        return self._units[column] if self._units else ""

    def headings(self, header: Row) -> list[str]:
        """The header's cells. A unit that says what a column is, such as °W, joins its heading."""
        units = None if self.source.is_version_1 else self.units_below(header)
        headings = list(header.cells)
        for at, unit in enumerate(units.cells[: len(headings)] if units else ()):
            said = re.search(r"(°|deg\w* )[NSEW]\b|(?i:spad)", unit)
            if said and said[0].casefold() not in headings[at].casefold():
                headings[at] += f" ({said[0]})"
        return headings

    def first_block(self, header: Row | None) -> Block:
        """The day and plot that the titles and the sheet's name give, where they agree."""
        if self.source.is_version_1:
            return Block()
        days, above = self._days(header), self.sample[: self.sample.index(header) if header else 0]
        plots = {titles.plot_in(x) for x in [[self.name], *(row.filled for row in above)]} - {""}
        return Block(days[0] if len(days) == 1 else "", plots.pop() if len(plots) == 1 else "")

    def rows_below(self, header: Row | None) -> Iterator[Row]:
        """The data: without units, summaries, notes, and the header where it is repeated."""
        if header is None:
            return chain(self.sample, self._rows)
        rows = self._data(
            header, self._rows, lambda row, why: self.source.note("skipped", why, row.line)
        )
        return self._filled(rows, header, self.source)

    def sample_below(self, header: Row | None) -> list[Row]:
        """The data rows within the sample. It makes no notes."""
        if header is None:
            return list(self.sample)
        return list(self._filled(self._data(header, (), lambda *_: None), header, None))

    def _filled(self, rows: Iterator[Row], header: Row, source: Source | None) -> Iterator[Row]:
        if self.source.is_version_1:
            return rows
        columns = columns_as_above(header, list(self._data(header, (), lambda *_: None)))
        return filled_as_above(rows, header, columns, source) if columns else rows

    def _data(self, header: Row, rest: Iterable[Row], skip: Skip) -> Iterator[Row]:
        at = self.sample.index(header)
        below = self.sample[at + 1 + bool(units := self.units_below(header)) :]
        if self.source.is_version_1 or not below:
            return (row for row in chain(below, rest) if row.text != header.text)
        above = self.sample[: at + 1]
        repeats = [row.text for row in [*above, *self._heading_rows, units] if row]
        blocks = Blocks(self.source, above, below, repeats, self.first_block(header))
        return Body(header, below, self.marks, blocks).rows(chain(below, rest), skip)

    def units_below(self, header: Row) -> Row | None:
        below = self.sample[self.sample.index(header) + 1 :]
        if len(below) < 2:
            return None
        if self.source.is_version_1:
            return below[0] if version1.is_units(below[0], below[1]) else None
        return below[0] if is_units(below[0], header, below[1:]) else None

    def _days(self, header: Row | None) -> list[str]:
        """The days of measuring that the titles name, or else the sheet's name."""
        above = self.sample[: self.sample.index(header)] if header else []
        above = sorted(above + self._heading_rows[:1], key=lambda row: row.line)
        in_name = titles.days_of_measuring([[self._page.title]]) if self._page else []
        if self._heading_rows and len(titles.days_of_measuring([self._heading_rows[0].filled])) > 1:
            return []  # each column has its own
        return titles.days_of_measuring(row.filled for row in above) or in_name

    def find_header(self, names: Collection[str] = ()) -> Row:
        """The first row that is about as full as the data, and holds one of `names` if any does."""
        usual = median_low(len(row.filled) for row in self.sample[len(self.sample) // 2 :])
        wanted = {key(name) for name in names}
        full = [row for row in self.sample if 2 * len(row.filled) > usual]
        fullest = [row for row in full if len(row.filled) >= usual - 1]
        for row in chain(fullest[:30], full[:30]) if wanted else ():
            if wanted.intersection(map(key, row.filled)) and not row[0].endswith(":"):
                return row
        if not self.source.is_version_1:
            fullest = [row for row in fullest if not is_dated_title(row)] or fullest
        return below_details(fullest) if usual <= 3 else fullest[0]

    def raw_cells(self, row: Row, header: Row, last_needed: int) -> list[str]:
        """A row's cells, padded to the header's width. Cleaning would cost more than parsing."""
        cells, width = row.quoted or row.text.split(self.separator), len(header.cells)
        self.check_width(row, cells, header)
        if len(cells) <= last_needed and not self.is_workbook:
            raise self.source.error(f"cut short: {len(cells)} cells of {width}.", row.line)
        return cells + [""] * (width - len(cells))

    def check_width(self, row: Row, cells: list[str], header: Row) -> None:
        """Refuses a line of text with cells beyond the header, since its values have slipped."""
        if not self.is_workbook and any(map(str.strip, cells[len(header.cells) :])):
            raise self.source.error(
                f"{len(cells)} cells, but line {header.line} has {len(header.cells)}. "
                "A value with the separator in it, such as a decimal comma, needs quotes.",
                row.line,
            )

    def marks_in(self, columns: Sequence[int]) -> set[str]:
        """The decimal marks of these columns. Positions may have points beside decimal commas."""
        some = columns[:: len(columns) // 50 + 1]
        return decimal_marks(row[at] for row in self.sample[1:][-40:] for at in some) or self.marks

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks in use."""
        found = decimal_marks(cell for row in self.sample[-40:] for cell in row.cells[:200])
        return found | {"."} if self.is_workbook else found


def _check_is_text(source: Source) -> None:
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("an old or locked Excel workbook. Save it as .xlsx or CSV.")
    if source.head.startswith(b"SQLite format 3\0"):
        raise source.error("a database. Give it to `export`, `report` or `calibrate` as --db.")
    if not source.is_text or re.match(r'\W{0,9}(\{\s*"|<[?!]|<html|<table|%PDF)', source.head_text):
        raise source.error("not a table, nor an instrument's file of a known kind.")


def _first_lines(lines: Iterator[Line]) -> list[Line]:
    first: list[Line] = []
    characters = 0
    for line in lines:
        if first or line[1].strip():
            first.append(line)
            characters += len(line[1])
        if len(first) >= _SAMPLE_LINES or (characters > _SAMPLE_CHARACTERS and len(first) >= 6):
            break
    return first
