"""What the learner is given, and what its parts propose."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.reading import Floats
from fieldkit_drivers.serial.port import LineSettings
from fieldkit_drivers.serial.profile import Profile
from fieldkit_drivers.serial.transcript import Traffic
from fieldkit_drivers.spad.display import HIGHEST_SPAD, LOWEST_SPAD

RECORD_KEYS: dict[str, dict[str, Any]] = {
    "spad": {"holds": "spad", "range": [LOWEST_SPAD, HIGHEST_SPAD]},
    "cropscan": {"holds": "percent", "range": [-20, 300], "min_irradiance_w_m2": 300},
    "ger": {"holds": "counts", "range": [-100_000, 10_000_000]},
}
SCALES = tuple(Decimal(10) ** power for power in range(0, -5, -1))
"""From a number on the line to the display's, where decimals are implied."""
FROM_A_FRACTION = Decimal(100)
QUIET_S = 1.0
SHORT_QUIET_S = 0.2

_TYPED = re.compile(r"[+-]?(?:\d{1,9}(?:\.\d{0,9})?|\.\d{1,9})", re.ASCII)


class Undecided(DecodeError):
    """The bytes can be read in several ways. The message names the measurement that decides."""


@dataclass(frozen=True, eq=False)
class Lesson:
    """Some records of one instrument, and what its owner knows about them."""

    driver: str
    traffic: Sequence[Traffic]
    shown: Sequence[str] = ()
    """As typed: the first SPAD readings, or the bands of the first Cropscan record in percent."""
    signature: Floats | None = None
    """The rows of one of a GER's own files: wavelength, target, reference."""
    bands_nm: Sequence[float] = ()
    """A Cropscan's band centres, where no title line gives them."""
    line: LineSettings | None = None
    replaces: Profile | None = None
    """The profile of a running logger. The new one sends what that one sends, and no more."""

    def checked_values(self) -> list[Decimal]:
        if not self.values:
            raise DecodeError("Give the values that the display showed.")
        lowest, highest = RECORD_KEYS[self.driver]["range"]
        for value in self.values:
            if not lowest <= float(value) <= highest:
                raise DecodeError(f"{value} is outside the display's range, {lowest} to {highest}.")
        return self.values

    @cached_property
    def values(self) -> list[Decimal]:
        return [_typed(text) for text in self.shown]

    @cached_property
    def expected(self) -> list[list[Decimal]]:
        """The values of each of the first records."""
        return [[value] for value in self.values] if self.driver == "spad" else [self.values]

    @cached_property
    def decimals(self) -> int:
        return max(-int(value.as_tuple().exponent) for value in self.values)

    @cached_property
    def rounding(self) -> Decimal:
        """How far a value that is sent with more digits may lie from the one shown."""
        return Decimal(10) ** -self.decimals / 2 if self.decimals else Decimal(0)

    @cached_property
    def received(self) -> bytes:
        return b"".join(each.data for each in self.traffic if each.direction == "received")

    def bursts(self, quiet_s: float = QUIET_S) -> list[bytes]:
        """What came between silences."""
        bursts: list[bytearray] = []
        last_s = 0.0
        for seconds, direction, data in self.traffic:
            if direction == "received":
                if not bursts or seconds - last_s >= quiet_s:
                    bursts.append(bytearray())
                bursts[-1] += data
                last_s = seconds
        return [bytes(burst) for burst in bursts if burst]


def shown_values(text: str) -> list[str]:
    """Split what was typed into values. A comma parts two only if a blank follows it."""
    return [word for word in re.split(r",?\s+|;", text) if word]


def typed_bands_nm(text: str) -> list[float] | None:
    """The wavelengths in what was typed, or None if it holds anything else."""
    if not re.fullmatch(r"([ ,;]*+\d{3,4}+(\.\d+)?+(?![\d.]))*[ ,;]*", text, re.ASCII):
        return None
    return [float(nm) for nm in re.findall(r"[\d.]+", text)]


def _typed(text: str) -> Decimal:
    plain = text.strip().removesuffix("%").strip().replace(",", ".").replace("−", "-")
    if not _TYPED.fullmatch(plain):
        raise DecodeError(f"{text[:20]!r} is not a value from the display. Type one, like 42.1.")
    return Decimal(plain)


@dataclass
class Proposal:
    """One way to read the bytes, as the keys of a profile."""

    record: dict[str, Any]
    places: tuple[tuple[int, int], ...] = ()
    """Where in the stream the shown values start and end."""
    other_rows: list[str] = field(default_factory=list)
    dump: dict[str, Any] = field(default_factory=dict)
    quiet_s: float = QUIET_S
    assumed: list[str] = field(default_factory=list)
    ends_in_a_check: bool = False
    doubt: str = ""
    """Why it must not be used even though it fits, and what would settle that."""
    aside: str = ""
    """A doubt of one kind: it takes a line for a reading that is none."""
