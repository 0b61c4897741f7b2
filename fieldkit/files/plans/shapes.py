"""A point, line or polygon out of a cell, where it stands as GeoJSON or as well-known text."""

import json
import math
import re
from dataclasses import dataclass
from typing import Any

from fieldkit.field.outlines import Point, Polygon

_WELL_KNOWN = re.compile(
    r"(?:SRID=\d+;)?(?:MULTI)?(?:POINT|LINESTRING|POLYGON) ?(?:ZM|Z|M)? ?(?=\(|EMPTY)", re.I
)
_COORDINATES = re.compile(r"[^(),\s][^(),]*")


@dataclass(frozen=True)
class Shape:
    """A plot's point, line or area, in the coordinates of its file."""

    polygons: list[Polygon]
    """What is no area stands as one ring."""
    is_area: bool = False

    @classmethod
    def point(cls, x: float, y: float) -> "Shape":
        return cls([[[(x, y)]]])

    @property
    def points(self) -> list[Point]:
        return [point for polygon in self.polygons for ring in polygon for point in ring]


def is_shape(text: str) -> bool:
    return bool(_WELL_KNOWN.match(text) or (text.startswith("{") and '"coordinates"' in text))


def parse_shape(text: str) -> Shape | None:
    """The shape in GeoJSON or WKT, or None for an empty one. Raises ValueError."""
    try:
        if start := _WELL_KNOWN.match(text):
            return _shape(_nested(text[start.end() :]), "POLYGON" in start[0].upper())
        geometry = json.loads(text)
        geometry = geometry.get("geometry", geometry)
        if geometry.get("type") == "GeometryCollection":
            return _collection(geometry["geometries"])
        return _shape(geometry["coordinates"], geometry.get("type") != "MultiLineString")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise ValueError("not a GeoJSON or WKT point, line or polygon.") from None


def _collection(members: list[Any]) -> Shape | None:
    """Its areas, or else its first shape. KML keeps a polygon together with its label's point."""
    shapes = [shape for member in members if (shape := parse_shape(json.dumps(member)))]
    areas = [polygon for shape in shapes if shape.is_area for polygon in shape.polygons]
    return Shape(areas, is_area=True) if areas else next(iter(shapes), None)


def _nested(brackets: str) -> Any:
    if brackets.upper() == "EMPTY":
        return []
    listed = _COORDINATES.sub(lambda found: json.dumps(found[0].split()), brackets)
    return json.loads(listed.replace("(", "[").replace(")", "]"))


def _shape(coordinates: Any, may_be_area: bool) -> Shape | None:
    if coordinates == []:
        return None
    depth, inner = 0, coordinates
    while isinstance(inner, list):
        depth, inner = depth + 1, inner[0]
    if not 1 <= depth <= 4:
        raise ValueError
    for _ in range(4 - depth):
        coordinates = [coordinates]
    polygons: list[Polygon] = [
        [[(float(x), float(y)) for x, y, *_ in ring] for ring in each] for each in coordinates
    ]
    shape = Shape(polygons, is_area=True)
    if not all(math.isfinite(x + y) for x, y in shape.points):
        raise ValueError
    rings = [ring for polygon in polygons for ring in polygon]
    is_closed_line = len(rings) == 1 and rings[0][0] == rings[0][-1]  # as CAD programs draw a plot
    has_corners = all(polygons) and all(len(set(ring)) > 2 for ring in rings)
    if has_corners and (is_closed_line or (may_be_area and depth > 2)):
        return shape
    return Shape([[shape.points]])
