"""Which default estimate a study may correct, and what that estimate was for each reading."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cache
from typing import NamedTuple

from fieldkit.core.calibration import Calibration
from fieldkit.core.correction import SHRINKAGES, Shrinkage
from fieldkit.core.defaults import default_name, is_current
from fieldkit.core.method import Method
from fieldkit.files.lab_values.headings import PER_AREA
from fieldkit.files.lab_values.traits import Trait

ASKED_AS = "default"
"""What `--predictor` calls it."""


class Correctable(NamedTuple):
    """A default estimate that lab values can correct."""

    predictor: str
    trait: str
    """chl or lai."""

    @property
    def shrinkage(self) -> Shrinkage:
        return SHRINKAGES[self.trait]


class NoDefault(Exception):
    """No correction can be offered. It holds the remedy, unless the trait has no default at all."""


def correctable(
    trait: Trait, scale: str | None, results: Iterable[Mapping[str, float]]
) -> Correctable:
    """Picks the estimate to correct: the commonest of those that today's method can repeat."""
    is_lai = re.fullmatch("(lai|leaf_area_index)(_m2_m2)?", trait.name)
    if not (is_lai or (trait.name == "chl" and trait.unit in (None, PER_AREA))):
        raise NoDefault
    if scale is None or (is_lai and scale == "leaf"):
        raise NoDefault("add --scale canopy" if is_lai else "add --scale leaf or --scale canopy")
    if not is_lai and trait.unit is None:
        raise NoDefault("say what the lab values are in, such as --unit ug/cm2")
    key = "lai" if is_lai else "chl"
    names = Counter(name for each in results for name in each if name.startswith(f"default_{key}("))
    for name, _ in names.most_common():
        if is_current(name):
            return Correctable(name, key)
    raise NoDefault(
        "first run `fieldkit reprocess`, since an earlier method made these results"
        if names
        else "it needs readings with a default estimate, and these have none"
    )


class DefaultFinder:
    """Finds the default estimates in the results of one method, undoing any correction."""

    def __init__(self, method: Method) -> None:
        self._calibrations = method.calibrations
        settings = asdict(method.retrieval)
        self._name = cache(lambda key, scale: default_name(key, scale, method.version, settings))

    def among(
        self, values: Mapping[str, float], scale: str | None, chl_method: str | None
    ) -> dict[str, float]:
        """The uncorrected estimates behind one reading's results, by their predictors' names."""
        found = {"chl": values.get("chl_ug_cm2"), "lai": values.get("lai")}
        for each in reversed(self._calibrations):
            if f"{chl_method} ".startswith(f"{each.label} "):
                found["chl"] = _undone(each, values.get("chl_ug_cm2"))
            elif each.is_correction and each.trait == "lai" and each.name in values:
                found["lai"] = _undone(each, values.get("lai"))
        if "lai_measured" in values:
            del found["lai"]
        return {self._name(key, scale): x for key, x in found.items() if x is not None}


def _undone(calibration: Calibration, value: float | None) -> float | None:
    """The default behind a corrected value. None if an index replaced it, or it was cut at zero."""
    if not (calibration.is_correction and value and calibration.coefficients[1]):
        return None
    intercept, slope = calibration.coefficients
    return (value - intercept) / slope
