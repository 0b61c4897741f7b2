"""Which columns of a plan's table hold angles or map coordinates, and in which system."""

import re

from fieldkit.errors import FieldkitError
from fieldkit_drivers.tables import Table
from fieldkit_drivers.tables.cells import is_missing, is_number
from fieldkit_drivers.tables.positions import PositionColumns, find_positions

EASTING = (
    {"easting", "eastings", "east", "x", "xcoord", "utmx", "utme", "rechtswert", "este"},
    "e",
)
NORTHING = (
    {"northing", "northings", "north", "y", "ycoord", "utmy", "utmn", "hochwert", "norte"},
    "n",
)
_FILLERS = {"utm", "coord", "coords", "coordinate", "point", "centroid", "center", "centre", "gps"}
_FILLERS |= {"m", "ft", "pos", "position", "plot", "map", "wgs", "deg", "rtk", "gnss", "epsg"}
_ANGLE_WORDS = {"lat", "latitude", "lon", "long", "lng", "longitude"}


def angle_columns(table: Table) -> PositionColumns | None:
    """The columns of latitude and longitude, also under headings such as `centroid_lat`."""
    plain = list(map(_plain_heading, table.header))
    return find_positions(table.header, table.rows) or find_positions(plain, table.rows)


def unused_angle_headings(table: Table) -> list[str]:
    return [each for each in table.header if (_ANGLE_WORDS - {"long"}) & set(_words(each))]


def axis_column(table: Table, axis: tuple[set[str], str]) -> int | None:
    """The column of one map axis. `Easting` goes before `X`, and that before a bare `E`."""
    names, letter = axis
    found = []
    for column, heading in enumerate(table.header):
        every = _words(re.sub(r"(?i)(utm|zone)[ _]?\d+[a-z]?\b|[(\[].*[)\]]", " utm ", heading))
        said = set(every) - _FILLERS
        if said and said <= names | {letter}:
            given = [text for text in table.texts(column) if not is_missing(text)]
            if given and 2 * sum(map(is_number, given)) > len(given):
                found.append((-len("".join(every)), said == {letter}, column))
    return min(found)[-1] if found else None


def length_unit(table: Table, column: int) -> str:
    """ "metre" or "foot", if the column's heading or the row of units says so. Otherwise empty."""
    words = set(_words(" ".join([table.header[column], *table.units[column : column + 1]])))
    return "foot" if words & {"ft", "feet"} else "metre" if "m" in words else ""


def named_system(table: Table) -> str | None:
    """The coordinate system that a column of its own, or a heading, names."""
    column = table.find("crs", "epsg", "srid", "epsg_code")
    named = set() if column is None else set(table.texts(column)) - {""}
    named = named or set(re.findall(r"(?i)EPSG\W?(\d{4,5})", " ".join(table.header)))
    if len(named - {"4326"}) > 1:
        raise FieldkitError(f"{table.name}: its plots are in several coordinate systems.")
    return next(iter(named - {"4326"} or named), None)


def _plain_heading(heading: str) -> str:
    words = _words(heading)
    if _ANGLE_WORDS.intersection(words) and words[-1] not in ("m", "ft"):
        return " ".join(word for word in words if word not in {*_FILLERS, "x", "y"}) + "".join(
            re.findall(r"(?<!\d)\d(?!\d)", heading)  # lat1 is a corner's
        )
    return heading


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())
