"""What vendors' text files have in common: `key= value` lines, then rows of numbers."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from fieldkit_drivers.reading import Floats, Reading
from fieldkit_drivers.tables import limits
from fieldkit_drivers.tables.cells import clean, is_missing, shown
from fieldkit_drivers.tables.detectors import Channels, ascending
from fieldkit_drivers.tables.source import Line, Source

_NOISY = 0.1
_GLUED_MINUS = re.compile(r"(?<=\d)-(?=[\d.])")


@dataclass(frozen=True)
class VendorText:
    """A vendor's text file, parted into its header and its lines of numbers."""

    source: Source
    header: dict[str, str]
    """Keys are in lower case, with single spaces."""
    body: list[Line]
    """What follows the line that says `data`."""

    def numbers(self, skip_lines: int = 0) -> Floats:
        """A row per line, each as long as the first."""
        lines = self.body[skip_lines:]
        if len(lines) < 2:
            raise self.source.error("cut short: it holds no spectrum.")
        rows = [_words(text) for _, text in lines]
        if not self.source.ends_in_newline and _is_cut(rows[-1], rows[-2]):
            raise self.source.error("cut short in its last line.", lines[-1][0])
        values = []
        for (line, _), row in zip(lines, rows, strict=True):
            if len(row) != len(rows[0]):
                raise self.source.error(f"{len(row)} values instead of {len(rows[0])}.", line)
            values.append([self._number(word, line) for word in row])
        return np.array(values)

    def scan_pairs(self) -> Floats:
        """Rows of wavelength and two scans, and perhaps their ratio."""
        rows = self.numbers()
        if rows.shape[1] not in (3, 4):
            raise self.source.error(f"{rows.shape[1]} columns instead of 3 or 4.", self.body[0][0])
        return rows

    def channels(
        self, wavelength_nm: Floats, cuts_nm: Sequence[float] | None
    ) -> tuple[Channels, tuple[float, ...]]:
        if not np.all((wavelength_nm > 100) & (wavelength_nm < 30_000)):
            raise self.source.error("its wavelengths are not all numbers in nm.")
        with self.source.blamed():
            return ascending(wavelength_nm, cuts_nm)

    def _number(self, word: str, line: int) -> float:
        try:
            value = math.nan if is_missing(word) else float(word)
        except ValueError as error:
            raise self.source.error(f"{shown(word)} is not a number.", line) from error
        return value if abs(value) < limits.MAX_NUMBER else math.nan


def read_vendor_text(source: Source, mark: str) -> VendorText:
    """Parts a file into header and body. `mark` stands between each key and its value."""
    header: dict[str, str] = {}
    body: list[Line] | None = None
    for line, text in vendor_lines(source):
        name, found, value = text.partition(mark)
        name = " ".join(name.casefold().split())
        if body is not None:
            body.append((line, text))
        elif name == "data" or (not found and "time" in header and _is_row(text)):
            body = [] if name == "data" else [(line, text)]
        elif found:
            header[name] = clean(value)
    if body is None:
        raise source.error("cut short: it ends inside its header.")
    return VendorText(source, header, body)


def vendor_lines(source: Source) -> list[Line]:
    """All lines that hold something."""
    source.limit_bytes = limits.MAX_VENDOR_BYTES
    source.longest_line = limits.MAX_VENDOR_LINE_CHARACTERS
    lines = []
    for line, text in source.lines(any_code_page=True):
        if line > limits.MAX_VENDOR_LINES:
            raise source.error(f"more than the limit of {limits.MAX_VENDOR_LINES:,} lines.")
        if text.strip() and not text.startswith("```"):
            lines.append((line, text))
    return lines


def file_name(source: Source) -> str:
    return PurePath(source.name).name


def halves(value: str) -> tuple[str, str]:
    """The two scans' parts of a header value. A lone value stands for both."""
    for separator in (", ", ","):  # with decimal commas, only the space tells them apart
        parts = f"{value} ".split(separator)
        if len(parts) % 2 == 0:
            middle = len(parts) // 2
            return separator.join(parts[:middle]).strip(), separator.join(parts[middle:]).strip()
    return value, value


def nmea_degrees(value: float, limit_deg: float) -> float | None:
    """Degrees from a number written as degrees x 100 + minutes. None if it cannot be one."""
    degrees, minutes = divmod(abs(value), 100) if math.isfinite(value) else (math.inf, 0)
    angle = degrees + minutes / 60
    return math.copysign(angle, value) if angle <= limit_deg and minutes < 60 else None


def compass_degrees(text: str, limit_deg: float) -> float | None:
    """Degrees from a text such as 5225.9761N, 11121.2335,W or S0."""
    match = re.fullmatch(r"([NSEW]?) *(\d+(?:[.,]\d*)?)[, ]*([NSEW]?)", text.strip().upper())
    if match is None or not (side := match[1] or match[3]):
        return None
    value = float(match[2].replace(",", "."))
    return nmea_degrees(-value if side in "SW" else value, limit_deg)


def ratio(target: Floats, reference: Floats) -> Floats:
    """Target over reference, with NaN where the reference saw no light."""
    with np.errstate(all="ignore"):
        quotient = target / reference
    return np.where((reference > 0) & np.isfinite(quotient), quotient, np.nan)


def is_noise(signal: Floats) -> bool:
    """Whether it is mere noise. Between channels, light changes by about 1 % and noise by 100 %."""
    known = signal[np.isfinite(signal)]
    return len(known) >= 30 and bool(np.median(abs(np.diff(known))) >= _NOISY * np.median(known))


def with_reference_checked(reading: Reading, reference: Floats | None, source: Source) -> Reading:
    """The reading, without its reflectance if the white reference is noise, as under a cap."""
    if reference is None or source.is_version_1 or reading.reflectance is None:
        return reading
    is_visible = (reading.wavelength_nm > 450) & (reading.wavelength_nm < 900)
    if not is_noise(reference[is_visible]):
        return reading
    cause = "its white reference is at the dark level"
    source.note("skipped", f"{cause}, so it gives no reflectance.")
    return replace(
        reading,
        quantity="counts" if reading.quantity == "reflectance" else reading.quantity,
        reflectance=None,
        flags=(*reading.flags, "doubtful_reference"),
        metadata={**reading.metadata, "no_reflectance": cause},
    )


def _words(text: str) -> list[str]:
    words = _GLUED_MINUS.sub(" -", text).replace(";", " ").split()
    commas_separate = "." in text or len(words) == 1 or any(word[-1] == "," for word in words)
    if commas_separate:
        return " ".join(words).replace(",", " ").split()
    return [word.replace(",", ".") for word in words]


def _is_row(text: str) -> bool:
    return bool(re.fullmatch(r"\s*\d[-+\d.,eE\s]+", text)) and len(_words(text)) > 2


def _is_cut(last: list[str], previous: list[str]) -> bool:
    """Whether the last row has lost values or digits. Vendors print a fixed number of both."""
    if len(last) != len(previous) or not last:
        return True
    digits, usual = (len(row[-1].partition(".")[2]) for row in (last, previous))
    return digits < usual and not is_missing(last[-1])
