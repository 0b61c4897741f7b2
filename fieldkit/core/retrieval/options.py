"""The choices behind a retrieval. Imports nothing heavy: the config and the CLI are built on it."""

from dataclasses import dataclass

from fieldkit.core.settings import between, choice

_LEAF_ANGLES = ("spherical", "planophile", "erectophile", "plagiophile", "extremophile", "uniform")


@dataclass(frozen=True)
class Retrieval:
    """The settings of the chlorophyll and LAI fits. Their help is the config's template."""

    method: str = choice(
        "default",
        ("default", "red_edge", "iteration", "lookup", "scale_up"),
        "This method finds chlorophyll.",
    )
    merit: str = choice(
        "all_bands",
        ("all_bands", "weighted", "index"),
        'The methods iteration and lookup fit "all_bands" equally, give dark bands more weight '
        '("weighted"), or fit only R750/R710 ("index").',
    )
    canopy_model: str = choice(
        "sail",
        ("sail", "infinite_1", "infinite_2", "infinite_3", "mcrm"),
        "This model describes the canopy. The infinite ones assume that no soil is visible.",
    )
    backing: str = choice(
        "black",
        ("black", "white"),
        'The leaf clip\'s backing is "black" or "white". An integrating sphere counts as black.',
    )
    leaf_angle: str = choice(
        "fitted",
        ("fitted", *_LEAF_ANGLES),
        "Set the canopy's leaf angles if you know them.",
    )
    leaf_structure: float = between(
        1.5,
        (1.0, 3.5),
        "The leaf's structure (N) is about 1.3 in grasses, 1.5 in crops and broad leaves, and 2 in "
        "leathery leaves.",
    )
    hot_spot: float = between(
        0.05, (0.0, 1.0), "This is the leaf width divided by the canopy's height."
    )
    clumping: float = between(
        1.0,
        (0.3, 1.5),
        "For the model mcrm, set this below 1 where leaves hide behind each other, as in rows.",
    )
    leaf_type: str = choice(
        "flat",
        ("flat", "needle"),
        'A leaf is "flat", or a conifer\'s "needle".',
    )
