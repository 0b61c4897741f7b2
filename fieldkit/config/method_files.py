"""Reads the files that a method draws on: certificate, soil, check plot, calibration."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from fieldkit.config.paths import files_at
from fieldkit.config.text_files import read_text
from fieldkit.core.calibration import CURVES, Calibration
from fieldkit.core.correction import SHRINKAGES
from fieldkit.core.fraction import Segment, fit_line, space_point
from fieldkit.core.method import Method
from fieldkit.core.tabulated import Tabulated
from fieldkit.core.types import Spectrum
from fieldkit.errors import FieldkitError
from fieldkit.field.derive import is_spoiled, reflectance_of, why_no_reflectance
from fieldkit.field.measured import measured_values, sun_zenith_of
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import read_file
from fieldkit_drivers.from_table import check_number
from fieldkit_drivers.reading import Reading

_LARGEST_CALIBRATION_MB = 256  # The file also holds every lab value and pair behind the curve.
_COEFFICIENT_COUNTS = {"quadratic": 3}


def read_calibration(path: Path) -> Calibration:
    text = read_text(path, _LARGEST_CALIBRATION_MB)
    try:
        saved = json.loads(text)
        low, high = (_finite("predictor_range", end) for end in saved["predictor_range"])
        calibration = Calibration(
            str(saved["name"]),
            int(saved["version"]),
            str(saved["predictor"]),
            str(saved["curve"]),
            tuple(_finite("a coefficient", each) for each in saved["coefficients"]),
            (low, high),
            check_number("rmse", saved["rmse"], 0, 1e12),
            saved["scale"],
            **{key: str(saved[key]) for key in ("trait", "unit") if key in saved},
            simulated=saved.get("simulated") is True,
        )
        json.dumps(vars(calibration), ensure_ascii=False).encode()  # JSON can spell half a letter
    except KeyError as error:
        raise FieldkitError(f"{path}: not a calibration: it has no {error}") from error
    except (
        DecodeError,
        FieldkitError,
        ValueError,
        TypeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise FieldkitError(f"{path}: not a calibration: {error}") from error
    if calibration.curve not in CURVES or calibration.scale not in ("leaf", "canopy"):
        raise FieldkitError(
            f"{path}: curve must be one of {', '.join(CURVES)}; scale, leaf or canopy"
        )
    if len(calibration.coefficients) != (count := _COEFFICIENT_COUNTS.get(calibration.curve, 2)):
        raise FieldkitError(f"{path}: a {calibration.curve} curve has {count} coefficients")
    if calibration.is_correction and (
        calibration.curve != "linear" or calibration.trait not in SHRINKAGES
    ):
        raise FieldkitError(f"{path}: a correction of the default is a line for chl or lai")
    return calibration


def read_certificate(path: Path) -> Tabulated:
    """A panel's reflectance, from the first column of values. The next may be its uncertainty."""
    reading, *others = read_file(path)
    if any(_is_bright(each) for each in others):
        raise FieldkitError(f"{path}: holds several spectra, but a certificate is of one panel")
    values = np.empty(0) if reading.reflectance is None else reading.reflectance
    finite = values[np.isfinite(values)]
    if finite.size < 2 or finite.min() < 0.01 or finite.max() > 1.1:
        raise FieldkitError(
            f"{path}: a certificate lists reflectances from 1 to 110 % by wavelength"
        )
    return Tabulated.of(Spectrum(reading.wavelength_nm, values))


def _is_bright(reading: Reading) -> bool:
    """Whether a column holds reflectances, and not their uncertainties."""
    return reading.reflectance is not None and bool((reading.reflectance > 0.1).any())


def read_mean_spectrum(path: Path, method: Method) -> Tabulated:
    spectra = [spectrum for spectrum, _ in _spectra(path, replace(method, scale="leaf"))]
    wavelength_nm = spectra[0].wavelength_nm
    stack = np.array([Tabulated.of(each).at(wavelength_nm, 0.0) for each in spectra])
    counts = np.isfinite(stack).sum(axis=0)
    mean = np.nansum(stack, axis=0) / np.where(counts, counts, np.nan)
    return Tabulated.of(Spectrum(wavelength_nm, mean))


def read_line(path: Path, space: str, method: Method) -> Segment:
    points = [space_point(spectrum, space) for spectrum, _ in _spectra(path, method)]
    try:
        return fit_line([point for point in points if point])
    except FieldkitError as error:
        raise FieldkitError(f"{path}: {error}, with bands at {space} nm") from error


def read_check_plot(path: Path, method: Method) -> Iterator[tuple[float, Spectrum]]:
    for spectrum, zenith_deg in _spectra(path, replace(method, scale="canopy")):
        if zenith_deg is None or zenith_deg >= 90:
            raise FieldkitError(
                f"{path}: each spectrum needs a sun above the horizon. Name its column as "
                "measured.sun_zenith_deg, or give times, places and measured.utc_offset_h"
            )
        yield zenith_deg, spectrum


def _spectra(path: Path, method: Method) -> Iterator[tuple[Spectrum, float | None]]:
    """Each corrected spectrum of a file or folder, with its sun zenith."""
    for file in files_at(path):
        for reading in read_file(file):
            zenith_deg = sun_zenith_of(reading, measured_values(reading, method)[0])
            spectrum = reflectance_of(reading, method, sun_zenith_deg=zenith_deg)
            if spectrum is None or not np.isfinite(spectrum.values).any():
                reason = why_no_reflectance(reading) or "it has no values"
                raise FieldkitError(f"{file}: {reading.name}: {reason}")
            if is_spoiled(reading, method):
                raise FieldkitError(f"{file}: {reading.name} is saturated")
            yield spectrum, zenith_deg


def _finite(name: str, value: object) -> float:
    if not isinstance(value, int | float) or not math.isfinite(value):
        raise FieldkitError(f"{name} must be a number, not {value!r}")
    return float(value)
