"""What a reading is of."""

from dataclasses import dataclass

LAMP_TARGETS = ("leaf", "transmittance")
"""These are measured under a lamp, and the others in sunlight."""


@dataclass(frozen=True)
class Place:
    """A reading's target, and its place in a trial and a protocol.

    Without a plot, the reading is unassigned, or else belongs to a step of the whole visit.
    """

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
