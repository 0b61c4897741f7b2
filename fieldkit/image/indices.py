"""Runs the formula of an index on many pixels at once."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fieldkit.core.indices import compile_indices, compute_indices
from fieldkit.core.indices.formula import Op, Program
from fieldkit.core.indices.kernels import GRID_SIZE, run
from fieldkit.core.method import Method
from fieldkit.core.types import Floats, Spectrum
from fieldkit.field.derive import reflectance_of
from fieldkit.image.raster import Pixels
from fieldkit_drivers.reading import Reading

_ARITHMETIC: dict[int, np.ufunc] = {
    Op.ADD: np.add,
    Op.SUBTRACT: np.subtract,
    Op.MULTIPLY: np.multiply,
    Op.DIVIDE: np.divide,
    Op.POWER: np.power,
    Op.ABS: np.abs,
    Op.SQRT: np.sqrt,
    Op.LOG: np.log,
    Op.EXP: np.exp,
}
_LINEAR = (Op.REFLECTANCE, Op.SLOPE, Op.CURVATURE, Op.MEAN, Op.AREA, Op.SLOPE_AREA, Op.BAND)


class IndexMaps:
    """Computes indices for pixels that have the bands of one reading.

    Most terms of a formula are weighted sums of bands. Their weights are found by running the usual
    kernel on one band at a time, so that a pixel gets what a reading would.
    """

    def __init__(self, like: Reading, method: Method) -> None:
        self._like, self._method = like, method
        self._program: Program = compile_indices(method.formulas, like.band_widths_nm is not None)
        self._weights = np.array([self._registers(x) for x in np.eye(like.wavelength_nm.size)]).T

    @property
    def keys(self) -> tuple[str, ...]:
        return self._program.keys

    def mapper(self, key: str) -> Callable[[Pixels], Pixels]:
        """From bands by pixels to the index of each pixel."""
        register = int(self._program.results[self.keys.index(key)])
        if not self._is_vectorisable(register):
            return lambda values: np.array([self._one(x, key) for x in values.T], np.float32)

        def index(values: Pixels) -> Pixels:
            with np.errstate(all="ignore"):
                found = np.broadcast_to(self._evaluate(register, values), values.shape[1:])
                return np.where(np.isfinite(found), found, np.nan).astype(np.float32)

        return index

    def _spectrum(self, values: Floats) -> Spectrum:
        spectrum = reflectance_of(replace(self._like, reflectance=values), self._method)
        assert spectrum
        return spectrum

    def _one(self, values: Pixels, key: str) -> float:
        spectrum = self._spectrum(values.astype(float))
        return compute_indices(spectrum, self._method.formulas).get(key, np.nan)

    def _registers(self, values: Floats) -> Floats:
        spectrum, registers = self._spectrum(values), self._program.registers.copy()
        bands, room = np.array((spectrum.wavelength_nm, spectrum.values)), np.empty((2, GRID_SIZE))
        run(self._program.steps, registers, bands[0], bands[1], room[0], room[1])
        return registers

    def _is_vectorisable(self, register: int) -> bool:
        """Whether it is only arithmetic on constants and weighted sums of bands."""
        op, *operands = self._program.steps[register]
        if op in _ARITHMETIC:
            return all(map(self._is_vectorisable, operands[: _ARITHMETIC[op].nin]))
        are_fixed = all(self._program.steps[each, 0] == Op.CONSTANT for each in operands)
        return bool(op == Op.CONSTANT or (op in _LINEAR and are_fixed))

    def _evaluate(self, register: int, values: Pixels) -> Floats | float:
        op, *operands = self._program.steps[register]
        if op == Op.CONSTANT:
            return float(self._program.registers[register])
        if op in _ARITHMETIC:
            function = _ARITHMETIC[op]
            found = function(*(self._evaluate(each, values) for each in operands[: function.nin]))
            return np.where(np.isfinite(found), found, np.nan)
        weights = self._weights[register]
        return sum((weights[band] * values[band] for band in np.flatnonzero(weights)), 0.0)
