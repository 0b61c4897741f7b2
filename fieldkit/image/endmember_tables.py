"""Tables of spectra that have one value for each band of an image, in the image's own unit."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.types import Floats
from fieldkit.image.reader import Image
from fieldkit_drivers.errors import DriverError
from fieldkit_drivers.tables.cells import is_missing, is_number, parse_number
from fieldkit_drivers.tables.limits import MAX_IMAGE_VALUE, MAX_NUMBER, NO_DATA_BELOW, read_bytes
from fieldkit_drivers.tables.table import read_table

_LABEL_HEADING = re.compile(r"band|wave|channel|nm|[µμ]m|lambda|λ|micro|\b(wv?l|um)\b", re.I)
_NUMBER = r"(\d+(?:[.,]\d+)?)"
_WITH_UNIT, _ALONE = re.compile(rf"{_NUMBER} ?[nuµμ]m", re.I), re.compile(rf"^\D*{_NUMBER}\D*$")
_FILLS = (9999, 32767, 65535)
"""Software writes such numbers for a deleted channel."""


def spectra_by_band(
    path: Path, image: Image, most: int
) -> tuple[list[tuple[str, Floats]], Sequence[str], Exception | None]:
    """The table's named spectra, notes on it, and the error if it cannot be read.

    Bands run down or across, with or without labels. Any other kind of table gives no spectra.
    """
    count = len(image.bands)
    try:
        table = read_table(read_bytes(path), str(path), max_rows=max(count, most) + 5000)
        columns = range(len(table.header))
        if len(table.rows) == count and not all(map(is_number, table.header[1:] or ["x"])):
            first = table.texts(0)
            has_labels = _are_labels(table.header[0], first, table.marks, image)
            labels, names = first if has_labels else [], table.header[has_labels:]
            values = np.array([table.numbers(x) for x in columns[has_labels:]], float)
        elif len(columns) == count + 1 and len(table.rows) <= most:
            labels, names = list(table.header[1:]), table.texts(0)
            values = np.array([table.numbers(x) for x in columns[1:]], float).T
        else:
            return [], (), None
        order = _order(_numbers_in(labels, table.marks), image)
    except (DriverError, OSError, ValueError) as error:
        return [], (), None if isinstance(error, ValueError) else error
    values[_is_no_data(values)] = np.nan
    pairs = zip(names, values, strict=True) if order is not None else ()
    return [(name, each[order]) for name, each in pairs], table.notes, None


def _is_no_data(values: Floats) -> NDArray[np.bool_]:
    return (values < NO_DATA_BELOW) | (values > MAX_IMAGE_VALUE) | np.isin(values, _FILLS)


def _are_labels(heading: str, cells: list[str], marks: set[str], image: Image) -> bool:
    """Whether the first column names the bands. Otherwise it is a spectrum, perhaps with gaps."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if _LABEL_HEADING.search(heading) or not (heading and filled and all(map(is_number, filled))):
        return True
    numbers = np.array([parse_number(cell, marks) for cell in cells], float)
    numbers[_is_no_data(numbers)] = np.nan
    rows = np.flatnonzero(np.isfinite(numbers))
    known = numbers[rows]
    counts_rows = rows.size >= 3 and np.ptp(known - rows) == 0
    if counts_rows or (np.diff(numbers) == 1).mean() > 0.7:
        return True
    return bool(known.size and (_apart_nm(known, image).min(axis=1) < 1).sum() >= known.size)


def _numbers_in(labels: list[str], marks: set[str]) -> Floats:
    """The numbers in labels such as X550, B12 or "Band 12 (550 nm)". Empty if one has none."""
    if all(map(is_number, labels)):
        numbers = np.array([parse_number(label, marks) for label in labels], float)
    else:
        found = [_WITH_UNIT.search(label) or _ALONE.search(label) for label in labels]
        spelled = [x[1] for x in found if x] if all(found) else []
        numbers = np.array([float(x.replace(",", ".")) for x in spelled])
    if (np.abs(numbers) > MAX_NUMBER).any():
        raise ValueError("no band has such a number")
    return numbers


def _apart_nm(numbers: Floats, image: Image) -> Floats:
    nm = numbers * (1000 if numbers.max() < 20 else 1)
    return np.asarray(np.abs(nm - image.wavelength_nm[:, None]))


def _order(numbers: Floats, image: Image) -> np.ndarray | None:
    """Each band's row, by its number or its wavelength. None if the wavelengths are others."""
    as_listed = np.arange(len(image.bands))
    if not numbers.size:
        return as_listed
    if numbers.min() < 300 and (numbers % 1 == 0).all():
        is_own = np.array_equal(np.sort(numbers), as_listed + 1) and image.sensor is None
        return numbers.argsort() if is_own else as_listed
    apart_nm = _apart_nm(numbers, image)
    if not np.isfinite(image.wavelength_nm).all() or np.diag(apart_nm).max() < 1:
        return as_listed
    return apart_nm.argmin(axis=1) if apart_nm.min(axis=1).max() < 1 else None
