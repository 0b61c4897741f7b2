"""A table's spectrum as a reading, whichever way its wavelengths run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fieldkit_drivers.reading import Floats, Reading
from fieldkit_drivers.tables.bands import band_widths_nm
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.table import find_column

Part = tuple[dict[str, Any], tuple[str, ...]]
"""Some fields of a reading, and the flags that go with them."""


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


class OwnColumns:
    """What a table's columns say of one row's spectrum, as those of our own exports do."""

    def __init__(self, headings: Sequence[str], wavelength_nm: Floats, source: Source) -> None:
        headings = () if source.is_version_1 else headings
        self._quantity = find_column(
            headings, "measurement_quantity", "quantity", "target", "type", "variable"
        )
        self._is_export = all(find_column(headings, x) is not None for x in ("simulated", "voided"))
        self._is_uneven = len(np.unique(np.diff(wavelength_nm).round(3))) > 1

    def applied(self, reading: Reading, cells: Sequence[str]) -> Reading:
        if (values := reading.reflectance) is None:
            return reading
        if self._is_export and (known := np.isfinite(values)).any():
            # An export has the bands of all its instruments, and each row only its own.
            own = known if self._is_uneven or known.mean() < 0.5 else slice(None)
            nm, values = reading.wavelength_nm[own], values[own]
            reading = replace(
                reading, wavelength_nm=nm, reflectance=values, band_widths_nm=band_widths_nm(nm)
            )
        if self._quantity is not None and cells[self._quantity].casefold() == "transmittance":
            return replace(reading, quantity="transmittance", signal=values, reflectance=None)
        return reading
