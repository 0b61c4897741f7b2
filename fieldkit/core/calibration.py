"""A fitted curve from an index or SPAD to a trait, with the range and error that it came with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fieldkit.core.types import Floats, Scale

CURVES: dict[str, Callable[[Sequence[float], Floats], Floats]] = {
    "linear": lambda c, x: c[0] + c[1] * x,
    "quadratic": lambda c, x: c[0] + c[1] * x + c[2] * x**2,
    "quadratic_origin": lambda c, x: c[0] * x + c[1] * x**2,
    "exponential": lambda c, x: c[0] * np.exp(c[1] * x),
    "logarithmic": lambda c, x: c[0] + c[1] * np.log(x),
    "power": lambda c, x: c[0] * x ** c[1],
}


def is_default(predictor: str) -> bool:
    """Whether a predictor names a default estimate, and not an index or SPAD."""
    return predictor.startswith(("default_chl(", "default_lai("))


@dataclass(frozen=True)
class Calibration:
    """A curve from one predictor to one trait."""

    name: str
    version: int
    predictor: str
    """An index key, "spad", or the name of a default estimate (see `defaults`)."""
    curve: str
    coefficients: tuple[float, ...]
    predictor_range: tuple[float, float]
    rmse: float
    """Cross-validated, in the trait's unit."""
    scale: Scale
    trait: str = "chl"
    unit: str = "ug/cm2"
    simulated: bool = False
    """Fitted on simulated readings."""

    @property
    def is_correction(self) -> bool:
        return is_default(self.predictor)

    @property
    def label(self) -> str:
        """The `chl_method` of its results."""
        return f"{self.name} v{self.version}" + " (simulated)" * self.simulated

    def predict(self, predictor: float) -> float:
        """NaN outside the curve's domain."""
        with np.errstate(all="ignore"):
            return float(CURVES[self.curve](self.coefficients, np.array([predictor]))[0])

    def extrapolates(self, predictor: float) -> bool:
        low, high = self.predictor_range
        return not low <= predictor <= high
