"""What a user asks of a calibration. Whatever is left out is worked out from the data."""

from dataclasses import dataclass

from fieldkit.core.types import Scale
from fieldkit.files.lab_values.request import LabRequest


@dataclass(frozen=True)
class Request(LabRequest):
    """A field for each option of `fieldkit calibrate fit`, whose help explains it."""

    group: str | None = None
    scale: Scale | None = None
    scale_up: bool = False
    curves: tuple[str, ...] = ()
