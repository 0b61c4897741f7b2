"""Where a plan's plots lie: from shapes, angles or map coordinates to WGS 84."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.field import outlines
from fieldkit.files.plans.geojson import GEOMETRY
from fieldkit.files.plans.position_columns import (
    EASTING,
    NORTHING,
    angle_columns,
    axis_column,
    length_unit,
    named_system,
    unused_angle_headings,
)
from fieldkit.files.plans.shapes import Shape, is_shape, parse_shape
from fieldkit.files.plans.systems import are_degrees, in_wgs84, is_wgs84
from fieldkit.words import listed
from fieldkit_drivers.tables import Table
from fieldkit_drivers.tables.cells import is_missing, shown
from fieldkit_drivers.tables.details import position_fields
from fieldkit_drivers.tables.positions import AngleColumn, parse_degrees

_PAIRS = ("lat_lon", "lat_long", "lat_lng", "latitude_longitude", "gps", "coordinates")
_LARGE = re.compile(r"-?\d{5}")
_WIDEST_TRIAL_DEG = 2
_GIVE_CRS = "Name their system with --crs, such as --crs EPSG:32614 for UTM zone 14 north."
_Tell = Callable[[str], object]


@dataclass(frozen=True)
class Systems:
    """The coordinate systems that a plan might be in."""

    asked: str | None = None
    in_file: str | None = None
    fallback: str | None = None


class _Found(NamedTuple):
    columns: list[int]
    shapes: list[Shape | None]


def positions(
    table: Table, systems: Systems, tell: _Tell
) -> tuple[list[int], list[dict[str, Any]]]:
    """The columns that hold positions, and each plot's latitude, longitude and outline."""
    in_file = systems.in_file or named_system(table)
    crs = systems.asked or in_file
    if systems.asked and systems.in_file and systems.asked.upper() != systems.in_file.upper():
        tell(f"{table.name}: --crs is used, and not the system that the file names.")
    found = _in_cells(table)
    if not found and systems.asked and not is_wgs84(systems.asked):
        found = _map_coordinates(table, or_angles=True)
    if not found and (found := _angles(table) or _pairs(table, tell)):
        crs = systems.asked
    if not found and (found := _map_coordinates(table)) and not crs:
        found = _if_placeable(table, found, systems.fallback, tell)
    if not found:
        if systems.asked:
            raise FieldkitError(f"{table.name}: --crs is given, but no columns hold positions.")
        if unused := listed(list(map(shown, unused_angle_headings(table)))):
            tell(
                f"{table.name}: the plots have no positions. To take them from {unused}, "
                "head one column latitude and one longitude."
            )
        empty = table.find(GEOMETRY)
        return [] if empty is None else [empty], [{}] * len(table.rows)
    if crs is None and (stray := _first_beyond_degrees(found.shapes)) is not None:
        if systems.fallback is None:
            raise FieldkitError(
                f"{table.name}, {table.row_word} {table.rows[stray].line}: the coordinates are "
                f"not longitude and latitude in WGS 84, and the file names no others. {_GIVE_CRS}"
            )
        tell(f"{table.name}: it names no coordinate system, so that of the image is assumed.")
        crs = systems.fallback
    unit = length_unit(table, found.columns[0])
    return found.columns, _placed(found.shapes, crs or "EPSG:4326", table.name, unit)


def _placed(shapes: list[Shape | None], crs: str, name: str, unit: str) -> list[dict[str, Any]]:
    shapes = [None if each is None or each.points == [(0, 0)] else each for each in shapes]
    moved = iter(in_wgs84([at for each in shapes if each for at in each.points], crs, name, unit))

    def fields(shape: Shape) -> dict[str, Any]:
        polygons = [[[next(moved) for _ in ring] for ring in each] for each in shape.polygons]
        outline = outlines.outline_text(polygons) if shape.is_area else None
        x, y = outlines.middle(outline) if outline else outlines.mean_point(polygons[0][0])
        return position_fields(y, x) | {"outline": outline}

    return [fields(shape) if shape else {} for shape in shapes]


def _first_beyond_degrees(shapes: list[Shape | None]) -> int | None:
    return next((at for at, x in enumerate(shapes) if x and not are_degrees(x.points)), None)


def _in_cells(table: Table) -> _Found | None:
    """Shapes under any heading. A plot without one may still have a latitude and a longitude."""
    column = table.find(GEOMETRY)
    if column is None or not any(table.texts(column)):
        firsts = (next(filter(None, table.texts(at)), "") for at in range(len(table.header)))
        column = next((at for at, text in enumerate(firsts) if is_shape(text)), None)
    if column is None:
        return None
    shapes = table.parsed(column, _longitude_first)
    if table.row_word == "feature" or not (points := _angles(table)):
        return _Found([column], shapes)
    either = [shape or point for shape, point in zip(shapes, points.shapes, strict=True)]
    return _Found([column, *points.columns], either)


