"""Tables with wavelengths down one column: a spectrum in each other column."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fieldkit_drivers.reading import Floats, Reading
from fieldkit_drivers.tables import limits, version1
from fieldkit_drivers.tables.bands import find_bands, is_label, names_wavelength
from fieldkit_drivers.tables.body import summary_word
from fieldkit_drivers.tables.cells import clean, is_missing, is_number, key, shown
from fieldkit_drivers.tables.details import PLOT_NAMES, Details
from fieldkit_drivers.tables.detectors import ascending
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.readings import stated_unit, table_reading
from fieldkit_drivers.tables.rows import Block, Row
from fieldkit_drivers.tables.sheet import Sheet
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.table import find_column
from fieldkit_drivers.tables.titles import date_in
from fieldkit_drivers.tables.values import BadCell, Said, find_meaning, named_quantity, parse_values

_DETAILS_WITHIN_ROWS = 50
_RAW = {"reference", "target", "sample", "white", "whitereference", "dark", "panel"}
"""Beside a column of reflectance, the signals from which it was worked out."""
NO_SPECTRA = {"band", "channel", "chan", "index", "fwhm", "bandwidth", "wavenumber"}
NO_SPECTRA |= {"sd", "se", "std", "stdev", "stddev", "uncertainty", "note", "notes", "comment"}


@dataclass(frozen=True, eq=False)
class Columns:
    """Spectra on shared wavelengths, as they stand in the file."""

    headings: list[str]
    wavelength_nm: Floats
    values: Floats
    """A row per spectrum."""
    joins_nm: tuple[float, ...]
    details: list[tuple[str, list[str]]]
    """Rows that are no wavelength, each with its label."""
    units: list[str]
    percent_sign: str
    """Empty unless the values are written with one."""
    block: Block


def read_down(
    sheet: Sheet, header: Row | None, label_column: int, options: ReadOptions
) -> Iterator[Reading]:
    columns = read_columns(sheet, header, label_column, options)
    source = sheet.source
    rows = [
        list(row)
        for row in zip(columns.headings, *(cells for _, cells in columns.details), strict=True)
    ]
    headings = ["id", *(label for label, _ in columns.details)]
    corner = header[label_column] if header and not source.is_version_1 else ""
    if find_column([corner], *PLOT_NAMES) is not None:
        headings, rows = [*headings, "plot"], [[*row, row[0]] for row in rows]
    details = Details(headings, rows[:200], options, sheet)
    # A column headed "transmittance" says what it holds; samples may be called T or DN too.
    named = [named_quantity(name) if len(name) > 3 else None for name in columns.headings]
    in_headings, stated = "".join(columns.headings), stated_unit(headings, rows[:200], sheet)
    said = [
        Said(quantity or sheet.quantity, in_headings, unit or stated, columns.percent_sign)
        for quantity, unit in zip(named, columns.units, strict=True)
    ]
    meanings = {
        each: find_meaning(columns.values[[x == each for x in said]], options, each, source)
        for each in dict.fromkeys(said)
    }
    block = columns.block
    if header is None and len(rows) > 1:
        source.note("assumed", "its columns have no headings, so each is taken for a spectrum.")
    for number, (row, values, each) in enumerate(zip(rows, columns.values, said, strict=True), 1):
        day = "" if source.is_version_1 else date_in(row[0]) or block.day
        described = details.fields(row, number, None, block._replace(day=day))
        yield table_reading(
            columns.wavelength_nm, columns.joins_nm, described, meanings[each].fields(values)
        )


def read_columns(
    sheet: Sheet, header: Row | None, label_column: int, options: ReadOptions
) -> Columns:
    """Reads the whole table, since no spectrum is complete before its last row."""
    wanted = _spectrum_columns(sheet, header, label_column)
    above = _details_above(sheet, header, label_column, wanted)
    sheet.take_header(header, above)
    source, marks = sheet.source, options.marks(sheet.marks_in(wanted))
    labels: list[tuple[int, str]] = []
    rows: list[Floats | BadCell] = []
    kept_texts: dict[int, list[str]] = {}
    block = sheet.first_block(header)
    for row in sheet.rows_below(header):
        block = row.block if header and not labels else block
        if source.is_version_1 and version1.is_total(row):
            continue
        is_detail = not source.is_version_1 and not is_label(row.start(label_column + 1)[-1])
        needed = label_column if is_detail else max(label_column, wanted[-1])
        cells = sheet.raw_cells(row, header or sheet.sample[0], needed)
        label, texts = clean(cells[label_column]), [cells[column] for column in wanted]
        if not is_label(label) or (not label[0].isdigit() and len(labels) < _DETAILS_WITHIN_ROWS):
            kept_texts[len(labels)] = texts
        labels.append((row.line, label))
        try:
            rows.append(parse_values(texts, marks))
        except BadCell as error:  # which matters only if this row turns out to be a wavelength
            rows.append(error.with_traceback(None))
        _check_size(source, len(rows), len(kept_texts), len(wanted))
    positions, wavelength_nm, joins_nm = labelled_wavelengths(labels, marks, options, source)
    values = np.empty((len(wanted), len(positions)))
    for band, position in enumerate(positions):
        if isinstance(found := rows[position], BadCell):
            place = f"in column {wanted[found.position] + 1}"
            raise source.error(f"{place}, {found}", labels[position][0])
        values[:, band] = found
    details = [
        (labels[position][1], [sheet.clean(text) for text in kept_texts[position]])
        for position in sorted(kept_texts.keys() - set(positions))
    ]
    details += [(row[label_column], [row[column] for column in wanted]) for row in above]
    if source.is_version_1:
        details = list(dict(details).items())
    headings = [header[column] if header else "" for column in wanted]
    has_sign = not source.is_version_1 and "%" in sheet.sample[-1][wanted[0]]
    units = [sheet.unit(column) for column in wanted]
    return Columns(headings, wavelength_nm, values, joins_nm, details, units, "%" * has_sign, block)


def _details_above(
    sheet: Sheet, header: Row | None, label_column: int, wanted: list[int]
) -> list[Row]:
    """Rows above the header that have a label, and a cell for more than one spectrum."""
    if header is None or sheet.source.is_version_1:
        return []
    return [
        row
        for row in sheet.sample[: sheet.sample.index(header)]
        if row[label_column] and not any(row.cells[len(header.cells) :])
        if sum(bool(row[column]) for column in wanted) > max(1, len(wanted) / 2)
    ]


def _spectrum_columns(sheet: Sheet, header: Row | None, label_column: int) -> list[int]:
    """The columns that hold measured spectra, and not notes, means or raw signals."""
    sample = [row for row in sheet.sample_below(header) if is_label(row[label_column])]
    width = len((header or sheet.sample[0]).cells)
    wanted = []
    for column in range(width):
        heading = header[column] if header else ""
        if column == label_column or key(heading) in NO_SPECTRA:
            continue
        texts = (row[column] for row in sample if not is_missing(row[column]))
        if names_wavelength(heading) and key(heading) == key(
            header[label_column] if header else ""
        ):
            if any(row[column] != row[label_column] for row in sample):
                raise sheet.source.error(
                    f"column {column + 1} has other wavelengths than the first."
                )
        elif heading or column > label_column:  # a nameless column before it numbers the rows
            first = next(texts, None)
            if any(map(is_number, [first, *texts][:5])) if first else heading:
                wanted.append(column)
    if not wanted:
        raise sheet.source.nothing("there are no values beside the wavelengths.")
    if header is None or sheet.source.is_version_1:
        return wanted
    wanted = _without_signals(header, wanted)
    kinds = {column: summary_word(header[column]) for column in wanted}
    singles = [column for column in wanted if kinds[column] is None]
    means = [column for column in wanted if kinds[column] == "mean"]
    if means:  # beside which Min and Max are summaries too
        wanted = singles if len(singles) > 1 else sorted(singles + means)
    wanted = [column for column in wanted if kinds[column] != "spread"] or wanted
    for column in sorted(set(range(width)) - {label_column, *wanted}):
        if header[column] and not names_wavelength(header[column]):
            note = f"the column {shown(header[column])} was left out, as no measured spectrum."
            sheet.source.note("skipped", note)
    return wanted


def _without_signals(header: Row, columns: list[int]) -> list[int]:
    rest = [column for column in columns if key(header[column]) not in _RAW]
    return rest if [key(header[at]) for at in rest] in (["reflectance"], ["refl"]) else columns


def _check_size(source: Source, bands: int, details: int, spectra: int) -> None:
    if bands > limits.MAX_BANDS:
        raise source.error(f"more than the limit of {limits.MAX_BANDS:,} wavelengths.")
    if bands * spectra > limits.MAX_VALUES_DOWN or details * spectra > limits.MAX_CELLS:
        raise source.error(
            f"more than the limit of {limits.MAX_VALUES_DOWN:,} values with wavelengths down. "
            "Save it with a spectrum in each row."
        )


def labelled_wavelengths(
    labels: list[tuple[int, str]], marks: set[str], options: ReadOptions, source: Source
) -> tuple[list[int], Floats, tuple[float, ...]]:
    """Which of the labelled rows to take, their rising wavelengths, and the joins."""
    bands = find_bands([label for _, label in labels], marks)
    if bands is None:
        raise source.error(
            "there are no wavelengths in nm or µm.", labels[0][0] if labels else None
        )
    if strays := set(range(bands.positions[0], bands.positions[-1])) - set(bands.positions):
        line, label = labels[min(strays)]
        raise source.error(f"{shown(label)} is not a wavelength.", line)
    try:
        channels, joins_nm = ascending(bands.wavelength_nm, options.overlap_cuts_nm)
    except ValueError as error:
        remedy = " Give each spectrum a name of its own in a column id." * ("twice" in str(error))
        raise source.error(f"{error}{remedy}") from error
    return [bands.positions[at] for at in channels], bands.wavelength_nm[channels], joins_nm
