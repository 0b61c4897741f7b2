"""The trait in a lab's table: a column of its own, or chlorophyll from an extract's absorbances."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.core.measured import MEASURABLES, extract_chlorophyll_ug_ml
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit.files.lab_values.headings import (
    CHLOROPHYLL_CONVERSIONS,
    PER_AREA,
    PER_MASS,
    parse_heading,
    unit_name,
)
from fieldkit.files.lab_values.request import LabRequest
from fieldkit_drivers.tables import Table
from fieldkit_drivers.tables.cells import shown
from fieldkit_drivers.tables.options import ReadOptions

_PIGMENTS = ("chl_a", "chl_b", "chl")
_MOST_PIGMENT = {PER_AREA: 300.0, PER_MASS: 50.0}
_NO_DATA = (-9999, -999, -99, 9999, 99999)
_LARGEST = 1e12
_AMOUNTS = {  # the names that a column may have, and the factor for each unit
    "solvent_ml": ("(solvent|extract|acetone)(vol|volume)?|vol|volume", {"ml": 1, "ul": 1e-3}),
    "leaf_area_cm2": ("(leaf|disc|disk|sample)?area", {"cm2": 1, "mm2": 0.01}),
    "leaf_mass_g": ("(leaf|sample)?(fresh)?(weight|mass|wt)|fw", {"g": 1, "mg": 1e-3}),
}


@dataclass(frozen=True, eq=False)
class Trait:
    """What the lab measured, in one unit for all rows."""

    name: str
    unit: str | None
    values: Floats
    """One for each row; NaN where it is missing."""
    origin: str
    """How the values came about, in words."""


class Columns:
    """A table's columns of numbers, found by what their headings mean."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self._options = table, options
        units = table.units or [""] * len(table.header)
        self.headings = list(map(parse_heading, table.header, units))

    def named(self, pattern: str) -> list[int]:
        names = (heading.name.replace("_", "") for heading in self.headings)
        return [at for at, name in enumerate(names) if re.fullmatch(pattern, name)]

    def only(self, columns: list[int], what: str, fix: str = "Keep one.") -> int | None:
        if len(columns) > 1:
            both = " and ".join(shown(self.table.header[column]) for column in columns[:2])
            raise self.error(f"both {both} could be {what}. {fix}")
        return columns[0] if columns else None

    def numbers(self, column: int, low: float = -_LARGEST, high: float = _LARGEST) -> Floats:
        values = self.table.numbers(column, self._options.marks(set()))
        for row, value in zip(self.table.rows, values, strict=True):
            if value in _NO_DATA:
                cause = f"{value:g} looks like a code for a missing value. Leave the cell empty."
                raise self.table.error(row, column, cause)
            if value is not None and not low <= value <= high:
                cause = f"{value:g} is not from {low:g} to {high:g}. Check the value and its unit."
                raise self.table.error(row, column, cause)
        return np.array(values, float)

    def error(self, cause: str) -> FieldkitError:
        return FieldkitError(f"{self.table.name}: {cause}")


def read_trait(columns: Columns, request: LabRequest) -> Trait:
    name = parse_heading(request.trait or "chl").name
    column = _trait_column(columns, request, name)
    if column is not None:
        is_renamed = request.column and request.trait
        return _from_column(columns, column, name if is_renamed else None, request.unit)
    if name == "chl" and all(parts := [columns.named(part) for part in ("chla", "chlb")]):
        a, b = (_from_column(columns, each[0], None, request.unit) for each in parts)
        if a.unit == b.unit:
            return Trait(name, a.unit, a.values + b.values, f"{a.origin} plus {b.origin}")
    if name in _PIGMENTS and (extract := _from_extract(columns, name, request)):
        return extract
    wanted = f"{request.trait!r}" if request.trait else "chlorophyll, nor both A645 and A663"
    present = ", ".join(map(shown, columns.table.header[:20]))
    raise columns.error(f"no column holds {wanted}. Name one with --trait: {present}.")


def _trait_column(columns: Columns, request: LabRequest, name: str) -> int | None:
    table = columns.table
    if request.column in table.header or (request.trait in table.header and not request.column):
        return table.require(request.column or request.trait or "")
    wanted = parse_heading(request.column or request.trait or name)
    found = [at for at, heading in enumerate(columns.headings) if heading.name == wanted.name]
    if table.find("chl_method") is not None:
        # The output of `analyze` or `export`, whose own chlorophyll is no lab value.
        found = [at for at in found if table.header[at] != "chl_ug_cm2"]
    if wanted.unit:
        found = [at for at in found if columns.headings[at].unit == wanted.unit]
    if request.column and not found:
        return table.require(request.column)
    unit = unit_name(request.unit or PER_AREA)
    preferred = [at for at in found if columns.headings[at].unit == unit]
    return columns.only(preferred or found, wanted.name, "Choose one with --column.")


