"""A unit's wavelength table, from one of its own signature files."""

from pathlib import Path

from fieldkit_drivers.reading import Floats
from fieldkit_drivers.tables.limits import MAX_VENDOR_BYTES
from fieldkit_drivers.tables.source import open_source
from fieldkit_drivers.tables.vendor import read_vendor_text


def read_wavelengths(path: str | Path) -> list[float]:
    """In the order of the channels, overlaps included, as a scan has them."""
    return [float(nm) for nm in read_columns(path)[:, 0]]


def read_columns(path: str | Path) -> Floats:
    """A row for each channel: its wavelength, and then the file's target and reference."""
    text = read_vendor_text(open_source(path, MAX_VENDOR_BYTES), "=")
    rows = text.numbers()
    text.channels(rows[:, 0], None)  # refuses a column that cannot be wavelengths
    return rows
