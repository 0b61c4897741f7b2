"""An ENVI spectral library: float32 rows in NAME.sli, described by NAME.hdr."""

import re
from pathlib import Path

from fieldkit.core.types import Floats
from fieldkit.lab.export.columns import caveats
from fieldkit.lab.export.request import ExportRequest
from fieldkit.lab.export.spectra import Bands, Spectra, headings
from fieldkit.lab.saving import saving
from fieldkit.store.readings import StoredReading


def write_library(request: ExportRequest, out: Path) -> None:
    stem = out.stem if out.suffix.lower() in (".sli", ".hdr") else out.name
    spectra = Spectra(request)
    bands = spectra.common_bands("An ENVI library")
    with (
        saving(out.with_name(f"{stem}.hdr")) as header,
        saving(out.with_name(f"{stem}.sli")) as data,
    ):
        count = simulated = 0
        header.write(b"ENVI\nspectra names = {")
        for reading, _, values in spectra:
            header.write(f"{',' if count else ''}\n {_name(request, reading)}".encode())
            data.write(values.astype("<f4").tobytes())
            count, simulated = count + 1, simulated + reading.simulated
        header.write(b"}\n")
        for key, value in _fields(bands, count, simulated).items():
            header.write(f"{key} = {value}\n".encode())


def _name(request: ExportRequest, reading: StoredReading) -> str:
    """A spectrum's name, without the characters that delimit the header's lists and comments."""
    words = dict.fromkeys([request.name_of(reading), reading.target, *caveats(reading), reading.id])
    return re.sub(r"[,{};=\x00-\x1f\x85\u2028\u2029]", "_", " ".join(words))


def _fields(bands: Bands, count: int, simulated: int) -> dict[str, object]:
    widths = {} if bands.widths_nm is None else {"fwhm": _listed(bands.widths_nm)}
    return {
        "description": f"{{Exported by fieldkit. Simulated: {simulated} of {count} spectra.}}",
        "file type": "ENVI Spectral Library",
        "samples": len(bands.wavelength_nm),
        "lines": count,
        "bands": 1,
        "header offset": 0,
        "data type": 4,
        "interleave": "bsq",
        "byte order": 0,
        "reflectance scale factor": 1,
        "wavelength units": "Nanometers",
        "wavelength": _listed(bands.wavelength_nm),
        **widths,
    }


def _listed(values_nm: Floats) -> str:
    return "{\n " + ",\n ".join(map(str, headings(values_nm))) + "}"