def _from_column(columns: Columns, column: int, name: str | None, given_unit: str | None) -> Trait:
    heading, origin = columns.headings[column], f"column {shown(columns.table.header[column])}"
    unit = unit_name(given_unit) if given_unit else heading.unit
    if heading.unit not in (None, unit):
        raise columns.error(f"{origin} is in {heading.unit}, but --unit says {unit}.")
    name = name or heading.name
    if name not in _PIGMENTS:
        bounds = (0.0, MEASURABLES["lai"].high) if name == "lai" else ()
        return Trait(name, unit, columns.numbers(column, *bounds), origin)
    final_unit, factor = CHLOROPHYLL_CONVERSIONS.get(unit or "", (unit, 1.0))
    most = _MOST_PIGMENT.get(final_unit or "")
    # A little under zero is a white leaf and an imperfect blank.
    limits = (-0.01 * most / factor, most / factor) if most else ()
    trait = Trait(name, final_unit, factor * columns.numbers(column, *limits), origin)
    if final_unit != unit:
        return replace(trait, origin=f"{origin}, converted from {unit} (x {factor:g})")
    return trait


def _from_extract(columns: Columns, name: str, request: LabRequest) -> Trait | None:
    at_645, at_663 = (
        columns.only(columns.named(f"(a|abs|absorbance|od|e){nm}(nm)?"), f"A{nm}")
        for nm in (645, 663)
    )
    if at_645 is None or at_663 is None:
        return None
    limits = -0.05, MEASURABLES["a645"].high
    a645, a663 = (columns.numbers(column, *limits).tolist() for column in (at_645, at_663))
    a, b = np.array([extract_chlorophyll_ug_ml(*both) for both in zip(a645, a663, strict=True)]).T
    solvent_ml = _amount(columns, "solvent_ml", request.solvent_ml)
    if solvent_ml is None:
        raise columns.error(
            "absorbances need the extract's volume: a column solvent_ml, or --solvent-ml."
        )
    extracted_ug = {"chl_a": a, "chl_b": b, "chl": a + b}[name] * solvent_ml
    origin = "A645 and A663 in 80 % acetone"
    if (dilution := columns.only(columns.named("dilution(factor)?"), "the dilution")) is not None:
        extracted_ug = extracted_ug * np.nan_to_num(columns.numbers(dilution, 1, 1000), nan=1)
        origin += ", times the dilution"

    unit = unit_name(request.unit) if request.unit else None
    if unit in (None, PER_AREA):
        area_cm2 = _amount(columns, "leaf_area_cm2", request.leaf_area_cm2)
        if area_cm2 is not None:
            return Trait(name, PER_AREA, extracted_ug / area_cm2, f"{origin}, per leaf area")
    if unit in (None, PER_MASS) and (mass_g := _amount(columns, "leaf_mass_g")) is not None:
        return Trait(name, PER_MASS, extracted_ug / 1000 / mass_g, f"{origin}, per leaf mass")
    raise columns.error(
        f"absorbances give {PER_AREA} with a column leaf_area_cm2 or --leaf-area-cm2, "
        f"and {PER_MASS} with a column leaf_mass_g."
    )


def _amount(columns: Columns, key: str, given: float | None = None) -> Floats | None:
    """For each row, in the unit that ends `key`. What is `given` fills the empty cells."""
    pattern, factors = _AMOUNTS[key]
    low, high = MEASURABLES[key][:2]
    if given is not None and not low <= given <= high:
        raise FieldkitError(f"--{key.replace('_', '-')} must be from {low:g} to {high:g}.")
    column = columns.only(columns.named(pattern), key)
    if column is None:
        return None if given is None else np.full(len(columns.table.rows), given)
    factor = factors.get(columns.headings[column].unit or "")
    if factor is None:
        heading = shown(columns.table.header[column])
        raise columns.error(f"the heading {heading} must end in its unit: {' or '.join(factors)}.")
    values = factor * columns.numbers(column, low / factor, high / factor)
    return np.where(np.isnan(values), given or math.nan, values)
