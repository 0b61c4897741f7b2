"""Thousands of readings in little memory: spectra wait in a temporary file, results in arrays."""

import io
import weakref
from array import array
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from tempfile import SpooledTemporaryFile

import numpy as np

from fieldkit.core.types import Floats, Spectrum

_IN_MEMORY_BYTES = 8_000_000

Load = Callable[[], Spectrum | None]


class SpectrumSpool:
    """Keeps spectra in a temporary file, which lasts as long as anything can load from it."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._axes: dict[bytes, Floats] = {}
        weakref.finalize(self, self._file.close)

    def keep(self, spectrum: Spectrum | None) -> Load:
        """Puts a spectrum away, and gives the function that loads it again."""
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


class PackedValues(Mapping[str, float]):
    """A reading's results in a sixth of a dict's memory, since readings share their keys."""

    __slots__ = ("_places", "_values")

    def __init__(self, values: Mapping[str, float]) -> None:
        self._places, self._values = _places(tuple(values)), array("d", values.values())

    def __getitem__(self, key: str) -> float:
        return self._values[self._places[key]]

    def __contains__(self, key: object) -> bool:
        return key in self._places

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


@lru_cache(maxsize=256)
def _places(keys: tuple[str, ...]) -> dict[str, int]:
    return {key: place for place, key in enumerate(keys)}


def _nothing() -> None:
    return None
