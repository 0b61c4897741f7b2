"""A SPAD value that the operator reads off the meter and types."""

import re
import unicodedata

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.reading import Frame, Reading
from fieldkit_drivers.spad.display import HIGHEST_SPAD, LOWEST_SPAD

_NUMBER = re.compile(r"[+-]?(?:\d{1,9}(?:[.,]\d{0,2})?|[.,]\d{1,2})", re.ASCII)


def typed_frame(text: str) -> Frame:
    """The frame of a typed value. Raises `DecodeError` for what no meter shows."""
    frame = Frame("spad", text.strip().encode(errors="replace"), {"typed": True})
    decode_typed(frame.raw)
    return frame


def decode_typed(raw: bytes) -> Reading:
    text = raw.decode(errors="replace")
    # Tablet keyboards also give full-width digits and a true minus sign.
    plain = "".join(str(unicodedata.decimal(each, each)) for each in text[:20])
    plain = plain.translate(str.maketrans("−．，", "-.,"))
    if not _NUMBER.fullmatch(plain):
        raise DecodeError(f"{text[:20]!r} is not a SPAD value. Type one number, like 42.1.")
    value = float(plain.replace(",", "."))
    if not LOWEST_SPAD <= value <= HIGHEST_SPAD:
        hint = f" Did you mean {value / 10:g}?" if plain.isdigit() and value < 1000 else ""
        shown = f"{LOWEST_SPAD} to {HIGHEST_SPAD}"
        raise DecodeError(f"{text} is outside the meter's range, {shown}.{hint}")
    return Reading("Minolta SPAD-502", "spad", value=value, metadata={"typed": True})
