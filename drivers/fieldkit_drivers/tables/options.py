"""What a user can say about a file that the file itself leaves open."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any, Literal, Self, get_args

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.reading import Quantity
from fieldkit_drivers.tables.dates import DateOrder

Decimal = Literal["point", "comma"]
Unit = Literal["fraction", "percent", "per-10000"]
Layout = Literal["across", "down"]
GerColumns = Literal["target-first", "reference-first"]

CHOICES: Mapping[str, tuple[str, ...]] = {
    "decimal": get_args(Decimal),
    "date_order": get_args(DateOrder),
    "reflectance_unit": get_args(Unit),
    "quantity": get_args(Quantity),
    "wavelengths": get_args(Layout),
    "ger_columns": get_args(GerColumns),
}


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is None is worked out from the file. `fieldkit inspect --help` explains each."""

    encoding: str | None = None
    decimal: Decimal | None = None
    date_order: DateOrder | None = None
    reflectance_unit: Unit | None = None
    quantity: Quantity | None = None
    wavelengths: Layout | None = None
    id_column: str | None = None
    ger_columns: GerColumns | None = None
    overlap_cuts_nm: tuple[float, float] | None = None
    match_detectors_nm: tuple[float, float] | None = None
    sheet: str | None = None
    year: str | None = None

    def __post_init__(self) -> None:
        for name, value in self.to_json().items():
            if name in CHOICES and value not in CHOICES[name]:
                raise DecodeError(f"{name} is one of {', '.join(CHOICES[name])}, not {value!r}.")
            if name.endswith("_nm"):
                object.__setattr__(self, name, _rising_pair(name, value))
            elif not isinstance(value, str):
                raise DecodeError(f"{name} is text, not {value!r}.")
        if self.year is not None and not re.fullmatch(r"(19|20)[0-9]{2}", self.year):
            raise DecodeError(f"year is written like 2024, not {self.year!r}.")

    def to_json(self) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in asdict(self).items()
            if value is not None
        }

    @classmethod
    def from_json(cls, given: Mapping[str, Any]) -> Self:
        known = [field.name for field in fields(cls)]
        for name in given:
            if name not in known:
                raise DecodeError(f"There is no file option {name!r}. Known: {', '.join(known)}.")
        return cls(**given)

    def marks(self, found: set[str]) -> set[str]:
        """The decimal marks to go by."""
        return found if self.decimal is None else {"." if self.decimal == "point" else ","}


def _rising_pair(name: str, value: object) -> tuple[float, float]:
    match value:
        case [int() | float() as low, int() | float() as high] if 0 < low < high < 1e6:
            return float(low), float(high)
    raise DecodeError(f"{name} is two rising wavelengths in nm, not {value!r}.")
