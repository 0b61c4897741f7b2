"""What a user says about a table of lab values. Whatever is left out is worked out from it."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class LabRequest:
    trait: str | None = None
    column: str | None = None
    unit: str | None = None
    solvent_ml: float | None = None
    leaf_area_cm2: float | None = None
    label: str | None = None
    by: Literal["sample", "plot"] | None = None
    exclude: tuple[str, ...] = ()
    predictors: tuple[str, ...] = ()
