"""A calibration in one line."""

from collections.abc import Sequence

from fieldkit.core.calibration import Calibration
from fieldkit.results.records import Record

_FORMULAS = {
    "linear": "{0} + {1} {x}",
    "quadratic": "{0} + {1} {x} + {2} {x}^2",
    "quadratic_origin": "{0} {x} + {1} {x}^2",
    "exponential": "{0} exp({1} {x})",
    "logarithmic": "{0} + {1} ln({x})",
    "power": "{0} {x}^{1}",
}


def formula(predictor: str, curve: str, coefficients: Sequence[float]) -> str:
    numbers = (f"{each:.7g}" for each in coefficients)
    return _FORMULAS[curve].format(*numbers, x=predictor).replace("+ -", "- ")


def calibration_summary(each: Calibration) -> Record:
    low, high = each.predictor_range
    return {
        "name": f"{each.name}@{each.version}",
        "scale": each.scale,
        "curve": f"{each.trait} = {formula(each.predictor, each.curve, each.coefficients)}",
        "unit": each.unit,
        "range": f"{low:.4g} to {high:.4g}",
        "rmse": each.rmse,
    }
