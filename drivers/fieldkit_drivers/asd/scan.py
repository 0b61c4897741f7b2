"""From a FieldSpec's spectrum reply to a reading: dark, drift and normalisation. No I/O."""

import struct
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any, Self

import numpy as np

from fieldkit_drivers.asd import codec
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.reading import Floats, Frame, Reading

_HEADER = struct.Struct(">64i")
_DETECTORS = ("VNIR", "SWIR1", "SWIR2")
_FULL_SCALE_DN = 65535
_SWIR_SECTIONS = (32, 48)


@dataclass(frozen=True)
class Unit:
    """What never changes about one instrument: a frame's settings."""

    first_nm: int
    last_nm: int
    joins_nm: tuple[int, ...]
    serial: int | None = None
    dark_correction_dn: float = 0.0

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        try:
            unit = cls(
                int(settings["first_nm"]),
                int(settings["last_nm"]),
                tuple(int(nm) for nm in settings["joins_nm"]),
                int(settings["serial"]) if settings.get("serial") else None,
                float(settings.get("dark_correction_dn", 0.0)),
            )
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise DecodeError(f"The ASD frame's settings are incomplete: {error}.") from error
        limits = (unit.first_nm, *unit.joins_nm, unit.last_nm)
        if len(unit.joins_nm) > 2 or any(low >= high for low, high in pairwise(limits)):
            raise DecodeError(f"The ASD's detector limits make no sense: {limits} nm.")
        return unit

    def settings(self) -> dict[str, Any]:
        return {
            "first_nm": self.first_nm,
            "last_nm": self.last_nm,
            "joins_nm": list(self.joins_nm),
            "serial": self.serial,
            "dark_correction_dn": self.dark_correction_dn,
        }

    @property
    def reply_bytes(self) -> int:
        return codec.SPECTRUM_HEADER_BYTES + 4 * (self.last_nm - self.first_nm + 1)

    @cached_property
    def detectors(self) -> list[slice]:
        """The channels of each detector, VNIR first."""
        ends = [nm - self.first_nm + 1 for nm in (*self.joins_nm, self.last_nm)]
        return [slice(start, end) for start, end in pairwise([0, *ends])]


@dataclass(frozen=True, eq=False)
class Scan:
    """A spectrum reply, with nothing done to its counts."""

    unit: Unit
    counts: Floats
    exposure: codec.Exposure
    averaged: int
    drift_dn: int
    """The level of the VNIR detector's masked pixels."""
    shutter_closed: bool
    saturated: tuple[str, ...]
    cooler_alarms: tuple[str, ...]

    @property
    def vnir(self) -> Floats:
        return self.counts[self.unit.detectors[0]]

    @property
    def is_dark(self) -> bool:
        """Flat, and not far above the masked pixels. A real dark spreads by about 40 counts."""
        levels = [float(np.median(part)) for part in np.array_split(self.vnir, 26) if part.size]
        flat = max(levels) - min(levels) <= max(200, 0.1 * self.drift_dn)
        return flat and max(levels) <= max(4000, 1.5 * self.drift_dn)


def parse_scan(frame: Frame) -> Scan:
    return _parse(frame.raw, Unit.from_settings(frame.settings))


@lru_cache(maxsize=4)  # one dark serves many scans, and the driver has just parsed the newest
def _parse(raw: bytes, unit: Unit) -> Scan:
    if len(raw) != unit.reply_bytes:
        raise DecodeError(f"The ASD scan has {len(raw)} bytes, not {unit.reply_bytes}.")
    if problem := codec.failure(raw):
        raise DecodeError(f"The ASD {problem}.")
    words = _HEADER.unpack_from(raw)
    swir = [words[start : start + 16] for start in _SWIR_SECTIONS[: len(unit.joins_nm)]]
    exposure = codec.Exposure(words[16], tuple(s[8] for s in swir), tuple(s[9] for s in swir))
    counts = np.frombuffer(raw, ">f4", offset=_HEADER.size).astype(np.float32)
    if not exposure.valid or not np.isfinite(counts).all():
        raise DecodeError("The ASD scan is damaged: it holds settings or counts that cannot be.")
    clipped = words[20] or counts[unit.detectors[0]].max() >= _FULL_SCALE_DN
    shared_counts = counts.astype(np.float64)
    shared_counts.flags.writeable = False
    return Scan(
        unit,
        shared_counts,
        exposure,
        averaged=words[2],
        drift_dn=words[22],
        shutter_closed=words[21] == 1,
        saturated=_named(clipped, *(section[4] for section in swir)),
        cooler_alarms=_named(False, *(section[0] for section in swir)),
    )


def _named(*raised: object) -> tuple[str, ...]:
    return tuple(name for name, flag in zip(_DETECTORS, raised, strict=False) if flag)


def decode_scan(frame: Frame, dark_frame: Frame | None) -> Reading:
    scan = parse_scan(frame)
    unit, exposure = scan.unit, scan.exposure
    dark = _matching_dark(scan, dark_frame)
    vnir = scan.vnir - scan.drift_dn if dark is None else _without_dark(scan, dark)
    flags = {
        "saturated": scan.saturated,
        "cooler_alarm": scan.cooler_alarms,
        "no_dark": dark is None,
    }
    return Reading(
        instrument="ASD FieldSpec",
        quantity="counts",
        wavelength_nm=np.arange(unit.first_nm, unit.last_nm + 1, dtype=np.float64),
        signal=None if dark is None else _normalised(scan, vnir),
        joins_nm=tuple(map(float, unit.joins_nm)),
        exposure=max(float(vnir.max()), 0.0) / _FULL_SCALE_DN,
        flags=tuple(name for name, raised in flags.items() if raised),
        metadata={
            "serial": unit.serial,
            "scans": scan.averaged,
            "integration_ms": exposure.integration_ms,
            "swir_gains": list(exposure.gains),
            "swir_offsets": list(exposure.offsets),
            "drift_dn": scan.drift_dn,
            "saturated_detectors": list(scan.saturated),
            "cooler_alarms": list(scan.cooler_alarms),
        },
    )


def _matching_dark(scan: Scan, frame: Frame | None) -> Scan | None:
    if frame is None:
        return None
    dark = parse_scan(frame)
    same = dark.unit == scan.unit and dark.exposure.time_index == scan.exposure.time_index
    return dark if same else None


def _without_dark(scan: Scan, dark: Scan) -> Floats:
    """The VNIR counts less the dark, the unit's correction, and the drift since the dark.

    The vendor's guide prints the drift with both signs. It is the level of masked pixels, so a rise
    must come off.
    """
    return scan.vnir - dark.vnir - (scan.unit.dark_correction_dn + scan.drift_dn - dark.drift_dn)


def _normalised(scan: Scan, vnir: Floats) -> Floats:
    """The signal at unit exposure. SWIR detectors remove their own dark; gain is an inverse."""
    swir = (
        scan.counts[channels] * (max(gain, 1) / 2048)
        for channels, gain in zip(scan.unit.detectors[1:], scan.exposure.gains, strict=True)
    )
    return np.concatenate([vnir / scan.exposure.integration_ms, *swir])
