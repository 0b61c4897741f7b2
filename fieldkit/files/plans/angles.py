"""A plan's columns of latitude and longitude, with the hemisphere wherever people write it."""

import re
from dataclasses import dataclass

from fieldkit_drivers.tables import Table
from fieldkit_drivers.tables.cells import is_missing, key, parse_degrees, shown

_FILLERS = {
    *("gps", "gnss", "rtk", "deg", "degree", "degrees", "dec", "decimal", "dd", "dms", "wgs", "84"),
    *("plot", "centroid", "center", "centre", "coord", "coordinate", "in", "of", "x", "y"),
}
_DIRECTION = {"dir", "direction", "hem", "hemi", "hemisphere", "ref", "ns", "ew"}


@dataclass(frozen=True)
class Axis:
    names: frozenset[str]
    positive: frozenset[str]
    negative: frozenset[str]
    pair: str
    limit_deg: int


LATITUDE = Axis(
    frozenset({"latitude", "lat", "latitud", "latitudine", "breite", "breitengrad"}),
    frozenset({"n", "north", "nord", "norte"}),
    frozenset({"s", "south", "sud", "süd", "sur", "sul"}),
    "ns",
    90,
)
LONGITUDE = Axis(
    frozenset({"longitude", "lon", "long", "lng", "longitud", "longitudine", "längengrad"}),
    frozenset({"e", "east", "est", "ost", "este", "leste"}),
    frozenset({"w", "west", "ouest", "oeste", "ovest"}),
    "ew",
    180,
)


def words(heading: str) -> list[str]:
    """`GPSLatitude (°N)` is gps, latitude and n."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|[º˚]", " ", heading)
    return re.findall(r"[^\W\d_]+|\d+", parted.casefold())


def angle_column(table: Table, axis: Axis) -> int | None:
    """A plain name goes before one with more words. `long (m)` is a length."""
    known = axis.names | axis.positive | axis.negative | _FILLERS
    found = []
    for column, heading in enumerate(table.header):
        bare = set(words(re.sub(r"[(\[].*[)\]]", "", heading)))
        is_length = words(heading)[-1:] in (["m"], ["cm"], ["ft"])
        if bare & axis.names and bare <= known and not is_length:
            found.append((len(bare), min(map(len, bare & axis.names)) < 6, column))
    return min(found)[-1] if found else None


def direction_column(table: Table, axis: Axis) -> int | None:
    """Headed like `lat_dir` or `N/S`, or with no heading and right behind the angle."""
    angle_at = angle_column(table, axis)
    for column, heading in enumerate(table.header):
        said = set(words(heading))
        if said & axis.names and said & _DIRECTION:
            return column
        given = {text.casefold() for text in table.texts(column)} - {""}
        is_named = key(heading) in (axis.pair, axis.pair[::-1])
        is_beside = column - 1 == angle_at and (not heading or bool(said & _DIRECTION))
        if (is_named or is_beside) and given and given <= axis.positive | axis.negative:
            return column
    return None


def degrees(table: Table, column: int, direction_at: int | None, axis: Axis) -> list[float | None]:
    """South and west are negative, whether the cell, the heading or another column says so."""
    said = set(words(table.header[column]))
    headed_negative = bool(said & axis.negative) and not said & axis.positive
    angles = table.parsed(column, lambda text: parse_degrees(text, axis.limit_deg))
    for at, (row, angle) in enumerate(zip(table.rows, angles, strict=True)):
        if not angle:
            continue
        is_lettered_positive = bool(set(words(row[column])) & axis.positive)
        if direction_at is None or is_missing(direction := row[direction_at].casefold()):
            is_negative = headed_negative and not is_lettered_positive
        elif direction in axis.negative and not is_lettered_positive:
            is_negative = True
        elif direction in axis.positive and angle > 0:
            is_negative = False
        else:
            cause = f"{shown(row[direction_at])} is not the hemisphere of {shown(row[column])}."
            raise table.error(row, direction_at, cause)
        angles[at] = -abs(angle) if is_negative else angle
    return angles
