"""The bytes of an ASD binary file, of every version: a 484-byte header, then its blocks."""

import re
import struct
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from fieldkit_drivers.reading import Floats
from fieldkit_drivers.tables.limits import MAX_NUMBER

_HEADER_BYTES = 484
_NUMBER_FORMATS = {0: "<f4", 1: "<i2", 2: "<f8"}
_HEADER = struct.Struct("<3s157s6h6x3xBiBiffB4xH128x16x3d16xIh2xHH16xHxxB2x3HB4x4H2f32x")


class Header(NamedTuple):
    magic: bytes
    comment: bytes
    second: int
    minute: int
    hour: int
    day: int
    month_from_0: int
    year_from_1900: int
    dark_subtracted: int
    dark_unix_time: int
    data_type: int
    reference_unix_time: int
    first_nm: float
    step_nm: float
    number_format: int
    channels: int
    latitude: float
    longitude_west: float
    altitude: float
    integration_ms: int
    foreoptic_deg: int
    calibration_number: int
    serial_number: int
    adc_bits: int
    alarms: int
    dark_scans: int
    reference_scans: int
    scans: int
    instrument: int
    swir1_gain: int
    swir2_gain: int
    swir1_offset: int
    swir2_offset: int
    join1_nm: float
    join2_nm: float


class Calibration(NamedTuple):
    integration_ms: int
    swir1_gain: int
    swir2_gain: int
    values: Floats


@dataclass(eq=False)
class AsdFile:
    header: Header
    spectrum: Floats
    """Counts from version 2 on; before that, whatever the data type says."""
    reference: Floats | None = None
    """None where none was taken, although the block may hold an old one."""
    reference_days: float = 0.0
    """Local time, counted as spreadsheets do."""
    calibrations: dict[int, Calibration] = field(default_factory=dict)
    """By type: 0 panel, 1 base panel, 2 lamp, 3 foreoptic."""

    @property
    def version(self) -> int:
        return int(self.header.magic[2:]) if self.header.magic[2:].isdigit() else 1


class CutShort(ValueError):
    pass


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._offset = data, _HEADER_BYTES

    @property
    def at_end(self) -> bool:
        return self._data[self._offset : self._offset + 4] in (b"", b"\xff\xfe\xfd")

    def take(self, size: int) -> bytes:
        if self._offset + size > len(self._data):
            raise CutShort(f"cut short: it ends after {len(self._data)} bytes.")
        self._offset += size
        return self._data[self._offset - size : self._offset]

    def unpack(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def values(self, count: int, number_format: str) -> Floats:
        stored = np.frombuffer(self.take(count * np.dtype(number_format).itemsize), number_format)
        with np.errstate(invalid="ignore"):
            values = stored.astype(float)
            return np.where(abs(values) < MAX_NUMBER, values, np.nan)

    def skip_texts(self, count: int) -> None:
        for _ in range(count):
            self.take(*self.unpack("<H"))

    def array_length(self) -> int:
        (dimensions,) = self.unpack("<H")
        if dimensions > 1:
            raise LookupError
        return int(self.unpack("<I4x")[0]) if dimensions else 0


def has_magic(head: bytes) -> bool:
    """A text table may start with the same three letters, but holds no NUL."""
    return bool(re.match(rb"ASD|as[d\d]", head)) and (
        b"\0" in head[:_HEADER_BYTES] or len(head) < 4
    )


def parse(data: bytes) -> AsdFile:
    """Raises ValueError with the cause."""
    if len(data) < _HEADER_BYTES:
        raise CutShort(f"cut short: it ends inside its header, after {len(data)} bytes.")
    header = Header(*_HEADER.unpack_from(data))
    if not re.fullmatch(rb"ASD|as[d1-8]", header.magic):
        raise ValueError(f"ASD file version {header.magic.decode()} is not known.")
    if not (header.channels > 1 and 100 < header.first_nm < 30_000 and 1e-3 < header.step_nm < 1e3):
        raise ValueError("the header is damaged: it gives no range of wavelengths.")
    if header.number_format not in _NUMBER_FORMATS:
        raise ValueError(f"the header is damaged: number format {header.number_format} is unknown.")
    cursor, number_format = _Cursor(data), _NUMBER_FORMATS[header.number_format]
    file = AsdFile(header, cursor.values(header.channels, number_format))
    if not file.spectrum.any():
        raise ValueError("its spectrum is all zeros.")
    if file.version >= 2:
        was_taken, file.reference_days = cursor.unpack("<hd8x")
        cursor.skip_texts(1)
        # Every sample has doubles. An early version may have kept the spectrum's own format.
        fits_doubles = len(data) >= _HEADER_BYTES + 20 + header.channels * 12 or file.version > 5
        reference = cursor.values(header.channels, "<f8" if fits_doubles else number_format)
        file.reference = reference if was_taken and reference.any() else None
    if file.version >= 7 and not cursor.at_end:
        file.calibrations = _calibrations(cursor, header.channels)
    return file


def _calibrations(cursor: _Cursor, channels: int) -> dict[int, Calibration]:
    """Empty where the blocks before them have a layout that no sample showed."""
    try:
        cursor.take(2)
        cursor.skip_texts(20)
        cursor.take(2)
        for _ in range(cursor.array_length()):
            cursor.skip_texts(2)
            cursor.take(92)
        cursor.take(4)
        cursor.skip_texts(cursor.array_length())
        cursor.take(4 * cursor.array_length())
        entries = [cursor.unpack("<B20xihh") for _ in range(*cursor.unpack("<B"))]
    except (CutShort, LookupError):
        return {}
    if any(kind > 3 for kind, *_ in entries):
        return {}
    return {
        kind: Calibration(integration_ms, gain1, gain2, cursor.values(channels, "<f8"))
        for kind, integration_ms, gain1, gain2 in entries
    }
