"""A plot of a trial. A plan is a list of them in walking order."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Plot:
    """A plot, with whatever its plan says about it."""

    id: str
    row: int | None = None
    column: int | None = None
    latitude: float | None = None
    longitude: float | None = None
    attributes: Mapping[str, str] = field(default_factory=dict)
    outline: str | None = None
    """A GeoJSON polygon in WGS 84, as `field/outlines.py` writes it."""
