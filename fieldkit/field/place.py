"""What a reading is of."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """Without a plot, a reading is unassigned, or else of a step of the whole visit."""

    target: str = "canopy"
    visit_id: str | None = None
    trial: str | None = None
    plot: str | None = None
    station: str | None = None
    step: str | None = None
    replicate: int | None = None
    sample: str | None = None
    visit_name: str | None = None
    """The visit that an imported table names."""
