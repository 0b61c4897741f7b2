"""Stored reflectance, a spectrum to a row. Nothing is resampled: a band it lacks is empty."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from fieldkit.core.types import Floats, Spectrum
from fieldkit.errors import FieldkitError
from fieldkit.lab.export.columns import cell, distinct_headings
from fieldkit.lab.export.request import ExportRequest, ZonedReading
from fieldkit.lab.export.table import Table
from fieldkit.store.results import load_spectra

_COLUMNS = (
    *("id", "trial", "visit", "plot", "replicate", "sample", "device", "instrument", "target"),
    *("simulated", "voided", "time_utc", "time_local", "latitude", "longitude", "flags"),
    *("step", "utc_offset_min"),
)
_DECIMALS_OF_NM = 4
_DECIMALS = 6
_SPECTRA_PER_QUERY = 200


@dataclass
class Bands:
    """One set of wavelengths."""

    wavelength_nm: Floats
    widths_nm: Floats | None
    first_use: str
    lowest: Floats
    """Of all its spectra; NaN where any has a gap."""


class Spectra:
    """The selected readings that have a spectrum."""

    def __init__(self, request: ExportRequest) -> None:
        self._spool = request.spool()
        self.bands: list[Bands] = []
        self.targets: set[str] = set()
        self.attributes: dict[str, None] = {}
        numbers: dict[bytes, int] = {}
        lacking = 0
        for reading, spectrum in _loaded(request):
            if spectrum is None:
                lacking += 1
                continue
            wavelength_nm = spectrum.wavelength_nm.round(_DECIMALS_OF_NM)
            values = np.where(np.isfinite(spectrum.values), spectrum.values, np.nan)
            number = numbers.setdefault(wavelength_nm.tobytes(), len(numbers))
            if number == len(self.bands):
                use = f"{reading.device}, {len(values)} bands, first on {reading.day or 'no day'}"
                self.bands.append(Bands(wavelength_nm, spectrum.band_widths_nm, use, values))
            self.bands[number].lowest = np.minimum(self.bands[number].lowest, values)
            self.targets.add(reading.target)
            self.attributes.update(dict.fromkeys(reading.attributes))
            self._spool.add(
                (replace(reading, indices_json=None), number, values.astype(np.float32))
            )
        request.left_out(lacking, "spectrum", "spectra", "with no reflectance; `reason` says why")

    def __iter__(self) -> Iterator[tuple[ZonedReading, int, Floats]]:
        """Each reading, the place of its wavelengths in `bands`, and its values."""
        return iter(self._spool)

    def common_bands(self, form: str) -> Bands:
        """The one set of wavelengths, for a format that cannot hold several."""
        if not self.bands:
            raise FieldkitError(f"There is no spectrum to put into {form}.")
        if len(self.bands) > 1:
            sets = "; ".join(each.first_use for each in self.bands[:6])
            raise FieldkitError(
                f"{form} holds one set of wavelengths, and these spectra have {len(self.bands)} "
                f"({sets}). Choose with --device, --trial or --day."
            )
        return self.bands[0]

    def on_all_wavelengths(
        self,
    ) -> tuple[list[float], Iterator[tuple[ZonedReading, list[float | None]]]]:
        """The wavelengths of all instruments, and each reading's values under them."""
        all_nm = np.unique(np.concatenate([[], *(each.wavelength_nm for each in self.bands)]))
        places = [np.searchsorted(all_nm, each.wavelength_nm) for each in self.bands]

        def rows() -> Iterator[tuple[ZonedReading, list[float | None]]]:
            for reading, number, values in self:
                cells = np.full(len(all_nm), np.nan)
                cells[places[number]] = values
                yield reading, [None if x != x else x for x in cells.round(_DECIMALS).tolist()]

        return headings(all_nm), rows()


def _loaded(request: ExportRequest) -> Iterator[tuple[ZonedReading, Spectrum | None]]:
    readings = (each for each in request.readings() if each.kind == "spectrum")
    while group := list(islice(readings, _SPECTRA_PER_QUERY)):
        spectra = load_spectra(request.reader, [each.result_id for each in group])
        yield from ((each, spectra.get(each.result_id or "")) for each in group)


def headings(wavelength_nm: Floats) -> list[float]:
    return [int(nm) if nm.is_integer() else nm for nm in wavelength_nm.tolist()]


def table(request: ExportRequest) -> Table:
    spectra = Spectra(request)
    return with_spectra(
        spectra, _COLUMNS, lambda reading: [cell(reading, column) for column in _COLUMNS]
    )


def _starts_with_digit(name: str) -> bool:
    """Whether EcoSIS would take this heading for a wavelength, as it does even 2024_yield."""
    return name.lstrip(" +-.")[:1].isdigit()


def with_spectra(
    spectra: Spectra, columns: Sequence[str], cells_of: Callable[[ZonedReading], list[Any]]
) -> Table:
    """A table of these columns, then the plan's, then one for each wavelength."""
    wavelengths, rows = spectra.on_all_wavelengths()
    return Table(
        "spectra",
        [
            *columns,
            *distinct_headings(spectra.attributes, columns, "plan_", _starts_with_digit),
            *wavelengths,
        ],
        (
            [*cells_of(reading), *map(reading.attributes.get, spectra.attributes), *values]
            for reading, values in rows
        ),
    )
