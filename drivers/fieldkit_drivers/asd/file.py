"""ASD binary files as readings."""

from datetime import UTC, datetime, timedelta, timezone
from typing import Any

import numpy as np

from fieldkit_drivers.asd.file_layout import AsdFile, Header, has_magic, parse
from fieldkit_drivers.reading import Floats, Quantity, Reading
from fieldkit_drivers.tables import limits, vendor
from fieldkit_drivers.tables.dates import SPREADSHEET_EPOCH
from fieldkit_drivers.tables.details import position_fields
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.source import Source

_DATA_TYPES: dict[int, Quantity] = {
    1: "reflectance",
    2: "radiance",
    4: "irradiance",
    6: "transmittance",
    8: "absorbance",
}
_MODELS = {1: "PSII", 2: "LabSpec VNIR", 3: "FieldSpec VNIR", 6: "CHEM", 10: "FieldSpec HandHeld"}
_ALARMS = {"saturated": 0b00111, "cooler_alarm": 0b11000}
_BASE, _LAMP, _FOREOPTIC = 1, 2, 3
_SHOWN = (
    *("serial_number", "calibration_number", "data_type", "integration_ms", "foreoptic_deg"),
    *("scans", "swir1_gain", "swir2_gain", "swir1_offset", "swir2_offset"),
)


def is_binary(source: Source) -> bool:
    return has_magic(source.head)


def read_binary(source: Source, options: ReadOptions) -> list[Reading]:
    with source.blamed():
        file = parse(source.read(limits.MAX_VENDOR_BYTES))
    header = file.header
    steps: Floats = np.arange(header.channels, dtype=float)
    wavelength_nm = (header.first_nm + header.step_nm * steps).round(4)
    joins = {header.join1_nm, header.join2_nm}
    flags = [flag for flag, bits in _ALARMS.items() if header.alarms & bits]
    if not header.dark_subtracted:
        flags.append("dark_not_subtracted")
    metadata = {name: getattr(header, name) for name in _SHOWN}
    comment = header.comment.partition(b"\0")[0].decode("cp1252", "replace").strip()
    latitude = vendor.nmea_degrees(header.latitude, 90)
    reading = Reading(
        f"ASD {_MODELS.get(header.instrument, 'FieldSpec')}",
        name=vendor.file_name(source),
        wavelength_nm=wavelength_nm,
        joins_nm=tuple(sorted(nm for nm in joins if wavelength_nm[0] < nm < wavelength_nm[-1])),
        time=_time(file),
        flags=tuple(flags),
        metadata=metadata | {"version": header.magic.decode(), "comment": comment},
        **_measured(file, wavelength_nm, options),
        **position_fields(latitude, vendor.nmea_degrees(-header.longitude_west, 180)),
    )
    return [vendor.with_reference_checked(reading, file.reference, source)]


def _measured(file: AsdFile, wavelength_nm: Floats, options: ReadOptions) -> dict[str, Any]:
    header = file.header
    stated = _DATA_TYPES.get(header.data_type, "counts")
    if file.version == 1 and (quantity := options.quantity or stated) != "counts":
        return {
            "quantity": quantity,
            "reflectance" if quantity == "reflectance" else "signal": file.spectrum,
        }
    ratio = None if file.reference is None else vendor.ratio(file.spectrum, file.reference)
    if ratio is not None and (options.quantity or stated) == "transmittance":
        return {"quantity": "transmittance", "signal": ratio}

    scale = _scale(
        header, wavelength_nm, header.integration_ms, header.swir1_gain, header.swir2_gain
    )
    fields = {"quantity": "counts", "signal": file.spectrum * scale, "reflectance": ratio}
    visible = file.spectrum[(wavelength_nm <= 1000) & np.isfinite(file.spectrum)]
    if len(visible) and 8 <= header.adc_bits <= 24:
        fields["exposure"] = float(visible.max()) / 2**header.adc_bits
    if stated in ("radiance", "irradiance"):
        fields |= _calibrated(file, wavelength_nm, file.spectrum * scale)
    if ratio is not None and fields["quantity"] == "counts":
        fields["quantity"] = "reflectance"
    return fields


def _scale(
    header: Header, wavelength_nm: Floats, integration_ms: int, swir1_gain: int, swir2_gain: int
) -> Floats:
    """What makes counts at different settings comparable. A gain number is an inverse."""
    exact_ms = 8.5 if integration_ms in (8, 9) else max(integration_ms, 1)
    scale = np.full(len(wavelength_nm), 1 / exact_ms)
    for join_nm, gain in ((header.join1_nm, swir1_gain), (header.join2_nm, swir2_gain)):
        if join_nm > 0:
            scale[wavelength_nm > join_nm] = max(gain, 1) / 2048
    return scale


def _calibrated(file: AsdFile, wavelength_nm: Floats, signal: Floats) -> dict[str, Any]:
    """Radiance in W/m²/sr/nm or irradiance in W/m²/nm, where the file has what that takes."""
    is_irradiance = file.header.foreoptic_deg >= 180 or file.header.data_type == 4
    needed = {_LAMP, _FOREOPTIC} if is_irradiance else {_BASE, _LAMP, _FOREOPTIC}
    if not needed <= file.calibrations.keys():
        return {}
    *settings, lamp_counts = file.calibrations[_FOREOPTIC]
    lamp_signal = lamp_counts * _scale(file.header, wavelength_nm, *settings)
    lamp = file.calibrations[_LAMP].values
    if not is_irradiance:
        lamp = lamp * file.calibrations[_BASE].values / np.pi
    with np.errstate(over="ignore", invalid="ignore"):
        calibrated = vendor.ratio(signal * lamp, lamp_signal)
    return {"quantity": "irradiance" if is_irradiance else "radiance", "signal": calibrated}


def _time(file: AsdFile) -> datetime | None:
    """Local time. The reference's time is stored both ways, and that gives the zone."""
    header = file.header
    year = header.year_from_1900 + (1900 if header.year_from_1900 < 1900 else 0)
    try:
        local = datetime(
            year, header.month_from_0 + 1, header.day, header.hour, header.minute, header.second
        )
    except ValueError:
        return None
    if not (header.reference_unix_time > 0 and 1 < file.reference_days < 100_000):
        return local
    reference_local = SPREADSHEET_EPOCH.replace(tzinfo=UTC) + timedelta(days=file.reference_days)
    ahead_s = reference_local.timestamp() - header.reference_unix_time
    offset_s = 900 * round(ahead_s / 900)
    if abs(offset_s) > 14 * 3600 or abs(ahead_s - offset_s) > 120:
        return local
    return local.replace(tzinfo=timezone(timedelta(seconds=offset_s)))
