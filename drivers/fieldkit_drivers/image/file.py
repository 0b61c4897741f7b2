"""Plot spectra from an image, as JSON. The store keeps this in place of the image itself."""

import json
from collections.abc import Iterator, Sequence
from datetime import datetime
from math import isfinite

import numpy as np

from fieldkit_drivers.reading import Reading
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.source import Source

_START = b'{"format": "fieldkit image plots 1"'


def encode_image_plots(readings: Sequence[Reading]) -> bytes:
    """The readings share their instrument, time, flags and bands."""
    first = readings[0]
    widths_nm = first.band_widths_nm
    document = json.loads(_START + b"}") | {
        "instrument": first.instrument,
        "time": first.time.isoformat() if first.time else None,
        "flags": list(first.flags),
        "wavelength_nm": first.wavelength_nm.tolist(),
        "band_widths_nm": None if widths_nm is None else widths_nm.tolist(),
        "plots": [
            {
                "name": each.name,
                "latitude": each.latitude,
                "longitude": each.longitude,
                "metadata": dict(each.metadata),
                "reflectance": [
                    x if isfinite(x) else None for x in np.asarray(each.reflectance).tolist()
                ],
            }
            for each in readings
        ],
    }
    return json.dumps(document, allow_nan=False).encode()


def is_image_plots(source: Source) -> bool:
    return source.head.startswith(_START)


def read_image_plots(source: Source, options: ReadOptions) -> Iterator[Reading]:
    try:
        document = json.loads(source.read(source.limit_bytes))
        wavelength_nm = np.array(document["wavelength_nm"], dtype=float)
        widths_nm, time = document["band_widths_nm"], document["time"]
        readings = [
            Reading(
                str(document["instrument"]),
                "reflectance",
                str(plot["name"]),
                wavelength_nm,
                reflectance=np.array(plot["reflectance"], float).reshape(wavelength_nm.shape),
                band_widths_nm=np.array(widths_nm, float) if widths_nm else None,
                time=datetime.fromisoformat(time) if time else None,
                latitude=plot["latitude"],
                longitude=plot["longitude"],
                flags=tuple(document["flags"]),
                metadata=dict(plot["metadata"]),
            )
            for plot in document["plots"]
        ]
        if not all(map(_is_sound, readings)):
            raise ValueError
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise source.error("these plot spectra of an image are truncated or damaged.") from error
    return iter(readings)


def _is_sound(reading: Reading) -> bool:
    """Whether it is what every reader promises. Text or numbers that JSON lacks raise an error."""
    plain = [reading.instrument, reading.name, reading.metadata, reading.flags]
    json.dumps(plain, allow_nan=False, ensure_ascii=False).encode()
    nm, widths_nm = reading.wavelength_nm, reading.band_widths_nm
    bands = [nm] if widths_nm is None else [nm, widths_nm]
    position = reading.latitude, reading.longitude
    return bool(
        all(each.shape == (nm.size,) and np.isfinite(each).all() for each in bands)
        and (nm[1:] > nm[:-1]).all()
        and not np.isinf(np.asarray(reading.reflectance)).any()
        and all(isinstance(flag, str) for flag in reading.flags)
        and all(x is None or abs(x) <= limit for x, limit in zip(position, (90, 180), strict=True))
    )
