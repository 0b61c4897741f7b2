"""What a user may know about a reading besides its spectrum, and what follows from that."""

from collections.abc import Mapping
from typing import NamedTuple

from fieldkit.core.lai import lai_from_biomass, lai_from_ceptometer


class Measurable(NamedTuple):
    """A key of [analysis.measured]: its limits, its entry in the template, and its partners."""

    low: float
    high: float
    example: float | str
    help: str
    needs: tuple[str, ...] = ()


MEASURABLES = {
    "sun_zenith_deg": Measurable(
        0, 89, "Zenith", "This sun angle is used in place of the one from time and position."
    ),
    "latitude": Measurable(
        -90, 90, 39.09, "Readings without a position get this latitude.", ("longitude",)
    ),
    "longitude": Measurable(
        -180, 180, -96.56, "They get this longitude, with west negative.", ("latitude",)
    ),
    "utc_offset_h": Measurable(
        -12, 14, 2, "Times without a zone are this many hours ahead of UTC."
    ),
    "lai": Measurable(0, 15, "LAI", "The canopy fit uses this measured LAI."),
    "par_above": Measurable(
        1e-6, 1e6, "PAR top", "A ceptometer read this above the canopy.", ("par_below",)
    ),
    "par_below": Measurable(
        1e-6, 1e6, "PAR ground", "It read this below the canopy, in the same unit.", ("par_above",)
    ),
    "extinction": Measurable(
        0.1, 3, 0.5, "This coefficient turns those two readings into LAI.", ("par_above",)
    ),
    "dry_leaf_mass_g": Measurable(
        0, 1e6, "Dry mass", "The harvested leaves have this dry mass, which gives LAI.",
        ("specific_leaf_area_cm2_g", "ground_area_m2"),
    ),
    "specific_leaf_area_cm2_g": Measurable(
        1, 2000, "SLA", "They have this area per gram.", ("dry_leaf_mass_g",)
    ),
    "ground_area_m2": Measurable(
        1e-3, 1e4, 0.25, "They grew on this much ground.", ("dry_leaf_mass_g",)
    ),
    "reference_spad": Measurable(
        1, 99.9, 52, "A well-fertilised strip has this SPAD value."
    ),
    "a645": Measurable(
        0, 4, "A645", "A leaf extract in 80 % acetone has this absorbance at 645 nm.",
        ("a663", "solvent_ml"),
    ),
    "a663": Measurable(0, 4, "A663", "It has this absorbance at 663 nm.", ("a645",)),
    "solvent_ml": Measurable(0.01, 1e3, 10, "It has this volume.", ("a645",)),
    "leaf_area_cm2": Measurable(
        0.01, 1e4, 2, "It came from this leaf area, which gives chlorophyll in µg/cm².", ("a645",)
    ),
    "leaf_mass_g": Measurable(
        1e-4, 1e3, 0.05, "It came from this fresh mass, which gives chlorophyll in mg/g.", ("a645",)
    ),
}  # fmt: skip
LAI_SOURCES = frozenset({"lai", "par_above", "dry_leaf_mass_g"})
EXTRACT_UNITS = {"leaf_area_cm2": ("ug_cm2", 1.0), "leaf_mass_g": ("mg_g", 1e-3)}
EXTRACT_PIGMENTS = ("extract_chl_a", "extract_chl_b", "extract_chl")


def measured_lai(known: Mapping[str, float]) -> float | None:
    """The LAI given, or else a ceptometer's, or else a harvest's."""
    if "lai" in known:
        return known["lai"]
    if {"par_above", "par_below"} <= known.keys():
        light = {
            key: known[key] for key in ("par_above", "par_below", "extinction") if key in known
        }
        return lai_from_ceptometer(**light)
    harvest = ("dry_leaf_mass_g", "specific_leaf_area_cm2_g", "ground_area_m2")
    if set(harvest) <= known.keys():
        return lai_from_biomass(*(known[key] for key in harvest))
    return None


def extract_chlorophyll_ug_ml(a645: float, a663: float) -> tuple[float, float]:
    """Chlorophyll a and b in 80 % acetone, by the coefficients that Gao (2006) uses."""
    return 12.21 * a663 - 2.81 * a645, 20.13 * a645 - 5.03 * a663


def extract_results(known: Mapping[str, float]) -> dict[str, float]:
    """The lab's chlorophyll per leaf area and per leaf mass, as far as each is known."""
    if not {"a645", "a663", "solvent_ml"} <= known.keys():
        return {}
    a, b = extract_chlorophyll_ug_ml(known["a645"], known["a663"])
    return {
        f"{pigment}_{unit}": ug_ml * known["solvent_ml"] * factor / known[sample]
        for sample, (unit, factor) in EXTRACT_UNITS.items()
        if sample in known
        for pigment, ug_ml in zip(EXTRACT_PIGMENTS, (a, b, a + b), strict=True)
    }
