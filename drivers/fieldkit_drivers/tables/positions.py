"""A table's latitudes and longitudes, with the hemisphere in the cell, its heading or a column."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from fieldkit_drivers.tables.cells import is_missing, key, shown

LATITUDE = ("latitude", "lat", "gps_latitude", "latitude_deg", "lat_dd")
LONGITUDE = ("longitude", "lon", "long", "lng", "gps_longitude", "longitude_deg", "lon_dd")

_SIDE_WORDS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}
_SIDE = "north|south|east|west|[nsew]"
_UNIT = "(?:dec(?:imal)?)?(?:deg(?:rees?)?)?|dd|dms|dd?m|wgs84"
_SIDE_COLUMN = "dir(?:ection)?|hem(?:i|isphere)?|ref|ns|ew|side|card(?:inal)?|ind(?:icator)?"
_PART = r"\d+(?:[.,]\d*)?|[.,]\d+"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW]?) ?(?P<sign>[-+]?)(?P<d>{_PART})"
    rf"(?:(?: ?[°D:] ?| )(?P<m>{_PART})(?:(?: ?['M:] ?| )(?P<s>{_PART}) ?(?:\"|'')?| ?')?| ?°)?"
    r"[ ,]?(?P<after>[NSEW]?)"
)
_SIGNS = str.maketrans("º˚′’‘´″”“−．", "°°''''\"\"\"-.")


class _Cells(Protocol):
    def __getitem__(self, column: int, /) -> str: ...


@dataclass(frozen=True)
class _Axis:
    names: str
    sides: str
    """The positive one first."""
    limit_deg: int


_LATITUDE = _Axis("lat(?:itude?)?|breite(?:ngrad)?", "NS", 90)
_LONGITUDE = _Axis("lon(?:g|gitude?)?|lng|längengrad", "EW", 180)


@dataclass(frozen=True)
class AngleColumn:
    """Where a table has its latitudes, or its longitudes."""

    column: int
    side: str
    """The hemisphere that its heading names, if any."""
    side_column: int | None
    axis: _Axis

    def degrees(self, row: _Cells) -> float | None:
        """North and east are positive. Raises ValueError with the cause."""
        side = self.side
        if self.side_column is not None and not is_missing(text := row[self.side_column]):
            sides = set(_letters(text)) & set(self.axis.sides)
            if len(sides) != 1:
                raise ValueError(f"{shown(text)} is not {' or '.join(self.axis.sides)}.")
            side = sides.pop()
        return parse_degrees(row[self.column], self.axis.limit_deg, side)


@dataclass(frozen=True)
class PositionColumns:
    latitude: AngleColumn
    longitude: AngleColumn

    @property
    def columns(self) -> list[int]:
        both = (self.latitude, self.longitude)
        found = (at for each in both for at in (each.column, each.side_column))
        return [at for at in dict.fromkeys(found) if at is not None]


def find_positions(
    headings: Sequence[str], sample: Sequence[_Cells] = ()
) -> PositionColumns | None:
    """The columns of latitude and longitude. `sample` shows to which a column "Dir" belongs."""
    latitude, longitude = (_find(headings, sample, axis) for axis in (_LATITUDE, _LONGITUDE))
    return PositionColumns(latitude, longitude) if latitude and longitude else None


def parse_degrees(cell: str, limit_deg: float, side: str = "") -> float | None:
    """A latitude (limit 90) or longitude, in degrees and perhaps minutes and seconds.

    `side` is the hemisphere of a cell that names none. A minus means south or west under any
    heading, since people write -96.5 under "Longitude (W)".
    """
    if is_missing(cell):
        return None
    text = " ".join(cell[:80].translate(_SIGNS).upper().split()).replace("DEG", "°")
    text = re.sub("|".join(_SIDE_WORDS), lambda word: word[0][0], text)
    degrees, is_negative = math.nan, text.startswith("-")
    if match := _ANGLE.fullmatch(text):
        whole, minutes, seconds = (float((match[x] or "0").replace(",", ".")) for x in "dms")
        letters = {match["before"], match["after"]} - {""}
        is_cut_twice = match["m"] and not whole.is_integer()
        if max(minutes, seconds) <= 60 and not is_cut_twice and len(letters) < 2:
            degrees = whole + minutes / 60 + seconds / 3600
        if letters - set("NS" if limit_deg == 90 else "EW"):
            raise ValueError(
                f"{shown(cell)} is no {'latitude' if limit_deg == 90 else 'longitude'}."
            )
        is_negative, side = match["sign"] == "-", "".join(letters) or side
    elif re.fullmatch(r"[-+]?\d+([.,]\d*)?E[-+]?\d+", text):
        degrees = abs(float(text.replace(",", ".")))
    if not degrees <= limit_deg:
        raise ValueError(f"{shown(cell)} is not in degrees from -{limit_deg} to {limit_deg}.")
    return -degrees if is_negative or side in ("S", "W") else degrees


def _letters(cell: str) -> str:
    """The hemispheres in a cell that holds nothing else."""
    text = re.sub("|".join(_SIDE_WORDS), lambda word: word[0][0], key(cell[:40]).upper())
    return text if re.fullmatch("[NS]?[EW]?", text) else ""


def _shown_by_cells(
    keys: list[str], sample: Sequence[_Cells], column: int, axis: _Axis
) -> int | None:
    """The column whose cells hold nothing but this axis's hemispheres, such as N and S."""
    for at, name in enumerate(keys):
        is_beside = -1 <= at - column <= 2 and re.fullmatch(f"(?:{_SIDE_COLUMN})?\\d?", name)
        if is_beside or name.startswith("hemi"):
            cells = {row[at] for row in sample if not is_missing(row[at])}
            if cells and all(set(_letters(cell)) & set(axis.sides) for cell in cells):
                return at
    return None


def _find(headings: Sequence[str], sample: Sequence[_Cells], axis: _Axis) -> AngleColumn | None:
    stem = f"(?:gps|decimal|site|plot)?(?:{axis.names})"
    keys = [key(heading) for heading in headings]
    lone = (axis.sides.lower(), axis.sides[::-1].lower())
    side_columns = [
        at
        for at, name in enumerate(keys)
        if name in lone or re.fullmatch(f"{stem}(?:{_SIDE_COLUMN})", name)
    ]
    pattern = re.compile(f"(?:north|south|east|west)?{stem}(?:{_UNIT})(?:{_SIDE})?(?:{_UNIT})")
    for column, name in enumerate(keys):
        if column not in side_columns and pattern.fullmatch(name):
            words = re.findall(
                "[A-Z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", headings[column]).upper()
            )
            sides = {_SIDE_WORDS.get(word, word) for word in words} & set(axis.sides)
            side = sides.pop() if len(sides) == 1 else ""
            beside = (
                side_columns[0] if side_columns else _shown_by_cells(keys, sample, column, axis)
            )
            return AngleColumn(column, side, beside, axis)
    return None
