"""A table as a stream of rows, with a sample of the first ones from which to learn its layout."""

import csv
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain
from statistics import median_low

from fieldkit_drivers.reading import Quantity
from fieldkit_drivers.tables import limits, titles, version1
from fieldkit_drivers.tables.account import Kind
from fieldkit_drivers.tables.body import Body, Skip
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
    has_row_name,
    is_dated_title,
    is_units,
    with_headings_joined,
)
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.separators import SPACES, find_separator
from fieldkit_drivers.tables.source import Line, Source
from fieldkit_drivers.tables.workbook import Page, is_workbook, read_pages

_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 1_000_000
_LONGEST_TITLE = 500

csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_CHARACTERS))  # for polygons


def sheets_of(source: Source, asked: str | None = None) -> list["Sheet"]:
    """One for a text file, and one for each sheet of a workbook."""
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
    """Rows that are not empty, to be gone through once."""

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
        self._rows = self._split(chain(first, rest))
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
            self.sample, self._heading_rows = with_headings_joined(self.sample)

    def take_header(self, header: Row | None) -> None:
        """Settles which row is the header, and so what its titles and units are."""
        if self.source.is_version_1:
            return
        if self._page and self._page.has_merged_cells:
            self.source.note("used", "each of its merged cells has the value of its range.")
        if header is None:
            return
        at = self.sample.index(header)
        self._above, self._units = self.sample[:at], self.units_below(header)
        if self._units:
            self.source.note("used", "this row gives the units.", self._units.line)
        for row in self._above:
            is_like_data = len(row.filled) > 2 and sum(map(is_number, row.filled[:20])) > 1
            kind: Kind = "skipped" if is_like_data else "used"
            self.source.note(kind, "above the header, so kept as a title and no data.", row.line)
        days = self._days(header)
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
    def plot(self) -> str:
        """The one plot that a title or the sheet's name speaks of."""
        named = {titles.plot_in(cells) for cells in [[self.name], *(x.filled for x in self._above)]}
        return max(named) if len(named - {""}) == 1 else ""

    @property
    def quantity(self) -> Quantity | None:
        """Where a title or the sheet's name says that the values are no reflectance."""
        if self.source.is_version_1:
            return None
        for text in (self._page.title if self._page else "", self.title):
            if "refl" not in text.casefold() and re.search("transmi(ttance|ssion)", text, re.I):
                return "transmittance"
        return None

    def unit(self, column: int) -> str:
        return self._units[column] if self._units else ""

    def headings(self, header: Row) -> list[str]:
        """A unit that says what a column is, such as °W or SPAD, joins its heading."""
        units = None if self.source.is_version_1 else self.units_below(header)
        headings = list(header.cells)
        for at, unit in enumerate(units.cells[: len(headings)] if units else ()):
            said = re.search(r"(°|deg\w* )[NSEW]\b|(?i:spad)", unit)
            if said and said[0].casefold() not in headings[at].casefold():
                headings[at] += f" ({said[0]})"
        return headings

    def day(self, header: Row | None) -> str:
        """The date that the titles or the sheet's name give, as it is spelt there."""
        days = [] if self.source.is_version_1 else self._days(header)
        return days[0] if len(days) == 1 else ""

    def rows_below(self, header: Row | None) -> Iterator[Row]:
        """The data: without units, summaries, notes, and the header where it is repeated."""

        def skip(row: Row, why: str) -> None:
            self.source.note("skipped", why, row.line)

        return self._data(header, self._rows, skip)

    def sample_below(self, header: Row | None) -> list[Row]:
        return list(self._data(header, (), lambda *_: None))

    def _data(self, header: Row | None, rest: Iterable[Row], skip: Skip) -> Iterator[Row]:
        if header is None:
            return chain(self.sample, rest)
        start = self.sample.index(header) + 1 + bool(units := self.units_below(header))
        repeats = [header.text]
        if not self.source.is_version_1:
            titled = [row for row in self.sample[:start] if not titles.date_in(row.text)]
            repeats += [row.text for row in [*titled, *self._heading_rows, units] if row]
        below = [row for row in self.sample[start:] if row.text not in repeats]
        rows = chain(below, (row for row in rest if row.text not in repeats))
        if self.source.is_version_1 or not below:
            return rows
        return Body(header, below, self.marks, self.day(header)).rows(rows, skip)

    def units_below(self, header: Row) -> Row | None:
        below = self.sample[self.sample.index(header) + 1 :]
        if len(below) < 2:
            return None
        if self.source.is_version_1:
            return below[0] if version1.is_units(below[0], below[1]) else None
        return below[0] if is_units(below[0], header, below[1:]) else None

    def _days(self, header: Row | None) -> list[str]:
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
        """As many as the header has, and not cleaned, which would cost more than parsing them."""
        cells, width = row.quoted or row.text.split(self.separator), len(header.cells)
        self.check_width(row, cells, header)
        if len(cells) <= last_needed and not self.is_workbook:
            raise self.source.error(f"cut short: {len(cells)} cells of {width}.", row.line)
        return cells + [""] * (width - len(cells))

    def check_width(self, row: Row, cells: list[str], header: Row) -> None:
        """In text, a cell beyond the header means that the ones before it have slipped."""
        if not self.is_workbook and any(map(str.strip, cells[len(header.cells) :])):
            raise self.source.error(
                f"{len(cells)} cells, but line {header.line} has {len(header.cells)}. "
                "A value with the separator in it, such as a decimal comma, needs quotes.",
                row.line,
            )

    def marks_in(self, columns: Sequence[int]) -> set[str]:
        """Positions may keep their decimal point in a table whose values have commas."""
        some = columns[:: len(columns) // 50 + 1]
        return decimal_marks(row[at] for row in self.sample[1:][-40:] for at in some) or self.marks

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks in use."""
        found = decimal_marks(cell for row in self.sample[-40:] for cell in row.cells[:200])
        return found | {"."} if self.is_workbook else found

    def _split(self, lines: Iterator[Line]) -> Iterator[Row]:
        for number, text in lines:
            if self.separator == SPACES:
                text = " ".join(text.removeprefix("# ").split())
            if len(text) > limits.MAX_COLUMNS and text.count(self.separator) >= limits.MAX_COLUMNS:
                limit = limits.MAX_COLUMNS
                raise self.source.error(f"more than the limit of {limit:,} columns.", number)
            if '"' in text:
                cells = self._unquoted(number, text, lines)
                if any(map(str.strip, cells)):
                    yield Row(number, text, self.separator, cells, self.clean)
            elif text.strip(f" \t{self.separator}"):
                yield Row(number, text, self.separator, None, self.clean)

    def _unquoted(self, number: int, text: str, following: Iterator[Line]) -> list[str]:
        def feed() -> Iterator[str]:
            yield text + "\n"
            yield from (more + "\n" for _, more in following)
            raise csv.Error

        end = text.find(self.separator, text.rfind('"'))
        if 0 < end < len(text) // 4 and self.separator != SPACES:  # as where only the id has quotes
            with suppress(csv.Error):
                start = csv.reader(
                    [text[:end]], delimiter=self.separator, skipinitialspace=True, strict=True
                )
                return next(start) + text[end + 1 :].split(self.separator)
        try:
            return next(csv.reader(feed(), delimiter=self.separator, skipinitialspace=True))
        except csv.Error as error:
            raise self.source.error("a quotation mark is never closed.", number) from error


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
