"""`fieldkit.analyze_arrays`: spectra in memory take the same path as those of a file."""

import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fieldkit.config.caveats import caveats
from fieldkit.config.method import choose_method
from fieldkit.core.numbers import as_floats, as_wavelengths, require
from fieldkit.core.types import Floats, Scale, Spectrum
from fieldkit.errors import FieldkitError
from fieldkit.files.spectra.readings import FileReading
from fieldkit.files.spectra.records import row_fields
from fieldkit.files.spectra.workers import analyse_all
from fieldkit_drivers.reading import Reading
from fieldkit_drivers.tables.values import HIGHEST_FRACTION, HIGHEST_PERCENT, Meaning, level

_NOT_NUMBERS = ("id", "chl_method", "scale", "target", "flags", "reason", "file")
_FRACTIONS = Meaning("reflectance", is_stated=False)


def analyze_arrays(
    wavelength_nm: ArrayLike,
    reflectance: ArrayLike,
    scale: Scale | None = None,
    *,
    transmittance: ArrayLike | None = None,
    band_widths_nm: ArrayLike | None = None,
    config: str | PathLike[str] | None = None,
    workers: int = 1,
    **settings: Any,
) -> dict[str, NDArray[Any]]:
    """Chlorophyll and indices for a spectrum in each row: an array for each field of `analyze`.

    Reflectance is a fraction, and NaN marks a gap. A missing number in the results is NaN. `id` is
    a DataFrame's index, or else the row's number. `settings` are those of `analyze`, and a value
    in `measured`, such as `measured={"lai": ...}`, may be an array with a number for each row.
    """
    given_nm = as_wavelengths(wavelength_nm)
    rising = _rising(given_nm)
    spectra = _spectra("reflectance", reflectance, given_nm)[:, rising]
    index = _row_labels(reflectance) if hasattr(reflectance, "columns") else None
    if hasattr(transmittance, "columns"):
        _check_rows("transmittance", transmittance, index)
    settings, columns = _with_columns(settings, len(spectra), index)
    if scale is None and config is None:
        raise FieldkitError('Say what was measured: scale="leaf" or scale="canopy".')
    method = choose_method(scale, None if config is None else Path(config), settings)
    for key, source in method.measured:
        if isinstance(source, str) and source not in columns:
            raise FieldkitError(f"measured.{key} names a column, but arrays have none.")
    if not isinstance(workers, int) or workers < 1:
        raise FieldkitError(f"workers must be 1 or more, not {workers!r}")
    through = None
    if transmittance is not None:
        through = _spectra("transmittance", transmittance, given_nm)[:, rising]
        if method.scale != "leaf" or len(through) != len(spectra):
            raise FieldkitError('transmittance needs scale="leaf", and a row for each leaf.')
    widths_nm = None if band_widths_nm is None else _widths(band_widths_nm, given_nm)[rising].copy()
    for caveat in caveats(method):
        warnings.warn(caveat, stacklevel=2)

    entries = _entries(given_nm[rising].copy(), widths_nm, spectra, through, columns)
    results = {
        field: np.empty(len(spectra), object if field in _NOT_NUMBERS else float)
        for field in row_fields(method)
    }
    for number, row in enumerate(analyse_all(entries, method, None, workers)):
        for field, values in results.items():
            values[number] = row[field]
    results["id"] = np.arange(len(spectra)) if index is None else index
    results["file"][:] = None
    return results


def _rising(wavelength_nm: Floats) -> slice:
    steps = np.diff(wavelength_nm)
    if (steps > 0).all() or (steps < 0).all():
        return slice(None, None, -1 if (steps < 0).any() else 1)
    place = int(np.argmax(steps * np.sign(wavelength_nm[-1] - wavelength_nm[0]) <= 0))
    raise FieldkitError(
        f"wavelength_nm must be in order, with none repeated, but {wavelength_nm[place + 1]:g} "
        f"follows {wavelength_nm[place]:g} at position {place + 1}. Sort the wavelengths and the "
        "columns together, and drop any overlap between detectors."
    )


