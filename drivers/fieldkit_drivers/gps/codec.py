"""Fixes from lines of NMEA 0183 or of gpsd's JSON. No I/O.

Each parser gives None for a line that says nothing about position, and an empty `Fix` where the
receiver has none. Dead-reckoned, typed-in and simulated positions count as none.
"""

import json
import math
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta
from typing import Any

import pynmea2

from fieldkit_drivers.reading import Fix

_LONGEST_LINE = 16_384
_DATE_HOLDS = timedelta(seconds=10)
_RANGE_ERROR_M = {1: 3.0, 2: 1.0, 3: 3.0, 4: 0.03, 5: 0.4, 9: 1.0}
"""Typical, by GGA quality: plain, differential, precise code, RTK fixed, RTK float, SBAS."""
_UNMEASURED_MODES = frozenset("NEMS")
_UNMEASURED_GPSD_STATUS = (5, 8)
_GGA_QUALITY_OF_GPSD_STATUS = {2: 2, 3: 4, 4: 5}
_GPSD_RANGE_ERRORS_M = (19.0, 4.75)
"""What gpsd multiplies HDOP by, where the receiver gives no error: as a rule, and for DGPS."""


class Lines:
    """Whole lines from pieces, in bounded memory."""

    def __init__(self) -> None:
        self._rest = b""

    def feed(self, data: bytes) -> list[str]:
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest[-_LONGEST_LINE:]
        return [line.decode("latin-1") for line in lines if 0 < len(line) <= _LONGEST_LINE]


class NmeaParser:
    """Joins sentences into fixes: RMC and ZDA give the date, and GGA the accuracy."""

    def __init__(self) -> None:
        self._dated: datetime | None = None
        self._accuracy_m: float | None = None

    def __call__(self, line: str) -> Fix | None:
        # A sentence may follow line noise, or the half of another.
        text = line[line.rfind("$") :].strip()
        if text[3:6] not in ("GGA", "RMC", "GLL", "ZDA") or not text.isascii():
            return None
        try:
            return self._read(pynmea2.parse(text, check=True))
        except (ValueError, TypeError, AttributeError, IndexError, OverflowError):
            return None

    def _read(self, sentence: Any) -> Fix | None:
        kind = sentence.sentence_type
        if kind == "ZDA":
            self._dated = sentence.datetime.replace(tzinfo=UTC)
            return None
        if not _is_measured(sentence):
            self._accuracy_m = None
            return Fix()
        if kind == "GGA":
            dilution = float(sentence.horizontal_dil or "nan")
            self._accuracy_m = _positive(dilution * _RANGE_ERROR_M[sentence.gps_qual])
        elif kind == "RMC" and sentence.datestamp:
            self._dated = datetime.combine(sentence.datestamp, sentence.timestamp, UTC)
        when = self._with_date(sentence.timestamp)
        return _fix(when, sentence.latitude, sentence.longitude, self._accuracy_m)

    def _with_date(self, time_of_day: object) -> datetime | None:
        if self._dated is None or not isinstance(time_of_day, time):
            return None
        same_day = datetime.combine(self._dated.date(), time_of_day, UTC)
        since = (same_day - self._dated) % timedelta(days=1)  # also across midnight
        return self._dated + since if since <= _DATE_HOLDS else None


def _is_measured(sentence: Any) -> bool:
    hemispheres = sentence.lat_dir in ("N", "S") and sentence.lon_dir in ("E", "W")
    if not (sentence.lat and sentence.lon and hemispheres):
        return False
    if sentence.sentence_type == "GGA":
        return sentence.gps_qual in _RANGE_ERROR_M
    mode = sentence.mode_indicator if sentence.sentence_type == "RMC" else sentence.faa_mode
    return sentence.status == "A" and mode not in _UNMEASURED_MODES


class GpsdParser:
    """Gives a receiver the same accuracy through gpsd as on its own port.

    gpsd's `eph` is the receiver's own estimate if it sends one. Otherwise it is HDOP times a range
    error far above ours, even with RTK, which would hide a reading taken on the wrong plot.
    """

    def __init__(self) -> None:
        self._speaks_nmea = False
        self._dilution = math.nan

    def __call__(self, line: str) -> Fix | None:
        fix = parse_gpsd(line)
        try:
            report = json.loads(line)
            self._note(report)
            if fix and fix.latitude is not None and (dilution := self._dilution_behind(report)):
                quality = _GGA_QUALITY_OF_GPSD_STATUS.get(report.get("status"), 1)
                return replace(fix, accuracy_m=_positive(dilution * _RANGE_ERROR_M[quality]))
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            pass
        return fix

    def _note(self, report: Any) -> None:
        if report["class"] == "SKY" and "hdop" in report:
            self._dilution = float(report["hdop"])
        for device in report.get("devices", [report]):
            if "driver" in device:
                self._speaks_nmea = device["driver"] == "NMEA0183"

    def _dilution_behind(self, report: Any) -> float | None:
        """The HDOP from which gpsd made its `eph`, unless that is the receiver's own."""
        if "eph" not in report:
            return _positive(self._dilution)
        usual, differential = (report["eph"] / error_m for error_m in _GPSD_RANGE_ERRORS_M)
        for dilution in (usual, differential):
            if math.isclose(dilution, self._dilution, abs_tol=0.006):
                return float(dilution)
        if self._speaks_nmea:
            return float(differential if report.get("status") == 2 else usual)
        return None


def parse_gpsd(line: str) -> Fix | None:
    try:
        report = json.loads(line)
        if report["class"] != "TPV":
            return None
        if report.get("mode") not in (2, 3) or report.get("status") in _UNMEASURED_GPSD_STATUS:
            return Fix()
        when = datetime.fromisoformat(report["time"]) if "time" in report else None
        error_m = report.get("eph") or math.hypot(report.get("epx", 0), report.get("epy", 0))
        return _fix(
            when.astimezone(UTC) if when and when.tzinfo else None,
            float(report.get("lat", "nan")),
            float(report.get("lon", "nan")),
            _positive(float(error_m)),
        )
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None


def _fix(when: datetime | None, latitude: float, longitude: float, error_m: float | None) -> Fix:
    on_earth = abs(latitude) <= 90 and abs(longitude) <= 180
    return (
        Fix(when, latitude, longitude, error_m) if on_earth and (latitude or longitude) else Fix()
    )


def _positive(value: float) -> float | None:
    return value if 0 < value < math.inf else None
