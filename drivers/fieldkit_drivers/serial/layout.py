"""A profile's `[record]` table: all that it takes to turn a record's bytes into numbers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.fields import MAX_CHANNELS
from fieldkit_drivers.tables.detectors import ascending

MAX_RECORD_BYTES = 256 * 1024
_MAX_TEMPLATES = 100
_MAX_TEMPLATE_LENGTH = 1000

Checksum = Literal[
    "sum8", "sum8-negated", "sum16", "xor8", "crc16-xmodem", "crc16-ccitt", "crc16-modbus", "crc32"
]


@dataclass(frozen=True)
class Layout:
    """What a record looks like. It is stored with each frame, so no key may change its meaning."""

    holds: Literal["spad", "percent", "fraction", "counts", "millivolts"]
    header: tuple[str, ...] = ()
    row: str = ""
    """Repeated until every channel has its numbers."""
    footer: tuple[str, ...] = ()
    until_silence: bool = False
    """Nothing but a pause tells one record from the next."""

    terminator: str = "\r\n"
    ignore: tuple[str, ...] = ()
    decimal: Literal[".", ","] = "."
    decimals: int | None = None
    most_decimals: int | None = None
    needs_fraction: bool | None = None
    """A line whose values are all whole numbers is no record."""
    needs_sign: bool | None = None
    min_width: int | None = None
    """Of a value, with its sign and the blanks around it."""
    missing: str | None = None
    time_format: str | None = None

    binary: Literal["little-endian", "big-endian"] | None = None
    escape: Literal["dle", "slip", "hdlc"] | None = None
    checksum: Checksum | None = None
    checksum_skips: tuple[int, ...] = (0, 0)
    """How many bytes at the record's start and end the checksum leaves out."""

    channels: int | None = None
    wavelength_nm: tuple[float, ...] = ()
    band_widths_nm: tuple[float, ...] = ()
    scale: float = 1.0
    range: tuple[float, ...] = ()
    full_scale: float | None = None
    dark_below: float | None = None
    """Set where the instrument leaves its dark in: a capped scan reads less than this."""
    min_irradiance_w_m2: float | None = None

    def __post_init__(self) -> None:
        self._check_lines()
        self._check_channels()
        self._check_numbers()

    def _check_lines(self) -> None:
        _require(any(self.lines), "row is missing: say what a record looks like.")
        templates = (*self.header, self.row, *self.footer, *self.ignore)
        _require(
            len(templates) <= _MAX_TEMPLATES and max(map(len, templates)) <= _MAX_TEMPLATE_LENGTH,
            f"header, footer and ignore hold at most {_MAX_TEMPLATES} lines of "
            f"{_MAX_TEMPLATE_LENGTH} characters.",
        )
        _require(
            bool(self.terminator or self.until_silence or self.binary),
            "terminator is empty, so until_silence must be true.",
        )
        _require(bool(self.binary or not self.escape), "escape is for binary records.")
        as_bytes(self.terminator, "terminator")

    def _check_channels(self) -> None:
        _require(
            0 < self.width <= MAX_CHANNELS,
            f"channels must be from 1 to {MAX_CHANNELS}, or wavelength_nm list them.",
        )
        _require(self.holds != "spad" or self.width == 1, "channels must be 1 for SPAD.")
        _require(min(self.wavelength_nm, default=1) > 0, "wavelength_nm must all be above 0.")
        widths_nm = self.band_widths_nm
        _require(
            not widths_nm or (len(widths_nm) == self.width and min(widths_nm) > 0),
            "band_widths_nm needs a width above 0 for each wavelength.",
        )
        try:
            ascending(np.array(self.wavelength_nm))
        except ValueError as error:
            raise DecodeError(f"wavelength_nm: {error}") from error

    def _check_numbers(self) -> None:
        _require(0 <= (self.decimals or 0) <= 15, "decimals must be from 0 to 15.")
        _require(0 <= (self.most_decimals or 0) <= 15, "most_decimals must be from 0 to 15.")
        _require(0 <= (self.min_width or 0) <= 99, "min_width must be from 0 to 99.")
        _require(
            not self.range or (len(self.range) == 2 and self.range[0] < self.range[1]),
            "range must be [lowest, highest].",
        )
        _require(self.scale > 0, "scale must be above 0.")
        _require(self.full_scale is None or self.full_scale > 0, "full_scale must be above 0.")
        _require(
            len(self.checksum_skips) == 2 and min(self.checksum_skips) >= 0,
            "checksum_skips must be two counts of bytes.",
        )

    @property
    def lines(self) -> tuple[str, ...]:
        return (*self.header, *([self.row] if self.row else []), *self.footer)

    @property
    def width(self) -> int:
        """The number of channels. A wavelength table has the last word."""
        return len(self.wavelength_nm) or self.channels or int(self.holds == "spad")


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise DecodeError(complaint)


def as_bytes(text: str, key: str) -> bytes:
    """In a profile each character stands for one byte: "\\u00ff" is 0xFF."""
    try:
        return text.encode("latin-1")
    except UnicodeEncodeError as error:
        raise DecodeError(f"{key} holds {text[error.start]!r}, which is not one byte.") from error
