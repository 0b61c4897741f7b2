"""The default estimates as predictors, under names that say how they were made.

A correction holds only for the estimate that it was fitted to. Its predictor is therefore a name
such as `default_chl(leaf, version 2, backing=white)`, which no other version or setting yields.
"""

from collections.abc import Mapping
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from fieldkit.core.calibration import Calibration
from fieldkit.core.method import METHOD_VERSION, Method
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.types import Estimate
from fieldkit.errors import FieldkitError

_USUAL = asdict(Retrieval())
_IGNORED_AT = {
    "leaf": ("canopy_model", "leaf_angle", "hot_spot", "clumping"),
    "canopy": ("backing", "leaf_type"),
}


def default_name(trait: str, scale: str, version: int, retrieval: Mapping[str, Any]) -> str:
    """The predictor's name for chl or lai. It lists the changed settings that bear on the scale."""
    changed = [
        f"{key}={value}"
        for key, value in sorted(retrieval.items())
        if value != _USUAL.get(key) and key not in _IGNORED_AT[scale]
    ]
    return f"default_{trait}({', '.join([scale, f'version {version}', *changed])})"


@lru_cache(maxsize=32)
def current_name(trait: str, scale: str, retrieval: Retrieval) -> str:
    return default_name(trait, scale, METHOD_VERSION, asdict(retrieval))


def default_values(estimate: Estimate, method: Method, lai_is_measured: bool) -> dict[str, float]:
    values = {"chl": estimate.chl_ug_cm2, "lai": None if lai_is_measured else estimate.lai}
    return {
        current_name(trait, method.scale, method.retrieval): value
        for trait, value in values.items()
        if value is not None
    }


def is_current(predictor: str) -> bool:
    """Whether it names an estimate of this version of the method."""
    return f", version {METHOD_VERSION}," in predictor.replace(")", ",")


def check_correction(correction: Calibration, method: Method) -> None:
    """Refuses one that was fitted to another estimate than this method gives."""
    current = current_name(correction.trait, correction.scale, method.retrieval)
    if correction.predictor != current:
        remedy = "Use the settings that it was fitted with, or run"
        if not is_current(correction.predictor):
            remedy = "Run"
        raise FieldkitError(
            f"The calibration {correction.name} corrects {correction.predictor}, but the estimate "
            f"here is {current}. {remedy} `fieldkit calibrate` again on the same lab values."
        )