def _angles(table: Table) -> _Found | None:
    if not (found := angle_columns(table)):
        return None
    longitudes, latitudes = _degrees(table, found.longitude), _degrees(table, found.latitude)
    return _Found(found.columns, _points(longitudes, latitudes))


def _degrees(table: Table, angle: AngleColumn) -> list[float | None]:
    values = []
    for row in table.rows:
        try:
            values.append(angle.degrees(row))
        except ValueError as error:
            remedy = " For map coordinates, give --crs." * bool(_LARGE.match(row[angle.column]))
            raise table.error(row, angle.column, f"{error}{remedy}") from error
    return values


def _pairs(table: Table, tell: _Tell) -> _Found | None:
    """Both angles in one cell, as in Field Book's `location` or copied from a map on the web."""
    column = table.find("location")
    if column is not None and any(re.match(r"[-\d. ]+;", text) for text in table.texts(column)):
        return _Found([column], table.parsed(column, _latitude_first))
    if (column := table.find(*_PAIRS)) is None:
        return None
    given = [text for text in table.texts(column) if not is_missing(text)]
    if not given or not all(re.fullmatch(r"-?\d+\.\d+ ?[,; ] ?-?\d+\.\d+", x) for x in given):
        return None
    tell(f"{table.name}: {shown(table.header[column])} is read as latitude, then longitude.")
    pairs = table.parsed(column, lambda text: _latitude_first(re.sub("[,; ]+", ";", text)))
    return _Found([column], pairs)


def _map_coordinates(table: Table, or_angles: bool = False) -> _Found | None:
    """With `or_angles`, also metres that stand under the headings of latitude and longitude."""
    x, y = axis_column(table, EASTING), axis_column(table, NORTHING)
    angles = angle_columns(table) if or_angles and None in (x, y) else None
    if angles and any(map(_LARGE.match, table.texts(angles.latitude.column))):
        x, y = angles.longitude.column, angles.latitude.column
    if x is None or y is None:
        return None
    return _Found([x, y], _points(table.numbers(x), table.numbers(y)))


def _if_placeable(table: Table, found: _Found, fallback: str | None, tell: _Tell) -> _Found | None:
    """The positions, if it is clear where they lie although no system is named.

    X and Y may be degrees, a map's metres, or paces from a gate post.
    """
    x, y = (shown(table.header[column]) for column in found.columns)
    points = [shape.points[0] for shape in found.shapes if shape and shape.points != [(0, 0)]]
    values = [value for point in points for value in point]
    if all(value.is_integer() and abs(value) < 10_000 for value in values):
        return None
    is_compact = all(max(v) - min(v) < _WIDEST_TRIAL_DEG for v in zip(*points, strict=True))
    is_fine = is_compact and any(round(value, 3) != value for value in values)
    if is_fine and not are_degrees(points) and are_degrees([at[::-1] for at in points]):
        swapped = [shape and Shape.point(*shape.points[0][::-1]) for shape in found.shapes]
        return _if_placeable(table, _Found(found.columns[::-1], swapped), fallback, tell)
    if is_fine and are_degrees(points):
        tell(f"{table.name}: {x} is read as longitude and {y} as latitude, in WGS 84.")
        return found
    if fallback and not are_degrees(points):
        return found
    remedy = "If they are degrees, give --crs EPSG:4326." if are_degrees(points) else _GIVE_CRS
    tell(f"{table.name}: the plots have no positions, as {x} and {y} could be anywhere. {remedy}")
    return None


def _points(xs: list[float | None], ys: list[float | None]) -> list[Shape | None]:
    pairs = zip(xs, ys, strict=True)
    return [None if x is None or y is None else Shape.point(x, y) for x, y in pairs]


def _longitude_first(text: str) -> Shape | None:
    """A cell of `geo_coordinates`. Field Book imports it so, whatever its manual says."""
    if is_missing(text):
        return None
    if text.startswith("{") or is_shape(text):
        return parse_shape(text)
    longitude, latitude = _pair(text)
    try:
        return _points([parse_degrees(longitude, 180)], [parse_degrees(latitude, 90)])[0]
    except ValueError as error:
        raise ValueError(f"{error} Longitude comes first, then latitude, in WGS 84.") from error


def _latitude_first(text: str) -> Shape | None:
    """A cell of `location`, as Field Book exports it."""
    if is_missing(text) or text.startswith("{"):
        return _longitude_first(text)
    latitude, longitude = _pair(text)
    return _points([parse_degrees(longitude, 180)], [parse_degrees(latitude, 90)])[0]


def _pair(text: str) -> list[str]:
    parts = [part.strip() for part in text.split(";")]
    if len(parts) < 2:
        raise ValueError(f"{shown(text)} is not two angles with a semicolon between them.")
    return parts[:2]
