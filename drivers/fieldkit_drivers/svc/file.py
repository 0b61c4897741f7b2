"""Spectra Vista .sig files: wavelength, reference, target and reflectance in percent."""

import re
from datetime import datetime, timedelta, timezone

import numpy as np

from fieldkit_drivers.reading import Floats, Reading
from fieldkit_drivers.svc.matching import match_detectors
from fieldkit_drivers.tables import vendor
from fieldkit_drivers.tables.dates import proven_order
from fieldkit_drivers.tables.details import position_fields
from fieldkit_drivers.tables.detectors import detectors
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.times import read_time

_LOWEST_END_NM = {"1024": 2490, "768": 2450, "640": 2450, "512": 1000}
"""By the number in the model's name. The files have no count of their rows."""


def is_sig(source: Source) -> bool:
    return bool(re.search(r"/\*+ *Spectra Vista", source.head_text[:200], re.I))


def read_sig(source: Source, options: ReadOptions) -> list[Reading]:
    text = vendor.read_vendor_text(source, "=")
    header, rows = text.header, text.scan_pairs()
    wavelength_nm, reference, target = rows.T[:3]
    channels, joins_nm = text.channels(wavelength_nm, options.overlap_cuts_nm)
    model = _model(header.get("instrument", ""))
    flags = _check_whole(wavelength_nm, model, source) + _saturation(header)

    reflectance = rows[:, 3] / 100 if rows.shape[1] == 4 else vendor.ratio(target, reference)
    if options.match_detectors_nm and len(detectors(wavelength_nm)) > 1:
        with source.blamed():
            reference, target, reflectance = match_detectors(
                wavelength_nm, reference, target, reflectance, options.match_detectors_nm
            )
    elif options.match_detectors_nm and re.match(r"[^]]*Type: *None", header.get("factors", "")):
        flags += ("detectors_not_matched",)

    times = vendor.halves(header.get("time", ""))
    time, time_flags = read_time(times[1], options.date_order or proven_order(times), source)
    position = position_fields(_degrees(header, "latitude", 90), _degrees(header, "longitude", 180))
    wavelength_nm = wavelength_nm[channels]
    reading = Reading(
        f"SVC {model}".strip(),
        "reflectance",
        vendor.file_name(source),
        wavelength_nm,
        signal=target[channels],
        reflectance=reflectance[channels],
        joins_nm=joins_nm or _earlier_joins(header.get("factors", ""), wavelength_nm),
        time=time and _with_zone(time, header.get("gpstime", ""), position.get("longitude")),
        flags=flags + time_flags,
        metadata=header,
        **position,
    )
    return [vendor.with_reference_checked(reading, reference[channels], source)]


def _model(instrument: str) -> str:
    if named := re.search(r"\(([^()]+)\)", instrument):
        return named[1]
    return "HR-1024" if instrument.startswith("HR:") else ""


def _check_whole(wavelength_nm: Floats, model: str, source: Source) -> tuple[str, ...]:
    size = re.search("|".join(_LOWEST_END_NM), model)
    lost_rows = size and size[0] == "1024" and 1 < len(detectors(wavelength_nm)) < 4
    lost_rows = lost_rows and len(detectors(wavelength_nm)[0]) == 512 and len(wavelength_nm) < 1024
    if not lost_rows and wavelength_nm[-1] >= (_LOWEST_END_NM[size[0]] if size else 1000):
        return ()
    is_resampled = np.ptp(np.diff(wavelength_nm)) < 0.01  # to a range of the user's choosing
    if is_resampled or not size:
        return ("short_range",)
    raise source.error(f"cut short: the spectrum of an {model} ends at {wavelength_nm[-1]:g} nm.")


def _saturation(header: dict[str, str]) -> tuple[str, ...]:
    codes = vendor.halves(header.get("error", ""))
    return tuple(
        flag
        for flag, code in zip(("reference_saturated", "saturated"), codes, strict=True)
        if re.fullmatch("[0-9]{1,9}", code) and int(code) & 0b111
    )


def _degrees(header: dict[str, str], name: str, limit_deg: float) -> float | None:
    """The target's. Older files have a comma before the compass letter."""
    pair = re.sub(r", *(?=[NSEW])", "", header.get(name, ""))
    return vendor.compass_degrees(vendor.halves(pair)[1], limit_deg)


def _earlier_joins(factors: str, wavelength_nm: Floats) -> tuple[float, ...]:
    """Where the vendor's software removed the overlap. Only the first group is current."""
    match = re.match(r"[^]]*Remove *@ *(\d{3,4})\D+(\d{4})", factors)
    below = [wavelength_nm[wavelength_nm < float(cut)] for cut in (match.groups() if match else ())]
    return tuple(float(nm[-1]) for nm in below if 0 < len(nm) < len(wavelength_nm))


def _with_zone(time: datetime, gps_times: str, longitude: float | None) -> datetime:
    """The clock's zone, where it is whole half hours from GPS time, give or take three minutes."""
    match = re.fullmatch(r"(\d\d)(\d\d)(\d\d)(\.\d*)?", vendor.halves(gps_times)[1])
    if match is None or longitude is None:
        return time
    ahead_min = (time.hour - int(match[1])) * 60 + time.minute - int(match[2])
    solar_min = longitude * 4
    ahead_min -= 1440 * round((ahead_min - solar_min) / 1440)
    offset_min = 30 * round(ahead_min / 30)
    if abs(ahead_min - offset_min) > 3 or abs(offset_min) >= 1440:
        return time
    return time.replace(tzinfo=timezone(timedelta(minutes=offset_min)))
