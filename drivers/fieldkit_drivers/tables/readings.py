"""A table's spectrum as a reading, whichever way its wavelengths run."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fieldkit_drivers.reading import Floats, Reading
from fieldkit_drivers.tables.bands import band_widths_nm
from fieldkit_drivers.tables.cells import shown
from fieldkit_drivers.tables.rows import Row
from fieldkit_drivers.tables.sheet import Sheet
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.table import find_column

Part = tuple[dict[str, Any], tuple[str, ...]]
"""Some fields of a reading, and the flags that go with them."""

_NO_REFLECTANCE = re.compile(
    r"absor[bp]t?ance|(ir)?radiance|fluorescence|.*derivative|std|st(andard)?.?dev(iation)?|sd|se"
)


def table_reading(
    wavelength_nm: Floats, joins_nm: tuple[float, ...], described: Part, measured: Part
) -> Reading:
    (details, detail_flags), (values, value_flags) = described, measured
    return Reading(
        "table",
        wavelength_nm=wavelength_nm,
        band_widths_nm=band_widths_nm(wavelength_nm),
        joins_nm=joins_nm,
        flags=detail_flags + value_flags,
        **details,
        **values,
    )


def stated_unit(
    headings: Sequence[str], sample: Sequence[Sequence[str] | Row], sheet: Sheet
) -> str:
    """ "%" if a column of units or a title says that the values are percent. Otherwise empty."""
    if sheet.source.is_version_1:
        return ""
    column = find_column(headings, "measurement_units", "reflectance_unit", "units", "unit")
    cells = set() if column is None else {row[column].casefold() for row in sample}
    in_title = re.search(
        r"(?i)(reflect|transmitt)ance\W{0,3}(in )?(%|percent)|(?<![\d ])\s?%\s?reflectance"
        r"|^% ?reflectance|percent reflectance",
        f"{sheet.title} {sheet.name}",
    )
    return "%" if in_title or cells in ({"%"}, {"percent"}) else ""


class OwnColumns:
    """Applies the columns that say what one row holds, such as `quantity` in our own exports."""

    def __init__(
        self,
        headings: Sequence[str],
        sample: Sequence[Sequence[str]],
        wavelength_nm: Floats,
        source: Source,
    ) -> None:
        self._source = source
        headings = () if source.is_version_1 else headings
        self._quantity = find_column(
            headings,
            "measurement_quantity",
            "quantity",
            "target",
            "type",
            "variable",
            "measurement",
        )
        kinds = {row[self._quantity].casefold() for row in sample if self._quantity is not None}
        self._is_mixed = bool(kinds & {"r", "refl", "reflectance", "mean"})
        self._transmitted = ("transmittance", "trans", *["t"] * ("r" in kinds))
        self._is_export = all(find_column(headings, x) is not None for x in ("simulated", "voided"))
        self._is_uneven = len(np.unique(np.diff(wavelength_nm).round(3))) > 1

    def applied(self, reading: Reading, cells: Sequence[str]) -> Reading | None:
        """The reading as its row describes it. None for another quantity among reflectances."""
        if (values := reading.reflectance) is None:
            return reading
        kind = "" if self._quantity is None else cells[self._quantity].casefold()
        if self._is_mixed and _NO_REFLECTANCE.fullmatch(kind):
            self._source.note("skipped", f"rows of {shown(kind)} were left out, as no reflectance.")
            return None
        if self._is_export and (known := np.isfinite(values)).any():
            # An export has the bands of all its instruments, and each row only its own.
            own = known if self._is_uneven or known.mean() < 0.5 else slice(None)
            nm, values = reading.wavelength_nm[own], values[own]
            reading = replace(
                reading, wavelength_nm=nm, reflectance=values, band_widths_nm=band_widths_nm(nm)
            )
        if kind in self._transmitted:
            return replace(reading, quantity="transmittance", signal=values, reflectance=None)
        return reading
