"""Published equations from a SPAD-502 value to leaf chlorophyll."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp, hypot

from fieldkit.core.types import Estimate

SUFFICIENT_NITROGEN = 0.95
"""A plot's SPAD over that of a well-fertilised reference; under this, maize is short."""

_UG_CM2_PER = {"µg/cm²": 1.0, "µmol/m²": 0.09, "g/m²": 100.0, "mg/cm²": 1000.0}  # at 900 g/mol
_HIGHEST_SPAD = 99.9
_USUAL_SPAD = 70.0
_SD_FLOOR_UG_CM2 = 3.0


@dataclass(frozen=True)
class SpadEquation:
    """One published equation. `function` computes `formula`, and gives `unit`."""

    source: str
    plants: str
    formula: str
    unit: str
    function: Callable[[float], float]
    relative_sd: float = 0.25
    """About 90 % of the ANGERS leaves fall within 1.645 sd, their dominant maple left out."""
    confirmed: bool = False
    """Whether the equation was checked against its paper."""


SPAD_EQUATIONS = {
    "markwell": SpadEquation(
        "Markwell, Osterman and Mitchell 1995", "soybean, maize", "10^(S^0.265)", "µmol/m²",
        lambda s: 10 ** (s**0.265), confirmed=True,
    ),
    "coste": SpadEquation(
        "Coste et al. 2010", "13 tropical trees", "117.1 S / (148.84 - S)", "µg/cm²",
        lambda s: 117.1 * s / (148.84 - s),
    ),
    "cerovic": SpadEquation(
        "Cerovic et al. 2012", "several crops", "99 S / (144 - S)", "µg/cm²",
        lambda s: 99 * s / (144 - s),
    ),
    "parry": SpadEquation(
        "Parry, Blonquist and Bugbee 2014", "22 species",
        "98.6 (1 + 0.00119 S^2.67)^0.505 - 84.3", "µmol/m²",
        lambda s: 98.6 * (1 + 0.00119 * s**2.67) ** 0.505 - 84.3,
    ),
    "uddling_wheat": SpadEquation(
        "Uddling et al. 2007", "wheat", "0.0599 exp(0.0493 S)", "g/m²",
        lambda s: 0.0599 * exp(0.0493 * s), 0.3,
    ),
    "uddling_birch": SpadEquation(
        "Uddling et al. 2007", "birch", "0.0641 exp(0.0467 S)", "g/m²",
        lambda s: 0.0641 * exp(0.0467 * s), 0.3,
    ),
    "uddling_potato": SpadEquation(
        "Uddling et al. 2007", "potato", "0.0913 exp(0.0415 S)", "g/m²",
        lambda s: 0.0913 * exp(0.0415 * s), 0.3,
    ),
    "richardson": SpadEquation(
        "Richardson, Duigan and Berlyn 2002", "paper birch",
        "5.52e-4 + 4.04e-4 S + 1.25e-5 S²", "mg/cm²",
        lambda s: 5.52e-4 + 4.04e-4 * s + 1.25e-5 * s**2,
    ),
}  # fmt: skip


def is_possible_spad(spad: float) -> bool:
    """Whether a leaf can have this value. The meter's display goes further."""
    return 0 <= spad <= _HIGHEST_SPAD


def spad_estimate(spad: float, equation: str = "markwell") -> Estimate:
    if not is_possible_spad(spad):
        return Estimate(reason=f"SPAD {spad:g} is outside the meter's range, 0 to {_HIGHEST_SPAD}")
    chosen = SPAD_EQUATIONS[equation]
    chl_ug_cm2 = chosen.function(spad) * _UG_CM2_PER[chosen.unit]
    return Estimate(
        chl_ug_cm2=chl_ug_cm2,
        chl_sd_ug_cm2=hypot(_SD_FLOOR_UG_CM2, chosen.relative_sd * chl_ug_cm2),
        chl_method=f"spad_{equation}",
        flags=("extrapolated",) if spad > _USUAL_SPAD else (),
    )
