"""Spectra for tests, from xleaf (an independent PROSAIL) and from the Konza tables."""

import csv
import gzip
from importlib.resources import files

import numpy as np

from fieldkit.core.types import Spectrum
from tests.core.xleaf_or_skip import xleaf

NM = np.arange(400.0, 2501)
KONZA = files("fieldkit_simulators") / "konza"


def leaf(chl=40.0, **traits):
    return Spectrum(NM, np.array(xleaf.simulate_leaf(chl=chl, **traits), dtype=float))


def canopy(lai=3.0, chl=40.0, **traits):
    return Spectrum(NM, np.array(xleaf.simulate_canopy(chl=chl, lai=lai, **traits), dtype=float))


def soil(dryness=1.0):
    return canopy(lai=0.0, soil_dryness=dryness)


def at(spectrum, *wavelengths_nm):
    """The spectrum as an instrument with only these bands would see it."""
    bands = np.array(wavelengths_nm, dtype=float)
    return Spectrum(bands, np.interp(bands, spectrum.wavelength_nm, spectrum.values))


def read_table(path, factor=1.0):
    """Each row, with the spectrum in its numbered columns."""
    data = path.read_bytes()
    text = (gzip.decompress(data) if path.name.endswith(".gz") else data).decode()
    rows = list(csv.DictReader(text.splitlines()))
    bands = [name for name in rows[0] if name.isdigit()]
    nm = np.array(bands, dtype=float)
    return [
        (row, Spectrum(nm, factor * np.array([row[band] or "nan" for band in bands], dtype=float)))
        for row in rows
    ]


def write_table(path, spectra, **columns):
    """Spectra by id, wavelengths across; each of `columns` has a cell for each."""
    wavelength_nm = next(iter(spectra.values())).wavelength_nm
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["id", *columns, *(f"{nm:g}" for nm in wavelength_nm)])
        for number, (name, spectrum) in enumerate(spectra.items()):
            extras = [cells[number] for cells in columns.values()]
            writer.writerow([name, *extras, *(f"{value:.6f}" for value in spectrum.values)])
    return path
