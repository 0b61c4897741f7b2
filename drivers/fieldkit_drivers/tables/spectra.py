"""Tables of spectra: finds which way the wavelengths run."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldkit_drivers.reading import Reading
from fieldkit_drivers.tables.across import read_across
from fieldkit_drivers.tables.bands import Bands, find_bands, names_wavelength
from fieldkit_drivers.tables.cells import is_number, key
from fieldkit_drivers.tables.details import ID_NAMES
from fieldkit_drivers.tables.down import read_down
from fieldkit_drivers.tables.long import find_long, read_long
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.sheet import Sheet
from fieldkit_drivers.tables.table import find_column

_HEADER_WITHIN_ROWS = 100
_TRAIT_ROW = re.compile(
    r"(crude |grain |total |plant )?(protein|yield|nitrogen|moisture|height|biomass|starch|oil|spad"
    r"|lai|chl(orophyll)?)\W*( \W*[a-z%µ]\S*)?",
    re.I,
)
_ASSAY = re.compile(r"([NCPKS]|Ca|Mg|Fe|Zn|Mn|[NA]DF|CP|DM|[Aa]sh|[Ll]ignin|pH)( ?[(%].*)?")
_TRAITS = re.compile("spad|ndvi|lai|height|yield|biomass|chl|plot")


@dataclass(frozen=True)
class _Down:
    """A column that may hold the wavelengths. `is_named` means that its heading says so."""

    header: Row | None
    column: int
    is_named: bool
    bands: Bands


def read_spectra(sheet: Sheet, options: ReadOptions) -> Iterator[Reading] | None:
    """The readings of a sheet, in whichever layout. None if it has no wavelengths."""
    down = None if options.wavelengths == "across" else _find_down(sheet)
    if down is None or not down.is_named:
        across = None if options.wavelengths == "down" else _find_across(sheet)
        if options.wavelengths is None and not sheet.source.is_version_1:
            across = None if across and _is_of_traits(sheet, *across) else across
            down = None if down and down.bands.could_be_ids else down
        if across is not None and (down is None or _runs_across(sheet, *across, down)):
            return read_across(sheet, *across, options)
    if down is None:
        return None
    if down.header and (long := find_long(sheet, down.header, down.column, options)):
        return read_long(sheet, down.header, long, options)
    return read_down(sheet, down.header, down.column, options)


def _is_of_traits(sheet: Sheet, header: Row, bands: Bands) -> bool:
    """Whether the supposed wavelengths are plot numbers, over a row for each trait."""
    if bands.has_unit or len(bands.positions) > 300:
        return False
    labels = [row.start(1)[0] for row in sheet.sample_below(header)]
    named = [label for label in labels if _TRAIT_ROW.fullmatch(label)]
    if bands.wavelength_nm.min() > 1000:  # else N, P and K are as likely to be treatments
        named += filter(_ASSAY.fullmatch, labels)
    is_said = key(header[0]) in ("trait", "traits", "parameter", "analyte", "nutrient", "element")
    return bands.could_be_ids or is_said or 2 * len(named) > len(labels)


def _find_across(sheet: Sheet) -> tuple[Row, Bands] | None:
    """The first row with wavelengths."""
    likely = sheet.find_header()
    for row in sheet.sample[:_HEADER_WITHIN_ROWS]:
        bands = find_bands(row.cells, sheet.marks)
        if bands and _heads_spectra(sheet, row, bands, row is likely):
            return row, bands
        if row.line > likely.line and _is_mostly_numbers(row):
            break  # the data has begun
    return None


def _heads_spectra(sheet: Sheet, row: Row, bands: Bands, is_likely: bool) -> bool:
    if 2 * len(row.cells) <= len(sheet.sample[-1].filled):
        return False  # such as "Range, 350, 2500" above the table
    if not sheet.source.is_version_1 and _TRAITS.search(bands.affix):
        return False  # such as SPAD_0614, SPAD_0712
    if len(bands.positions) > 20:
        return bands.is_plainly_named or bands.is_a_spectrum
    if not is_likely:
        return False  # a few numbers further down are data
    if bands.is_plainly_named:
        return bool(np.ptp(bands.wavelength_nm) >= 20)
    return bands.is_a_spectrum and len(bands.positions) > 2


def _is_mostly_numbers(row: Row) -> bool:
    cells = row.filled[:50]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _find_down(sheet: Sheet) -> _Down | None:
    """The column headed as wavelengths, or else a first column that looks like them."""
    for row in sheet.sample[:_HEADER_WITHIN_ROWS]:
        for column in {*range(min(len(row.cells), 12)), len(row.cells) - 1}:
            if len(row.filled) > 1 and _heads_wavelengths(sheet, row, column):
                below = sheet.sample_below(row)
                labels = [other[column] for other in below]
                bands = find_bands(labels, sheet.marks)
                if bands is None and not sheet.source.is_version_1:  # µm that start again
                    bands = find_bands(list(dict.fromkeys(labels)), sheet.marks)
                if bands and bands.is_plainly_named and not _describes_table(row, below):
                    return _Down(row, column, True, bands)
    bands = find_bands([row[0] for row in sheet.sample], sheet.marks)
    if bands is None or not bands.is_plainly_named or not _is_ordered(bands):
        return None
    first = bands.positions[0]
    if first and sheet.sample[first - 1][0].isdigit():
        return None  # plots 101, 102, 201: only the later ones could be wavelengths
    width = len(sheet.sample[first].cells)
    above = [row for row in sheet.sample[:first] if len(row.filled) <= width <= len(row.cells)]
    header = next((row for row in above if len(row.filled) > 1), above[-1] if above else None)
    if header and any("spad" in key(heading) for heading in header.cells[:50]):
        return None  # plots are numbered 201, 202, 301 too
    is_under_id = header and find_column([header[0]], *ID_NAMES) is not None
    if is_under_id and not (bands.is_a_spectrum and sheet.marks):
        return None
    return _Down(header, 0, False, bands) if len(bands.positions) > 2 else None


def _heads_wavelengths(sheet: Sheet, row: Row, column: int) -> bool:
    if key(row[column]) == "band" and not sheet.source.is_version_1:  # unless it numbers them
        return column > 0 and len(row.cells) < 50 and not any(map(names_wavelength, row.cells))
    return names_wavelength(row[column])


def _describes_table(row: Row, below: list[Row]) -> bool:
    """Whether the row is a detail above the real header, such as "Wavelength units, nm"."""
    return len(row.filled) == 2 and (
        any(names_wavelength(other[0]) for other in below) or len(below[-1].filled) > 2
    )


def _is_ordered(bands: Bands) -> bool:
    nm = bands.wavelength_nm.tolist()
    return nm in (sorted(set(nm)), sorted(set(nm), reverse=True))


def _runs_across(sheet: Sheet, header: Row, bands: Bands, down: _Down) -> bool:
    """Decides where both the first row and the first column could be wavelengths, or refuses."""
    if down.header is None or header.line > down.header.line or not bands.is_a_spectrum:
        return False
    if find_column([header[0]], *ID_NAMES) is not None or not down.bands.is_a_spectrum:
        return True
    raise sheet.source.error(
        "both this row and the first column look like wavelengths. "
        "Give --wavelengths across or --wavelengths down.",
        header.line,
    )
