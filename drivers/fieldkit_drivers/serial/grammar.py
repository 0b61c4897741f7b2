"""What text and binary records share: the checks that make a parsed record believable."""

import binascii
import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.fields import SERIES, Field, Record
from fieldkit_drivers.serial.layout import Layout
from fieldkit_drivers.tables.limits import MAX_NUMBER


def _crc16_modbus(data: bytes) -> int:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


CHECKSUMS: dict[str, Callable[[bytes], int]] = {
    "sum8": lambda data: sum(data) & 0xFF,
    "sum8-negated": lambda data: -sum(data) & 0xFF,
    "sum16": lambda data: sum(data) & 0xFFFF,
    "xor8": lambda data: reduce(operator.xor, data, 0),
    "crc16-xmodem": lambda data: binascii.crc_hqx(data, 0),
    "crc16-ccitt": lambda data: binascii.crc_hqx(data, 0xFFFF),
    "crc16-modbus": _crc16_modbus,
    "crc32": binascii.crc32,
}
_MEASURED = {
    "counts": ({"value"}, {"value", "reference"}),
    "millivolts": ({"up", "down"},),
}
TABLE_TOLERANCE_NM = 0.51  # a scan may round its wavelengths to whole nanometres


class OutOfRange(DecodeError):
    """A record fits its templates, and holds a value that the profile's `range` forbids."""


class Grammar(ABC):
    """A layout made ready for use. Raises `DecodeError` for one that cannot work."""

    opening: bytes
    """The fixed bytes that every record begins with, if there are any."""

    def __init__(self, layout: Layout, fields: Sequence[Field]) -> None:
        self.layout = layout
        self.names = {field.name for field in fields}
        self._series = [name for name in SERIES if name in self.names]
        allowed = _MEASURED.get(layout.holds, ({"value"},))
        if set(self._series) - {"wavelength"} not in allowed:
            wanted = " and ".join(f"{{{name}}}" for name in sorted(allowed[0]))
            raise DecodeError(f"a record that holds {layout.holds} needs {wanted}, and no others.")
        if bool(layout.checksum) != ("checksum" in self.names):
            raise DecodeError("the checksum key and a {checksum} field go together.")

    @abstractmethod
    def parse(self, raw: bytes) -> Record:
        """Exactly one whole record. Raises `DecodeError`."""

    def is_chatter(self, raw: bytes) -> bool:
        """Nothing but prompts and banners that the profile names."""
        return False

    def is_in_range(self, record: Record) -> bool:
        """The values that a record has so far are within the layout's range."""
        try:
            for name in record.series.keys() - {"wavelength"}:
                self._verify_range(record.series[name])
        except DecodeError:
            return False
        return True

    def verify(self, record: Record, raw: bytes) -> Record:
        layout = self.layout
        if layout.checksum:
            first, last = layout.checksum_skips
            computed = CHECKSUMS[layout.checksum](raw[first : max(len(raw) - last, 0)])
            if record.facts.get("checksum") != computed:
                raise DecodeError(f"its checksum should be {computed:#x}")
        for name in self._series:
            numbers = record.series.get(name, [])
            if len(numbers) != layout.width:
                raise DecodeError(f"it has {len(numbers)} of {{{name}}}, not {layout.width}")
            if name == "wavelength":
                self._verify_wavelengths(numbers)
            else:
                self._verify_range(numbers)
        return record

    def _verify_range(self, numbers: list[float]) -> None:
        present = [number * self.layout.scale for number in numbers if not math.isnan(number)]
        if not present:
            raise DecodeError("every value is missing")
        lowest, highest = self.layout.range or (-MAX_NUMBER, MAX_NUMBER)
        for number in (min(present), max(present)):
            if not lowest <= round(number, 9) <= highest:
                raise OutOfRange(f"{number:g} is outside the range {lowest:g} to {highest:g}")

    def _verify_wavelengths(self, sent_nm: list[float]) -> None:
        if table_nm := self.layout.wavelength_nm:
            for sent, listed in zip(sent_nm, table_nm, strict=True):
                if not abs(sent - listed) <= TABLE_TOLERANCE_NM:
                    raise DecodeError(f"it has {sent:g} nm where the table has {listed:g} nm")
        elif not all(low < high < math.inf for low, high in pairwise([0, *sent_nm])):
            raise DecodeError("its wavelengths do not rise, which takes a wavelength table")