def _spectra(name: str, given: ArrayLike, wavelength_nm: Floats) -> Floats:
    values = as_floats(name, given)
    if values.ndim not in (1, 2) or values.shape[-1] != wavelength_nm.size:
        advice = ""
        if values.ndim == 2 and len(values) == wavelength_nm.size:
            advice = " Transpose it with .T."
        elif values.ndim > 2:
            advice = f" Flatten a cube with .reshape(-1, {wavelength_nm.size}), bands last."
        raise FieldkitError(
            f"{name} needs a spectrum in each row and a column for each of the "
            f"{wavelength_nm.size} wavelengths, but its shape is {values.shape}.{advice}"
        )
    _check_headings(name, getattr(given, "columns", ()), wavelength_nm)
    values = np.atleast_2d(values)
    sample = values[:: max(len(values) // 1000, 1)]
    typical = np.median([each for each in map(level, sample) if each > 0] or [0])
    if typical > HIGHEST_FRACTION:
        advice = "percent, divide it by 100" if typical <= HIGHEST_PERCENT else "scaled, undo that"
        raise FieldkitError(
            f"{name} must be a fraction from 0 to 1, but has values near {typical:.0f}. "
            f"If it is {advice}."
        )
    return values


def _check_headings(name: str, headings: Any, wavelength_nm: Floats) -> None:
    """Columns are taken by position, so headings that tell of another order mean a mistake."""
    try:
        headed = np.array(headings, float)
    except (TypeError, ValueError):
        return
    is_reordered = not np.array_equal(headed, wavelength_nm)
    if is_reordered and np.array_equal(np.sort(headed), np.sort(wavelength_nm)):
        raise FieldkitError(f"The columns of {name} are in another order than wavelength_nm.")


def _row_labels(given: Any) -> NDArray[Any] | None:
    index = getattr(given, "index", None)
    return None if index is None or callable(index) else np.array(index)


def _check_rows(name: str, given: Any, index: NDArray[Any] | None) -> None:
    """Rows are paired by position, where a user of pandas may expect them to be paired by label."""
    if index is None or (own := _row_labels(given)) is None:
        return
    labels, expected = list(map(str, own)), list(map(str, index))
    if labels != expected and sorted(labels) == sorted(expected):
        raise FieldkitError(
            f"The rows of {name} are in another order than those of reflectance. "
            "Align them with .loc[reflectance.index], or pass .to_numpy() to pair them as they are."
        )


def _widths(given: ArrayLike, wavelength_nm: Floats) -> Floats:
    widths_nm = as_floats("band_widths_nm", given)
    if widths_nm.shape not in ((), wavelength_nm.shape):
        raise FieldkitError("band_widths_nm must be one width, or one for each wavelength.")
    require("band_widths_nm", widths_nm, lambda nm: (nm >= 1) & (nm <= 1000), "from 1 to 1000")
    return np.broadcast_to(widths_nm, wavelength_nm.shape)


def _with_columns(
    settings: Mapping[str, Any], count: int, index: NDArray[Any] | None
) -> tuple[dict[str, Any], dict[str, Floats]]:
    """The settings in plain values, where each array of measured values has become a column."""
    plain = {key: _plain(value) for key, value in settings.items()}
    columns: dict[str, Floats] = {}
    if isinstance(measured := plain.get("measured"), Mapping):
        for key, value in measured.items():
            if not isinstance(value, str | int | float):
                _check_rows(f"measured.{key}", value, index)
                columns[key] = as_floats(f"measured.{key}", value)
                if columns[key].shape != (count,):
                    raise FieldkitError(
                        f"measured.{key} must be a number, or one for each of the {count} "
                        f"spectra, not of shape {columns[key].shape}."
                    )
        plain["measured"] = {key: key if key in columns else measured[key] for key in measured}
    return plain, columns


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return value.item() if isinstance(value, np.generic) else value


def _entries(
    wavelength_nm: Floats,
    widths_nm: Floats | None,
    spectra: Floats,
    through: Floats | None,
    columns: Mapping[str, Floats],
) -> Iterator[FileReading]:
    for row, values in enumerate(spectra):
        fields, flags = _FRACTIONS.fields(values)
        cells = {key: None if np.isnan(each[row]) else each[row] for key, each in columns.items()}
        reading = Reading(
            "table",
            wavelength_nm=wavelength_nm,
            band_widths_nm=widths_nm,
            flags=flags,
            metadata=cells,
            **fields,
        )
        transmitted = None if through is None else Spectrum(wavelength_nm, through[row].copy())
        yield FileReading("", str(row), reading, transmitted)
