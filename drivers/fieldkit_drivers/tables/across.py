"""Tables with a spectrum in each row, streamed in flat memory."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import count, islice

import numpy as np

from fieldkit_drivers.reading import Floats, Reading
from fieldkit_drivers.tables import version1
from fieldkit_drivers.tables.bands import Bands
from fieldkit_drivers.tables.cells import shown
from fieldkit_drivers.tables.details import Details
from fieldkit_drivers.tables.detectors import ascending
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.readings import OwnColumns, stated_unit, table_reading
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.sheet import Sheet
from fieldkit_drivers.tables.strays import without_strays
from fieldkit_drivers.tables.values import BadCell, Said, find_meaning, named_quantity, parse_values

_BATCH_CELLS = 200_000
_Parsed = tuple[list[list[str]], Floats]
"""For some rows, their other cells and their spectra."""


def read_across(sheet: Sheet, header: Row, bands: Bands, options: ReadOptions) -> Iterator[Reading]:
    source = sheet.source
    sheet.take_header(header)
    if not source.is_version_1:
        bands = without_strays(bands, header, sheet.sample_below(header), source)
    parser = _RowParser(sheet, header, bands, options)
    first_rows = list(parser.without_totals(sheet.sample_below(header)))
    if not first_rows:
        raise source.nothing("there are no spectra below the header.")
    first_others, first_spectra = parser.parse(first_rows)
    with source.blamed():
        channels, joins_nm = ascending(bands.wavelength_nm, options.overlap_cuts_nm)
    first = bands.positions[0]
    quantity = named_quantity(bands.affix) or sheet.quantity
    unit = sheet.unit(first) or stated_unit(parser.other_headings, first_others, sheet)
    said = Said(quantity, header[first], unit, first_rows[0][first])
    meaning = find_meaning(first_spectra, options, said, source)
    details = Details(parser.other_headings, first_others, options, sheet)
    wavelength_nm = bands.wavelength_nm[channels]

    own = OwnColumns(parser.other_headings, first_others, wavelength_nm, source)
    is_in_order = np.array_equal(channels, np.arange(len(bands.positions)))
    numbers = count(1)
    for rows, (others, spectra) in parser.parse_all():
        measured = meaning.fields_of_each(spectra if is_in_order else spectra[:, channels])
        for row, cells, values in zip(rows, others, measured, strict=True):
            described = details.fields(cells, next(numbers), row.line, row.block)
            reading = table_reading(wavelength_nm, joins_nm, described, values)
            if kept := own.applied(reading, cells):
                yield kept


class _RowParser:
    """Parts rows into their spectrum and their other cells."""

    def __init__(self, sheet: Sheet, header: Row, bands: Bands, options: ReadOptions) -> None:
        self._sheet, self._header = sheet, header
        self._marks = options.marks(sheet.marks_in(bands.positions))
        self._width = len(header.cells)
        self._bands = bands.positions
        self._others = sorted(set(range(self._width)) - set(self._bands))
        headings = sheet.headings(header)
        self.other_headings = [headings[column] for column in self._others]
        self._has_gaps = False
        self._before = self._bands[0]
        self._after = self._width - self._bands[-1] - 1
        self._is_one_block = self._before + len(self._bands) + self._after == self._width

    def without_totals(self, rows: Iterable[Row]) -> Iterator[Row]:
        if self._sheet.source.is_version_1:
            return (row for row in rows if not version1.is_total(row))
        return iter(rows)

    def parse_all(self) -> Iterator[tuple[list[Row], _Parsed]]:
        rows = self.without_totals(self._sheet.rows_below(self._header))
        while batch := list(islice(rows, min(_BATCH_CELLS // self._width + 1, 250))):
            yield batch, self.parse(batch)

    def parse(self, rows: Sequence[Row]) -> _Parsed:
        if self._is_one_block:
            with suppress(ValueError):
                return self._parse_plain(rows)
        others, spectra = zip(*map(self._parse_any, rows), strict=True)
        return list(others), np.array(spectra)

    def _parse_plain(self, rows: Sequence[Row]) -> _Parsed:
        """The quick way, through numpy. Raises ValueError unless the spectra are plain."""
        separator, clean = self._sheet.separator, self._sheet.clean
        has_commas = self._marks == {","}
        parted = [self._parted(row, separator) for row in rows]
        others = [list(map(clean, cells)) for cells, _ in parted]
        blocks = [block for _, block in parted]
        if not all(map(str.strip, blocks)) or (has_commas and any("." in x for x in blocks)):
            raise ValueError
        if has_commas and separator != ",":
            blocks = [block.replace(",", ".") for block in blocks]
        if not self._has_gaps:
            try:
                return others, self._loaded(blocks)
            except ValueError:
                self._has_gaps = True
        return others, self._loaded([_with_gaps_spelt(block, separator) for block in blocks])

    def _parted(self, row: Row, separator: str) -> tuple[list[str], str]:
        """The cells beside the spectrum, and its text."""
        if (cells := row.quoted) is None:
            before = row.text.split(separator, self._before)
            if not self._after:
                block = before.pop()
                return before, block
            block, *after = before.pop().rsplit(separator, self._after)
            return before + after, block
        end = self._width - self._after
        block = separator.join(cells[self._before : end])
        if len(cells) != self._width or "\n" in block:
            raise ValueError
        return cells[: self._before] + cells[end:], block

    def _loaded(self, blocks: list[str]) -> Floats:
        spectra = np.loadtxt(blocks, delimiter=self._sheet.separator, comments=None, ndmin=2)
        if spectra.shape != (len(blocks), len(self._bands)):
            raise ValueError
        return spectra

    def _parse_any(self, row: Row) -> tuple[list[str], Floats]:
        source = self._sheet.source
        cells = self._sheet.raw_cells(row, self._header, self._bands[-1])
        try:
            values = parse_values([cells[column] for column in self._bands], self._marks)
        except BadCell as error:
            heading = shown(self._header[self._bands[error.position]])
            raise source.error(f"under {heading}, {error}", row.line) from error
        return [self._sheet.clean(cells[column]) for column in self._others], values


def _with_gaps_spelt(block: str, separator: str) -> str:
    """Writes nan for empty and NA cells, as in water bands, since numpy reads no other gap."""
    text, gap = f"{separator}{block}{separator}", separator * 2
    if gap in text:  # twice, as neighbouring gaps share a separator
        spelt = f"{separator}nan{separator}"
        text = text.replace(gap, spelt).replace(gap, spelt)
    return (text.replace("NA", "nan") if "A" in text else text)[1:-1]
