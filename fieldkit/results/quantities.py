"""The quantities that results hold, beside the indices.

To add one, give it a line here, and have the analysis put its value, and that of its uncertainty,
among its further results. It is then stored, averaged, exported, and mapped.
"""

from typing import NamedTuple


class Quantity(NamedTuple):
    """A result's field name, and how it is shown."""

    name: str
    unit: str
    uncertainty: str | None
    """The name of its standard deviation. That error is the method's, so no mean shrinks it."""
    label: str
    headline: bool = True
    """Mapped in reports, and exported to Field Book unasked."""


QUANTITIES = [
    Quantity("chl_ug_cm2", "µg/cm²", "chl_sd_ug_cm2", "Chlorophyll"),
    Quantity("spad", "", None, "SPAD"),
    Quantity("lai", "m²/m²", "lai_sd", "LAI"),
    Quantity("canopy_chl_g_m2", "g/m²", "canopy_chl_sd_g_m2", "Canopy chlorophyll", headline=False),
    Quantity("car_ug_cm2", "µg/cm²", "car_sd_ug_cm2", "Carotenoids", headline=False),
    Quantity("water_g_m2", "g/m²", "water_sd_g_m2", "Leaf water", headline=False),
    Quantity("lma_g_m2", "g/m²", "lma_sd_g_m2", "Leaf dry matter", headline=False),
]


def field_names(*, headline_only: bool = False) -> list[str]:
    """Each quantity, followed by its uncertainty."""
    chosen = (each for each in QUANTITIES if each.headline or not headline_only)
    return [name for each in chosen for name in (each.name, each.uncertainty) if name]


def uncertainty_names() -> list[str]:
    return [each.uncertainty for each in QUANTITIES if each.uncertainty]
