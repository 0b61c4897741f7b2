"""Spectra set aside in a temporary file, since thousands of them would fill the memory."""

import io
import weakref
from collections.abc import Callable
from functools import partial
from tempfile import SpooledTemporaryFile

import numpy as np

from fieldkit.core.types import Floats, Spectrum

_IN_MEMORY_BYTES = 8_000_000

Load = Callable[[], Spectrum | None]


class Spool:
    """Its file lasts as long as anything can still load from it."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._axes: dict[bytes, Floats] = {}
        weakref.finalize(self, self._file.close)

    def keep(self, spectrum: Spectrum | None) -> Load:
        if spectrum is None:
            return _nothing
        offset = self._file.seek(0, io.SEEK_END)
        self._file.write(np.asarray(spectrum.values, float).tobytes())
        axis = self._axes.setdefault(spectrum.wavelength_nm.tobytes(), spectrum.wavelength_nm)
        return partial(self._load, offset, axis, spectrum.band_widths_nm)

    def _load(self, offset: int, wavelength_nm: Floats, widths_nm: Floats | None) -> Spectrum:
        self._file.seek(offset)
        values = np.frombuffer(self._file.read(8 * wavelength_nm.size)).copy()
        return Spectrum(wavelength_nm, values, widths_nm)


def _nothing() -> None:
    return None
