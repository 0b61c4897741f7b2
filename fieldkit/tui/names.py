"""What an operator calls the things that the code and the store know by a key."""

import re

_DEVICES = {
    "asd": "ASD",
    "ger": "GER",
    "cropscan": "Cropscan",
    "spad": "SPAD meter",
    "gps": "GPS",
    "keypad": "typed",
}
# Only where a sentence of the logger's names an instrument: a plot may be called "asd" too.
_IN_A_SENTENCE = re.compile(
    r"(?:(?<=\b[Tt]he )|(?<=\bThe last )|^(?=\w+: ))(asd|ger|cropscan|spad|gps)(?![\w/-])"
)
_METHODS = {
    "canopy_blend": "Two fits of a canopy model, one to the whole spectrum and one to 450-900 nm.",
    "canopy_fit": "A canopy model, fitted to the few bands that there are.",
    "leaf_blend": "A leaf model fitted to the spectrum, together with the red-edge index MTCI.",
    "leaf_fit": "A leaf model, fitted to the spectrum.",
    "spad": "A published curve from SPAD values to chlorophyll.",
}
_RESULTS = {
    "chl_ug_cm2": "Chlorophyll, µg/cm²",
    "canopy_chl_g_m2": "Canopy chlorophyll, g/m²",
    "lai": "LAI",
    "car_ug_cm2": "Carotenoids, µg/cm²",
    "water_g_m2": "Leaf water, g/m²",
    "lma_g_m2": "Leaf dry matter, g/m²",
    "cover_pct": "green cover",
}
_TROUBLES = {
    "cold": "not warmed up",
    "outlier": "far from the others",
    "panel_as_target": "looks like the panel",
    "stale_reference": "old panel",
    "no_reference": "no panel",
    "doubtful_reference": "doubtful panel",
    "wide_footprint": "view wider than the plot",
    "spad_disagrees": "SPAD disagrees",
    "at_limit": "at the end of the range",
}


def device(name: str) -> str:
    """An instrument's name on screen. A name that its owner chose stays as it is."""
    return _DEVICES.get(name, name)


def spoken(sentence: str) -> str:
    """One of the logger's sentences, with "the asd" written as "the ASD"."""
    return _IN_A_SENTENCE.sub(lambda found: device(found[1]), sentence)


def method(name: str) -> str:
    """A sentence on what a method does. It is empty for a method that the user chose or made."""
    key = name.partition(" ")[0]
    return _METHODS.get("spad" if key.startswith("spad_") else key, "")


def trait(name: str) -> str:
    return _RESULTS.get(name, name)


def trouble(code: str) -> str:
    """A few words for a flag's code, for lists that have no room for its sentence."""
    return _TROUBLES.get(code) or code.replace("_", " ")


def is_quantity(metric: str) -> bool:
    """Whether one of the map's metrics is a quantity or a typed trait, and not an index."""
    return metric.endswith("(typed)") or metric.partition(" ")[0] in _RESULTS


def metric(title: str) -> str:
    """The map's title for a metric such as "ndvi (asd, canopy)" or "height (typed)"."""
    if title.endswith(" (typed)"):
        name = title.removesuffix(" (typed)")
        return trait(name) if name == "cover_pct" else f"{trait(name)} (typed)"
    key, _, rest = title.partition(" ")
    return f"{_RESULTS.get(key) or index(key)} {source(rest)}"


def index(key: str) -> str:
    return key.upper().replace("_", "\xa0")


def source(brackets: str) -> str:
    """Spells out the instrument in brackets such as "(asd, canopy)"."""
    return re.sub(r"(?<=^\()[^,]+", lambda found: device(found[0]), brackets)
