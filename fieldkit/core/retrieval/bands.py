"""Any sampling of a spectrum, reduced to a few dozen bands that the models can reproduce."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fieldkit.core.models.prospect import band_constants
from fieldkit.core.radiometry import POSSIBLE_REFLECTANCE
from fieldkit.core.types import Floats, Spectrum

Windows = tuple[tuple[float, float], ...]

# Finest across the red edge, where reflectance changes fastest.
_BIN_EDGES_NM = np.r_[400:680:20, 680:760:5, 760:1000:20, 1000:2501:60] - 0.25
_NODES_PER_BIN = 2
_NODES_PER_BROAD_BAND = 6
_NEAR_NM = 6.0


@dataclass(frozen=True, eq=False)
class Grid:
    """Bands, each the weighted mean of the model at a few wavelengths, its nodes."""

    centres_nm: Floats
    nodes_nm: Floats
    constants: Floats
    averaging: Floats
    """A row per band and a column per node; empty where each band is its own node."""
    first_samples: NDArray[np.intp]
    sample_counts: NDArray[np.intp]

    def bin(self, samples: Floats) -> Floats:
        if samples.size == self.centres_nm.size:
            return samples
        return np.add.reduceat(samples, self.first_samples) / self.sample_counts

    def average(self, at_nodes: Floats) -> Floats:
        return at_nodes @ self.averaging.T if self.averaging.size else at_nodes


class Observed(NamedTuple):
    """A spectrum's values on the bands of a grid."""

    grid: Grid
    values: Floats
    transmittance: Floats | None = None

    @property
    def sides(self) -> tuple[Floats, ...]:
        return (self.values,) if self.transmittance is None else (self.values, self.transmittance)

    @property
    def all_values(self) -> Floats:
        return np.concatenate(self.sides)

    def within(self, low_nm: float, high_nm: float) -> Floats:
        return self.values[(self.grid.centres_nm >= low_nm) & (self.grid.centres_nm <= high_nm)]

    def interpolation(self, wavelength_nm: float) -> Floats | None:
        """The weights of the bands that give this wavelength, unless none is near it."""
        centres_nm = self.grid.centres_nm
        if not (np.abs(centres_nm - wavelength_nm) <= _NEAR_NM).any():
            return None
        positions = np.arange(centres_nm.size)
        between = float(np.interp(wavelength_nm, centres_nm, positions))
        return np.asarray(np.maximum(1 - np.abs(positions - between), 0))


def usable(values: Floats) -> NDArray[np.bool_]:
    """Which values can be measurements. Tables often fill their gaps with 0 or -9999."""
    lowest, highest = POSSIBLE_REFLECTANCE
    return np.asarray((values > lowest) & (values < highest) & (values != 0))


def observe(
    spectrum: Spectrum, windows: Windows, transmittance: Floats | None = None, binned: bool = True
) -> Observed:
    """The usable samples within the windows, averaged in bins or one by one."""
    inside = _inside(spectrum, windows)
    if transmittance is not None:
        inside &= np.isfinite(transmittance)
    centres = spectrum.wavelength_nm[inside].tobytes()
    if spectrum.band_widths_nm is not None:
        grid = _broad_grid(centres, spectrum.band_widths_nm[inside].tobytes())
    else:
        grid = _binned_grid(centres) if binned and centres else _plain_grid(centres)
    through = None if transmittance is None else grid.bin(transmittance[inside])
    return Observed(grid, grid.bin(spectrum.values[inside]), through)


def sample_noise(spectrum: Spectrum) -> float:
    """The sd of one sample, from the roughness of the spectrum; 0 where samples are too few."""
    values = spectrum.values[_inside(spectrum, ((450, 900),))]
    if values.size < 30:
        return 0.0
    roughness = np.sort(np.abs(np.diff(values, 3)))
    # For normal noise the median third difference is 3.02 sd; a median ignores the red edge.
    return float(roughness[roughness.size // 2]) / 3.02


def _inside(spectrum: Spectrum, windows: Windows) -> NDArray[np.bool_]:
    inside = np.zeros(spectrum.values.size, bool)
    find = spectrum.wavelength_nm.searchsorted
    for low_nm, high_nm in windows:
        part = slice(find(low_nm), find(high_nm, "right"))
        inside[part] = usable(spectrum.values[part])
    return inside


def _unbinned(centres_nm: Floats, nodes_nm: Floats, averaging: Floats) -> Grid:
    each, once = np.arange(centres_nm.size), np.ones(centres_nm.size, np.intp)
    return Grid(centres_nm, nodes_nm, band_constants(nodes_nm), averaging, each, once)


@lru_cache(maxsize=32)
def _plain_grid(centres: bytes) -> Grid:
    centres_nm = np.frombuffer(centres)
    return _unbinned(centres_nm, centres_nm, np.empty(0))


@lru_cache(maxsize=32)
def _broad_grid(centres: bytes, widths: bytes) -> Grid:
    centres_nm, widths_nm = np.frombuffer(centres), np.nan_to_num(np.frombuffer(widths))
    across = (np.arange(_NODES_PER_BROAD_BAND) + 0.5) / _NODES_PER_BROAD_BAND - 0.5
    nodes_nm = (centres_nm[:, None] + widths_nm[:, None] * across).ravel()
    averaging = np.repeat(np.eye(centres_nm.size), across.size, axis=1) / across.size
    return _unbinned(centres_nm, nodes_nm, averaging)


@lru_cache(maxsize=64)
def _binned_grid(samples: bytes) -> Grid:
    samples_nm = np.frombuffer(samples)
    _, first, band, counts = np.unique(
        np.searchsorted(_BIN_EDGES_NM, samples_nm),
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    part = (np.arange(samples_nm.size) - first[band]) * _NODES_PER_BIN // counts[band]
    _, node_first, node_counts = np.unique(
        band * _NODES_PER_BIN + part, return_index=True, return_counts=True
    )
    nodes_nm = np.add.reduceat(samples_nm, node_first) / node_counts
    averaging = np.zeros((first.size, nodes_nm.size))
    averaging[band[node_first], np.arange(nodes_nm.size)] = node_counts / counts[band[node_first]]
    return Grid(averaging @ nodes_nm, nodes_nm, band_constants(nodes_nm), averaging, first, counts)
