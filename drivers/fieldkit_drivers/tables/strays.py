"""Columns among or beside a table's wavelengths that may be damaged ones, or only look like one."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldkit_drivers.tables.bands import Bands
from fieldkit_drivers.tables.cells import is_number, shown
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.source import Source

_LONGEST_OPTICAL_NM = 2600
_LONGEST_SILICON_NM = 1100
_NEARLY_A_BAND = re.compile(r"[^\W\d]{0,13}[-_ ]?\d(?:[\dOolI]{2,3}|\.\d\d+)(?:\D.{0,9})?|#.*[!?]")
_ASSAY = re.compile(r"(a|abs|od)[-_ ]?\d", re.I)


def without_strays(bands: Bands, header: Row, sample: Sequence[Row], source: Source) -> Bands:
    """The bands without those that are out of line. A note names each column that may be one."""
    is_kept = ~_is_out_of_line(bands.wavelength_nm)
    kept = [at for at, keeps in zip(bands.positions, is_kept, strict=True) if keeps]
    strays = [
        shown(header[column]) if header[column] else f"number {column + 1}"
        for column in sorted(set(range(len(header.cells))) - set(kept))
        if kept[0] < column < kept[-1] or _NEARLY_A_BAND.fullmatch(header[column])
        if not _ASSAY.match(header[column]) and any(is_number(row[column]) for row in sample[:5])
    ]
    if strays:
        names = ", ".join(strays[:5]) + f" and {len(strays) - 5:,} more" * (len(strays) > 5)
        source.note(
            "skipped",
            f"the spectra lack the column {names}, which is kept as a detail. "
            "If it is one of their wavelengths, head it like the others.",
            header.line,
        )
    return replace(bands, positions=kept, wavelength_nm=bands.wavelength_nm[is_kept])


def _is_out_of_line(nm: np.ndarray) -> np.ndarray:
    """Marks false wavelengths: 5500 for 550, a year, and 550.1, as pandas calls a second 550."""
    odd = np.zeros(len(nm), bool)
    if len(nm) < 4:
        return odd
    top = int(nm.argmax())
    rest = np.delete(nm, top)
    if (np.diff(rest) > 0).all():
        is_year = nm[top].is_integer() and 1990 <= nm[top] <= 2040
        is_beside = top == 0 or (top == len(rest) and rest[-1] <= _LONGEST_SILICON_NM)
        is_far = top < len(rest) and nm[top] > _LONGEST_OPTICAL_NM >= rest[-1]
        odd[top] = is_far or (is_year and is_beside)
    broken = nm % 1 != 0
    if 2 * broken.sum() < len(nm) and np.isin((nm[broken] - 0.1).round(6), nm).all():
        odd |= broken
    return odd
