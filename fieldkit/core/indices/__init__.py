"""Spectral indices. Numba is loaded by the first computation, not by the import."""

from functools import lru_cache
from math import isfinite

import numpy as np

from fieldkit.core.indices import table
from fieldkit.core.indices.formula import Compiler, Program
from fieldkit.core.sensors import with_known_widths
from fieldkit.core.types import Spectrum

Formulas = tuple[tuple[str, str], ...]
_FEWEST_FILTERS, _MOST_FILTERS = 7, 16
"""A radiometer with so many bands, such as a Cropscan MSR87 or MSR16R, gets both kinds of index."""


def compute_indices(spectrum: Spectrum, formulas: Formulas = ()) -> dict[str, float]:
    """Every index that these bands can give, then the user's own `formulas`; all are finite."""
    is_broad = with_known_widths(spectrum).band_widths_nm is not None
    indices = _computed(compile_indices(formulas, is_broad), spectrum)
    count = spectrum.wavelength_nm.size
    if not is_broad and count <= _MOST_FILTERS and (count >= _FEWEST_FILTERS or not indices):
        indices |= _computed(compile_indices(formulas, True), spectrum)
    return indices


def _computed(program: Program, spectrum: Spectrum) -> dict[str, float]:
    from fieldkit.core.indices.kernels import GRID_SIZE, run

    registers = program.registers.copy()
    # Copies, because a read-only or strided array would have the kernel compiled again.
    bands = np.array((spectrum.wavelength_nm, spectrum.values), dtype=float)
    run(program.steps, registers, bands[0], bands[1], np.empty(GRID_SIZE), np.empty(GRID_SIZE))
    results = zip(program.keys, registers[program.results].tolist(), strict=True)
    return {key: value for key, value in results if isfinite(value)}


@lru_cache(maxsize=32)
def compile_indices(formulas: Formulas, is_broad: bool) -> Program:
    """The program for the built-in indices and `formulas`. A bad formula raises `FieldkitError`."""
    indices = table.BROAD_BAND if is_broad else table.NARROW_BAND
    compiler = Compiler()
    compiler.leave_empty((*table.INDICES, *table.SYMBOLS))
    compiler.define(table.BROAD_BAND_SYMBOLS if is_broad else table.NARROW_BAND_SYMBOLS)
    compiler.define({key: index.formula for key, index in indices.items()})
    compiler.define(dict(formulas))
    return compiler.program((*indices, *dict(formulas)))
