"""How times, JSON and spectra are spelt in the store."""

import hashlib
import json
import math
import zlib
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import numpy as np

from fieldkit.core.types import Floats, Spectrum
from fieldkit.store.database import Row
from fieldkit.store.errors import StoreError

DAMAGED_SPECTRUM = "A stored spectrum is damaged; `fieldkit reprocess` computes it again."


def time_text(time: datetime | None = None) -> str:
    """UTC to the millisecond, in a form that sorts as text. Now, by default."""
    utc = time.astimezone(UTC) if time else datetime.now(UTC)
    return utc.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def json_text(value: Any) -> str:
    """Compact JSON with null in place of NaN, which SQL's JSON functions refuse."""
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False, default=str)
    except ValueError:
        return json_text(json.loads(json.dumps(value, default=str), parse_constant=lambda _: None))


def finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def shared_row(value: Any) -> Row:
    """A row of settings, recipes or bands, named by its content."""
    text = json_text(value)
    return {"id": hashlib.sha256(text.encode()).hexdigest()[:24], "json": text}


def bands_row(spectrum: Spectrum) -> Row:
    widths = spectrum.band_widths_nm
    return _bands_row(
        _doubles(spectrum.wavelength_nm), None if widths is None else _doubles(widths)
    )


def _doubles(values: Floats) -> bytes:
    return np.asarray(values, np.float64).tobytes()


@lru_cache(maxsize=16)
def _bands_row(wavelength_nm: bytes, widths_nm: bytes | None) -> Row:
    return shared_row(
        {
            "wavelength_nm": np.frombuffer(wavelength_nm).tolist(),
            "band_widths_nm": widths_nm and np.frombuffer(widths_nm).tolist(),
        }
    )


def pack_reflectance(values: Floats) -> bytes:
    """Little-endian float32, all first bytes first and so on, then zlib: a third smaller."""
    with np.errstate(over="ignore"):
        planes = values.astype("<f4").view(np.uint8).reshape(-1, 4).T
    return zlib.compress(planes.tobytes(), 1)


def unpack_spectrum(bands_json: str, reflectance: bytes) -> Spectrum:
    try:
        planes = np.frombuffer(zlib.decompress(reflectance), np.uint8).reshape(4, -1)
    except zlib.error as error:
        raise StoreError(DAMAGED_SPECTRUM) from error
    wavelength_nm, widths_nm = _parse_bands(bands_json)
    return Spectrum(wavelength_nm, planes.T.copy().view("<f4").ravel().astype(float), widths_nm)


@lru_cache(maxsize=16)
def _parse_bands(text: str) -> tuple[Floats, Floats | None]:
    bands = json.loads(text)
    widths = bands["band_widths_nm"]
    return np.array(bands["wavelength_nm"]), None if widths is None else np.array(widths)
