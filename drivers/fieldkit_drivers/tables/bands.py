"""Which of a table's headings are wavelengths."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fieldkit_drivers.reading import Floats
from fieldkit_drivers.tables.cells import key, parse_number

_MSR5_WIDTHS_NM = {485.0: 70.0, 560.0: 80.0, 660.0: 60.0, 830.0: 140.0, 1650.0: 200.0}
"""Those of Landsat TM, which the MSR-5 is said to follow."""

_LABEL = re.compile(
    r"(?P<prefix>(?:b\d\d?a?[_ (]+)?[^\d]*?)(?P<number>\d(?:[\d.,]| \d{3}|_\d)*(?:e[-+]?\d+)?)"
    r"(?P<suffix>[^\d]*)"
)
_UNITS = re.compile(r"nanomet(?:er|re)s?|micromet(?:er|re)s?|microns?|nm|[uμ]m")
_PLAIN = {"", "x", "w", "wl", "wv", "wvl", "wave", "wavelength", "b", "band", "lambda", "λ"}
_REFLECTANCE = {"r", "rf", "rfl", "ref", "refl", "reflect", "reflectance", "rho", "spc", "spec"}
_WAVELENGTH_HEADING = re.compile(
    r"x?(wave|wvl|lambda|λ|wellenl|longueur|longitudd|lunghezza|comprimento|波长|波長).*"
    r"|(w|wl|wv|wln|band|bands|bandcent(er|re)|cent(er|re)(wavelength)?)?(nm|um|μm)|w|wl|wv"
)


@dataclass(frozen=True, eq=False)
class Bands:
    """The wavelengths that were found among the labels of a row or a column."""

    positions: list[int]
    """Where they stand among the labels."""
    wavelength_nm: Floats
    """In the file's order."""
    affix: str
    """The text around each number, without any unit."""
    is_in_um: bool = False
    has_unit: bool = False
    """Their labels say by a word or a unit that they are wavelengths."""

    @cached_property
    def is_plainly_named(self) -> bool:
        return self.affix in _PLAIN or self.affix in _REFLECTANCE

    @property
    def could_be_ids(self) -> bool:
        """Whether they run like plots (1.1, 1.2, 2.1 or 401, 402, 501) or years, as no bands do."""
        if self.has_unit:
            return False
        nm, steps = self.wavelength_nm, np.diff(self.wavelength_nm)
        if nm.min() > 1000 and (not (nm % 100).any() or (self.is_in_um and len(nm) <= 60)):
            return True
        if len(nm) <= 60 and not (nm % 1).any() and nm.min() >= 1950 and nm.max() <= 2040:
            return True  # years
        after_jumps = nm[1:][steps != 1]
        return bool(0 < len(after_jumps) < len(steps) and (after_jumps % 100 == 1).all())

    @property
    def is_a_spectrum(self) -> bool:
        """Whether they span 50 nm or more in one direction, unlike sample numbers or years."""
        steps = np.diff(self.wavelength_nm)
        return bool(np.ptp(self.wavelength_nm) >= 50 and ((steps > 0).all() or (steps < 0).all()))


def names_wavelength(heading: str) -> bool:
    return bool(_WAVELENGTH_HEADING.fullmatch(key(heading)))


def is_label(text: str) -> bool:
    """Whether a text has the form of a wavelength's label: one number, with any text around it."""
    return len(text) < 50 and bool(_LABEL.fullmatch(text.casefold()))


def find_bands(labels: Sequence[str], marks: set[str]) -> Bands | None:
    """The labels that are wavelengths: 550, X550, R_550, "550 nm" or 0.55.

    Where several families occur, such as absorbances a440 beside 550, reflectance wins.
    """
    families: dict[str, dict[int, str]] = defaultdict(dict)
    for position, label in enumerate(labels):
        if len(label) < 50 and (match := _LABEL.fullmatch(label.casefold())):
            affix = key(
                _UNITS.sub("", re.sub(r"[\d()\[\]]", "", match["prefix"] + match["suffix"]))
            )
            families[affix][position] = match["number"].replace("_", ".")
    # 1.650 is 1650 beside 550, and 1.65 beside 0.55: the reading that gives more bands wins.
    likelier_first = ",." if marks == {","} else ".,"
    found = (
        _as_bands(numbers, affix, mark)
        for affix, numbers in families.items()
        for mark in likelier_first[: 2 if re.search("[.,]", "".join(numbers.values())) else 1]
    )
    best = max(
        (bands for bands in found if bands is not None),
        key=lambda bands: (
            bands.is_plainly_named and np.ptp(bands.wavelength_nm) >= 50,
            len(bands.positions),
            bands.affix in _REFLECTANCE,
        ),
        default=None,
    )
    has_unit = best and (best.affix not in ("", "x") or _UNITS.search(labels[best.positions[0]]))
    return best and replace(best, has_unit=bool(has_unit))


def band_widths_nm(wavelength_nm: Floats) -> Floats | None:
    """The widths of a Cropscan MSR-5's bands, if these are its wavelengths. Otherwise None."""
    if len(wavelength_nm) != len(_MSR5_WIDTHS_NM) or list(wavelength_nm) != list(_MSR5_WIDTHS_NM):
        return None
    return np.array(list(_MSR5_WIDTHS_NM.values()))


def _as_bands(texts: dict[int, str], affix: str, mark: str) -> Bands | None:
    if len(texts) < 2:
        return None
    numbers = {}
    for position, text in texts.items():
        try:
            numbers[position] = parse_number(text, {mark}) or 0.0
        except ValueError:
            continue
    in_nm = {position: nm for position, nm in numbers.items() if 180 <= nm <= 30_000}
    in_um = {position: um for position, um in numbers.items() if 0.18 <= um <= 30}
    is_in_um = len(in_um) > len(in_nm) and not all(um.is_integer() for um in in_um.values())
    if is_in_um:
        in_nm = {position: round(um * 1000, 6) for position, um in in_um.items()}
        turns = np.count_nonzero(np.diff(np.sign(np.diff(list(in_nm.values())))))
        if turns > (4 if len(in_nm) > 200 else 0):
            return None  # a row of fractions, not of µm, which only go back between detectors
    if len(in_nm) < 2 or min(in_nm.values()) > 2500:
        return None
    return Bands(list(in_nm), np.array(list(in_nm.values())), affix, is_in_um)
