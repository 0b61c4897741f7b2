"""What a column's heading says: the name of a quantity, and its unit."""

import re
import unicodedata
from typing import NamedTuple

PER_AREA = "ug/cm2"
PER_MASS = "mg/g"

_SPELLINGS = {
    PER_AREA: "ugcm2|microgcm2|mcgcm2",
    PER_MASS: "mgg1?(fw|fm)?",
    "mg/g dry": "mgg1?(dw|dm|dry)",
    "ug/g": "ugg1?(fw|fm)?",
    "mg/cm2": "mgcm2",
    "mg/dm2": "mgdm2",
    "mg/m2": "mgm2",
    "g/m2": "gm2",
    "m2/m2": "m2m2",
    "g/cm2": "gcm2",
    "umol/m2": "umolm2",
    "nmol/cm2": "nmolcm2",
    "umol/cm2": "umolcm2",
    "mmol/m2": "mmolm2",
    "ug/mm2": "ugmm2",
    "mg/kg": "mgkg1?(fw|fm)?",
    "ug/mg": "ugmg1?(fw|fm)?",
    "g/kg": "gkg1?(fw|fm)?",
    "ug/ml": "ugml1?|mgl1?",
    "%": "pct|percent",
    **{unit: unit for unit in ("g", "mg", "ml", "ul", "cm2", "mm2", "nm")},
}
# Moles at 900 g/mol. Not g/m2, which is as often per area of ground as of leaf.
CHLOROPHYLL_CONVERSIONS = {
    "mg/cm2": (PER_AREA, 1000.0),
    "mg/dm2": (PER_AREA, 10.0),
    "mg/m2": (PER_AREA, 0.1),
    "umol/m2": (PER_AREA, 0.09),
    "nmol/cm2": (PER_AREA, 0.9),
    "umol/cm2": (PER_AREA, 900.0),
    "mmol/m2": (PER_AREA, 90.0),
    "ug/mm2": (PER_AREA, 100.0),
    "ug/g": (PER_MASS, 0.001),
    "mg/kg": (PER_MASS, 0.001),
    "ug/mg": (PER_MASS, 1.0),
    "g/kg": (PER_MASS, 1.0),
}
_BRACKETS = re.compile(r"(.+?)[(\[]([^()\[\]]+)[)\]]\s*")
_MEAN = "mean|avg|average"
_BEFORE = f"({_MEAN}|lab|leaf|measured|extracted)*"
_AFTER = f"({_MEAN}|lab|content|conc|concentration|area)*"
_CHL = "(chl|chlorophyll?e?|clorofil+a)"
_SUM = "(ab|aandb|achlb|total|tot|t)*"
_TRAITS = {
    "chl": rf"({_MEAN}|lab|leaf|measured|total|tot|t)*({_CHL}|cab|lcc){_SUM}{_AFTER}",
    "chl_a": rf"{_BEFORE}{_CHL}a{_AFTER}",
    "chl_b": rf"{_BEFORE}{_CHL}b{_AFTER}",
    "lai": "(lab|measured)?(lai|leafareaindex)",
    "spad": rf"(leaf|{_MEAN})?spad(502)?(value|reading|units?|{_MEAN}|rep)?\d*",
}


class Heading(NamedTuple):
    name: str
    """Lower-case words joined by underscores, with one spelling for each pigment and for SPAD."""
    unit: str | None


def parse_heading(text: str, unit_below: str = "") -> Heading:
    """`Chl a+b (µg cm⁻²)` and `cab_ug_cm2` both give chl and ug/cm2."""
    heading = _parsed(text)
    if heading.unit is None and _words(unit_below) and heading.name != "spad":
        return heading._replace(unit=unit_name(unit_below.strip("()[]")))
    return heading


def _parsed(text: str) -> Heading:
    words = _words(text)
    for at in range(1, min(len(words), 12)):
        if unit := _known_unit(words[at:]):
            return Heading(_name(words[:at]), unit)
    bracketed = _BRACKETS.fullmatch(text[:200])
    if bracketed and _name(words) not in _TRAITS:
        return Heading(_name(_words(bracketed[1])), bracketed[2].strip())
    return Heading(_name(words), None)


def unit_name(text: str) -> str:
    """The one spelling of a known unit. Any other stays as it was written."""
    return _known_unit(_words(text)) or text.strip()


def _words(text: str) -> list[str]:
    folded = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("%", " pct ")
    folded = re.sub(r"a\s*[/:]\s*b\b(\W*ratio)?", "a b ratio", folded)  # Unlike a+b.
    return [word for word in re.findall(r"[^\W_]+", folded) if word != "per"]


def _known_unit(words: list[str]) -> str | None:
    squeezed = "".join(words)
    return next((unit for unit, way in _SPELLINGS.items() if re.fullmatch(way, squeezed)), None)


def _name(words: list[str]) -> str:
    squeezed = "".join(words)[:60]
    known = (name for name, pattern in _TRAITS.items() if re.fullmatch(pattern, squeezed))
    return next(known, "_".join(words))
