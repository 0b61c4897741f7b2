"""The user's tables of band centres and of measured spectral responses.

Makers' files often have no header, or one between every two bands, which the table reader would
not accept. So it only gives the lines here, and any line that is mostly numbers counts.
"""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit.image.bands import Band
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables.limits import MAX_IMAGE_VALUE, NO_DATA_BELOW
from fieldkit_drivers.tables.source import Line, open_source
from fieldkit_drivers.tables.workbook import is_workbook, read_pages

_LARGEST_BYTES, _LONGEST_LINE = 20_000_000, 100_000
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_FAINTEST_RESPONSE = 0.05
"""Of a band's peak. Makers' curves have a floor of noise that would pull in the whole spectrum."""


def bands_in_file(path: Path) -> tuple[str, ...]:
    """The file's bands, as --bands would give them. A column of row numbers is skipped."""
    rows = _numbers(path)
    if len(rows) > 1 and (np.diff(rows[:, 0]) == 1).all() and rows[0, 0] < 300:
        rows = rows[:, 1:]
    # A band is narrower than its wavelength, so the columns may come in either order.
    pairs = -np.sort(-rows[:, :2])
    if not pairs.size or np.isnan(pairs).any():
        raise FieldkitError(f"{path}: each row needs a centre, and all rows or none a width.")
    return tuple("/".join(f"{value:f}" for value in pair) for pair in pairs)


def with_responses(bands: Sequence[Band], path: Path) -> list[Band]:
    """Each band takes the curve that is centred nearest to it, with its centre and width."""
    curves, measured = _curves(path), []
    centres_nm = np.array([nm @ weights / weights.sum() for nm, weights in curves])
    for band in bands:
        if band.wavelength_nm is None or not band.is_good:
            measured.append(band)
            continue
        nearest = int(np.abs(centres_nm - band.wavelength_nm).argmin())
        if abs(centres_nm[nearest] - band.wavelength_nm) > max((band.fwhm_nm or 0) / 2, 10):
            raise FieldkitError(f"{path}: no response is centred near {band.wavelength_nm:g} nm.")
        nm, weights = curves[nearest]
        measured.append(
            replace(
                band,
                wavelength_nm=round(float(centres_nm[nearest]), 1),
                fwhm_nm=float(np.ptp(nm[weights >= weights.max() / 2]) + 1),
                response=(tuple(nm), tuple(weights)),
            )
        )
    return measured


def _curves(path: Path) -> list[tuple[Floats, Floats]]:
    """Each band's wavelengths and weights, at 1 nm. Bands may be side by side or stacked."""
    rows, curves = _numbers(path), []
    rows = np.nan_to_num(rows[np.isfinite(rows[:, 0])])
    rows[:, 2:][_repeated(rows[:, 1:])] = 0
    wavelength_nm = rows[:, 0] * (1000 if rows[:, 0].max() < 20 else 1)
    if (np.diff(wavelength_nm) < 0).all():
        rows, wavelength_nm = rows[::-1], wavelength_nm[::-1]
    steps = np.diff(wavelength_nm)
    starts = np.flatnonzero((steps <= 0) | (steps > 30)) + 1
    for nm, block in zip(np.split(wavelength_nm, starts), np.split(rows, starts), strict=True):
        if not 200 <= nm[0] <= nm[-1] - 2 <= 15_000:
            continue
        grid_nm = np.arange(np.ceil(nm[0]), nm[-1] + 0.5)
        for column in block.T[1:]:
            weights = np.interp(grid_nm, nm, column)
            peak = int(weights.argmax())
            faint = np.flatnonzero(weights < _FAINTEST_RESPONSE * weights[peak])
            around = slice(
                faint[faint < peak].max(initial=-1) + 1, min(faint[faint > peak], default=None)
            )
            if weights[peak] > 0:
                curves.append((grid_nm[around], weights[around]))
    if not curves:
        raise FieldkitError(f"{path}: a response file has wavelengths down, and a column per band.")
    return curves


def _repeated(weights: Floats) -> NDArray[np.bool_]:
    """Where a column holds the whole of the band to its left, as in some tables of Landsat 9."""
    left, right = weights[:, :-1], weights[:, 1:]
    is_lit = left > _FAINTEST_RESPONSE * left.max(axis=0)
    is_curved = (is_lit & (left < left.max(axis=0))).any(axis=0)  # Flat bands may truly overlap.
    return np.asarray(is_lit & is_curved & ((left == right) | ~is_lit).all(axis=0))


def _numbers(path: Path) -> Floats:
    """Its columns of numbers, with NaN for a cell that is none. Headings are skipped."""
    rows = {}
    for number, line in _lines(path):
        cells = [] if line.startswith("#") else _cells(line.strip(" "))
        values = [float(cell) if _NUMBER.fullmatch(cell) else np.nan for cell in cells]
        if any(value > MAX_IMAGE_VALUE for value in values):
            raise FieldkitError(f"{path}, line {number}: a number is too large.")
        values = [np.nan if x < NO_DATA_BELOW else x for x in values]
        if (count := np.isfinite(values).sum()) and 2 * count >= sum(map(bool, cells)):
            rows[number] = values
    if not rows:
        raise FieldkitError(f"{path}: it holds no rows of numbers.")
    usual = int(np.bincount([len(row) for row in rows.values()]).argmax())
    regular = [number for number, row in rows.items() if len(row) == usual]
    if odd := [n for n, row in rows.items() if len(row) != usual and n > regular[0]]:
        raise FieldkitError(f"{path}, line {odd[0]}: the other rows have {usual} cells.")
    table = np.array([rows[number] for number in regular])
    return np.asarray(table[:, np.isfinite(table).any(axis=0)])


def _lines(path: Path) -> list[Line]:
    try:
        source = open_source(path, _LARGEST_BYTES)
        if not is_workbook(source):
            return list(source.lines(any_code_page=True))
        pages = read_pages(source)
    except DecodeError as error:
        raise FieldkitError(str(error)) from error
    tables = [page for page in pages if not page.is_cover] or pages
    if len(tables) > 1:  # such as one for each satellite, whose bands differ a little
        raise FieldkitError(f"{path}: it has several sheets. Save the one that you mean as CSV.")
    return tables[0].lines


def _cells(line: str) -> list[str]:
    separator = next((each for each in ";\t" if each in line), None)
    if separator is None and re.search(r"\d +[-\d]", line):
        cells = line.split()
    else:
        cells = next(csv.reader([line[:_LONGEST_LINE]], delimiter=separator or ","), [])
    return [cell.strip().replace(",", ".") for cell in cells]
