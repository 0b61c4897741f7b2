"""A stored frame of a serial instrument becomes a reading, with no profile file at hand."""

import math
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.from_table import from_table, to_table
from fieldkit_drivers.reading import Floats, Frame, Reading
from fieldkit_drivers.serial.binary import BinaryGrammar
from fieldkit_drivers.serial.fields import Record
from fieldkit_drivers.serial.grammar import Grammar, OutOfRange
from fieldkit_drivers.serial.layout import MAX_RECORD_BYTES, Layout
from fieldkit_drivers.serial.text import TextGrammar
from fieldkit_drivers.tables.details import position_fields
from fieldkit_drivers.tables.detectors import ascending
from fieldkit_drivers.tables.vendor import ratio

_PERCENT = 100
_VISIBLE_END_NM = 1000


@lru_cache(maxsize=32)
def grammar_of(layout: Layout) -> Grammar:
    return BinaryGrammar(layout) if layout.binary else TextGrammar(layout)


def frame_settings(instrument: str, layout: Layout, *, parsed: bool = True) -> dict[str, Any]:
    return {"instrument": instrument, "record": to_table(layout), "parsed": parsed}


def decode(frame: Frame, dark: Frame | None = None) -> list[Reading]:
    layout, record = _parse(frame)
    facts = {
        name: fact
        for name, fact in record.facts.items()
        if name != "checksum" and (isinstance(fact, str) or math.isfinite(fact))
    }
    common: dict[str, Any] = {
        "instrument": str(frame.settings.get("instrument", frame.kind)),
        "time": _time(facts, layout),
        "metadata": facts,
        **_position(facts),
    }
    if layout.holds == "spad":
        value = round(record.series["value"][0] * layout.scale, 9)
        return [Reading(quantity="spad", value=value, **common)]
    with np.errstate(all="ignore"):
        return [Reading(**_spectrum(layout, record, dark), **common)]


def dark_levels(dark: Frame) -> dict[str, Floats]:
    """The levels of a capped scan. Raises `DecodeError` if it saw light."""
    layout, record = _parse(dark)
    levels = _levels(layout, record)
    highest = max(np.nanmax(numbers) for numbers in levels.values())
    if layout.dark_below is not None and highest >= layout.dark_below:
        raise DecodeError(
            f"The dark scan is not dark: it reads {highest:g}, and should stay below "
            f"{layout.dark_below:g}. Cover every sensor and take it again."
        )
    return levels


def _parse(frame: Frame) -> tuple[Layout, Record]:
    layout = from_table(Layout, frame.settings.get("record"), "record.")
    grammar = grammar_of(layout)
    try:
        if len(frame.raw) > MAX_RECORD_BYTES:
            raise DecodeError(f"a record may have at most {MAX_RECORD_BYTES} bytes")
        record = grammar.parse(frame.raw)
        if not frame.settings.get("parsed", True):
            raise DecodeError("it came right after a break or noise, and may have lost its start")
    except DecodeError as error:
        cause = str(error)
        # A long record is kept in parts, and the line at which one was cut is not to blame.
        if frame.settings.get("out_of_range") and not isinstance(error, OutOfRange):
            lowest, highest = layout.range or (-math.inf, math.inf)
            cause = f"a value is outside the range {lowest:g} to {highest:g}"
        raise DecodeError(f"This is no record of the profile: {cause}.") from error
    return layout, record


def _levels(layout: Layout, record: Record) -> dict[str, Floats]:
    return {
        name: np.array(numbers, dtype=float) * layout.scale
        for name, numbers in record.series.items()
        if name != "wavelength"
    }


