"""The numbers of a table of spectra: parsing them fast, and telling what they measure."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np

from fieldkit_drivers.reading import Floats, Quantity
from fieldkit_drivers.tables.account import Kind
from fieldkit_drivers.tables.cells import clean, key, parse_number
from fieldkit_drivers.tables.limits import NO_DATA_BELOW
from fieldkit_drivers.tables.options import ReadOptions, Unit
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.titles import quantity_in

_COMMON_GAPS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "-"})
DIVISORS: dict[Unit, float] = {"fraction": 1, "percent": 100, "per-10000": 10_000}
HIGHEST_FRACTION = 1.5
HIGHEST_PERCENT = 150
_NAMED_QUANTITIES: dict[str, Quantity] = {
    "t|tran|trans|transmittance|transmission": "transmittance",
    "abs|absorbance": "absorbance",
    "irr|irradiance": "irradiance",
    "rad|radiance": "radiance",
    "dn|counts": "counts",
}


class BadCell(ValueError):
    """A cell that is no number, with its position among the cells that were parsed."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


def parse_values(cells: Sequence[str], marks: set[str]) -> Floats:
    """The cells as numbers, with NaN for gaps. Raises `BadCell`."""
    joined = "".join(cells)
    if "_" not in joined and not (marks == {","} and "." in joined):
        plain = [cell.replace(",", ".") for cell in cells] if marks == {","} else cells
        try:
            return np.array(["nan" if cell in _COMMON_GAPS else cell for cell in plain], float)
        except ValueError:
            pass
    values = np.empty(len(cells))
    for position, cell in enumerate(cells):
        try:
            value = parse_number(clean(cell), marks)
        except ValueError as error:
            raise BadCell(position, str(error)) from error
        values[position] = math.nan if value is None else value
    return values


def level(values: Floats) -> float:
    """A spectrum's bright part: its upper quartile, which noise in water bands does not reach."""
    return float(_levels(values[None, :])[0]) if len(values) else math.nan


def _levels(spectra: Floats) -> Floats:
    some = spectra[:, :: max(spectra.shape[1] // 100, 1)]
    usable = np.isfinite(some) & (some > NO_DATA_BELOW)
    ranked: Floats = np.sort(np.where(usable, some, np.nan), axis=1)  # which puts NaN last
    return np.take_along_axis(ranked, usable.sum(axis=1, keepdims=True) * 3 // 4, 1)[:, 0]


def named_quantity(heading: str) -> Quantity | None:
    for pattern, quantity in _NAMED_QUANTITIES.items():
        if re.fullmatch(pattern, key(heading)):
            return quantity
    return None


@dataclass(frozen=True)
class Meaning:
    """What the numbers of a table measure, and in which unit."""

    quantity: Quantity
    unit: Unit = "fraction"
    is_stated: bool = True

    def fields(self, values: Floats) -> tuple[dict[str, Any], tuple[str, ...]]:
        """The fields of a reading with these values, and its flags."""
        return self.fields_of_each(np.array([values], float))[0]

    def fields_of_each(self, spectra: Floats) -> list[tuple[dict[str, Any], tuple[str, ...]]]:
        """For a spectrum in each row. The readings may share the array."""
        lowest = NO_DATA_BELOW if self.quantity in ("reflectance", "transmittance") else -math.inf
        scaled = spectra
        if not (spectra.min(initial=0) > lowest and spectra.max(initial=0) < math.inf):
            scaled = np.where((spectra > lowest) & (spectra < math.inf), spectra, np.nan)
        if self.unit != "fraction":
            scaled = scaled / DIVISORS[self.unit]
        if self.quantity != "reflectance":
            return [({"quantity": self.quantity, "signal": row}, ()) for row in scaled]
        if self.is_stated or (
            self.unit == "fraction" and spectra.max(initial=0) <= HIGHEST_FRACTION
        ):
            return [({"quantity": self.quantity, "reflectance": row}, ()) for row in scaled]
        bright = _levels(scaled)
        is_dark = (self.unit == "percent") & (bright > 0) & (bright < 0.015)
        odd = (bright > HIGHEST_FRACTION) | is_dark
        return [
            ({"quantity": self.quantity, "reflectance": row}, ("ambiguous_unit",) * is_odd)
            for row, is_odd in zip(scaled, odd.tolist(), strict=True)
        ]


class Said(NamedTuple):
    """What a table itself says of its values."""

    quantity: Quantity | None = None
    heading: str = ""
    unit: str = ""
    """From a row of units."""
    cell: str = ""
    """One of the values, as it is written."""


def find_meaning(
    spectra: Iterable[Floats], options: ReadOptions, said: Said, source: Source
) -> Meaning:
    """The quantity and unit of a table's spectra: from the options, the table, or their size.

    All share one meaning, so that a dark target in percent is not taken for a fraction.
    """
    quantity = options.quantity or said.quantity or _quantity_of(said.unit)
    if quantity not in (None, "reflectance") and not options.quantity:
        source.note("used", f"its values are {quantity}, as it says.")
    if quantity is None and (named := quantity_in(PurePath(source.name).name)):
        note = f"read as reflectance, whatever the file is called. Else give --quantity {named}."
        source.note("assumed", note)
    if quantity not in (None, "reflectance", "transmittance"):
        return Meaning(quantity)
    if options.reflectance_unit:
        return Meaning(quantity or "reflectance", options.reflectance_unit)
    levels = sorted(value for value in map(level, spectra) if value > 0) or [0.0]
    typical = levels[len(levels) // 2]
    if typical <= HIGHEST_PERCENT:
        return Meaning(quantity or "reflectance", *_unit(typical, said, source))
    if quantity is None and not all(value.is_integer() for value in levels):
        source.note("assumed", "values this high are taken as counts. --quantity settles it.")
        return Meaning("counts")
    raise source.error(
        f"values near {typical:.0f} are neither a fraction nor percent. "
        "Give --reflectance-unit per-10000, or --quantity counts."
    )


def _quantity_of(unit: str) -> Quantity | None:
    if re.match(r"[(\[]?[mµμu]?W\b", unit):
        return "radiance" if "sr" in unit else "irradiance"
    return "counts" if key(unit) in ("dn", "counts") else None


def _unit(typical: float, said: Said, source: Source) -> tuple[Unit, bool]:
    """The unit, and whether it is beyond doubt."""
    settle = "--reflectance-unit settles it."
    if "%" in said.cell and not source.is_version_1:
        return "percent", True
    if re.search("%|percent|pct|0-100", said.unit, re.I):
        if typical <= 1.1:
            source.note(
                "assumed", f"values are percent, as it says, but look like fractions. {settle}"
            )
        return "percent", typical > 1.1
    if re.search("fraction|0-1", said.unit, re.I):
        return "fraction", False
    says_percent = "%" in said.heading + said.cell
    if typical > HIGHEST_FRACTION or (says_percent and typical > 1.1):
        kind: Kind = "used" if says_percent else "assumed"
        source.note(kind, f"values are taken as percent, by their size. {settle}")
        return "percent", False
    if says_percent:
        source.note(
            "assumed", f"values are taken as fractions by their size, despite the %. {settle}"
        )
    return "fraction", False
