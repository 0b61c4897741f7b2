"""Spectral Evolution .sed files: `Key: value` lines, a row of titles, and a row per channel."""

import re
from typing import Any

from fieldkit_drivers.reading import Floats, Quantity, Reading
from fieldkit_drivers.tables import vendor
from fieldkit_drivers.tables.details import position_fields
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.positions import parse_degrees
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.times import read_time
from fieldkit_drivers.tables.values import DIVISORS, HIGHEST_FRACTION, level

_KEYS = re.compile(
    r"^ *(Comment|Version|File Name|Instrument|Detectors|Measurement|Dark Mode|Foreoptic"
    r"|Radiometric Calibration|Battery Voltage|Columns \[\d+\]):",
    re.I | re.M,
)
_TITLE = re.compile(
    r"chan\.? ?#|wvl|(?:raw counts|norm\. dn|dn|rad\.|irrad\.|irr\.) \(\S+\)"
    r"|(?:reflect\.|tgt\./ref\.)(?: %| \[1\.0\])?|\S+"
)


def is_sed(source: Source) -> bool:
    """Knows the file by several keys: it has no magic line, and a table may have one or two."""
    text = source.head_text.replace("\r", "\n")
    found = {name.casefold() for name in _KEYS.findall(text)}
    return len(found) >= 5 or bool(re.search(r"^Data: *\n+(Chan\.#\s+)?Wvl", text, re.M))


def read_sed(source: Source, options: ReadOptions) -> list[Reading]:
    text = vendor.read_vendor_text(source, ":")
    header, columns = text.header, _columns(text)
    wavelength_nm = columns.get("wvl")
    if wavelength_nm is None:
        raise source.error("there is no column Wvl.", text.body[0][0])
    channels, joins_nm = text.channels(wavelength_nm, options.overlap_cuts_nm)
    target, reference = (_find(columns, rf".*\({scan}\.?\)") for scan in ("target", "ref"))
    reflectance = _printed_reflectance(columns, options)
    if reflectance is None and options.quantity == "reflectance" and target and reference:
        reflectance = vendor.ratio(columns[target], columns[reference])
    signal = target or reference
    if signal is None and reflectance is None:
        raise source.error("there is no column of reflectance or of a signal.", text.body[0][0])
    when = " ".join(vendor.halves(header.get(name, ""))[1] for name in ("date", "time"))
    time, flags = read_time(
        when,
        options.date_order or source.date_order or (None if "." in when[:6] else "mdy"),
        source,
    )
    return [
        Reading(
            f"Spectral Evolution {header.get('instrument', '').partition('_SN')[0]}".strip(),
            _signal_quantity(signal or "") if reflectance is None else "reflectance",
            vendor.file_name(source),
            wavelength_nm[channels],
            signal=None if signal is None else columns[signal][channels],
            reflectance=None if reflectance is None else reflectance[channels],
            joins_nm=joins_nm,
            time=time,
            flags=flags,
            metadata=header,
            **_position(header),
        )
    ]


def _columns(text: vendor.VendorText) -> dict[str, Floats]:
    rows = text.numbers(skip_lines=1)
    line, title_row = text.body[0][0], text.body[0][1].casefold().strip()
    titles = title_row.split("\t") if "\t" in title_row else _TITLE.findall(title_row)
    if len(titles) != rows.shape[1]:
        raise text.source.error(f"{len(titles)} titles over {rows.shape[1]} columns.", line)
    announced = text.header.get("channels", "")
    if re.fullmatch("[0-9]{1,9}", announced) and len(rows) < int(announced):
        raise text.source.error(f"cut short: {len(rows)} channels of {announced}.")
    return dict(zip(map(str.strip, titles), rows.T, strict=True))


def _find(columns: dict[str, Floats], pattern: str) -> str | None:
    """The last such column: raw counts come before what is worked out from them."""
    return next((title for title in reversed(columns) if re.fullmatch(pattern, title)), None)


def _printed_reflectance(columns: dict[str, Floats], options: ReadOptions) -> Floats | None:
    """The file's own column, which differs from target over reference by up to five points."""
    title = _find(columns, r"reflect.*") or _find(columns, r"tgt\.? ?/ ?ref.*")
    if title is None:
        return None
    if options.reflectance_unit:
        return columns[title] / DIVISORS[options.reflectance_unit]
    is_percent = "%" in title or ("[1.0]" not in title and level(columns[title]) > HIGHEST_FRACTION)
    return columns[title] / (100 if is_percent else 1)


def _signal_quantity(title: str) -> Quantity:
    if title.startswith("irr"):
        return "irradiance"
    return "radiance" if title.startswith("rad") else "counts"


def _position(header: dict[str, str]) -> dict[str, Any]:
    try:
        latitude = parse_degrees(header.get("latitude", ""), 90)
        return position_fields(latitude, parse_degrees(header.get("longitude", ""), 180))
    except ValueError:
        return {}
