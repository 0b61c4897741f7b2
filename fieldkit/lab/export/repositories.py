"""Spectra in the layouts that Breedbase's NIRS upload and EcoSIS take."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.lab.export.columns import caveats
from fieldkit.lab.export.request import ExportRequest, ZonedReading
from fieldkit.lab.export.spectra import Spectra, headings, with_spectra
from fieldkit.lab.export.table import Table

_MAKERS = ("ASD", "GER", "SVC", "Cropscan", "Spectral Evolution")
_TARGET_TYPES = {"canopy": "Canopy", "leaf": "Leaf", "transmittance": "Leaf", "soil": "Soil"}
_ECOSIS: dict[str, Callable[[ZonedReading], Any]] = {
    "id": lambda reading: reading.id,
    "Trial": lambda reading: reading.trial,
    "Plot": lambda reading: reading.plot,
    "Sample": lambda reading: reading.sample,
    "Simulated": lambda reading: "Yes" if reading.simulated else "No",
    "Voided": lambda reading: "Yes" if reading.voided else "No",
    "Flags": lambda reading: " ".join(reading.flags) or None,
    "Target Type": lambda reading: _TARGET_TYPES.get(reading.target),
    "Measurement Quantity": lambda reading: (
        "Transmittance" if reading.target == "transmittance" else "Reflectance"
    ),
    "Measurement Units": lambda reading: "fraction",
    "Wavelength Units": lambda reading: "nm",
    "Instrument Manufacturer": lambda reading: next(
        filter(reading.instrument.startswith, _MAKERS), None
    ),
    "Instrument Model": lambda reading: reading.instrument,
    "Instrument Serial Number": lambda reading: _serial_number(reading.metadata),
    "Latitude": lambda reading: reading.latitude,
    "Longitude": lambda reading: reading.longitude,
    "Measurement Date": lambda reading: reading.local_time,
}


def ecosis_table(request: ExportRequest) -> Table:
    return with_spectra(
        Spectra(request),
        list(_ECOSIS),
        lambda reading: [cell(reading) for cell in _ECOSIS.values()],
    )


def _serial_number(metadata: dict[str, Any]) -> Any:
    """The instrument's serial number, which drivers and files keep under different keys."""
    return metadata.get("serial") or metadata.get("serial_number")


def breedbase_table(request: ExportRequest) -> Table:
    """The NIRS upload, without the bands that have a gap or a sign, which Breedbase refuses."""
    spectra = Spectra(request)
    bands = spectra.common_bands("A Breedbase upload")
    if len(spectra.targets) > 1:
        raise FieldkitError(
            "Breedbase takes all rows of a sample as replicates, and these are of "
            f"{', '.join(sorted(spectra.targets))}. Choose one with --target."
        )
    usable = bands.lowest >= 0
    if not usable.any():
        raise FieldkitError("Every band is empty or negative in some spectrum. Void the bad ones.")
    request.left_out(int((~usable).sum()), "band", "bands", "with a gap or a negative value")

    def rows() -> Iterator[list[str]]:
        for reading, _, values in spectra:
            comments = " ".join([*caveats(reading), *reading.flags, reading.id])
            numbers = [f"{x:.6f}" for x in np.abs(values[usable]).tolist()]  # -0.0 has a sign
            yield [request.name_of(reading), reading.device, comments, *numbers]

    columns: list[str | float] = [
        "sample_name",
        "device_id",
        "comments",
        *headings(bands.wavelength_nm[usable]),
    ]
    return Table("spectra", columns, rows())
