"""The choices behind a retrieval. Imports nothing heavy: the config and the CLI are built on it."""

from dataclasses import dataclass

from fieldkit.core.settings import between, choice

_LEAF_ANGLES = ("spherical", "planophile", "erectophile", "plagiophile", "extremophile", "uniform")


@dataclass(frozen=True)
class Retrieval:
    method: str = choice(
        "default",
        ("default", "red_edge", "iteration", "lookup", "scale_up"),
        "How chlorophyll is found: the recommended blend, a 700-720 nm leaf fit, inversion by "
        "iteration or by look-up table, or a leaf calibration scaled up to the canopy.",
    )
    merit: str = choice(
        "all_bands",
        ("all_bands", "weighted", "index"),
        "What iteration and lookup match: all bands, all bands weighted by 1/R, or R750/R710, "
        "which shade hardly moves.",
    )
    canopy_model: str = choice(
        "sail",
        ("sail", "infinite_1", "infinite_2", "infinite_3", "mcrm"),
        "4SAIL, one of three formulas for canopies too dense to show soil, with LAI from 4SAIL, "
        "or Kuusk's MCRM.",
    )
    backing: str = choice(
        "black",
        ("black", "white"),
        "What lies behind the leaf in the clip; black also stands for an integrating sphere.",
    )
    leaf_angle: str = choice(
        "fitted",
        ("fitted", *_LEAF_ANGLES),
        "The canopy's leaf angle distribution, where you know it.",
    )
    leaf_structure: float = between(
        1.5,
        (1.0, 3.5),
        "The expected PROSPECT N: about 1.3 for grasses, 1.5 for crops and broad leaves, 2 for "
        "leathery ones.",
    )
    hot_spot: float = between(0.05, (0.0, 1.0), "Leaf width over canopy height.")
    clumping: float = between(
        1.0, (0.3, 1.5), "For MCRM: under 1 where leaves hide behind each other, as in rows."
    )
    leaf_type: str = choice(
        "flat",
        ("flat", "needle"),
        "At leaf scale: conifer needles read a third too low unless you say so here.",
    )