def _spectrum(layout: Layout, record: Record, dark: Frame | None) -> dict[str, Any]:
    sent_nm = np.array(layout.wavelength_nm or record.series.get("wavelength", ()), dtype=float)
    if not sent_nm.size:
        raise DecodeError("The scan has no wavelengths, and its profile had no table of them.")
    kept, joins_nm = ascending(sent_nm)
    levels = _levels(layout, record)
    flags = _flags(layout, record, levels)
    if layout.dark_below is not None and layout.holds in ("counts", "millivolts"):
        if dark is None:
            flags.append("no_dark")
        else:
            levels = _less_dark(levels, record, dark)
    quantity, name, values = _quantity(layout, record, levels)
    return {
        "quantity": quantity,
        name: np.where(np.isfinite(values), values, np.nan)[kept],
        "wavelength_nm": sent_nm[kept],
        "band_widths_nm": np.array(layout.band_widths_nm)[kept] if layout.band_widths_nm else None,
        "joins_nm": joins_nm,
        "exposure": _exposure(layout, levels, sent_nm),
        "flags": tuple(flags),
    }


def _quantity(layout: Layout, record: Record, levels: dict[str, Floats]) -> tuple[str, str, Floats]:
    """The reading's quantity, which of its arrays is filled, and with what."""
    if layout.holds == "millivolts":
        # Both sensors see the same sky at once, so a cloud cancels in their ratio.
        return "counts", "signal", ratio(levels["down"], levels["up"])
    if "reference" in levels:
        return "reflectance", "reflectance", ratio(levels["value"], levels["reference"])
    if layout.holds == "counts":
        return "counts", "signal", levels["value"] / _integration(record)
    whole = _PERCENT if layout.holds == "percent" else 1
    return "reflectance", "reflectance", levels["value"] / whole


def _integration(record: Record) -> float:
    """The scan's integration time. Only its ratio to the panel's matters, so any unit does."""
    time, code = record.facts.get("integration", 1), record.facts.get("integration_code", 0)
    if isinstance(time, str) or isinstance(code, str) or not (time > 0 and 0 <= code <= 32):
        raise DecodeError("The scan's integration time is not a usable number.")
    return float(time * 2**code)


def _less_dark(levels: dict[str, Floats], record: Record, dark: Frame) -> dict[str, Floats]:
    offsets = dark_levels(dark)
    same_shape = {k: v.size for k, v in offsets.items()} == {k: v.size for k, v in levels.items()}
    if not same_shape or _integration(_parse(dark)[1]) != _integration(record):
        raise DecodeError("The dark was taken with other settings. Take a new one.")
    return {name: numbers - offsets[name] for name, numbers in levels.items()}


def _flags(layout: Layout, record: Record, levels: dict[str, Floats]) -> list[str]:
    flags = []
    if layout.full_scale is not None:
        clipped = {name for name, each in levels.items() if np.nanmax(each) >= layout.full_scale}
        flags += ["saturated"] if clipped - {"reference"} else []
        flags += ["reference_saturated"] if "reference" in clipped else []
    irradiance, least = record.facts.get("irradiance"), layout.min_irradiance_w_m2
    if least is not None and isinstance(irradiance, int | float) and irradiance < least:
        flags.append("low_irradiance")
    return flags


def _exposure(layout: Layout, levels: dict[str, Floats], sent_nm: Floats) -> float | None:
    if layout.full_scale is None or layout.holds != "counts":
        return None
    visible = levels["value"][sent_nm <= _VISIBLE_END_NM]
    return float(np.nanmax(visible, initial=0.0) / layout.full_scale)


def _time(facts: Mapping[str, float | str], layout: Layout) -> datetime | None:
    """When the instrument's clock says it measured. A clock that was never set gives None."""
    if layout.time_format and "date" in facts:
        with suppress(ValueError):
            written = " ".join(str(facts[name]) for name in ("date", "time") if name in facts)
            return datetime.strptime(written, layout.time_format)
    return None


def _position(facts: Mapping[str, float | str]) -> dict[str, float]:
    latitude, longitude = facts.get("latitude", ""), facts.get("longitude", "")
    if isinstance(latitude, str) or isinstance(longitude, str):
        return {}
    on_earth = abs(latitude) <= 90 and abs(longitude) <= 180
    return position_fields(latitude, longitude) if on_earth else {}
